//! The misfits that compare each frequency on its own.

use num_complex::Complex64;

use super::misfit::{SpectralMisfit, SpectralPair};
use crate::error::Result;
use crate::misfit::Measurement;
use crate::options::{serde_by_fields, settings};
use crate::workspace::Workspace;

settings! {
    /// Least squares between spectra.
    ///
    /// ```text
    /// J = ½Σ w·|p − d|²
    /// ```
    ///
    /// Pratt (1999), <https://doi.org/10.1190/1.1444597>.
    pub struct LeastSquares {}

    pub fn new();
}

settings! {
    /// The difference in phase, whatever the amplitudes.
    ///
    /// ```text
    /// J = ½Σ w·arg(p/d)²
    /// ```
    ///
    /// Use it where the solver's amplitudes are wrong, as an acoustic one's are. The angle is from `−π`
    /// to `π`, so the value has a kink at half a cycle. A zero in either spectrum is left out, and a
    /// notch in the predicted one makes the adjoint source loud.
    ///
    /// It is the imaginary part of Shin and Min's (2006) [`Logarithmic`] misfit.
    pub struct Phase {}

    pub fn new();
}

settings! {
    /// The difference in amplitude, whatever the phases.
    ///
    /// ```text
    /// J = ½Σ w·(|p| − |d|)²        or        J = ½Σ w·ln(|p|/|d|)²
    /// ```
    ///
    /// It sees focusing and attenuation, and little of the speed. The first has a kink where `p` is zero,
    /// and its adjoint source is zero there. The second leaves out a zero in either spectrum.
    pub struct Amplitude {
        /// Whether to compare logarithms, so that faint data count as much as loud ones.
        logarithmic: bool = false,
    }

    pub fn new();
}

settings! {
    /// The difference between logarithms, which takes amplitude and phase apart.
    ///
    /// ```text
    /// J = ½Σ w·(amplitude_weight·ln(|p|/|d|)² + arg(p/d)²)
    /// ```
    ///
    /// Faint data count as much as loud ones, so it suits damped data, which fall by orders of magnitude
    /// with offset. Kinks, zeros and notches are as in [`Phase`].
    ///
    /// After Shin and Min (2006).
    pub struct Logarithmic {
        /// How much the amplitudes count beside the phases.
        #[option(range = NonNegative)]
        amplitude_weight: f64 = 1.0,
    }

    pub fn new();
}

/// A frequency's value and adjoint source, unless it is left out.
type Term = Option<(f64, Complex64)>;

impl LeastSquares {
    fn term(&self, predicted: Complex64, observed: Complex64) -> Term {
        Some((0.5 * (predicted - observed).norm_sqr(), predicted - observed))
    }
}

impl Phase {
    fn term(&self, predicted: Complex64, observed: Complex64) -> Term {
        log_ratio(predicted, observed, (0.0, 1.0))
    }
}

impl Amplitude {
    fn term(&self, predicted: Complex64, observed: Complex64) -> Term {
        if self.logarithmic {
            return log_ratio(predicted, observed, (1.0, 0.0));
        }
        let size = predicted.norm();
        let excess = size - observed.norm();
        let direction = if size > 0.0 { predicted / size } else { Complex64::ZERO };
        Some((0.5 * excess * excess, excess * direction))
    }
}

impl Logarithmic {
    fn term(&self, predicted: Complex64, observed: Complex64) -> Term {
        log_ratio(predicted, observed, (self.amplitude_weight, 1.0))
    }
}

/// Half the squares of the real and the imaginary part of `ln(p/d)`, with these weights. No product of
/// the data is formed, since damped ones may be too faint for that.
fn log_ratio(predicted: Complex64, observed: Complex64, weights: (f64, f64)) -> Term {
    let sizes = [predicted.norm(), observed.norm()];
    let direction = predicted / sizes[0];
    let (gain, angle) =
        (sizes[0].ln() - sizes[1].ln(), (direction * (observed / sizes[1]).conj()).arg());
    let slope = Complex64::new(weights.0 * gain, weights.1 * angle);
    let value = 0.5 * (slope.re * gain + slope.im * angle);
    (sizes[0] > 0.0 && sizes[1] > 0.0).then(|| (value, slope * direction / sizes[0]))
}

fn summed(
    pair: SpectralPair<'_>,
    source: &mut [Complex64],
    term: impl Fn(Complex64, Complex64) -> Term,
) -> Measurement {
    let mut total = None;
    for (at, &weight) in pair.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
        if let Some((value, slope)) = term(pair.predicted[at], pair.observed[at]) {
            *total.get_or_insert(0.0) += weight * value;
            source[at] = weight * slope;
        }
    }
    total.map_or(Measurement::SKIPPED, Measurement::new)
}

macro_rules! by_terms {
    ($($misfit:ty),+) => {$(
        serde_by_fields!($misfit);

        impl SpectralMisfit for $misfit {
            fn compute(
                &self,
                pair: SpectralPair<'_>,
                source: &mut [Complex64],
                _: &Workspace,
            ) -> Result<Measurement> {
                Ok(summed(pair, source, |predicted, observed| self.term(predicted, observed)))
            }
        }
    )+};
}

by_terms!(LeastSquares, Phase, Amplitude, Logarithmic);
