//! The size of the warp between two traces, with its exact gradient.

use crate::error::Result;
use crate::misfit::{Measurement, Misfit, Pair, Status};
use crate::options::{Settings, settings};
use crate::registration::{Augmentation, Registration, Solution};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// Half the mean squared shift of the warp that registers the traces.
    ///
    /// With `φ` the warp that a [`Registration`] finds,
    ///
    /// ```text
    /// J = ½∫E(t)·(φ(t) − t)² dt
    /// ```
    ///
    /// `E` is the squared envelope of the observed trace, scaled so that `∫E dt = 1`. A plain delay `Δ`
    /// gives `½Δ²` however many periods it spans, and neither trace's amplitude matters. Use it for
    /// transmitted waves whose delay changes along the trace. Unlike [`Rgls`](crate::Rgls) it can drive
    /// a line search: the adjoint source differentiates the registration's optimality condition.
    ///
    /// A trace whose registration does not end at a minimum is [`Status::Unconverged`]. The value can
    /// jump when the registration changes basin, as it may if the traces hold different events.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{Misfit, Warping};
    ///
    /// let event = |at: f64| Vec::from_iter((0..1000).map(|i| ricker(15.0, 0.002 * i as f64 - at)));
    /// let value = Warping::new().evaluate(&event(1.4), &event(1.0), 0.002)?;
    /// assert!((value / (0.5 * 0.4 * 0.4) - 1.0).abs() < 1e-3);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// It extends Baek, Calandra and Demanet (2014), <https://doi.org/10.1190/geo2013-0146.1>.
    pub struct Warping {
        ..registration: Registration as whole,
    }

    pub fn new();

    impl Settings {
        const NARROWED: Option<(&str, usize)> = Augmentation::SMOOTH;

        fn check(&self) -> Result<()> {
            self.registration.augmentation.check_smooth(Self::NAME)
        }
    }
}

impl Warping {
    /// Sets how the warp is found.
    ///
    /// # Errors
    /// If its augmentation is [`Augmentation::Abs`].
    pub fn with_registration(self, registration: Registration) -> Result<Self> {
        Self { registration }.validated()
    }

    /// How the warp is found. Its [`register`](Registration::register) shows the warp itself.
    pub fn registration(&self) -> &Registration {
        &self.registration
    }
}

impl<T: Sample> Misfit<T> for Warping {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let traces = [pair.predicted(), pair.observed()];
        let Some(solution) = Solution::new(&self.registration, traces, pair.sampling(), workspace)?
        else {
            return Ok(Measurement::SKIPPED);
        };
        let mut weighted = solution.observed_power(workspace);
        let scale = pair.dt().powi(2) / vector::sum(&weighted);
        vector::multiply(&mut weighted, &solution.mapping.shifts);
        let value = 0.5 * scale * vector::dot(&weighted, &solution.mapping.shifts);

        if let Some(source) = source {
            let gradient = solution.adjoint(&weighted, scale / pair.dt(), workspace);
            source.iter_mut().zip(gradient.iter()).for_each(|(r, &x)| *r = T::of(x));
        }
        Ok(Measurement::new(value).with_status(Status::of_search(solution.converged())))
    }
}
