//! A weighted sum of misfits.

use super::add_up;
use crate::error::{Error, Range, Result};
use crate::misfit::{Describe, Measurement, Misfit, Pair, measure_pair};
use crate::sample::Sample;
use crate::workspace::Workspace;

/// A weighted sum of misfits:
///
/// ```text
/// J = Σ weight·M(p, d)          r = Σ weight·r_M
/// ```
///
/// Terms of different types go in as [`AnyMisfit`](crate::AnyMisfit) or as `Box<dyn Misfit<T>>`.
/// A term of weight 0 is not computed. A trace is skipped if every term skips it.
///
/// ```
/// use seismisfit::{AnyMisfit, LeastSquares, WeightedSum, Wrap};
///
/// let low = LeastSquares::new().bandpassed(None, 4.0)?;
/// let sum = WeightedSum::<AnyMisfit>::new([(1.0, low.into()), (0.1, LeastSquares::new().into())])?;
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct WeightedSum<M> {
    terms: Vec<(f64, M)>,
}

impl<M> WeightedSum<M> {
    /// The sum of `(weight, misfit)` terms.
    ///
    /// # Errors
    /// If there is no term, or a weight is negative or not finite.
    pub fn new(terms: impl IntoIterator<Item = (f64, M)>) -> Result<Self> {
        let terms: Vec<_> = terms.into_iter().collect();
        if terms.is_empty() {
            return Err(Error::option("terms", "a weighted sum needs at least one"));
        }
        for (weight, _) in &terms {
            Range::NonNegative.check("weight", *weight)?;
        }
        Ok(Self { terms })
    }

    /// The `(weight, misfit)` terms.
    pub fn terms(&self) -> &[(f64, M)] {
        &self.terms
    }

    pub(crate) fn map<N>(self, convert: impl Fn(M) -> N) -> WeightedSum<N> {
        WeightedSum { terms: self.terms.into_iter().map(|(w, m)| (w, convert(m))).collect() }
    }

    fn live_terms(&self) -> impl Iterator<Item = (f64, &M)> {
        self.terms.iter().filter(|term| term.0 > 0.0).map(|(weight, misfit)| (*weight, misfit))
    }
}

#[cfg(feature = "serde")]
impl<'de, M: serde::Deserialize<'de>> serde::Deserialize<'de> for WeightedSum<M> {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        #[serde(rename = "WeightedSum", deny_unknown_fields)]
        struct Stored<M> {
            terms: Vec<(f64, M)>,
        }
        Self::new(Stored::deserialize(from)?.terms).map_err(serde::de::Error::custom)
    }
}

impl<M: Describe> Describe for WeightedSum<M> {
    fn name(&self) -> &str {
        "weighted_sum"
    }

    fn is_exact_gradient(&self) -> bool {
        self.live_terms().all(|(_, misfit)| misfit.is_exact_gradient())
    }
}

impl<T: Sample, M: Misfit<T>> Misfit<T> for WeightedSum<M> {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let measure =
            |misfit, source: Option<&mut [T]>| measure_pair(misfit, pair, source, workspace);
        add_up(self.live_terms(), source, workspace, measure)
    }
}
