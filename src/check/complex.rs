//! The gradient check for complex data.

use num_complex::Complex;

use super::diagnosis::Diagnosis;
use super::report::GradientReport;
use crate::error::{Error, same_shape};
use crate::sample::Sample;
use crate::signal::finite_peak;

/// The value at real and imaginary parts that lie in turn.
type Value<'a, T, E> = &'a mut dyn FnMut(&[T]) -> Result<f64, E>;

/// Checks `source` at `predicted` by `check_real`, which takes the value, a source and a point. If
/// that finds no mistake to name, it checks the conjugate.
pub fn check<T: Sample, E: From<Error>>(
    mut value: impl FnMut(&[Complex<T>]) -> Result<f64, E>,
    source: &[Complex<T>],
    predicted: &[Complex<T>],
    check_real: impl Fn(Value<'_, T, E>, &[T], &[T]) -> Result<GradientReport, E>,
) -> Result<GradientReport, E> {
    same_shape(("the adjoint source", &[source.len()]), ("predicted", &[predicted.len()]))?;
    let peak = finite_peak::<T>("predicted", bytemuck::cast_slice(predicted))?;
    let size = |p: &Complex<T>| [p.norm(), peak].into_iter().find(|size| size.is_normal());
    let sizes = Vec::from_iter(predicted.iter().map(|p| size(p).unwrap_or(T::one())));
    let scaled = |bins: &[Complex<T>], by: fn(Complex<T>, T) -> Complex<T>| {
        Vec::from_iter(bins.iter().zip(&sizes).map(|(&bin, &size)| by(bin, size)))
    };
    let point = scaled(predicted, |p, size| p / size);
    let mut check = |source: Vec<Complex<T>>| {
        let mut value =
            |moved: &[T]| value(&scaled(bytemuck::cast_slice(moved), |p, size| p * size));
        check_real(&mut value, bytemuck::cast_slice(&source), bytemuck::cast_slice(&point))
    };

    let report = check(scaled(source, |r, size| r * size))?;
    if report.diagnosis != Diagnosis::WrongShape {
        return Ok(report);
    }
    let mut mistakes = vec![Diagnosis::Conjugated];
    match check(scaled(source, |r, size| r.conj() * size))?.diagnosis {
        Diagnosis::Correct => {
            return Ok(GradientReport { diagnosis: mistakes.remove(0), ..report });
        }
        Diagnosis::Several(others) => mistakes.extend(others),
        other @ (Diagnosis::WrongSign | Diagnosis::ConstantFactor { .. }) => mistakes.push(other),
        _ => return Ok(report),
    }
    Ok(GradientReport { diagnosis: Diagnosis::Several(mistakes), ..report })
}
