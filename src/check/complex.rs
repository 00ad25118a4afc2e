//! The gradient check for complex data.

use num_complex::Complex;

use super::GradientCheck;
use super::diagnosis::Diagnosis;
use super::report::GradientReport;
use crate::error::{Error, same_shape};
use crate::sample::Sample;
use crate::signal::finite_peak;

impl GradientCheck {
    /// Checks that `source` is the derivative of `value` at `predicted`, in the sense of the
    /// [frequency domain](crate::frequency): `δJ = Re Σ conj(r)·δp`. It names a source that is
    /// [conjugated](Diagnosis::Conjugated). Each datum is moved in proportion to its own size, since
    /// spectra span many orders of magnitude.
    ///
    /// ```
    /// use seismisfit::check::{Diagnosis, GradientCheck};
    /// use seismisfit::num_complex::Complex64;
    ///
    /// let predicted = [Complex64::new(1.0, 2.0), Complex64::new(-0.5, 0.3)];
    /// let value = |p: &[Complex64]| Ok(p.iter().map(|p| 0.5 * p.norm_sqr()).sum());
    /// let source = predicted.map(|p| p.conj());
    /// let report: seismisfit::Result<_> = GradientCheck::new().check_complex(value, &source, &predicted);
    /// assert_eq!(report?.diagnosis, Diagnosis::Conjugated);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`try_check_closures`](Self::try_check_closures).
    pub fn check_complex<T: Sample, E: From<Error>>(
        &self,
        mut value: impl FnMut(&[Complex<T>]) -> Result<f64, E>,
        source: &[Complex<T>],
        predicted: &[Complex<T>],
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
            let value =
                |moved: &[T]| value(&scaled(bytemuck::cast_slice(moved), |p, size| p * size));
            let source = |_: &[T]| Ok(bytemuck::cast_slice(&source).to_vec());
            self.try_check_closures(value, source, bytemuck::cast_slice(&point), 1.0)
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
            other @ (Diagnosis::WrongSign | Diagnosis::ConstantFactor { .. }) => {
                mistakes.push(other)
            }
            _ => return Ok(report),
        }
        Ok(GradientReport { diagnosis: Diagnosis::Several(mistakes), ..report })
    }
}
