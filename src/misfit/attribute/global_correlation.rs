//! The normalised correlation at zero lag.

use super::least_squares::residual;
use crate::error::Result;
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::workspace::Workspace;

settings! {
    /// One minus the correlation coefficient of the two traces.
    ///
    /// ```text
    /// J = 1 − ∫p̂·d̂ dt          p̂ = p/‖p‖,  d̂ = d/‖d‖,  ‖x‖² = ∫x² dt
    /// r = (p̂·∫p̂·d̂ dt − d̂)/‖p‖
    /// ```
    ///
    /// It runs from 0, for traces of one shape, to 2 for opposite ones; the paper's value is this
    /// minus 1. Use it in place of least squares when the amplitudes of whole traces cannot be
    /// trusted. It skips cycles just as least squares does. A pair with a silent trace is skipped.
    ///
    /// ```
    /// use seismisfit::{GlobalCorrelation, Misfit};
    ///
    /// let correlation = GlobalCorrelation::new();
    /// assert_eq!(correlation.evaluate(&[8.0, -4.0], &[2.0, -1.0], 0.004)?, 0.0);
    /// assert_eq!(correlation.evaluate(&[1.0, 0.0], &[0.0, 1.0], 0.004)?, 1.0);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Choi and Alkhalifah (2012), <https://doi.org/10.1111/j.1365-2478.2012.01079.x>.
    pub struct GlobalCorrelation {}

    pub fn new();

    impl Settings {
        const IS_LOCAL: bool = true;
    }
}

impl<T: Sample> Misfit<T> for GlobalCorrelation {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        mut source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        let [predicted, observed] = pair.units(workspace);
        // `½‖p̂ − d̂‖²` is the same value, and keeps its digits as the correlation nears 1.
        let value = 0.5 * residual(&predicted.samples, &observed.samples, source.as_deref_mut());
        if let Some(source) = source {
            predicted.adjoint(source, pair.dt().recip());
        }
        Ok(Measurement::new(value))
    }
}
