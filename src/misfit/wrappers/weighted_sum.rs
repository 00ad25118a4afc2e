//! A weighted sum of misfits.

use super::boilerplate::wrapper;
use crate::error::{Error, Range, Result};
use crate::misfit::{Describe, Misfit};
use crate::sample::Sample;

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

    fn couples_traces(&self) -> bool {
        self.live_terms().any(|(_, misfit)| misfit.couples_traces())
    }

    fn is_local(&self) -> bool {
        self.live_terms().all(|(_, misfit)| misfit.is_local())
    }

    fn is_made_of_calls(&self) -> bool {
        true
    }
}

wrapper!(WeightedSum, |self, call| {
    let mut call = call;
    self.live_terms().try_for_each(|(weight, misfit)| call.add(weight, &|it| it.measure(misfit)))
});
