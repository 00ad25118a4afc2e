//! The optimiser and the stages, on functions whose minima are known.

use std::ops::ControlFlow;

use seismisfit::Result;
use seismisfit::inversion::{
    Evaluation, FnObjective, Lbfgs, Outcome, Stage, Stop, gardner_density, model_error, run_stages,
    smooth,
};
use seismisfit::ndarray::{Array2, ArrayView2, array};
use seismisfit::wave::Model;

fn run(
    optimizer: &Lbfgs,
    function: impl FnMut(ArrayView2<f64>) -> Result<Evaluation>,
    start: Array2<f64>,
) -> Result<Outcome> {
    optimizer.minimize(&mut FnObjective::new(function), start.view(), |_| ControlFlow::Continue(()))
}

fn rosenbrock(at: ArrayView2<f64>) -> Result<Evaluation> {
    let (x, valley) = (at[[0, 0]], at[[0, 1]] - at[[0, 0]].powi(2));
    let gradient = array![[2.0 * (x - 1.0) - 400.0 * x * valley, 200.0 * valley]];
    Ok(Evaluation::new((x - 1.0).powi(2) + 100.0 * valley * valley, gradient))
}

fn bowl(
    centre: Array2<f64>,
    stiffness: Array2<f64>,
) -> impl Fn(ArrayView2<f64>) -> Result<Evaluation> + Clone {
    move |at| {
        let gradient = (&at - &centre) * &stiffness;
        Ok(Evaluation::new(0.5 * (&gradient * (&at - &centre)).sum(), gradient))
    }
}

fn distance(found: &Array2<f64>, expected: Array2<f64>) -> f64 {
    (found - expected).abs().sum()
}

#[test]
fn descends_rosenbrocks_valley_at_any_scale() {
    for scale in [1e-40, 1.0, 1e40] {
        let scaled = |at: ArrayView2<f64>| {
            rosenbrock(at).map(|found| Evaluation::new(found.value * scale, found.gradient * scale))
        };
        let optimizer = Lbfgs::new(50).with_max_change(1.0).unwrap();
        let outcome = run(&optimizer, scaled, array![[-1.2, 1.0]]).unwrap();
        assert!(distance(&outcome.parameters, array![[1.0, 1.0]]) < 1e-6, "{outcome:?}");
        assert!(outcome.values.is_sorted_by(|before, after| before > after));
    }
}

#[test]
fn finds_a_minimum_on_a_bound_and_never_crosses_it() {
    let inside = |at: ArrayView2<f64>| {
        assert!(at.iter().all(|value| (-2.0..=0.5).contains(value)));
        rosenbrock(at)
    };
    let optimizer = Lbfgs::new(100).with_bounds(-2.0, 0.5).unwrap().with_max_change(1.0).unwrap();
    let outcome = run(&optimizer, inside, array![[-1.2, 0.5]]).unwrap();
    assert!(distance(&outcome.parameters, array![[0.5, 0.25]]) < 1e-6, "{outcome:?}");
}

#[test]
fn a_preconditioner_cures_bad_scaling_and_holds_nodes_fixed() {
    let stiffness =
        Array2::from_shape_fn((4, 5), |(row, column)| 3f64.powi((5 * row + column) as i32));
    let objective = bowl(Array2::from_elem((4, 5), 1.05), stiffness.clone());
    let mut weights = stiffness.recip();
    weights[[0, 0]] = 0.0;
    let mut expected = Array2::from_elem((4, 5), 1.05);
    expected[[0, 0]] = 1.0;

    let optimizer = Lbfgs::new(3).with_preconditioner(weights).unwrap();
    let helped = run(&optimizer, objective.clone(), Array2::ones((4, 5))).unwrap();
    let plain = run(&Lbfgs::new(3), objective, Array2::ones((4, 5))).unwrap();
    assert!(distance(&helped.parameters, expected.clone()) < 1e-9);
    assert!(distance(&plain.parameters, expected) > 0.5);
}

#[test]
fn smoothing_spreads_an_update_by_its_gaussian() {
    let mut centre = Array2::ones((21, 41));
    centre[[10, 20]] = 2.0;
    let optimizer = Lbfgs::new(1).with_smoothing(2.0, 4.0).unwrap();
    let objective = bowl(centre, Array2::ones((21, 41)));
    let update = run(&optimizer, objective, Array2::ones((21, 41))).unwrap().parameters - 1.0;
    for one_width_off in [[12, 20], [10, 16]] {
        assert!((update[one_width_off] / update[[10, 20]] - (-0.5f64).exp()).abs() < 1e-3);
    }
}

#[test]
fn a_wrong_gradient_ends_with_the_best_model_and_the_reason() {
    let uphill = |at: ArrayView2<f64>| {
        let found = rosenbrock(at)?;
        let sign = if found.value < 10.0 { -1.0 } else { 1.0 };
        Ok(Evaluation::new(found.value, sign * found.gradient))
    };
    let mut lowest = f64::INFINITY;
    let watched =
        |at: ArrayView2<f64>| uphill(at).inspect(|found| lowest = lowest.min(found.value));
    let outcome = run(&Lbfgs::new(50), watched, array![[-1.2, 1.0]]).unwrap();
    assert_eq!(outcome.stop, Stop::LineSearchFailed);
    assert_eq!(rosenbrock(outcome.parameters.view()).unwrap().value, lowest);
    assert!(lowest < 10.0);

    let at_rest = run(&Lbfgs::new(50), rosenbrock, array![[1.0, 1.0]]).unwrap();
    assert_eq!((at_rest.stop, at_rest.evaluations), (Stop::Stationary, 1));
}

#[test]
fn a_step_out_of_the_domain_is_shortened() {
    let objective = bowl(array![[1.01]], array![[1.0]]);
    let invalid = Model::new(array![[-1.0]], 1.0).unwrap_err();
    for outside in [Err(invalid), Ok(Evaluation::new(f64::INFINITY, array![[f64::NAN]]))] {
        let fragile = |at: ArrayView2<f64>| match at[[0, 0]] > 1.011 {
            true => outside.clone(),
            false => objective(at),
        };
        let outcome = run(&Lbfgs::new(5), fragile, array![[1.0]]).unwrap();
        assert!(distance(&outcome.parameters, array![[1.01]]) < 1e-9);
    }
}

#[test]
fn an_inexact_gradient_is_followed_whatever_the_value_does() {
    // Like `Rgls`: a pull of limited strength towards the answer, and a value that rises on the way.
    let guided = FnObjective::new(|at| {
        let pull = (&at - array![[2.0, 0.5]]).mapv(|error| (20.0 * error).tanh());
        Ok(Evaluation::new(at[[0, 0]], pull))
    });
    let (mut boxed, start) = (Box::new(guided.with_exact_gradient(false)), array![[1.0, 1.0]]);
    let outcome = Lbfgs::new(30).minimize(&mut boxed, start.view(), |_| ControlFlow::Continue(()));
    assert!(distance(&outcome.unwrap().parameters, array![[2.0, 0.5]]) < 1e-6);
}

#[test]
fn stages_follow_on_until_the_callback_stops_them() {
    let towards =
        |centre: f64| (FnObjective::new(bowl(array![[centre]], array![[1.0]])), Lbfgs::new(4));
    let mut borrowed = towards(1.1).0;
    let stages = [
        Stage::new(&mut borrowed, Lbfgs::new(4)),
        Stage::deferred(|reached| Ok(towards(2.0 * reached[[0, 0]]))),
        Stage::new(FnObjective::new(rosenbrock), Lbfgs::new(4)),
    ];
    let outcomes = run_stages(stages, array![[1.0]].view(), |progress| {
        match (progress.stage, progress.iteration) {
            (1, 2) => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    });
    let [first, second] = &outcomes.unwrap()[..] else { panic!("two stages should have run") };
    assert!(distance(&first.parameters, array![[1.1]]) < 1e-9);
    assert_eq!((second.stop, second.values.len()), (Stop::Cancelled, 3));
    assert!((second.values[0] - 0.5 * 1.1 * 1.1).abs() < 1e-9);
}

#[test]
fn bad_settings_and_objectives_are_refused() {
    let optimizer = || Lbfgs::new(1);
    assert!(optimizer().with_bounds(2.0, 1.0).is_err());
    assert!(optimizer().with_bounds(f64::NAN, 1.0).is_err());
    assert!(optimizer().with_smoothing(-1.0, 1.0).is_err());
    assert!(optimizer().with_preconditioner(array![[-1.0]]).is_err());

    let refusal = |optimizer: Result<Lbfgs>| {
        run(&optimizer.unwrap(), rosenbrock, array![[0.0, 3.0]]).unwrap_err().to_string()
    };
    assert_eq!(
        refusal(optimizer().with_bounds(0.0, 2.0)),
        "start is 3 at row 0, column 1, but must be finite and from 0 to 2"
    );
    assert!(refusal(optimizer().with_preconditioner(array![[1.0]])).contains("[1, 2]"));
    let lost = bowl(array![[f64::NAN]], array![[1.0]]);
    assert!(run(&optimizer(), lost, array![[1.0]]).unwrap_err().to_string().contains("NaN"));
}

#[test]
fn the_model_tools_follow_their_formulas() {
    let error = model_error(array![[110.0, 140.0]].view(), array![[100.0, 200.0]].view());
    assert!((error.unwrap() - 20.0).abs() < 1e-12);
    assert!(model_error(array![[1.0]].view(), array![[0.0]].view()).is_err());

    // Water, rock, and gas that is slower than water.
    let density = gardner_density(array![[1500.0], [4096.0], [1296.0]].view()).unwrap();
    assert!(distance(&density, array![[1000.0], [2480.0], [1860.0]]) < 1e-9);

    let rough =
        |seed: f64| Array2::from_shape_fn((5, 7), |(i, j)| (seed * (i * 7 + j) as f64).sin());
    let smoothed = |values: Array2<f64>| smooth(values.view(), 3.0, 0.8).unwrap();
    let (there, back) = (smoothed(rough(1.0)) * rough(2.3), rough(1.0) * smoothed(rough(2.3)));
    assert!((there.sum() - back.sum()).abs() < 1e-12);
    assert!(smooth(array![[f64::NAN]].view(), 1.0, 1.0).is_err());
    assert!(distance(&smoothed(Array2::ones((5, 7))), Array2::ones((5, 7))) < 1e-12);
}
