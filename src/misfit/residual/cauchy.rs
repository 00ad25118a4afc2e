//! The Cauchy norm of the residual.

use super::robust::{Redescending, observed_rms, redescending};
use crate::misfit::Pair;
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::Isa;
use crate::simd::elementary::ln_1p;
use crate::workspace::Workspace;

settings! {
    /// A norm of the residual that grows only as its logarithm.
    ///
    /// ```text
    /// J = ½s²·∫ln(1 + (p − d)²/s²) dt          r = (p − d)/(1 + (p − d)²/s²)
    /// ```
    ///
    /// It is [`StudentT`](crate::StudentT) with one degree of freedom. Small residuals count as in least
    /// squares, one of size `s` pulls hardest, and the pull of an outlier falls as its inverse. It is
    /// not convex in the residual, and it skips cycles as least squares does.
    ///
    /// ```
    /// use seismisfit::{Cauchy, Misfit};
    ///
    /// let cauchy = Cauchy::new().with_scale(1.0)?;
    /// assert_eq!(cauchy.adjoint_source(&[1.0, 3.0], &[0.0, 0.0], 0.004)?, [0.5, 0.3]);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Crase, Pica, Noble, McDonald and Tarantola (1990), <https://doi.org/10.1190/1.1442864>.
    pub struct Cauchy {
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

impl Redescending for Cauchy {
    #[inline(always)]
    fn cost<U: Sample, I: Isa>(square: U) -> U {
        ln_1p::<U, I>(square)
    }

    #[inline(always)]
    fn pull<U: Sample>(residual: U, square: U) -> U {
        residual / (U::one() + square)
    }

    fn curvature(square: f64) -> f64 {
        (1.0 - square) / (1.0 + square).powi(2)
    }
}

impl Cauchy {
    fn knee<T: Sample>(&self, pair: Pair<'_, T>, workspace: &Workspace) -> Option<f64> {
        self.scale.or_else(|| observed_rms(pair, workspace))
    }
}

redescending!(Cauchy as Cauchy);
