//! Tukey's biweight norm of the residual.

use super::robust::{Redescending, observed_rms, redescending};
use crate::misfit::Pair;
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::Isa;
use crate::simd::elementary::smaller;
use crate::workspace::Workspace;

settings! {
    /// Tukey's biweight, a norm of the residual that rejects outliers outright.
    ///
    /// ```text
    /// J = c²/6·∫1 − (1 − u²)³ dt          r = (p − d)·(1 − u²)²          u = min(|p − d|/c, 1)
    /// ```
    ///
    /// Small residuals count as in least squares, and those beyond `c` have no pull at all. Use it near
    /// the answer, on data with samples that are plainly wrong: a loud arrival that is predicted badly is
    /// rejected too. Its first two derivatives are continuous.
    ///
    /// ```
    /// use seismisfit::{Misfit, Tukey};
    ///
    /// let tukey = Tukey::new().with_threshold(2.0)?;
    /// assert_eq!(tukey.adjoint_source(&[1.0, 3.0], &[0.0, 0.0], 0.004)?, [0.5625, 0.0]);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Beaton and Tukey (1974), <https://doi.org/10.1080/00401706.1974.10489171>.
    pub struct Tukey {
        /// `c`, the residual from which a sample is rejected. By default it is 4.685 times each observed
        /// trace's root mean square, and a silent one is skipped.
        #[option(unit = "the data's units", range = Positive)]
        threshold: Option<f64>,
    }

    pub fn new();

    impl Settings {
        const IS_LOCAL: bool = true;
    }
}

/// The threshold, in standard deviations of Gaussian noise, at which the norm is 95 % efficient.
const DEVIATIONS: f64 = 4.685;

impl Redescending for Tukey {
    #[inline(always)]
    fn cost<U: Sample, I: Isa>(square: U) -> U {
        // Multiplied out, it keeps the digits of a small residual.
        let square = smaller(square, U::one());
        square * (U::one() - square + square * square * U::of(1.0 / 3.0))
    }

    #[inline(always)]
    fn pull<U: Sample>(residual: U, square: U) -> U {
        let room = U::one() - smaller(square, U::one());
        residual * room * room
    }

    fn curvature(square: f64) -> f64 {
        (1.0 - square).max(0.0) * (1.0 - 5.0 * square)
    }
}

impl Tukey {
    fn knee<T: Sample>(&self, pair: Pair<'_, T>, workspace: &Workspace) -> Option<f64> {
        self.threshold.or_else(|| Some(DEVIATIONS * observed_rms(pair, workspace)?))
    }
}

redescending!(Tukey as Tukey);
