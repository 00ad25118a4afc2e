//! Multiplying a trace by weights, sample by sample.

use std::borrow::Cow;

use super::traits::{Linear, Operator, symmetric};
use crate::error::{Result, same_shape};
use crate::sample::Sample;
use crate::signal::{Sampling, Window, finite_peak};
use crate::simd::vector;
use crate::workspace::Workspace;

/// Multiplies each trace by the same weights, `y[i] = w[i]·x[i]`, which is its own transpose.
///
/// It serves both precisions, whichever its weights have. For weights that differ from trace to trace,
/// use [`Gather::with_window`](crate::Gather::with_window).
#[derive(Debug, Clone, PartialEq)]
pub struct Mute<'a, W: Sample = f64>(Cow<'a, [W]>);

impl<'a, W: Sample> Mute<'a, W> {
    /// The mute with one of these `weights` for each sample. They may be borrowed or owned.
    ///
    /// # Errors
    /// If one is not finite.
    pub fn new(weights: impl Into<Cow<'a, [W]>>) -> Result<Self> {
        let weights = weights.into();
        finite_peak("window", &weights)?;
        Ok(Self(weights))
    }

    /// For weights that are known to be finite.
    pub(crate) fn trusted(weights: &'a [W]) -> Self {
        Self(weights.into())
    }
}

impl<W: Sample> Linear for Mute<'_, W> {
    fn output(&self, input: Sampling) -> Result<Sampling> {
        same_shape(("the mute", &[self.0.len()]), ("a trace", &[input.samples])).map(|()| input)
    }
}

impl<T: Sample, W: Sample> Operator<T> for Mute<'_, W> {
    fn forward(&self, input: &[T], output: &mut [T], _: Sampling, _: &Workspace) -> Result<()> {
        if size_of::<W>() == size_of::<T>() {
            vector::multiply_into(output, input, bytemuck::cast_slice(&self.0));
        } else {
            let products = input.iter().zip(&*self.0).map(|(x, w)| T::of(x.as_f64() * w.as_f64()));
            output.iter_mut().zip(products).for_each(|(y, product)| *y = product);
        }
        Ok(())
    }

    symmetric!();
}

impl Linear for Window {}

impl<T: Sample> Operator<T> for Window {
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        sampling: Sampling,
        _: &Workspace,
    ) -> Result<()> {
        self.fill(output, sampling.dt);
        vector::multiply(output, input);
        Ok(())
    }

    symmetric!();
}
