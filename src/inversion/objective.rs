//! What an optimiser minimises.

use ndarray::{Array2, ArrayView2};

use crate::error::Result;

/// An objective's value and gradient at one set of parameters.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// The value.
    pub value: f64,
    /// Its derivative with respect to each parameter.
    pub gradient: Array2<f64>,
}

impl Evaluation {
    /// A value with its gradient.
    pub fn new(value: f64, gradient: Array2<f64>) -> Self {
        Self { value, gradient }
    }

    #[cfg(feature = "wave")]
    pub(super) fn accumulate(&mut self, term: &Self) {
        self.value += term.value;
        self.gradient += &term.gradient;
    }
}

/// A function of one parameter at each node of a model, with its gradient.
///
/// [`FnObjective`] makes one from a closure, which is how to add a regularisation to another.
pub trait Objective {
    /// The value and the gradient at `parameters`.
    ///
    /// A line search takes a value that is not finite to mean that its step was too long.
    ///
    /// # Errors
    /// A line search also shortens its step for [`UnstableTimeStep`](crate::Error::UnstableTimeStep)
    /// and [`InvalidModel`](crate::Error::InvalidModel). Any other error ends the run.
    fn value_and_gradient(&mut self, parameters: ArrayView2<'_, f64>) -> Result<Evaluation>;

    /// Whether the gradient is the derivative of the value. If not, steps are chosen from
    /// gradients alone.
    fn is_exact_gradient(&self) -> bool {
        true
    }
}

macro_rules! forward_through {
    ($($pointer:ty),+) => {$(
        impl<O: Objective + ?Sized> Objective for $pointer {
            fn value_and_gradient(&mut self, at: ArrayView2<'_, f64>) -> Result<Evaluation> {
                (**self).value_and_gradient(at)
            }

            fn is_exact_gradient(&self) -> bool {
                (**self).is_exact_gradient()
            }
        }
    )+};
}

forward_through!(&mut O, Box<O>);

/// The [`Objective`] that a closure computes.
#[derive(Debug, Clone)]
#[must_use]
pub struct FnObjective<F> {
    function: F,
    exact_gradient: bool,
}

impl<F: FnMut(ArrayView2<'_, f64>) -> Result<Evaluation>> FnObjective<F> {
    /// The objective whose value and exact gradient `function` returns.
    pub fn new(function: F) -> Self {
        Self { function, exact_gradient: true }
    }

    /// Says whether the gradient is exact. If the closure calls another objective, pass on that one's
    /// [`is_exact_gradient`](Objective::is_exact_gradient).
    pub fn with_exact_gradient(self, exact_gradient: bool) -> Self {
        Self { exact_gradient, ..self }
    }
}

impl<F: FnMut(ArrayView2<'_, f64>) -> Result<Evaluation>> Objective for FnObjective<F> {
    fn value_and_gradient(&mut self, parameters: ArrayView2<'_, f64>) -> Result<Evaluation> {
        (self.function)(parameters)
    }

    fn is_exact_gradient(&self) -> bool {
        self.exact_gradient
    }
}
