//! The gradients and image gathers of Zhou 2015.

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use common::experiment::{section, title};
use common::plot::{Figure, HeatMap, Line, Markers, Panel, Range};
use common::{Output, Result};
use seismisfit::inversion::{
    JointCycle, JointObjective, JointPhase, Objective, Parametrization, SurveyObjective, smooth,
};
use seismisfit::ndarray::{Array2, Axis, s};
use seismisfit::signal::ricker;
use seismisfit::wave::{Model, Point, Propagator, Scheme, Shot};
use seismisfit::{AnyMisfit, LeastSquares, OffsetMute};

use crate::reflector;
use crate::valhall::Valhall;

fn rms(values: &Array2<f64>) -> f64 {
    values.pow2().mean().unwrap_or(1.0).sqrt()
}

/// The colours end at four times `size`, which clips the peaks at sources and receivers.
fn map(gradient: &Array2<f64>, size: f64) -> HeatMap {
    let map = HeatMap::new((gradient / (4.0 * size)).view(), "gradient (scaled)");
    map.range(Range::new(-1.0, 1.0)).diverging()
}

/// Figs. 3 to 6: the gradients of one trace, and how a point scatters.
pub fn one_trace(output: &Output) -> Result {
    let kilometres = |point: Point| [(point.x / 1000.0, point.z / 1000.0)];
    let panel = |name: &str, gradient: &Array2<f64>, size: f64| {
        let spacing = reflector::SPACING / 1000.0;
        section(name)
            .heat_map(map(gradient, size).spacing(spacing, spacing))
            .markers(Markers::sources(kilometres(reflector::SOURCE)))
            .markers(Markers::receivers(kilometres(reflector::RECEIVER)))
    };
    let gradients = reflector::gradients()?;
    let panels = gradients.iter().map(|(name, it)| panel(name, it, rms(&gradients[3].1)));
    output.figure("gradients.png", &Figure::new(960).grid(2, 220, panels))?;

    let gradients = reflector::with_two_reflectors()?;
    println!("share of wavelengths under about 300 m, with two reflectors:");
    for (name, gradient) in &gradients {
        let below = gradient.slice(s![16.., ..]).to_owned();
        let short = &below - smooth(below.view(), 2.0, 2.0)?;
        println!("  {name:<32} {:.2}", rms(&short) / rms(&below));
    }
    let panels = gradients.iter().map(|(name, it)| panel(name, it, rms(it))).chain([scattering()?]);
    output.figure("parametrizations.png", &Figure::new(960).grid(2, 220, panels))
}

/// What one node that is changed by 1 % sends to a ring of receivers.
fn scattering() -> Result<Panel> {
    let base = Model::new(Array2::from_elem((81, 81), 2000.0), 25.0)?;
    let around =
        |turn: f64| Point::new(1e3 + 900.0 * (TAU * turn).sin(), 1e3 - 900.0 * (TAU * turn).cos());
    let wavelet = (0..60).map(|step| ricker(8.0, f64::from(step) * 0.005 - 0.15));
    let shot = Shot::new(around(0.0), (0..=36).map(|step| around(f64::from(step) / 72.0)), wavelet);
    let record =
        |model: &Model| Propagator::<f64>::new(&Scheme::new(0.005, 260)?, model)?.record(&shot);
    let (incident, mut lines, mut unit) = (record(&base)?, Vec::new(), None);
    for (name, held) in [
        ("velocity, at fixed density", Parametrization::Velocity),
        ("velocity, at fixed impedance", Parametrization::VelocityAtFixedImpedance),
        ("impedance", Parametrization::Impedance),
    ] {
        let mut parameters = held.parameters(&base);
        parameters[[40, 40]] *= 1.01;
        let scattered = record(&held.model(&base, parameters.view())?)? - &incident;
        let sizes = scattered.pow2().sum_axis(Axis(1)).sqrt();
        lines.push(Line::sampled(name, 0.0, 5.0, &(&sizes / *unit.get_or_insert(sizes[0]))));
    }
    Ok(Panel::new("How a point scatters", "scattering angle (°)", "amplitude").lines(lines))
}

/// Fig. 7, f to h: the first gradients of FWI, RWI and JFWI.
pub fn first_gradients(
    mut fwi: SurveyObjective<'_, f32, AnyMisfit>,
    joint: [JointObjective<'_, f32, AnyMisfit, AnyMisfit>; 2],
    cycle: &JointCycle,
    start: &Model,
    output: &Output,
) -> Result {
    let mut gradients = vec![fwi.value_and_gradient(start.velocity())?.gradient];
    for mut objective in joint {
        // Stopping at the first update of the velocity leaves the first image in the objective.
        cycle.run(&mut objective, start.velocity(), |phase, _| match phase {
            JointPhase::Velocity => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        })?;
        gradients.push(objective.value_and_gradient(start.velocity())?.gradient);
    }
    let spacing = start.spacing() / 1000.0;
    let panels = ["FWI", "RWI", "JFWI"].iter().zip(gradients).map(|(name, gradient)| {
        let by_depth = Array2::from_shape_fn(gradient.dim(), |at| at.0 as f64 * gradient[at]);
        section(*name).heat_map(map(&by_depth, rms(&by_depth)).spacing(spacing, spacing))
    });
    output.figure("first_gradients.png", &Figure::new(1300).grid(3, 190, panels))
}

/// Fig. 11: the image under the middle of the model, from each range of offsets. It is flat in a good
/// velocity.
pub fn image_gathers(
    valhall: &Valhall,
    line: &OffsetMute,
    velocities: &[(&str, Array2<f64>)],
    output: &Output,
) -> Result {
    const RANGES: usize = 6;
    const STEP: f64 = 500.0;
    let (mut dense, truth) = (valhall.clone(), valhall.smoothed(0.0)?);
    dense.shots = 24;
    let survey = dense.survey(&truth, STEP * RANGES as f64)?;
    let (scheme, (rows, columns), mut panels) = (*survey.scheme(), truth.dim(), Vec::new());
    println!("\nsemblance of the image gather, from 0.8 km down:");
    for (name, velocity) in velocities {
        let model = Model::new(velocity.clone(), truth.spacing())?;
        let model = model.with_density(valhall.uniform_density())?;
        let mut gather = Array2::zeros((rows, RANGES));
        for (range, mut image) in gather.columns_mut().into_iter().enumerate() {
            let gradient = SurveyObjective::new(&survey, LeastSquares::new(), &model)
                .with_parametrization(Parametrization::Impedance)
                .with_min_relative_amplitude(0.0)?
                .with_offset_weights(|offset| f64::from((offset / STEP) as usize == range))?
                .with_window(|_, shot| {
                    line.after(&shot.offsets(), scheme.samples(), scheme.recording_dt())
                })?
                .value_and_gradient(model.impedance().view())?
                .gradient;
            let middle =
                gradient.slice(s![.., columns * 7 / 16..columns * 9 / 16]).sum_axis(Axis(1));
            image.indexed_iter_mut().for_each(|(row, image)| *image = row as f64 * middle[row]);
            image /= image.pow2().sum().sqrt();
        }
        let deep = gather.slice(s![rows / 3.., ..]);
        let semblance = deep.sum_axis(Axis(1)).pow2().sum() / deep.pow2().sum() / RANGES as f64;
        println!("  {name:<8} {semblance:.2}");
        let map = map(&gather, 0.7 * rms(&gather)).origin(0.5 * STEP / 1e3, 0.0);
        let panel = Panel::new(title(name), "offset (km)", "depth (km)").downwards();
        panels.push(panel.heat_map(map.spacing(STEP / 1e3, truth.spacing() / 1e3)));
    }
    output.figure("image_gathers.png", &Figure::new(960).grid(3, 320, panels))
}
