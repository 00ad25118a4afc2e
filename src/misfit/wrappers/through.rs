//! A misfit measured after a linear step.

use super::boilerplate::wrapper;
use crate::error::Result;
use crate::misfit::{Describe, Misfit};
use crate::operator::{Linear, Operator};
use crate::sample::Sample;

/// A misfit `M` measured after an [operator](crate::operator) `A`, from
/// [`Wrap::through`](super::Wrap::through):
///
/// ```text
/// J = M(A·p, A·d)          r = Aᵀ·r_M
/// ```
///
/// If `A` mixes components, this [couples traces](Describe::couples_traces): the components must be
/// neighbours along the last axis that is not time. They are skipped together if one has a weight of 0
/// or is too faint, and each trace's value and weight are those of the output in its place.
#[derive(Debug, Clone, PartialEq)]
pub struct Through<M, A> {
    misfit: M,
    operator: A,
}

impl<M, A> Through<M, A> {
    pub(super) fn new(misfit: M, operator: A) -> Self {
        Self { misfit, operator }
    }

    /// The misfit inside.
    pub fn misfit(&self) -> &M {
        &self.misfit
    }

    /// The operator.
    pub fn operator(&self) -> &A {
        &self.operator
    }
}

impl<M: Describe, A: Linear> Describe for Through<M, A> {
    fn name(&self) -> &str {
        "through"
    }

    fn is_exact_gradient(&self) -> bool {
        self.misfit.is_exact_gradient()
    }

    fn couples_traces(&self) -> bool {
        self.misfit.couples_traces() || self.operator.components() > 1
    }

    fn is_made_of_calls(&self) -> bool {
        true
    }
}

wrapper!(Through<A: Operator<T>>, |self, call| {
    call.through(&self.operator, &|call| call.measure(&self.misfit))
});
