//! What an operator is, how two make one, and how one is taken over many traces.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array, ArrayView, Dimension};

use crate::error::{Error, Result, same_shape};
use crate::memory::{collected, zeros};
use crate::sample::Sample;
use crate::signal::{Sampling, at_most, finite_peak};
use crate::simd::vector;
use crate::workspace::Workspace;

/// The most traces that an operator may mix.
const MAX_COMPONENTS: usize = 1 << 16;

/// What can be asked of an [`Operator`] without giving it samples.
///
/// For one that works on each trace by itself and keeps its times, `impl Linear for Mine {}` is enough.
pub trait Linear: Send + Sync {
    /// The time axis of what it makes of traces on the axis `input`.
    ///
    /// # Errors
    /// If the settings do not suit that axis.
    fn output(&self, input: Sampling) -> Result<Sampling> {
        Ok(input)
    }

    /// How many neighbouring traces it mixes, as a rotation mixes two. It gives as many back.
    fn components(&self) -> usize {
        1
    }

    /// Where a window's [span](crate::Pair::span) lies in the output. By default it stays if the axis
    /// does, and is otherwise the whole trace.
    fn span(&self, span: Range<usize>, input: Sampling) -> Range<usize> {
        match self.output(input) {
            Ok(output) if output != input => 0..output.samples,
            _ => span,
        }
    }

    /// The operator that does this and then `next`.
    fn then<B: Linear>(self, next: B) -> Chain<Self, B>
    where
        Self: Sized,
    {
        Chain { first: self, second: next }
    }
}

/// A linear step `y = A·x` on a trace, with its transpose.
///
/// The transpose is that of integrals over time, `Σ (A·x)·y·dt_out = Σ x·(Aᵀ·y)·dt_in`, so it takes an
/// adjoint source back through the step. Unless `dt` changes, it is the matrix's transpose.
///
/// An operator implements [`forward`](Self::forward) and [`transpose`](Self::transpose). Both get one
/// trace, or [several components](Linear::components) end to end, and `sampling` is the input's axis,
/// which [`output`](Linear::output) has accepted. Users call the two methods after those.
pub trait Operator<T: Sample>: Linear {
    /// Overwrites all of `output` with `A·input`.
    ///
    /// # Errors
    /// If the settings do not suit the traces.
    ///
    /// # Panics
    /// It may, if it is called directly with slices of other lengths.
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()>;

    /// Overwrites all of `input` with `Aᵀ·output`.
    ///
    /// # Errors
    /// As [`forward`](Self::forward), and it may panic as that does.
    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()>;

    /// What the operator makes of `traces`, whose samples are `dt` seconds apart. Time is their last
    /// axis, and components are neighbours along the one before it.
    ///
    /// # Errors
    /// If there are no samples, the settings do not suit the traces, or a sample is not finite before
    /// or after.
    fn applied<D: Dimension>(&self, traces: ArrayView<'_, T, D>, dt: f64) -> Result<Array<T, D>>
    where
        Self: Sized,
    {
        let input = Sampling::new(traces.shape().last().copied().unwrap_or(0), dt)?;
        Way::Forth.on_array(self, traces, input)
    }

    /// What the transpose makes of `traces`. `dt` and `samples` are those of the operator's input, and
    /// so of the result.
    ///
    /// # Errors
    /// As [`applied`](Self::applied), or if the traces are not as long as what that gives.
    fn transposed<D: Dimension>(
        &self,
        traces: ArrayView<'_, T, D>,
        dt: f64,
        samples: usize,
    ) -> Result<Array<T, D>>
    where
        Self: Sized,
    {
        Way::Back.on_array(self, traces, Sampling::new(samples, dt)?)
    }
}

/// The number of traces that `operator` takes at once, if so many `traces` make whole groups of them.
pub(crate) fn group_size<T: Sample>(operator: &dyn Operator<T>, traces: usize) -> Result<usize> {
    let size = operator.components();
    at_most("the number of an operator's components", size as f64, MAX_COMPONENTS as u64)?;
    if size > 0 && traces.is_multiple_of(size) {
        return Ok(size);
    }
    let reason = format!(
        "the operator mixes {size} neighbouring traces, but the last axis that is not time has {traces}"
    );
    Err(Error::option("components", reason))
}

/// Through an operator, or back through its transpose.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Way {
    Forth,
    Back,
}

impl Way {
    /// For one trace, and an operator that keeps its times.
    pub fn in_place<T: Sample>(
        self,
        operator: &dyn Operator<T>,
        trace: &mut [T],
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        self.on_rows(operator, &workspace.copy(trace), trace, sampling, workspace)
    }

    /// The samples in a trace before and after.
    fn lengths<T: Sample>(self, operator: &dyn Operator<T>, input: Sampling) -> Result<[usize; 2]> {
        let (input, output) = (input.samples, operator.output(input)?.samples);
        Ok(if self == Self::Forth { [input, output] } else { [output, input] })
    }

    /// For whole groups of traces that lie end to end.
    fn on_rows<T: Sample>(
        self,
        operator: &dyn Operator<T>,
        from: &[T],
        to: &mut [T],
        input: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        let [before, after] = self.lengths(operator, input)?;
        let size = group_size(operator, from.len() / before)?;
        let mut groups = from.chunks(size * before).zip(to.chunks_mut(size * after));
        groups.try_for_each(|(from, to)| match self {
            Self::Forth => operator.forward(from, to, input, workspace),
            Self::Back => operator.transpose(from, to, input, workspace),
        })
    }

    fn on_array<T: Sample, D: Dimension>(
        self,
        operator: &dyn Operator<T>,
        traces: ArrayView<'_, T, D>,
        input: Sampling,
    ) -> Result<Array<T, D>> {
        let ([before, after], mut shape) = (self.lengths(operator, input)?, traces.raw_dim());
        let time = &traces.shape()[traces.ndim().saturating_sub(1)..];
        same_shape(("a trace", time), ("the operator's output", &[before]))?;
        group_size(operator, traces.shape().iter().rev().nth(1).copied().unwrap_or(1))?;
        shape[traces.ndim() - 1] = after;
        let mut result = zeros("the filtered traces", shape)?;
        let to = result.as_slice_mut().unwrap_or_default();
        Workspace::local(|workspace| {
            let copy = (!traces.is_standard_layout())
                .then(|| collected("the traces", traces.iter().copied()));
            let from = copy.as_deref().or(traces.as_slice()).unwrap_or_default();
            for (index, trace) in from.chunks(before).enumerate() {
                let named =
                    |error: Error| if traces.ndim() > 1 { error.in_trace(index) } else { error };
                finite_peak("traces", trace).map_err(named)?;
            }
            self.on_rows(operator, from, to, input, workspace)
        })?;
        if vector::peak(to).is_finite() {
            Ok(result)
        } else {
            Err(Error::overflow::<T>("a filtered trace"))
        }
    }
}

/// One operator and then another, from [`Linear::then`].
#[derive(Debug, Clone, PartialEq)]
pub struct Chain<A, B> {
    first: A,
    second: B,
}

impl<A: Linear, B: Linear> Linear for Chain<A, B> {
    fn output(&self, input: Sampling) -> Result<Sampling> {
        self.second.output(self.first.output(input)?)
    }

    /// The fewest traces that make whole groups for both.
    fn components(&self) -> usize {
        let (first, second) = (self.first.components(), self.second.components());
        let multiples = (1..=second.min(MAX_COMPONENTS)).map(|count| first.saturating_mul(count));
        { multiples }.find(|size| size.is_multiple_of(second)).unwrap_or(second)
    }

    fn span(&self, span: Range<usize>, input: Sampling) -> Range<usize> {
        let between = self.first.output(input).unwrap_or(input);
        self.second.span(self.first.span(span, input), between)
    }
}

impl<T: Sample, A: Operator<T>, B: Operator<T>> Operator<T> for Chain<A, B> {
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        let between = self.first.output(sampling)?;
        let mut middle = workspace.dirty(input.len() / sampling.samples * between.samples);
        Way::Forth.on_rows(&self.first, input, &mut middle, sampling, workspace)?;
        Way::Forth.on_rows(&self.second, &middle, output, between, workspace)
    }

    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        let between = self.first.output(sampling)?;
        let mut middle = workspace.dirty(input.len() / sampling.samples * between.samples);
        Way::Back.on_rows(&self.second, output, &mut middle, between, workspace)?;
        Way::Back.on_rows(&self.first, &middle, input, sampling, workspace)
    }
}

macro_rules! forward_through {
    ($($pointer:ty),+) => {$(
        impl<A: Linear + ?Sized> Linear for $pointer {
            fn output(&self, input: Sampling) -> Result<Sampling> {
                (**self).output(input)
            }

            fn components(&self) -> usize {
                (**self).components()
            }

            fn span(&self, span: Range<usize>, input: Sampling) -> Range<usize> {
                (**self).span(span, input)
            }
        }

        impl<T: Sample, A: Operator<T> + ?Sized> Operator<T> for $pointer {
            fn forward(&self, x: &[T], y: &mut [T], axis: Sampling, work: &Workspace) -> Result<()> {
                (**self).forward(x, y, axis, work)
            }

            fn transpose(&self, y: &[T], x: &mut [T], axis: Sampling, work: &Workspace) -> Result<()> {
                (**self).transpose(y, x, axis, work)
            }
        }
    )+};
}

forward_through!(&A, Box<A>, Arc<A>);

/// Shorthand for the `transpose` of an operator whose matrix is symmetric.
macro_rules! symmetric {
    () => {
        fn transpose(&self, y: &[T], x: &mut [T], axis: Sampling, work: &Workspace) -> Result<()> {
            self.forward(y, x, axis, work)
        }
    };
}

pub(super) use symmetric;
