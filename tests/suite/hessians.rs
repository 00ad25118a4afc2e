//! Hessian products, of every misfit in the catalogue with every option and in every wrapper.

use std::cell::RefCell;

use seismisfit::ndarray::{Array2, ArrayView2, ShapeBuilder};
use seismisfit::{
    AnyMisfit, Describe, Gather, GatherMeasurement, Hessian, HessianProduct, Misfit, Status,
};

use crate::common::misfits::{Subject, coupled, defaults, everything, wrapped};
use crate::common::{
    DT, FREQUENCY, Signal, cast, dot, events, noise, norm, pair, relative_error, scaled,
};
use crate::harness::{assert_refused, for_each_misfit, measure};

pub const KINDS: [Hessian; 2] = [Hessian::Exact, Hessian::GaussNewton];
const SAMPLES: usize = 150;

/// A shot of as many traces as a misfit needs, end to end.
pub struct Shot {
    pub predicted: Vec<f64>,
    pub observed: Vec<f64>,
}

impl Shot {
    pub fn new(misfit: &dyn Describe, signal: Signal, seed: u64) -> Self {
        let traces = if misfit.couples_traces() { 4 } else { 1 };
        let pairs = Vec::from_iter((0..traces).map(|k| pair(signal, SAMPLES, 10 * seed + k)));
        let [predicted, observed] =
            [0, 1].map(|side| pairs.iter().flat_map(|it| it[side].clone()).collect());
        Self { predicted, observed }
    }

    fn rows(samples: &[f64]) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((samples.len() / SAMPLES, SAMPLES), samples).unwrap()
    }

    fn gather(&self) -> Gather<'_, f64> {
        let gather = Gather::new(Self::rows(&self.predicted), Self::rows(&self.observed), DT);
        gather.unwrap().with_threads(1)
    }

    pub fn direction(&self, seed: u64) -> Vec<f64> {
        noise(self.predicted.len(), 1000 + seed)
    }

    pub fn product(&self, misfit: &dyn Misfit<f64>, direction: &[f64], kind: Hessian) -> Vec<f64> {
        let mut product = vec![f64::NAN; direction.len()];
        self.gather().hessian_product_into_slice(misfit, direction, kind, &mut product).unwrap();
        product
    }

    /// The value, whether every search converged, and the source, `step` times `direction` away.
    pub fn at(
        &self,
        misfit: &dyn Misfit<f64>,
        direction: &[f64],
        step: f64,
    ) -> (f64, bool, Vec<f64>) {
        let predicted = self.predicted.iter().zip(direction).map(|(p, v)| p + step * v).collect();
        let moved = Self { predicted, observed: self.observed.clone() };
        let GatherMeasurement { value, statuses, adjoint_source, .. } =
            moved.gather().measure(misfit).unwrap();
        (value, !statuses.contains(&Status::Unconverged), adjoint_source.into_iter().collect())
    }

    fn is_converged(&self, misfit: &dyn Misfit<f64>) -> bool {
        self.at(misfit, &self.predicted, 0.0).1
    }
}

fn differentiable(mut subjects: Vec<Subject>) -> Vec<Subject> {
    subjects.retain(|subject| subject.misfit.is_exact_gradient());
    subjects
}

fn all() -> Vec<Subject> {
    differentiable([everything(), coupled()].concat())
}

/// Whether a misfit has corners so close together that a step may cross some too small to be seen.
fn is_faceted(misfit: &AnyMisfit) -> bool {
    format!("{misfit:?}").contains("KantorovichRubinstein")
}

/// Runs `test` on shots with and without noise, but for those on which a search fails.
fn for_each_shot(subjects: Vec<Subject>, test: impl Fn(&AnyMisfit, &Shot)) {
    let seeds = std::env::var("PROPTEST_CASES").map_or(1, |cases| cases.parse().unwrap());
    for_each_misfit(subjects, |misfit| {
        for (seed, signal) in
            (0..seeds).flat_map(|it| [(it, Signal::NoisyEvents), (it, Signal::Events)])
        {
            let shot = Shot::new(misfit, signal, seed);
            if shot.is_converged(misfit) {
                test(misfit, &shot);
            }
        }
    });
}

#[test]
fn both_kinds_are_symmetric_and_linear() {
    for_each_shot(all(), |misfit, shot| {
        let [u, v] = [0, 1].map(|seed| shot.direction(seed));
        let sum = Vec::from_iter(u.iter().zip(&v).map(|(u, v)| 3.0 * u - v));
        // A product that is zero, as that of a piecewise linear misfit is, has the source's rounding.
        let least = 1e-2 * norm(&shot.at(misfit, &u, 0.0).2);
        for kind in KINDS.into_iter().filter(|&it| it != Hessian::Exact || !is_faceted(misfit)) {
            let [hu, hv, of_sum] = [&u, &v, &sum].map(|it| shot.product(misfit, it, kind));
            let size = norm(&hu) + norm(&hv) + least;
            let gap = (dot(&u, &hv) - dot(&v, &hu)).abs();
            assert!(gap <= 1e-5 * size, "{kind:?} is asymmetric by {:e}", gap / size);
            let gap = norm(&Vec::from_iter((0..u.len()).map(|i| 3.0 * hu[i] - hv[i] - of_sum[i])));
            assert!(gap <= 1e-4 * size, "{kind:?} is not linear, by {:e}", gap / size);
        }
    });
}

#[test]
fn the_taylor_remainder_is_of_the_third_order() {
    let smooth = all().into_iter().filter(|it| !is_faceted(&it.misfit)).collect();
    for_each_shot(smooth, |misfit, shot| {
        // The prediction bends and rings, but not where it is silent, since a gate may be shut there.
        let v = Vec::from_iter(shot.direction(2).iter().zip(&shot.predicted).map(|(v, p)| v * p));
        let (value, _, source) = shot.at(misfit, &v, 0.0);
        let slope = dot(&source, &v) * DT;
        let curvature = dot(&shot.product(misfit, &v, Hessian::Exact), &v) * DT;
        // A wrong curvature would leave the second order, and a kink within the step the first.
        let remainder =
            |h: f64| (shot.at(misfit, &v, h).0 - value - h * slope - 0.5 * h * h * curvature).abs();
        let rounding = 1e-12 * (value.abs() + norm(&source) * norm(&v) * DT);
        let steps = [1e-2, 2.5e-3, 6e-4, 1.5e-4, 4e-5, 1e-5];
        let remainders = steps.map(remainder);
        let order = |i: usize| (remainders[i] / remainders[i + 1]).log(steps[i] / steps[i + 1]);
        let is_exact =
            |i: usize| remainders[i] <= rounding.max(1e-6 * steps[i].powi(2) * curvature.abs());
        assert!(
            (0..4).any(|i| is_exact(i) || order(i) > 2.7 && order(i + 1) > 2.7),
            "remainders {remainders:?} for a curvature of {curvature:e}"
        );
    });
}

#[test]
fn a_faceted_misfit_has_the_curvature_of_its_facet_along_most_directions() {
    let faceted = all().into_iter().filter(|it| is_faceted(&it.misfit)).collect();
    let outcomes = RefCell::new(Vec::new());
    for_each_shot(faceted, |misfit, shot| {
        let holds = |seed: u64| {
            let [u, v] = [seed, seed + 1].map(|seed| shot.direction(seed));
            let [hu, hv] = [&u, &v].map(|it| shot.product(misfit, it, Hessian::Exact));
            let [ahead, here] = [1e-8, 0.0].map(|step| shot.at(misfit, &v, step).2);
            let slopes = Vec::from_iter(ahead.iter().zip(&here).map(|(a, b)| (a - b) / 1e-8));
            (dot(&u, &hv) - dot(&v, &hu)).abs() <= 1e-5 * (norm(&hu) + norm(&hv))
                && relative_error(&hv, &slopes) < 1e-3
        };
        outcomes.borrow_mut().extend([0, 2, 4].map(holds));
    });
    // A shot that lies beside a corner fails along most directions, so all shots count together.
    let outcomes = outcomes.into_inner();
    assert!(3 * outcomes.iter().filter(|&&held| held).count() > 2 * outcomes.len(), "{outcomes:?}");
}

/// The least eigenvalue of a symmetric operator on the Krylov space of `start`, over the largest.
/// Random directions would miss a negative part that is small.
fn least_eigenvalue(apply: impl Fn(&[f64]) -> Vec<f64>, start: Vec<f64>, size: usize) -> f64 {
    let (mut basis, mut images, mut next) = (Vec::<Vec<f64>>::new(), Vec::new(), start);
    while basis.len() < size && norm(&next) > 0.0 {
        for known in basis.iter().chain(&basis) {
            let along = dot(known, &next);
            next.iter_mut().zip(known).for_each(|(x, known)| *x -= along * known);
        }
        basis.push(scaled(&next, norm(&next).recip()));
        next = apply(&basis[basis.len() - 1]);
        images.push(next.clone());
    }
    let (n, largest) = (basis.len(), images.iter().map(|it| norm(it)).fold(0.0, f64::max));
    let entry = |(i, j): (usize, usize)| {
        0.5 * (dot(&basis[i], &images[j]) + dot(&basis[j], &images[i])) / largest
    };
    let matrix = Array2::from_shape_fn((n, n), entry);
    // Cholesky's elimination succeeds just when a shift has made every eigenvalue positive.
    let is_positive = |shift: &f64| {
        let mut rest = &matrix + *shift * Array2::<f64>::eye(n);
        (0..n).all(|k| {
            let (pivot, row) = (rest[[k, k]], rest.row(k).to_owned());
            rest.indexed_iter_mut().for_each(|((i, j), x)| *x -= row[i] * row[j] / pivot);
            pivot > 0.0
        })
    };
    if largest == 0.0 { 0.0 } else { -(-9..2).map(|it| 10f64.powi(it)).find(is_positive).unwrap() }
}

#[test]
fn gauss_newton_is_never_negative_where_the_exact_product_is() {
    let least = |misfit: &AnyMisfit, shot: &Shot, kind| {
        least_eigenvalue(|v| shot.product(misfit, v, kind), shot.direction(3), 12)
    };
    for_each_shot(all(), |misfit, shot| {
        let least = least(misfit, shot, Hessian::GaussNewton);
        assert!(least >= -1e-6, "an eigenvalue is down to {least:e} of the largest");
    });
    let awi = "awi".parse().unwrap();
    let shot = Shot::new(&awi, Signal::NoisyEvents, 0);
    let fit = Shot { observed: shot.predicted.clone(), ..shot };
    assert!(least(&awi, &fit, Hessian::Exact) < -1e-3);
}

#[test]
fn at_a_perfect_fit_the_kinds_agree_if_the_source_vanishes_smoothly_there() {
    for_each_shot(all(), |misfit, shot| {
        let fit = Shot { predicted: shot.observed.clone(), observed: shot.observed.clone() };
        let v = fit.direction(4);
        let [exact, gauss_newton] = KINDS.map(|kind| fit.product(misfit, &v, kind));
        let [near, far] = [1e-6, 1e-5].map(|step| fit.at(misfit, &v, step).2);
        if norm(&near) < 0.2 * norm(&far) {
            let slopes = scaled(&near, 1e6);
            let errors = [relative_error(&exact, &slopes), relative_error(&gauss_newton, &exact)];
            // Soft DTW's exact product is negative along some directions even here.
            let is_saddle = format!("{misfit:?}").contains("SoftDtw");
            assert!(errors[0] < 1e-2 && (errors[1] < 1e-4 || is_saddle), "{errors:?}");
        }
    });
}

#[test]
fn the_size_of_the_data_and_of_the_direction_do_not_matter() {
    for_each_shot(differentiable([defaults(), wrapped()].concat()), |misfit, shot| {
        for (gain, length) in [(1e-30, 1e40), (1e30, 1e-40)] {
            let [predicted, observed] =
                [&shot.predicted, &shot.observed].map(|it| scaled(it, gain));
            let (loud, v) = (Shot { predicted, observed }, shot.direction(5));
            let v = Vec::from_iter(v.iter().zip(&loud.predicted).map(|(v, p)| v * p));
            let [ahead, behind] = [1e-7, -1e-7].map(|step| loud.at(misfit, &v, step).2);
            let slopes =
                Vec::from_iter(ahead.iter().zip(&behind).map(|(a, b)| (a - b) / 2e-7 * length));
            let product = loud.product(misfit, &scaled(&v, length), Hessian::Exact);
            let error = relative_error(&product, &slopes);
            assert!(error < 1e-4, "{error:e} at an amplitude of {gain:e}");
        }
    });
}

#[test]
fn f32_is_worked_on_in_f64() {
    let [p, d] = pair(Signal::NoisyEvents, SAMPLES, 1).map(|trace| cast::<_, f32>(&trace));
    let v: Vec<f32> = cast(&noise(SAMPLES, 2));
    for_each_misfit(differentiable([defaults(), wrapped()].concat()), |misfit| {
        for kind in KINDS {
            let double = misfit.hessian_product::<f64>(&cast(&p), &cast(&d), &cast(&v), DT, kind);
            let single = misfit.hessian_product(&p, &d, &v, DT, kind);
            assert_eq!(single.unwrap(), cast::<_, f32>(&double.unwrap()));
        }
    });
}

#[test]
fn a_zero_direction_or_a_skipped_trace_gives_zero() {
    let ([p, d], v, zeros) = (pair(Signal::Events, SAMPLES, 0), noise(SAMPLES, 1), [0.0; SAMPLES]);
    for_each_misfit(differentiable([defaults(), wrapped()].concat()), |misfit| {
        for kind in KINDS {
            assert_eq!(misfit.hessian_product(&p, &d, &zeros, DT, kind).unwrap(), zeros);
            for [p, d] in [[&p[..], &zeros], [&zeros, &d], [&zeros, &zeros]] {
                let product = misfit.hessian_product(p, d, &v, DT, kind).unwrap();
                let status = measure(misfit, p, d, DT).unwrap().status;
                assert!(status != Status::Skipped || product == zeros, "{kind:?}");
            }
        }
    });
}

#[test]
fn a_silent_trace_stays_out_of_a_coupled_shot() {
    for_each_misfit(differentiable(coupled()), |misfit| {
        let mut shot = Shot::new(misfit, Signal::NoisyEvents, 1);
        let (silent, v) = (SAMPLES..2 * SAMPLES, shot.direction(6));
        shot.predicted[silent.clone()].fill(0.0);
        let mut held = v.clone();
        held[silent].fill(0.0);
        if shot.gather().evaluate(misfit).unwrap().statuses[1] == Status::Skipped {
            for kind in KINDS {
                assert_eq!(shot.product(misfit, &v, kind), shot.product(misfit, &held, kind));
            }
        }
    });
}

#[test]
fn a_gather_mutes_and_weights_its_traces_in_any_layout() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let (weights, mute) = ([2.0, 0.0, 0.5], events(SAMPLES, DT, 0.2, &[(0.6, 1.0)]));
    let traces = [0, 1, 2].map(|k| (pair(Signal::NoisyEvents, SAMPLES, k), noise(SAMPLES, k)));
    let [p, d, mut v] = [0, 1, 2].map(|side| {
        let at = |(k, i): (usize, usize)| traces[k].0.get(side).unwrap_or(&traces[k].1)[i];
        Array2::from_shape_fn((3, SAMPLES).f(), at)
    });
    v.row_mut(1).fill(f64::NAN);
    let muted = |trace: &[f64]| Vec::from_iter(trace.iter().zip(&mute).map(|(x, m)| x * m));
    let gather = Gather::new(p.view(), d.view(), DT).unwrap().with_weights(&weights);
    let gather = gather.with_window(Shot::rows(&mute));
    for_each_misfit(differentiable([defaults(), wrapped()].concat()), |misfit| {
        for kind in KINDS {
            let all = pool.install(|| gather.hessian_product(misfit, v.view(), kind)).unwrap();
            for (k, ([p, d], v)) in traces.iter().enumerate() {
                let one = misfit.hessian_product(&muted(p), &muted(d), &muted(v), DT, kind);
                assert_eq!(all.row(k).to_vec(), scaled(&muted(&one.unwrap()), weights[k]));
            }
        }
    });
}

#[test]
fn what_has_no_product_is_refused() {
    let ([p, d], mut v) = (pair(Signal::Events, SAMPLES, 0), noise(SAMPLES, 1));
    let mut inexact = [everything(), coupled()].concat();
    inexact.retain(|subject| !subject.misfit.is_exact_gradient());
    assert!(!inexact.is_empty());
    for_each_misfit(inexact, |misfit| {
        for kind in KINDS {
            assert_refused(misfit.hessian_product(&p, &d, &v, DT, kind), &["no second derivative"]);
        }
    });

    let awi: AnyMisfit = "awi".parse().unwrap();
    let product = |v: &[f64]| awi.hessian_product(&p, &d, v, DT, Hessian::Exact);
    assert_refused(product(&v[1..]), &["direction", "[149]", "[150]"]);
    let faint =
        [0.62, 0.6].map(|time| cast::<_, f32>(&events(SAMPLES, DT, FREQUENCY, &[(time, 1e-30)])));
    let huge = awi.hessian_product(&faint[0], &faint[1], &cast(&v), DT, Hessian::Exact);
    assert_refused(huge, &["the Hessian product overflows f32"]);
    v[7] = f64::NAN;
    assert_refused(product(&v), &["direction is NaN at sample 7"]);
}
