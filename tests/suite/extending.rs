//! A wrapper and a coupled misfit that are written outside the crate, in all that takes a misfit.

use std::sync::{Arc, Mutex};

use seismisfit::check::GradientCheck;
use seismisfit::inverter::{Options, Parameter, Setup, Wavelet};
use seismisfit::joint::{JointGather, Separation};
use seismisfit::ndarray::{Array1, Array2, Array3, ArrayViewD, Axis, stack};
use seismisfit::operator::Resample;
use seismisfit::signal::{Sampling, ricker};
use seismisfit::{
    Call, Describe, Error, Gather, LeastSquares, Measurement, Misfit, OffsetMute, Pair, Pairs,
    Processed, Result, Rgls, Sample, Status, Window, Workspace, Wrap, as_a_shot_of_one,
};

use crate::common::{DT, Signal, pair};
use crate::harness::assert_refused;

/// Measures `asinh` of both traces.
struct Compressed<M>(M);

impl<M: Describe> Describe for Compressed<M> {
    fn is_exact_gradient(&self) -> bool {
        self.0.is_exact_gradient()
    }

    fn couples_traces(&self) -> bool {
        self.0.couples_traces()
    }
}

/// The `compute` of anything that has a `compute_coupled`, with that as `$body`.
macro_rules! on_shots {
    (|$self:ident, $call:ident| $body:expr) => {
        fn compute(&self, pair: Pair<'_, T>, source: Option<&mut [T]>, workspace: &Workspace) -> Result<Measurement> {
            as_a_shot_of_one(self, pair, source, workspace)
        }

        fn compute_coupled(
            &$self,
            pairs: Pairs<'_, T>,
            sources: Option<&mut [T]>,
            results: &mut [Measurement],
            workspace: &Workspace,
        ) -> Result<()> {
            let $call = Call { pairs, sources, results, workspace };
            $body
        }
    };
}

impl<T: Sample, M: Misfit<T>> Misfit<T> for Compressed<M> {
    on_shots!(|self, call| {
        let workspace = call.workspace;
        let compressed = |trace: &[T]| {
            let mut copy = workspace.copy(trace);
            copy.iter_mut().for_each(|x| *x = x.asinh());
            copy
        };
        call.processed(
            |pair| {
                let traces = [pair.predicted(), pair.observed()].map(compressed);
                Some(Processed::new(traces, pair.anchor().map(compressed), move |source| {
                    source
                        .iter_mut()
                        .zip(pair.predicted())
                        .for_each(|(r, p)| *r /= p.hypot(T::one()));
                }))
            },
            &|call| call.measure(&self.0),
        )
    });
}

type Geometry = (Vec<f64>, Option<Vec<[f64; 3]>>);

/// `Jᵢ = ½∫(eᵢ² + ((eᵢ − eᵢ₋₁)·100/(xᵢ − xᵢ₋₁))²) dt`, for the residuals `e` at the offsets `x`. It
/// keeps the geometry of each shot that it is given.
#[derive(Default)]
struct Steepness(Mutex<Vec<Geometry>>);

impl Describe for Steepness {
    fn couples_traces(&self) -> bool {
        true
    }
}

impl<T: Sample> Misfit<T> for Steepness {
    on_shots!(|self, call| {
        let Call { pairs, mut sources, results, .. } = call;
        let offsets = pairs.offsets().ok_or_else(|| Error::Custom("it needs offsets".into()))?;
        self.0.lock().unwrap().push((offsets.to_vec(), pairs.places().map(<[_]>::to_vec)));
        let residual =
            |pair: Pair<'_, T>, at: usize| (pair.predicted()[at] - pair.observed()[at]).as_f64();
        for (i, own) in (0..pairs.traces()).filter_map(|i| Some((i, pairs.get(i)?))) {
            let before = i.checked_sub(1).and_then(|j| pairs.get(j));
            let gain = before.map_or(0.0, |_| 100.0 / (offsets[i] - offsets[i - 1]));
            let mut sum = 0.0;
            for at in 0..pairs.samples() {
                let here = residual(own, at);
                let slope = gain * (here - before.map_or(0.0, |pair| residual(pair, at)));
                sum += here * here + slope * slope;
                for (row, term) in [(i, here + gain * slope), (i.saturating_sub(1), -gain * slope)]
                {
                    if let Some(sources) = &mut sources {
                        sources[row * pairs.samples() + at] += T::of(pairs.weights()[i] * term);
                    }
                }
            }
            results[i] = Measurement::new(0.5 * sum * pairs.dt());
        }
        Ok(())
    });
}

const OFFSETS: [f64; 4] = [-150.0, 50.0, 100.0, 400.0];

fn shot(seed: u64) -> [Array2<f64>; 2] {
    let pairs = [0, 1, 2, 3].map(|trace| pair(Signal::Events, 150, 4 * seed + trace));
    [0, 1].map(|side| Array2::from_shape_fn((4, 150), |(trace, at)| pairs[trace][side][at]))
}

#[test]
fn each_shot_of_a_gather_brings_its_own_offsets_and_places_through_every_wrapper() {
    let shots = [shot(0), shot(1)];
    let [p, d]: [Array3<f64>; 2] =
        [0, 1].map(|side| stack![Axis(0), shots[0][side], shots[1][side]]);
    let offsets = [OFFSETS, OFFSETS.map(|x| 2.0 * x)].concat();
    let places = Vec::from_iter(offsets.iter().map(|&x| [x, 1.0, 2.0]));
    let steepness = Steepness::default();
    let misfit = Compressed((&steepness).windowed(Window::new(0.1, 1.0).unwrap()).normalized());
    let misfit = misfit.through(Resample::new(2.0 * DT).unwrap()).bandpassed(2.0, 12.0).unwrap();

    let gather = Gather::new(p.view(), d.view(), DT).unwrap().with_threads(1);
    assert_refused(gather.measure(&misfit), &["needs offsets"]);
    let gather = gather.with_offsets(&offsets).with_places(&places);
    let found = gather.measure(&misfit).unwrap();
    let given = [0..4, 4..8].map(|own| (offsets[own.clone()].to_vec(), Some(places[own].to_vec())));
    assert_eq!(*steepness.0.lock().unwrap(), given);
    assert_eq!(gather.with_threads(2).measure(&misfit).unwrap(), found);
}

#[test]
fn the_joint_misfit_passes_on_the_offsets_of_its_line() {
    let ([p, d], line) = (shot(0), OffsetMute::linear(0.5, 1500.0).unwrap());
    let (full, steepness) = (1.5 * &p, Steepness::default());
    let separation = Separation::by_offset(&line, &OFFSETS);
    let joint = JointGather::new(p.view(), full.view(), d.view(), DT, separation).unwrap();
    joint.measure(&steepness, &steepness).unwrap();
    assert_eq!(*steepness.0.lock().unwrap(), vec![(OFFSETS.to_vec(), None); 2]);
}

#[test]
fn the_checker_passes_both_with_weights_and_a_trace_that_is_left_out() {
    let [p, d] = shot(2);
    let gather = Gather::new(p.view(), d.view(), DT).unwrap().with_offsets(&OFFSETS);
    for weights in &[[1.0; 4], [0.5, 2.0, 0.0, 3.0]] {
        let gather = gather.clone().with_weights(weights);
        let report = GradientCheck::new().check_gather(&Compressed(Steepness::default()), &gather);
        assert!(report.as_ref().unwrap().passed, "{}", report.unwrap());
    }
}

#[test]
fn a_wrapper_passes_on_the_anchor_that_freezes_a_target() {
    let [p, d] = pair(Signal::Events, 150, 3);
    let report = GradientCheck::new().check(&Compressed(Rgls::new()), &p, &d, DT).unwrap();
    assert!(report.passed && report.frozen_target, "{report}");
}

#[test]
fn a_shot_can_be_put_together_by_hand() {
    let ([p, d], sampling) = (pair(Signal::Events, 150, 0), Sampling::new(150, DT).unwrap());
    let one = Pair::new(&p, &d, DT).unwrap();
    let (list, mut results) = ([None, Some(one)], [Measurement::SKIPPED; 2]);
    let pairs = Pairs::new(&list, &[1.0, 2.0], sampling).unwrap();
    LeastSquares::new().compute_coupled(pairs, None, &mut results, &Workspace::new()).unwrap();
    assert_eq!(results[0].status, Status::Skipped);
    assert_eq!(results[1].value, LeastSquares::new().evaluate(&p, &d, DT).unwrap());

    assert_refused(Pairs::new(&list, &[1.0], sampling), &["weights", "[1]", "[2]"]);
    assert_refused(Pairs::new(&list, &[1.0, -1.0], sampling), &["trace 1", "weight"]);
    assert_refused(Pairs::new(&list, &[1.0; 2], Sampling::new(9, DT).unwrap()), &["150", "9"]);
    assert_refused(pairs.with_offsets(&[0.0, f64::NAN]), &["trace 1", "offset"]);
    assert_refused(pairs.with_places(&[[0.0; 3]]), &["places", "[1]", "[2]"]);
    assert_refused(one.with_anchor(&p[1..]), &["anchor", "149"]);
    assert_eq!(one.with_span(140..999).span(), 140..150);
}

#[test]
fn a_gather_refuses_a_geometry_that_does_not_fit_it() {
    let [p, d] = shot(0);
    let gather = || Gather::new(p.view(), d.view(), DT).unwrap();
    let misfit = LeastSquares::new();
    assert_refused(gather().with_offsets(&[0.0]).evaluate(&misfit), &["offsets", "[1]", "[4]"]);
    let places = [[0.0; 3], [0.0; 3], [0.0, f64::INFINITY, 0.0], [0.0; 3]];
    assert_refused(gather().with_places(&places).evaluate(&misfit), &["trace 2", "coordinate"]);
}

#[test]
fn an_inverter_descends_with_both() {
    // A pulse goes down a well through six layers, and is recorded below each.
    let (dt, spacing) = (0.004, 200.0);
    let simulate = |velocity: ArrayViewD<'_, f64>| {
        let arrival =
            |layer: usize| velocity.iter().take(layer + 1).map(|v| spacing / v).sum::<f64>();
        Array2::from_shape_fn((6, 500), |(r, i)| ricker(5.0, i as f64 * dt - 0.4 - arrival(r)))
    };
    let truth = Array1::linspace(2050.0, 2150.0, 6).into_dyn();
    let observed = simulate(truth.view());
    let receivers = Array2::from_shape_fn((6, 1), |(r, _)| spacing * (r + 1) as f64);
    let start = Parameter::new("vp", Array1::from_elem(6, 2000.0).view()).unwrap();
    let options = Options::new().with_wavelet(Wavelet::Known);
    let mut setup = Setup::new([start], &[spacing], dt, options).unwrap();
    setup.add_shot(&[0.0], receivers.view(), observed.view(), None).unwrap();
    let steepness = Arc::new(Steepness::default());
    let mut run = setup.with_misfit(Compressed(Arc::clone(&steepness))).start().unwrap();

    while let Some(step) = run.ask() {
        let predicted = simulate(step.model());
        if let Some(source) = step.measure(0, predicted.view(), observed.view()).unwrap() {
            let gradient = Array1::from_shape_fn(6, |layer| {
                let mut faster = step.model().to_owned();
                faster[layer] += 1e-3;
                ((simulate(faster.view()) - &predicted) * &source).sum() * dt / 1e-3
            });
            step.add_gradient(gradient.view()).unwrap();
        }
        run.tell(&step).unwrap();
    }
    let error = (&run.model() / &truth - 1.0).abs().sum() / 6.0;
    assert!(error < 0.005, "{error}");
    let seen = steepness.0.lock().unwrap();
    assert!(!seen.is_empty() && seen.iter().all(|shot| shot.0 == receivers.column(0).to_vec()));
}
