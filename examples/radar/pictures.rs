//! The models, and how they fit what the inversion did not use.

use seismisfit::inversion::Survey;
use seismisfit::ndarray::{Array1, Array2, Axis};
use seismisfit::wave::{Model, Point};

use crate::arrivals::first_arrivals;
use crate::files::Pick;
use crate::setting::{HOLES, SPACING, SPEEDS, is_inverted};
use common::experiment::contender::Contender;
use common::plot::{BLACK, BLUE, GREY, HeatMap, Line, Markers, Panel, RED, Range, Shape};

pub fn model(contender: &Contender, start: f64, correlation: f64, model: &Model) -> Panel {
    let map = HeatMap::new(model.velocity(), "speed (m/ns)").spacing(SPACING, SPACING);
    Panel::new(format!("{contender}, {start}: {correlation:.2}"), "distance (m)", "depth (m)")
        .heat_map(map.range(Range::new(SPEEDS.0, SPEEDS.1)))
        .downwards()
        .equal_aspect()
}

/// Three shots down the hole, each trace scaled to unit energy, with its prediction over it.
pub fn gather(survey: &Survey<f32>, predicted: &[Array2<f32>]) -> Vec<Panel> {
    let dt = survey.scheme().recording_dt();
    let panel = |quarter: usize| {
        let index = quarter * survey.shots().len() / 4;
        let shot = &survey.shots()[index];
        let wiggles = |label: &'static str, gather: &Array2<f32>, color| {
            let traces = gather.axis_iter(Axis(0)).zip(&shot.receivers).enumerate();
            let lines = traces.map(|(place, (trace, receiver))| {
                let norm = f64::from(trace.dot(&trace)).sqrt().max(f64::MIN_POSITIVE);
                let depths = trace.mapv(|sample| receiver.z - 0.55 * f64::from(sample) / norm);
                Line::sampled(if place == 0 { label } else { "" }, 0.0, dt, &depths).color(color)
            });
            lines.map(|line| line.width(1.1)).collect::<Vec<_>>()
        };
        Panel::new(format!("The shot at {:.1} m", shot.source.z), "time (ns)", "depth (m)")
            .lines(wiggles("observed", &survey.observed()[index], BLACK))
            .lines(wiggles("predicted", &predicted[index], RED))
            .downwards()
    };
    (1..4).map(panel).collect()
}

/// The model's first arrivals against the picks, of the paths that are like the inverted ones.
pub fn arrivals(picks: &[Pick], model: &Model) -> Vec<Panel> {
    let picks: Vec<&Pick> = picks.iter().filter(|p| is_inverted(p.source, p.receiver)).collect();
    let from_one_source = |picks: &[&Pick]| {
        let ends: Vec<Point> = picks.iter().map(|p| Point::new(HOLES.1, p.receiver)).collect();
        first_arrivals(model, Point::new(HOLES.0, picks[0].source), &ends)
    };
    let modelled: Array1<f64> =
        picks.chunk_by(|a, b| a.source == b.source).flat_map(from_one_source).collect();
    let picked: Array1<f64> = picks.iter().map(|pick| pick.time).collect();
    // The wavelet's delay trades against the speed, so one delay is common to all.
    let late = &modelled - &picked;
    let Some(delay) = late.mean() else { return Vec::new() };
    let summary = format!("{delay:.1} ns later than the picks, ± {:.1} ns", late.std(0.0));
    eprintln!("the model's {} first arrivals are {summary}", picks.len());

    let dots =
        |color, points: Vec<(f64, f64)>| Markers::new(Shape::Circle, color, points).radius(2.0);
    let ends = [f64::min, f64::max].map(|end| picked.fold(picked[0], |a, &b| end(a, b)));
    let against = Panel::new(format!("First arrivals: {summary}"), "picked (ns)", "model (ns)")
        .markers(dots(BLUE, picked.iter().copied().zip(modelled.iter().copied()).collect()))
        .line(Line::new("equal", &ends, &ends).color(GREY).dashed());
    let level = |times: &Array1<f64>| {
        let level = picks.iter().zip(times).filter(|(p, _)| (p.source - p.receiver).abs() < 0.5);
        level.map(|(pick, &time)| (0.5 * (pick.source + pick.receiver), time)).collect()
    };
    let by_depth = Panel::new("Level paths", "depth (m)", "first arrival (ns)")
        .markers(dots(BLACK, level(&picked)).label("picked"))
        .markers(dots(RED, level(&modelled)).label("model"));
    vec![against, by_depth]
}
