//! The difference in phase between Gabor transforms.

use super::instantaneous_phase::Phases;
use crate::error::Result;
use crate::matching::FrameBand;
use crate::misfit::time_frequency::{Amplitude, compare_transforms};
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::Gabor;
use crate::workspace::Workspace;

settings! {
    /// Half the mean squared difference in phase, over time and frequency.
    ///
    /// ```text
    /// J = ½∫∫B·v(P)·v(D)·h(φ) dt df / ∫∫B·v(D)² dt df          φ = arg(P·conj(D))
    /// v(U) = |U|²/(|U|² + ε²)                                  h(φ) = φ² − 4·max(|φ| − 3π/4, 0)²
    /// ```
    ///
    /// in radians squared. `P` and `D` are the Gabor transforms of [`Lawi`](crate::Lawi), once `p` has
    /// the energy of `d`, and `B` is the band. Set `sigma` to twice the shortest period.
    ///
    /// Use it on long wave trains whose arrivals overlap, with no windows to choose. It turns over near
    /// half a period of shift, and falls to zero once the events no longer overlap: a **false minimum**.
    /// A pair with a silent trace is skipped. The work is done in `f64`.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{Misfit, TimeFrequencyPhase};
    ///
    /// let event = |at: f64| Vec::from_iter((0..1000).map(|i| ricker(5.0, 0.004 * f64::from(i) - at)));
    /// let value = |at| TimeFrequencyPhase::new(0.2)?.evaluate(&event(at), &event(2.0), 0.004);
    /// assert!(value(2.0)? < 1e-20 && value(2.01)? < value(2.03)?);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Fichtner, Kennett, Igel and Bunge (2008), <https://doi.org/10.1111/j.1365-246X.2008.03923.x>.
    pub struct TimeFrequencyPhase {
        ..gabor: Gabor,
        ..band: FrameBand,
        /// `ε`, below which phase fades out, as a fraction of the observed transform's peak.
        #[option(range = Between(1e-9, 1))]
        water_level: f64 = 0.2,
    }

    pub fn new(sigma);

    impl Settings {
        fn check(&self) -> Result<()> {
            self.gabor.check_band(self.band.max_frequency)
        }
    }
}

impl<T: Sample> Misfit<T> for TimeFrequencyPhase {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let settings = (&self.gabor, &self.band, self.water_level);
        compare_transforms::<Phases, T>(settings, Amplitude::Matched, pair, source, workspace)
    }
}
