//! What wrappers are written with: measuring through a step of processing, and adding up terms.

use std::sync::OnceLock;

use super::differences;
use super::few::Few;
use super::kind::Hessian;
use super::pair::{Measurement, Pair, Status};
use super::pairs::{Pairs, Request};
use super::processed::{Bend, Processed};
use super::traits::Misfit;
use crate::error::{Error, Result};
use crate::operator::{Operator, group_size};
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The arguments of [`Misfit::compute_coupled`], with the ways in which a wrapper passes them on.
///
/// Each way takes `next`, which gets the changed call, and most often ends it with
/// [`measure`](Self::measure). Weights, offsets, places, spans and anchors go along, and errors name
/// their trace. All of it works on a whole shot, so it serves a misfit that couples traces too, and on
/// a shot of one it allocates nothing. The manual's page on writing a misfit has a whole wrapper.
///
/// A wrapper that is [made of calls](crate::Describe::is_made_of_calls) is also asked in this way for
/// Hessian products, and these methods then apply the chain rule. The `sources` of such a call are
/// not for it to read.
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

/// What a wrapper hands a changed call to.
type Next<'n, T> = &'n dyn Fn(Call<'_, T>) -> Result<()>;

impl<'a, T: Sample> Call<'a, T> {
    /// Has `misfit` answer the call.
    ///
    /// # Errors
    /// The misfit's own.
    pub fn measure(self, misfit: &dyn Misfit<T>) -> Result<()> {
        let Self { pairs, sources, results, workspace } = self;
        match pairs.request().filter(|_| !misfit.is_made_of_calls()) {
            Some(Request { kind, .. }) => {
                let outputs = sources.unwrap_or_default();
                differences::products(misfit, (pairs, kind), outputs, results, workspace)
            }
            None => misfit.compute_coupled(pairs, sources, results, workspace),
        }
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
            let (Some(outer), Some(group)) = (pairs.get(trace), &outputs[trace / size]) else {
                return Ok(None);
            };
            let own = || trace % size * output.samples..(trace % size + 1) * output.samples;
            let traces = [&group.traces[0][own()], &group.traces[1][own()]];
            let anchor = group.anchor.as_ref().map(|anchor| &anchor[own()]);
            let pair = outer.succeeded_by((traces, anchor), output.dt, [1.0; 2], false);
            let direction = group.direction.as_ref().map(|direction| &direction[own()]);
            let pair = directed(pair, direction).map_err(|error| pairs.blame(trace, error))?;
            Ok(Some(pair.with_span(operator.span(outer.span(), input))))
        })?;

        // There may be two sets of rows: products, and then adjoint sources.
        let rows = sources.as_ref().map(|sources| sources.len() / input.samples);
        let (mut found, moved) =
            (rows.map(|rows| workspace.zeros(rows * output.samples)), OnceLock::new());
        let inner = pairs.replaced(&inner, output).moving_into(&moved);
        next(Call { pairs: inner, sources: found.as_deref_mut(), results, workspace })?;

        if let (Some(sources), Some(found), true) = (sources, found, is_any_measured(results)) {
            let groups = found.chunks(size * output.samples).zip(outputs.iter().cycle());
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
        if let Some(request) = pairs.request() {
            let bends = Bend::each((pairs, request), &steps, &process, workspace)?;
            let call = Self { pairs, sources, results, workspace };
            return call.bent(request.kind, &steps, &bends, next);
        }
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

    /// The rest of [`processed`](Self::processed), for Hessian products.
    fn bent<Adjoint: Fn(&mut [T])>(
        self,
        kind: Hessian,
        steps: &[Option<Processed<'_, T, Adjoint>>],
        bends: &[Option<Bend<'_, '_, T, Adjoint>>],
        next: Next<'_, T>,
    ) -> Result<()> {
        let Self { pairs, sources, results, workspace } = self;
        let inner = Few::new(pairs.traces(), |trace| {
            let (Some(step), Some(outer)) = (&steps[trace], pairs.get(trace)) else {
                return Ok(None);
            };
            let direction = match &bends[trace] {
                Some(bend) => &bend.direction,
                None if step.keeps_predicted => outer.direction(),
                None => return Ok(None),
            };
            directed(step.pair(outer), Some(direction)).map(Some).map_err(|e| pairs.blame(trace, e))
        })?;
        let (outputs, moved) = (sources.unwrap_or_default(), OnceLock::new());
        let inner = pairs.replaced(&inner, pairs.sampling()).moving_into(&moved);
        if bends.iter().all(Option::is_none) {
            return next(Call { pairs: inner, sources: Some(outputs), results, workspace });
        }

        // The step's own curvature acts on the adjoint sources, so an exact product asks for those too.
        let (samples, len) = (pairs.samples(), pairs.traces() * pairs.samples());
        let mut found = workspace.zeros(if kind == Hessian::Exact { 2 * len } else { len });
        next(Call { pairs: inner, sources: Some(&mut found), results, workspace })?;
        if is_any_measured(results) {
            let (products, sources) = found.split_at_mut(len);
            let mut sources = sources.chunks_mut(samples);
            for (product, bend) in products.chunks_mut(samples).zip(bends) {
                match (bend, sources.next()) {
                    (Some(bend), Some(source)) => bend.adjoint(product, source),
                    (Some(bend), None) => bend.transpose(product, workspace),
                    (None, _) => {}
                }
            }
            outputs.copy_from_slice(&found[..outputs.len()]);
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
        let moved = OnceLock::new();
        let pairs = pairs.replaced(&inner, pairs.sampling()).moving_into(&moved);
        next(Call { pairs, sources, results, workspace })
    }

    /// Passes on only these `samples` of each pair, and adds the adjoint sources that come back to those
    /// that are there. The pairs keep the length of their [record](Pair::record).
    ///
    /// # Errors
    /// Unless the `samples` are some of the traces', or if `next` fails.
    pub fn excerpt(&mut self, samples: std::ops::Range<usize>, next: Next<'_, T>) -> Result<()> {
        let (pairs, workspace) = (self.pairs, self.workspace);
        let (sources, results) = (self.sources.as_deref_mut(), &mut *self.results);
        if samples == (0..pairs.samples()) {
            return next(Call { pairs, sources, results, workspace });
        }
        if samples.is_empty() || samples.end > pairs.samples() {
            let reason = format!("{samples:?} must be some of a trace's {}", pairs.samples());
            return Err(Error::option("samples", reason));
        }
        let inner =
            Few::new(pairs.traces(), |at| Ok(pairs.get(at).map(|it| it.cut_to(samples.clone()))))?;
        let rows = sources.as_ref().map(|sources| sources.len() / pairs.samples());
        let (mut found, moved) =
            (rows.map(|it| workspace.zeros(it * samples.len())), OnceLock::new());
        let sampling = Sampling::new(samples.len(), pairs.dt())?;
        let inner = pairs.replaced(&inner, sampling).moving_into(&moved);
        next(Call { pairs: inner, sources: found.as_deref_mut(), results, workspace })?;

        let found = found.as_deref().unwrap_or_default().chunks(samples.len());
        for (source, found) in sources.unwrap_or_default().chunks_mut(pairs.samples()).zip(found) {
            vector::add_scaled(&mut source[samples.clone()], T::one(), found);
        }
        Ok(())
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

/// Gives a processed `pair` its processed `direction`, if there is one.
fn directed<'a, T: Sample>(
    pair: Result<Pair<'a, T>>,
    direction: Option<&'a [T]>,
) -> Result<Pair<'a, T>> {
    let Some(direction) = direction else { return pair };
    pair?.with_direction(direction).map_err(|_| Error::overflow::<T>("a filtered direction"))
}

/// A group of components, end to end.
struct Group<'w, T> {
    /// The predicted and the observed ones.
    traces: [Scratch<'w, T>; 2],
    anchor: Option<Scratch<'w, T>>,
    direction: Option<Scratch<'w, T>>,
}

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
    let direction = pairs.request().map(|_| side(Pair::direction));
    Ok(Some(Group { traces, anchor: anchor.transpose()?, direction: direction.transpose()? }))
}
