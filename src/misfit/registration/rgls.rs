//! Registration-guided least squares.

use crate::error::{Error, Result};
use crate::memory::collected;
use crate::misfit::guide::{Guide, register};
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::settings;
use crate::registration::Registration;
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// Least squares against the predicted trace warped part of the way to the observed one.
    ///
    /// ```text
    /// d̃(t) = A(t)^α·p((1 − α)·t + α·φ(t))          J = ½∫(p − d̃)² dt          r = p − d̃
    /// ```
    ///
    /// `φ` and `A` come from a [`Registration`]. The target `d̃` is within a fraction of a period of
    /// `p`, so the residual does not skip cycles. Use it for transmitted waves.
    ///
    /// The adjoint source is the derivative of the value only while `d̃` is held fixed, and the value
    /// does not grow with the delay. So take fixed steps, or search the line with least squares against
    /// [`target`](Self::target). [`Warping`](crate::Warping) has an exact gradient.
    ///
    /// ```
    /// use seismisfit::Rgls;
    /// use seismisfit::signal::ricker;
    ///
    /// let event = |at: f64| Vec::from_iter((0..1000).map(|i| ricker(15.0, 0.002 * i as f64 - at)));
    /// let target = Rgls::new().with_alpha(0.1)?.target(&event(1.2), &event(1.0), 0.002)?;
    /// assert!(target.iter().zip(event(1.18)).all(|(a, b)| (a - b).abs() < 0.01));
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Baek, Calandra and Demanet (2014), <https://doi.org/10.1190/geo2013-0146.1>.
    pub struct Rgls {
        ..registration: Registration as whole,
        ..guide: Guide,
    }

    pub fn new();

    impl Settings {
        const EXACT_GRADIENT: bool = false;
    }
}

impl Rgls {
    /// Sets how the warp is found.
    #[must_use]
    pub fn with_registration(self, registration: Registration) -> Self {
        Self { registration, ..self }
    }

    /// How the warp is found. Its [`register`](Registration::register) shows the warp itself.
    pub fn registration(&self) -> &Registration {
        &self.registration
    }

    /// The target `d̃`. If either trace is all zeros it is the predicted trace, which leaves no
    /// residual.
    ///
    /// # Errors
    /// As [`Misfit::measure_into`].
    pub fn target<T: Sample>(&self, predicted: &[T], observed: &[T], dt: f64) -> Result<Vec<T>> {
        let pair = Pair::new(predicted, observed, dt)?;
        let target = Workspace::local(|workspace| -> Result<Vec<T>> {
            Ok(match register(&self.registration, pair, workspace)? {
                Some((mapping, _)) => {
                    let target = self.guide.target(&mapping, pair, workspace);
                    collected("the target", target.iter().map(|&x| T::of(x)))
                }
                None => collected("the target", predicted.iter().copied()),
            })
        })?;
        if !vector::peak(&target).is_finite() {
            return Err(Error::overflow::<T>("the target"));
        }
        Ok(target)
    }
}

impl<T: Sample> Misfit<T> for Rgls {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let Some((mapping, status)) = register(&self.registration, pair, workspace)? else {
            return Ok(Measurement::SKIPPED);
        };
        Ok(self.guide.measure(&mapping, pair, (source, 1.0), workspace).with_status(status))
    }
}
