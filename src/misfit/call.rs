//! What wrappers are written with: measuring through a step of processing, and adding up terms.

use std::fmt;

use super::few::Few;
use super::pair::{Measurement, Pair, Status};
use super::pairs::Pairs;
use super::traits::Misfit;
use crate::error::{Result, same_shape};
use crate::operator::{Operator, group_size};
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The arguments of [`Misfit::compute_coupled`], with the ways in which a wrapper passes them on.
///
/// Each way takes `next`, which gets the changed call, and most often ends it with
/// [`measure`](Self::measure). Weights, offsets, places, spans and anchors go along, and errors name
/// their trace. All of it works on a whole shot, so it serves a misfit that couples traces too, and on
/// a shot of one it allocates nothing. The manual's page on writing a misfit has a whole wrapper.
#[derive(Debug)]
pub struct Call<'a, T> {
    /// The shot.
    pub pairs: Pairs<'a, T>,
    /// A row for each trace's adjoint source, if they are wanted. They start as zeros.
    pub sources: Option<&'a mut [T]>,
    /// Each trace's result. They start as [`Measurement::SKIPPED`].
    pub results: &'a mut [Measurement],
    /// Where buffers are borrowed.
    pub workspace: &'a Workspace,
}

/// A pair after a step of processing that need not be linear, for [`Call::processed`].
pub struct Processed<'w, T, Adjoint> {
    traces: [Scratch<'w, T>; 2],
    anchor: Option<Scratch<'w, T>>,
    gains: [f64; 2],
    is_normalized: bool,
    adjoint: Adjoint,
}

impl<'w, T: Sample, Adjoint: Fn(&mut [T])> Processed<'w, T, Adjoint> {
    /// The new predicted and observed `traces`, which are as long as the old ones.
    ///
    /// `anchor` is the pair's [own](Pair::anchor), processed as the predicted trace was. `adjoint`
    /// turns a gradient with respect to the new predicted trace into one with respect to the old.
    pub fn new(
        traces: [Scratch<'w, T>; 2],
        anchor: Option<Scratch<'w, T>>,
        adjoint: Adjoint,
    ) -> Self {
        Self { traces, anchor, gains: [1.0; 2], is_normalized: false, adjoint }
    }

    /// Says by what factor each trace was scaled, so that what is [faint](Pair::is_faint) stays so.
    #[must_use]
    pub fn with_gains(self, gains: [f64; 2]) -> Self {
        Self { gains, ..self }
    }

    /// Says that the two traces now have [one energy](Pair::is_normalized).
    #[must_use]
    pub fn with_equal_energies(self) -> Self {
        Self { is_normalized: true, ..self }
    }

    fn pair(&self, outer: Pair<'_, T>) -> Result<Pair<'_, T>> {
        let traces = [&self.traces[0][..], &self.traces[1]];
        same_shape(("a processed trace", &[traces[0].len()]), ("predicted", &[outer.samples()]))?;
        outer.succeeded_by(
            (traces, self.anchor.as_deref()),
            outer.dt(),
            self.gains,
            self.is_normalized,
        )
    }
}

impl<T: Sample, Adjoint> fmt::Debug for Processed<'_, T, Adjoint> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Processed").field("traces", &self.traces).finish_non_exhaustive()
    }
}

/// What a wrapper hands a changed call to.
type Next<'n, T> = &'n dyn Fn(Call<'_, T>) -> Result<()>;

impl<'a, T: Sample> Call<'a, T> {
    /// Has `misfit` answer the call.
    ///
    /// # Errors
    /// The misfit's own.
    pub fn measure(self, misfit: &dyn Misfit<T>) -> Result<()> {
        misfit.compute_coupled(self.pairs, self.sources, self.results, self.workspace)
    }

    /// Passes both traces of each pair through `operator`, and the adjoint sources back through its
    /// transpose. Components that it mixes are neighbours, and are left out together if one is.
    ///
    /// # Errors
    /// If the operator does not suit the traces, a result overflows, or `next` fails.
    #[inline(never)]
    pub fn through(self, operator: &dyn Operator<T>, next: Next<'_, T>) -> Result<()> {
        let Self { pairs, sources, results, workspace } = self;
        let (input, size) = (pairs.sampling(), group_size(operator, pairs.traces())?);
        let output = operator.output(input)?;
        let outputs = Few::new(pairs.traces() / size, |group| {
            forward(operator, pairs, group * size, size * output.samples, workspace)
        })?;
        let inner = Few::new(pairs.traces(), |trace| {
            let (Some(outer), Some((traces, anchor))) = (pairs.get(trace), &outputs[trace / size])
            else {
                return Ok(None);
            };
            let own = || trace % size * output.samples..(trace % size + 1) * output.samples;
            let traces = [&traces[0][own()], &traces[1][own()]];
            let anchor = anchor.as_ref().map(|anchor| &anchor[own()]);
            let pair = outer.succeeded_by((traces, anchor), output.dt, [1.0; 2], false);
            let pair = pair.map_err(|error| pairs.blame(trace, error))?;
            Ok(Some(pair.with_span(operator.span(outer.span(), input))))
        })?;

        let mut found = sources.as_ref().map(|_| workspace.zeros(pairs.traces() * output.samples));
        let inner = pairs.replaced(&inner, output);
        next(Call { pairs: inner, sources: found.as_deref_mut(), results, workspace })?;

        if let (Some(sources), Some(found), true) = (sources, found, is_any_measured(results)) {
            let groups = found.chunks(size * output.samples).zip(&*outputs);
            for (source, (found, output)) in sources.chunks_mut(size * input.samples).zip(groups) {
                if output.is_some() {
                    operator.transpose(found, source, input, workspace)?;
                }
            }
        }
        Ok(())
    }

    /// Passes on what `process` makes of each pair, and takes the adjoint sources back through it. It
    /// gives `None` to leave a pair out.
    ///
    /// # Errors
    /// If a processed trace has another length or is not finite, or `next` fails.
    pub fn processed<'w, Adjoint: Fn(&mut [T])>(
        self,
        process: impl Fn(Pair<'a, T>) -> Option<Processed<'w, T, Adjoint>>,
        next: Next<'_, T>,
    ) -> Result<()> {
        let Self { pairs, mut sources, results, workspace } = self;
        let steps = Few::new(pairs.traces(), |trace| Ok(pairs.get(trace).and_then(&process)))?;
        let inner = Few::new(pairs.traces(), |trace| {
            let both = steps[trace].as_ref().zip(pairs.get(trace));
            both.map(|(step, outer)| step.pair(outer).map_err(|e| pairs.blame(trace, e)))
                .transpose()
        })?;
        let inner = pairs.replaced(&inner, pairs.sampling());
        next(Call { pairs: inner, sources: sources.as_deref_mut(), results, workspace })?;

        if is_any_measured(results) {
            let rows = sources.unwrap_or_default().chunks_mut(pairs.samples());
            for (source, step) in rows.zip(&*steps) {
                step.as_ref().inspect(|step| (step.adjoint)(source));
            }
        }
        Ok(())
    }

    /// Passes the pairs on with the [span](Pair::span) of a window that has just been applied, and
    /// leaves out those that are [faint](Pair::is_faint) in it.
    ///
    /// # Errors
    /// If `next` fails.
    pub fn within(self, span: std::ops::Range<usize>, next: Next<'_, T>) -> Result<()> {
        let Self { pairs, sources, results, workspace } = self;
        let inner = Few::new(pairs.traces(), |trace| {
            Ok(pairs.get(trace).filter(|it| !it.is_faint()).map(|it| it.with_span(span.clone())))
        })?;
        next(Call { pairs: pairs.replaced(&inner, pairs.sampling()), sources, results, workspace })
    }

    /// Adds `weight` times the values and the adjoint sources that `term` gives. With a weight of 0,
    /// it is not called.
    ///
    /// # Errors
    /// If `term` fails.
    pub fn add(&mut self, weight: f64, term: Next<'_, T>) -> Result<()> {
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

fn is_any_measured(results: &[Measurement]) -> bool {
    results.iter().any(|result| result.status != Status::Skipped)
}

/// The predicted and the observed traces of a group of components, end to end, and their anchors.
type Group<'w, T> = ([Scratch<'w, T>; 2], Option<Scratch<'w, T>>);

/// What `operator` makes of the group that starts at trace `first`, in `len` samples on each side.
/// There is nothing if one of the group is left out.
fn forward<'a, 'w, T: Sample>(
    operator: &dyn Operator<T>,
    pairs: Pairs<'a, T>,
    first: usize,
    len: usize,
    workspace: &'w Workspace,
) -> Result<Option<Group<'w, T>>> {
    let size = operator.components();
    let members = || (first..first + size).filter_map(|trace| pairs.get(trace));
    let Some(leader) = members().next().filter(|_| members().count() == size) else {
        return Ok(None);
    };
    let side = |of: fn(&Pair<'a, T>) -> &'a [T]| {
        let mut output = workspace.dirty(len);
        let joined = (size > 1).then(|| {
            let mut joined = workspace.dirty(size * pairs.samples());
            let rows = joined.chunks_mut(pairs.samples()).zip(members());
            rows.for_each(|(row, pair)| row.copy_from_slice(of(&pair)));
            joined
        });
        let input = joined.as_deref().unwrap_or(of(&leader));
        operator.forward(input, &mut output, pairs.sampling(), workspace).map(|()| output)
    };
    let traces = [side(Pair::predicted)?, side(Pair::observed)?];
    let is_anchored = members().any(|pair| pair.anchor().is_some());
    let anchor = is_anchored.then(|| side(|pair| pair.anchor().unwrap_or(pair.predicted())));
    Ok(Some((traces, anchor.transpose()?)))
}
