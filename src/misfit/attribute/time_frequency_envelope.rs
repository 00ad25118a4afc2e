//! The difference in magnitude between Gabor transforms.

use crate::error::Result;
use crate::matching::{Cells, FrameBand};
use crate::misfit::time_frequency::{Amplitude, compare_transforms};
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::Gabor;
use crate::simd::Isa;
use crate::simd::lanes::{Wide, WideComplex};
use crate::workspace::Workspace;

settings! {
    /// Least squares between the traces' magnitudes over time and frequency, relative to the data.
    ///
    /// ```text
    /// J = ½∫∫B·(√(|P|² + ε²) − √(|D|² + ε²))² dt df / ∫∫B·|D|² dt df
    /// ```
    ///
    /// `P` and `D` are the Gabor transforms of [`Lawi`](crate::Lawi), and `B` is the band. Set `sigma`
    /// to twice the shortest period.
    ///
    /// It is blind to phase and trusts amplitudes, so use it beside
    /// [`TimeFrequencyPhase`](crate::TimeFrequencyPhase) once that has aligned the traces. A pair with a
    /// silent trace is skipped. The work is done in `f64`.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{Misfit, TimeFrequencyEnvelope};
    ///
    /// let event = |gain: f64| Vec::from_iter((0..999).map(|i| gain * ricker(5.0, 0.004 * f64::from(i) - 2.0)));
    /// let value = TimeFrequencyEnvelope::new(0.2)?.evaluate(&event(-2.0), &event(1.0), 0.004)?;
    /// assert!((value - 0.5).abs() < 0.01);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Fichtner, Kennett, Igel and Bunge (2008), <https://doi.org/10.1111/j.1365-246X.2008.03923.x>.
    pub struct TimeFrequencyEnvelope {
        ..gabor: Gabor,
        ..band: FrameBand,
        /// `ε`, the floor of both magnitudes, as a fraction of the observed transform's peak.
        #[option(range = Between(1e-9, 1))]
        water_level: f64 = 0.01,
    }

    pub fn new(sigma);

    impl Settings {
        fn check(&self) -> Result<()> {
            self.gabor.check_band(self.band.max_frequency)
        }
    }
}

struct Magnitudes;

impl Cells for Magnitudes {
    #[inline(always)]
    fn compare<T: Sample, I: Isa>(
        p: WideComplex<T, I>,
        d: WideComplex<T, I>,
        floor: T,
    ) -> (Wide<T, I>, WideComplex<T, I>) {
        let magnitude = (p.norm_sqr() + floor).sqrt();
        let residual = magnitude - (d.norm_sqr() + floor).sqrt();
        (residual * residual * T::of(0.5), p.scale(residual / magnitude))
    }

    #[inline(always)]
    fn size<T: Sample, I: Isa>(d: WideComplex<T, I>, _: T) -> Wide<T, I> {
        d.norm_sqr()
    }
}

impl<T: Sample> Misfit<T> for TimeFrequencyEnvelope {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let settings = (&self.gabor, &self.band, self.water_level);
        compare_transforms::<Magnitudes, T>(settings, Amplitude::Trusted, pair, source, workspace)
    }
}
