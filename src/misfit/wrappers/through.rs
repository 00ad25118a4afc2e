//! What the wrappers share: measuring through a step of processing, and adding up terms.
//!
//! Each works on a whole shot, so that it serves a misfit that couples traces. A single pair is a
//! shot of one.

use std::ops::{Deref, DerefMut, Range};

use crate::error::{Error, Result};
use crate::misfit::pair::{Measurement, Pair, Status};
use crate::misfit::pairs::Pairs;
use crate::misfit::traits::Misfit;
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The arguments of [`Misfit::compute_coupled`].
pub struct Call<'a, T> {
    pub pairs: Pairs<'a, T>,
    pub sources: Option<&'a mut [T]>,
    pub results: &'a mut [Measurement],
    pub workspace: &'a Workspace,
}

/// A pair after a step of processing.
pub struct Processed<'w, T, Adjoint> {
    pub traces: [Scratch<'w, T>; 2],
    pub anchor: Option<Scratch<'w, T>>,
    /// The factors by which the step scales what counts as faint in each trace.
    pub gains: [f64; 2],
    /// The samples of a window. A pair that is faint in one is left out.
    pub span: Option<Range<usize>>,
    /// Turns a gradient with respect to the processed trace into one with respect to the original.
    pub adjoint: Adjoint,
}

impl<'w, T: Sample, Adjoint: Fn(&mut [T])> Processed<'w, T, Adjoint> {
    /// Applies an `operator` that is linear and symmetric, and so is its own adjoint.
    pub fn by_symmetric(operator: Adjoint, pair: Pair<'_, T>, workspace: &'w Workspace) -> Self {
        let processed = |trace: &[T]| {
            let mut copy = workspace.copy(trace);
            operator(&mut copy);
            copy
        };
        let traces = [processed(pair.predicted()), processed(pair.observed())];
        let anchor = pair.anchor().map(processed);
        Self { traces, anchor, gains: [1.0; 2], span: None, adjoint: operator }
    }

    fn pair(&self, outer: Pair<'_, T>) -> Result<Option<Pair<'_, T>>> {
        let [predicted, observed] = outer.min_amplitudes();
        let scaled = |least: f64, gain: f64| if least > 0.0 { least * gain } else { 0.0 };
        let pair = Pair::new(&self.traces[0], &self.traces[1], outer.dt())
            .map_err(|_| Error::overflow::<T>("a filtered trace"))?
            .anchored(self.anchor.as_deref())
            .with_min_amplitudes([
                scaled(predicted, self.gains[0]),
                scaled(observed, self.gains[1]),
            ])
            .with_span(self.span.clone().unwrap_or(outer.span()));
        Ok(Some(pair).filter(|pair| self.span.is_none() || !pair.is_faint()))
    }
}

impl<'a, T: Sample> Call<'a, T> {
    /// Measures with `misfit` what `process` makes of each pair. It gives `None` to leave one out.
    pub fn through<'w, Adjoint: Fn(&mut [T])>(
        self,
        misfit: &dyn Misfit<T>,
        process: impl Fn(Pair<'a, T>) -> Option<Processed<'w, T, Adjoint>>,
    ) -> Result<()> {
        let measure = |call: Call<'_, T>| {
            misfit.compute_coupled(call.pairs, call.sources, call.results, call.workspace)
        };
        self.through_to(&measure, process)
    }

    /// As [`through`](Self::through), with a function in the misfit's place.
    pub fn through_to<'w, Adjoint: Fn(&mut [T])>(
        self,
        measure: &dyn Fn(Call<'_, T>) -> Result<()>,
        process: impl Fn(Pair<'a, T>) -> Option<Processed<'w, T, Adjoint>>,
    ) -> Result<()> {
        let Self { pairs, mut sources, results, workspace } = self;
        let steps = Few::new(pairs.traces(), |trace| Ok(pairs.get(trace).and_then(&process)))?;
        let inner = Few::new(pairs.traces(), |trace| match (&steps[trace], pairs.get(trace)) {
            (Some(step), Some(outer)) => step.pair(outer).map_err(|e| pairs.blame(trace, e)),
            _ => Ok(None),
        })?;
        let inner = Pairs { pairs: &inner, ..pairs };
        measure(Call { pairs: inner, sources: sources.as_deref_mut(), results, workspace })?;

        if results.iter().any(|result| result.status != Status::Skipped) {
            let rows = sources.unwrap_or_default().chunks_mut(pairs.samples());
            for (source, step) in rows.zip(&*steps) {
                step.as_ref().inspect(|step| (step.adjoint)(source));
            }
        }
        Ok(())
    }

    /// Adds `weight` times the values and the adjoint sources that `term` gives.
    pub fn add(&mut self, weight: f64, term: &dyn Fn(Call<'_, T>) -> Result<()>) -> Result<()> {
        let (pairs, workspace) = (self.pairs, self.workspace);
        if weight == 0.0 {
            return Ok(());
        }
        let mut part = self.sources.as_ref().map(|sources| workspace.zeros(sources.len()));
        let mut found = Few::new(pairs.traces(), |_| Ok(Measurement::SKIPPED))?;
        term(Call { pairs, sources: part.as_deref_mut(), results: &mut found, workspace })?;

        for (sum, found) in self.results.iter_mut().zip(&*found) {
            sum.value += weight * found.value;
            sum.status = sum.status.and(found.status);
        }
        if let (Some(sources), Some(part)) = (&mut self.sources, &mut part) {
            vector::scale(part, weight);
            vector::add_scaled(sources, T::one(), part);
        }
        Ok(())
    }
}

/// A list that allocates nothing when it has one item.
enum Few<E> {
    One([E; 1]),
    Many(Vec<E>),
}

impl<E> Few<E> {
    fn new(len: usize, mut item: impl FnMut(usize) -> Result<E>) -> Result<Self> {
        if len == 1 {
            return Ok(Self::One([item(0)?]));
        }
        let mut items = crate::memory::room(crate::memory::SCRATCH, len);
        for index in 0..len {
            items.push(item(index)?);
        }
        Ok(Self::Many(items))
    }
}

impl<E> Deref for Few<E> {
    type Target = [E];

    fn deref(&self) -> &[E] {
        match self {
            Self::One(item) => item,
            Self::Many(items) => items,
        }
    }
}

impl<E> DerefMut for Few<E> {
    fn deref_mut(&mut self) -> &mut [E] {
        match self {
            Self::One(item) => item,
            Self::Many(items) => items,
        }
    }
}

/// Makes a wrapper with a field `misfit` a misfit, from an expression that serves a [`Call`].
macro_rules! wrapper {
    ($wrapper:ident, $name:literal, |$self:ident, $call:ident| $serve:expr) => {
        impl<M: Describe> Describe for $wrapper<M> {
            fn name(&self) -> &str {
                $name
            }

            fn is_exact_gradient(&self) -> bool {
                self.misfit.is_exact_gradient()
            }

            fn couples_traces(&self) -> bool {
                self.misfit.couples_traces()
            }
        }

        wrapper!($wrapper, |$self, $call| $serve);
    };
    ($wrapper:ident, |$self:ident, $call:ident| $serve:expr) => {
        impl<T: Sample, M: Misfit<T>> Misfit<T> for $wrapper<M> {
            $crate::misfit::traits::compute_as_a_shot_of_one!();

            fn compute_coupled(
                &$self,
                pairs: $crate::misfit::pairs::Pairs<'_, T>,
                sources: Option<&mut [T]>,
                results: &mut [$crate::misfit::pair::Measurement],
                workspace: &$crate::workspace::Workspace,
            ) -> Result<()> {
                let $call = Call { pairs, sources, results, workspace };
                $serve
            }
        }
    };
}

pub(super) use wrapper;
