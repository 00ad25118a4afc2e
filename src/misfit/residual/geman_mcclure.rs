//! The Geman–McClure norm of the residual.

use super::robust::{Redescending, observed_rms, redescending};
use crate::misfit::Pair;
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::Isa;
use crate::workspace::Workspace;

settings! {
    /// A smooth norm of the residual in which no sample costs more than a fixed amount.
    ///
    /// ```text
    /// J = ½∫(p − d)²/(1 + (p − d)²/s²) dt          r = (p − d)/(1 + (p − d)²/s²)²
    /// ```
    ///
    /// Small residuals count as in least squares, and the pull of an outlier falls as its inverse cube.
    /// So it lies between [`Cauchy`](crate::Cauchy) and [`Tukey`](crate::Tukey). Use it near the answer:
    /// a loud arrival that is predicted badly is an outlier too.
    ///
    /// ```
    /// use seismisfit::{GemanMcClure, Misfit};
    ///
    /// let norm = GemanMcClure::new().with_scale(1.0)?;
    /// assert_eq!(norm.adjoint_source(&[1.0, 3.0], &[0.0, 0.0], 0.004)?, [0.25, 0.03]);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Geman and McClure (1985), as stated by Black and Rangarajan (1996),
    /// <https://doi.org/10.1007/BF00131148>.
    pub struct GemanMcClure {
        /// `s`, the residual that costs half as much as an outlier. By default it is each observed
        /// trace's root mean square, and a silent one is skipped.
        #[option(unit = "the data's units", range = Positive)]
        scale: Option<f64>,
    }

    pub fn new();

    impl Settings {
        const IS_LOCAL: bool = true;
    }
}

impl Redescending for GemanMcClure {
    #[inline(always)]
    fn cost<U: Sample, I: Isa>(square: U) -> U {
        square / (U::one() + square)
    }

    #[inline(always)]
    fn pull<U: Sample>(residual: U, square: U) -> U {
        residual / (U::one() + square) / (U::one() + square)
    }

    fn curvature(square: f64) -> f64 {
        (1.0 - 3.0 * square) / (1.0 + square).powi(3)
    }
}

impl GemanMcClure {
    fn knee<T: Sample>(&self, pair: Pair<'_, T>, workspace: &Workspace) -> Option<f64> {
        self.scale.or_else(|| observed_rms(pair, workspace))
    }
}

redescending!(GemanMcClure as GemanMcClure);
