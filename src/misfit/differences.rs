//! The Hessian products of a misfit that is known only by its values and adjoint sources.

use super::few::Few;
use super::kind::Hessian;
use super::pair::{Measurement, Pair, Status};
use super::pairs::Pairs;
use super::probe::{Probe, Reading, slopes_between};
use super::traits::Misfit;
use crate::error::Result;
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// A change of the source across a step, as a share of its peak, that is too much for a smooth one.
const STEADY: f64 = 1e-3;
/// The same share, below which rounding has taken over half of its digits.
const LOST: f64 = 1e-9;

/// The places for what is asked of a misfit. Each has a row for each trace, and starts as zeros.
struct Answer<'a, T> {
    products: &'a mut [T],
    /// The adjoint sources, or nothing if they are not wanted.
    sources: &'a mut [T],
    results: &'a mut [Measurement],
}

/// Writes a row of `outputs` with each trace's product and then, if there is room, one with each
/// adjoint source. Of the `results`, only whether a trace was skipped is of any use.
#[inline(never)]
pub fn products<T: Sample>(
    misfit: &dyn Misfit<T>,
    (shot, kind): (Pairs<'_, T>, Hessian),
    outputs: &mut [T],
    results: &mut [Measurement],
    workspace: &Workspace,
) -> Result<()> {
    let (products, sources) = outputs.split_at_mut(shot.traces() * shot.samples());
    let by_differences = |shot, answer| match kind {
        Hessian::Exact => exact(Probe { misfit, shot, workspace }, answer),
        Hessian::GaussNewton => gauss_newton(Probe { misfit, shot, workspace }, answer),
    };
    if misfit.couples_traces() {
        return by_differences(shot, Answer { products, sources, results });
    }
    let mut sources = sources.chunks_mut(shot.samples());
    let rows = products.chunks_mut(shot.samples()).zip(results.chunks_mut(1));
    for (trace, (products, results)) in rows.enumerate() {
        let (Some(pair), sources) = (shot.get(trace), sources.next()) else { continue };
        let (one, weight) = (shot.only(trace), shot.weights()[trace]);
        let closed =
            misfit.compute_hessian(pair.held(), pair.direction(), kind, products, workspace);
        if !closed.map_err(|error| shot.blame(trace, error))? {
            let sources = sources.unwrap_or_default();
            by_differences(one, Answer { products, sources, results })?;
            continue;
        }
        if weight != 1.0 {
            vector::scale(products, weight);
        }
        if let Some(source) = sources {
            source.copy_from_slice(&Probe { misfit, shot: one, workspace }.at(0.0)?.sources);
        }
        results[0] = Measurement::new(0.0);
    }
    Ok(())
}

/// The derivative of the adjoint source.
fn exact<T: Sample>(probe: Probe<'_, T>, answer: Answer<'_, T>) -> Result<()> {
    // A silent trace that is skipped must stay so, and any step would end its silence.
    let is_silent = |pair: Pair<'_, T>| !pair.predicted_peak().is_normal();
    let shot = probe.shot;
    let has_silence = (0..shot.traces()).filter_map(|trace| shot.get(trace)).any(is_silent);
    let here = has_silence.then(|| probe.values()).transpose()?;
    let pairs = Few::new(shot.traces(), |trace| {
        let is_skipped =
            here.as_ref().is_some_and(|it| it.results[trace].status == Status::Skipped);
        Ok(shot.get(trace).map(|it| if is_skipped && is_silent(it) { it.held() } else { it }))
    })?;
    let probe = Probe { shot: shot.replaced(&pairs, shot.sampling()), ..probe };

    let mut span = Span::across(probe, probe.step(), answer.products)?;
    // A misfit of the residual cannot feel a step that suits a prediction far weaker than the data.
    let longer = probe.step_for(probe.most(|pair| pair.observed_peak().as_f64()));
    if span.change < LOST * span.peak && longer > 100.0 * span.step {
        let mut changes = probe.workspace.dirty(answer.products.len());
        let wide = Span::across(probe, longer, &mut changes)?;
        if wide.change < STEADY * wide.peak {
            answer.products.copy_from_slice(&changes);
            span = wide;
        }
    }

    let [ahead, behind] = &span.ends;
    // A misfit that cannot say that it skips, as one in Python cannot, gives nothing for silence. Its
    // source may then be the same on both sides.
    let is_void = here.is_some_and(|here| here.value == 0.0);
    let is_hole = is_void && span.change < STEADY * span.peak;
    if !(is_hole || span.may_hold_a_jump(probe, answer.products)) {
        answer.results.copy_from_slice(&ahead.results);
        let ends = ahead.sources.iter().zip(behind.sources.iter());
        answer.sources.iter_mut().zip(ends).for_each(|(r, (&a, &b))| *r = (a + b) * T::of(0.5));
        return Ok(());
    }
    let here = probe.at(0.0)?;
    answer.results.copy_from_slice(&here.results);
    answer.sources.iter_mut().zip(here.sources.iter()).for_each(|(r, &here)| *r = here);
    if here.is_skipped() || is_void && vector::peak(&here.sources) == T::zero() {
        answer.products.fill(T::zero());
        return Ok(());
    }
    span.leave_out_jumps(probe, answer.products)
}

/// The adjoint sources a step ahead and a step behind.
struct Span<'w, T> {
    step: f64,
    ends: [Reading<'w, T>; 2],
    /// The peak of the sources.
    peak: f64,
    /// The peak of their difference.
    change: f64,
}

impl<'w, T: Sample> Span<'w, T> {
    /// Measures both ends, and writes the `slopes` between them.
    fn across(probe: Probe<'w, T>, step: f64, slopes: &mut [T]) -> Result<Self> {
        let ends = [probe.at(step)?, probe.at(-step)?];
        slopes_between([&ends[0].sources, &ends[1].sources], 2.0 * step, slopes);
        let [peak, steepest] = vector::peaks(&ends[0].sources, slopes).map(T::as_f64);
        Ok(Self { step, ends, peak, change: 2.0 * step * steepest })
    }

    /// Whether the source changes fast, and not just because it is near its zero at a fit.
    fn may_hold_a_jump(&self, probe: Probe<'_, T>, slopes: &[T]) -> bool {
        if self.change <= STEADY * self.peak {
            return false;
        }
        // In a parabola that falls to 0, the source's relative change squared is `bend`.
        let value = 0.5 * (self.ends[0].value + self.ends[1].value);
        let bend = 2.0 * self.step * (self.step * probe.integral(slopes, Pair::direction)) / value;
        let share = self.change / self.peak;
        let likeness = bend / (share * share);
        let parabolas = if share > 0.5 { 0.9..1.1 } else { 1e-3..f64::INFINITY };
        !parabolas.contains(&likeness)
    }

    /// Replaces each of the `slopes` by its median with those of the steps on either side. A jump
    /// spoils only one of the three.
    fn leave_out_jumps(&self, probe: Probe<'w, T>, slopes: &mut [T]) -> Result<()> {
        let beyond = |end: &Reading<'_, T>, step: f64| -> Result<Scratch<'w, T>> {
            let mut slopes = probe.workspace.dirty(slopes.len());
            slopes_between([&probe.at(2.0 * step)?.sources, &end.sources], step, &mut slopes);
            Ok(slopes)
        };
        let [ahead, behind] =
            [beyond(&self.ends[0], self.step)?, beyond(&self.ends[1], -self.step)?];
        for (slope, (&a, &b)) in slopes.iter_mut().zip(ahead.iter().zip(behind.iter())) {
            *slope = slope.max(a.min(b)).min(a.max(b));
        }
        Ok(())
    }
}

/// The curvature that the misfit would have if the prediction were what was observed. That is not
/// negative if a fit is the least of its values. If it plainly is not, this is [`of_the_roots`].
fn gauss_newton<T: Sample>(probe: Probe<'_, T>, answer: Answer<'_, T>) -> Result<()> {
    let (here, shot) = (probe.values()?, probe.shot);
    answer.results.copy_from_slice(&here.results);
    // No value for a prediction where nothing was observed is a skip that was not reported.
    let is_unseen = || {
        let peaks = [Pair::predicted_peak, Pair::observed_peak];
        let [predicted, observed] = peaks.map(|of| probe.most(|pair| of(&pair).as_f64()));
        observed == 0.0 && (predicted * predicted).is_normal()
    };
    if here.is_skipped() || here.value == 0.0 && is_unseen() {
        return Ok(());
    }
    let fits = Few::new(shot.traces(), |trace| {
        let is_dead =
            |it: &Pair<'_, T>| it.is_silent() && here.results[trace].status == Status::Skipped;
        Ok(shot.get(trace).filter(|pair| !is_dead(pair)).map(Pair::fitted))
    })?;
    let fit = Probe { shot: shot.replaced(&fits, shot.sampling()), ..probe };
    // A source that starts from zero loses less to rounding, and so can take a shorter step.
    let step = fit.step() / 4.0;
    let ahead = fit.at(step)?;
    if !is_in_a_bowl(fit, step, &ahead, here.value) {
        return of_the_roots(probe, answer.products);
    }
    slopes_between([&ahead.sources, &fit.at(-step)?.sources], 2.0 * step, answer.products);
    Ok(())
}

/// Whether what was read a `step` from a `fit` allows the misfit to be convex there. `value` is
/// that of the true pairs.
fn is_in_a_bowl<T: Sample>(
    fit: Probe<'_, T>,
    step: f64,
    ahead: &Reading<'_, T>,
    value: f64,
) -> bool {
    let is_near = |a: f64, b: f64| (a - b).abs() < 1e-6 * b.abs();
    let rise = step * fit.integral(&ahead.sources, Pair::direction);
    // The value of a cone is its slope times the distance from its point.
    if is_near(rise, ahead.value) {
        return false;
    }
    // A value that the step accounts for, or that is mere rounding, was 0 at the fit.
    let floor = ahead.value.abs();
    if floor <= rise || floor <= 1e-9 * value.abs() {
        return true;
    }
    let pull = |(_, row): (_, &[T])| row.iter().map(|r| r.abs().as_f64()).sum::<f64>();
    let pull = fit.rows(&ahead.sources).map(pull).sum::<f64>() * fit.shot.dt();
    let is_zero = floor <= 10.0 * pull * (step * fit.most(|it| it.direction_peak().as_f64()));
    let is_level = pull * fit.most(|it| it.predicted_peak().as_f64()) <= 1e-3 * floor;
    // A quadratic form is convex everywhere, and is known by Euler's identity.
    let is_quadratic =
        || is_near(fit.integral(&ahead.sources, Pair::predicted) + rise, 2.0 * floor);
    is_zero || is_level || is_quadratic()
}

/// Gauss and Newton's own matrix, when each trace's one residual is the root of twice its value:
/// `H·v = r·(Σ r·v·dt)/2J`.
fn of_the_roots<T: Sample>(probe: Probe<'_, T>, products: &mut [T]) -> Result<()> {
    let (here, shot) = (probe.at(0.0)?, probe.shot);
    // In a coupled shot, a trace may have a source and next to none of the value.
    let least = 1e-3 * here.value.abs() / shot.traces() as f64;
    let rows = products.chunks_mut(shot.samples()).zip(here.sources.chunks(shot.samples()));
    for (trace, (product, source)) in rows.enumerate() {
        let value = least.max(shot.weights()[trace] * here.results[trace].value.abs());
        if let Some(pair) = shot.get(trace).filter(|_| value.is_normal()) {
            product.copy_from_slice(source);
            vector::scale(product, 0.5 * vector::dot(source, pair.direction()) * pair.dt() / value);
        }
    }
    Ok(())
}
