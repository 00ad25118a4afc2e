//! What each misfit can show of its measurement, between the traces and the adjoint source.

use seismisfit::registration::Registration;
use seismisfit::{
    AnyMisfit, Awi, Lawi, PenalizedCorrelation, PenalizedDeconvolution, Rgls, Traveltime, Warping,
};

use crate::data::Trace;
use common::Result;
use common::diagnostics::{against_time, local_filter, matching_filter};
use common::plot::{BLACK, BLUE, Line, Panel, RED, Range};

/// The misfit's own panels, from top to bottom. A misfit with diagnostics has a branch here.
pub fn of_misfit(misfit: &AnyMisfit, trace: &Trace) -> Result<Vec<Panel>> {
    let (predicted, observed, dt) = (&trace.predicted[..], &trace.observed[..], trace.dt);
    let whole_filter = |filter| vec![matching_filter("Matching filter", "w (1/s)", &filter)];
    Ok(if let Some(lawi) = misfit.downcast_ref::<Lawi>() {
        of_lawi(lawi, trace)?
    } else if let Some(awi) = misfit.downcast_ref::<Awi>() {
        whole_filter(awi.filter(predicted, observed, dt)?)
    } else if let Some(deconvolution) = misfit.downcast_ref::<PenalizedDeconvolution>() {
        whole_filter(deconvolution.filter(predicted, observed, dt)?)
    } else if let Some(correlation) = misfit.downcast_ref::<PenalizedCorrelation>() {
        let correlation = correlation.correlation(predicted, observed, dt)?;
        vec![matching_filter("Cross-correlation", "c (amplitude²·s)", &correlation)]
    } else if let Some(traveltime) = misfit.downcast_ref::<Traveltime>() {
        of_traveltime(traveltime, trace)?
    } else if let Some(warping) = misfit.downcast_ref::<Warping>() {
        of_registration(warping.registration(), trace)?
    } else if let Some(rgls) = misfit.downcast_ref::<Rgls>() {
        of_rgls(rgls, trace)?
    } else {
        Vec::new()
    })
}

fn of_lawi(lawi: &Lawi, trace: &Trace) -> Result<Vec<Panel>> {
    let filter = lawi.filter(&trace.predicted, &trace.observed, trace.dt)?;
    let shift = against_time("Instantaneous time shift", "T (s)");
    let panels = [
        local_filter("Local matching filter", &filter),
        shift.line(Line::new("", &filter.times, &filter.shifts)),
    ];
    Ok(panels.map(|panel| panel.x_range(record(trace))).into())
}

fn of_traveltime(traveltime: &Traveltime, trace: &Trace) -> Result<Vec<Panel>> {
    let Trace { predicted, observed, dt } = trace;
    let shift = traveltime.shift(predicted, observed, *dt)?;
    let aligned =
        against_time(format!("With the shift of {} s removed", rounded(shift)), "amplitude")
            .line(Line::sampled("observed", 0.0, *dt, observed).color(BLACK))
            .line(Line::sampled("predicted", -shift, *dt, predicted).color(RED));
    Ok(vec![aligned.x_range(record(trace))])
}

fn of_registration(registration: &Registration, trace: &Trace) -> Result<Vec<Panel>> {
    let Trace { predicted, observed, dt } = trace;
    let found = registration.register(predicted, observed, *dt)?;
    let times = (0..observed.len()).map(|sample| sample as f64 * dt);
    let shifts: Vec<f64> = found.warp.iter().zip(times).map(|(warp, time)| warp - time).collect();
    // With zero in view, a curve that is constant but for rounding looks constant.
    let curve = |title: &str, label: &str, values: &[f64]| {
        let range = Range::of(values.iter().chain(&[0.0])).scaled(1.1);
        against_time(title, label).line(Line::sampled("", 0.0, *dt, values)).y_range(range)
    };
    let title = format!("Warped trace, with a mismatch of {:.2}", found.mismatch);
    let warped = against_time(title, "amplitude")
        .line(Line::sampled("observed", 0.0, *dt, observed).color(BLACK))
        .line(Line::sampled("warped", 0.0, *dt, &found.warped).color(RED));
    let warp = curve("Warp", "φ(t) − t (s)", &shifts);
    Ok(vec![warp, curve("Amplitude", "A(t)", &found.amplitude), warped])
}

fn of_rgls(rgls: &Rgls, trace: &Trace) -> Result<Vec<Panel>> {
    let Trace { predicted, observed, dt } = trace;
    let target = rgls.target(predicted, observed, *dt)?;
    let mut panels = of_registration(rgls.registration(), trace)?;
    panels.push(
        against_time("Target", "amplitude")
            .line(Line::sampled("target", 0.0, *dt, &target).color(BLUE))
            .line(Line::sampled("predicted", 0.0, *dt, predicted).color(RED)),
    );
    Ok(panels)
}

/// The times of the trace, to line a panel up with the others.
fn record(trace: &Trace) -> Range {
    Range::new(0.0, (trace.observed.len() - 1) as f64 * trace.dt)
}

/// Four significant digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}
