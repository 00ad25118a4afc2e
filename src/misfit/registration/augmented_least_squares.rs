//! Least squares between traces that have been given low frequencies.

use crate::error::Result;
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::{Settings, settings};
use crate::registration::{Analytic, Augmentation};
use crate::sample::Sample;
use crate::signal::Bandpass;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// Least squares between the traces, once each is given the low frequencies that it lacks.
    ///
    /// ```text
    /// J = ½∫(L(U − D))² dt / ∫D² dt
    /// ```
    ///
    /// `U` and `D` are the augmented copies of `p` and `d`, each scaled to unit energy first. `L` is a
    /// Butterworth low-pass at `cutoff`. Raise that from stage to stage: it may start far below the
    /// band of the data, where the misfit compares the envelopes, and its basin is about half a
    /// period of the cut-off wide. A pair with a silent trace is skipped.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{AugmentedLeastSquares, Misfit};
    ///
    /// let at = |time: f64| Vec::from_iter((0..1000).map(|i| ricker(15.0, 0.004 * i as f64 - time)));
    /// let misfit = AugmentedLeastSquares::new().with_cutoff(1.0)?;
    /// let at_delay = |delay: f64| misfit.evaluate(&at(2.0 + delay), &at(2.0), 0.004);
    /// assert!(at_delay(0.1)? < at_delay(0.2)? && at_delay(0.2)? < at_delay(0.3)?);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Baek, Calandra and Demanet (2014), <https://doi.org/10.1190/geo2013-0146.1>, eqs. 15 and 16.
    /// They do not scale the traces, and cut the spectrum off sharply.
    pub struct AugmentedLeastSquares {
        /// How the traces are given low frequencies.
        #[option(setter = none)]
        augmentation: Augmentation = Augmentation::Envelope,
        /// The corner of `L`. By default there is no filter.
        #[option(unit = "hertz", range = Positive)]
        cutoff: Option<f64>,
    }

    pub fn new();

    impl Settings {
        const NARROWED: Option<(&str, usize)> = Augmentation::SMOOTH;

        fn check(&self) -> Result<()> {
            self.augmentation.check_smooth(Self::NAME)
        }
    }
}

impl AugmentedLeastSquares {
    /// Sets how the traces are given low frequencies.
    ///
    /// # Errors
    /// If it is [`Augmentation::Abs`].
    pub fn with_augmentation(self, augmentation: Augmentation) -> Result<Self> {
        Self { augmentation, ..self }.validated()
    }
}

impl<T: Sample> Misfit<T> for AugmentedLeastSquares {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        self.cutoff.map_or(Ok(()), |cutoff| pair.sampling().admits_frequency("cutoff", cutoff))?;
        let filter = self.cutoff.map(|cutoff| Bandpass { high: Some(cutoff), ..Bandpass::blank() });
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        Ok(pair.in_f64(source, workspace, |pair, source| {
            let low_pass = |x: &mut [f64]| filter.inspect(|it| it.filter(x, pair.dt(), workspace));
            let traces = [pair.predicted(), pair.observed()].map(|x| Analytic::new(x, workspace));
            let floor = traces[1].floor();
            let [mut residual, target] =
                traces.each_ref().map(|trace| trace.augmented(self.augmentation, floor, workspace));
            vector::add_scaled(&mut residual, -1.0, &target);
            low_pass(&mut residual);
            let energy = vector::dot(&target, &target);
            if let Some(source) = source {
                source.copy_from_slice(&residual);
                low_pass(source);
                traces[0].augmented_adjoint(self.augmentation, floor, source, workspace);
                traces[0].unit.adjoint(source, (energy * pair.dt()).recip());
            }
            Measurement::new(0.5 * vector::dot(&residual, &residual) / energy)
        }))
    }
}
