//! The Student's t norm of the residual.

use super::cauchy::Cauchy;
use super::robust::{Redescending, observed_rms, redescending};
use crate::misfit::Pair;
use crate::options::settings;
use crate::sample::Sample;
use crate::workspace::Workspace;

settings! {
    /// A norm of the residual that ignores large outliers.
    ///
    /// It is the negative log-likelihood of residuals that follow Student's t distribution, scaled so
    /// that small ones count as in least squares:
    ///
    /// ```text
    /// J = ½νs²·∫ln(1 + (p − d)²/νs²) dt          r = (p − d)/(1 + (p − d)²/νs²)
    /// ```
    ///
    /// Where [`Huber`](crate::Huber) limits the pull of an outlier, this lets it fall to zero, so use
    /// it on data of which parts are plainly wrong. The price is that it is not convex in the residual,
    /// and it skips cycles as least squares does.
    ///
    /// ```
    /// use seismisfit::{Misfit, StudentT};
    ///
    /// let cauchy = StudentT::new().with_degrees_of_freedom(1.0)?.with_scale(1.0)?;
    /// let source: Vec<f64> = cauchy.adjoint_source(&[1.0, 1000.0], &[0.0, 0.0], 0.004)?;
    /// assert!(source[0] == 0.5 && source[1] < 0.001);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Aravkin, van Leeuwen and Herrmann (2011), <https://doi.org/10.1190/1.3627747>.
    pub struct StudentT {
        /// `ν`: the fewer, the sooner an outlier is ignored. 1 is the Cauchy norm, and the limit is
        /// least squares.
        #[option(range = Positive)]
        degrees_of_freedom: f64 = 2.0,
        /// `s`, the size of an ordinary residual. By default it is each observed trace's root mean
        /// square, and a silent one is skipped.
        #[option(unit = "the data's units", range = Positive)]
        scale: Option<f64>,
    }

    pub fn new();

    impl Settings {
        const IS_LOCAL: bool = true;
    }
}

impl StudentT {
    fn knee<T: Sample>(&self, pair: Pair<'_, T>, workspace: &Workspace) -> Option<f64> {
        let scale = self.scale.or_else(|| observed_rms(pair, workspace))?;
        Some(scale * self.degrees_of_freedom.sqrt())
    }
}

redescending!(StudentT as Cauchy);
