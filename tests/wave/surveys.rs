//! Surveys: their gradients through every misfit, and what they recover.

#[path = "../../examples/kernels/transmission.rs"]
#[allow(dead_code)]
mod transmission;

use std::ops::ControlFlow;

use seismisfit::inversion::{
    Lbfgs, Objective, Parametrization, Survey, SurveyObjective, gardner_density, model_error,
};
use seismisfit::ndarray::{Array1, Array2};
use seismisfit::signal::ricker;
use seismisfit::wave::{Model, Point, Scheme, Shot};
use seismisfit::{AnyMisfit, Describe, LeastSquares, Misfit, OffsetMute, Sample, Wrap};

/// A square of `nodes` a side, 20 m apart, with a Gaussian lens.
fn lens(nodes: usize, background: f64, contrast: f64) -> Model {
    let centre = 0.5 * (nodes - 1) as f64;
    let velocity = Array2::from_shape_fn((nodes, nodes), |(row, column)| {
        let distance = (row as f64 - centre).hypot(column as f64 - centre) / (0.8 * centre);
        background + contrast * (-distance * distance).exp()
    });
    Model::new(velocity, 20.0).unwrap()
}

fn least_squares() -> AnyMisfit {
    LeastSquares::new().into()
}

fn wavelet(scheme: &Scheme, frequency: f64, delay: f64) -> Vec<f64> {
    (0..scheme.steps()).map(|step| ricker(frequency, step as f64 * scheme.dt() - delay)).collect()
}

/// Three shots across a small lens under a free surface, and a model to start from.
fn crosswell<T: Sample>() -> (Survey<T>, Model, Model) {
    let scheme = Scheme::new(0.003, 300).unwrap().with_recording_stride(2).unwrap();
    let scheme = scheme.with_free_surface(true);
    let shots = [95.0, 250.0, 410.0].map(|z| {
        let receivers = [75.0, 222.0, 480.0].map(|z| Point::new(473.0, z));
        Shot::new(Point::new(11.0, z), receivers, wavelet(&scheme, 10.0, 0.15))
    });
    let [truth, start] = [lens(25, 2100.0, 300.0), lens(25, 2000.0, 0.0)].map(|model| {
        let density = gardner_density(model.velocity()).unwrap();
        model.with_density(density).unwrap()
    });
    (Survey::simulate(scheme, shots.into(), &truth).unwrap(), truth, start)
}

/// The relative gap between the gradient and central differences, in a rough direction.
fn gradient_gap<M: Misfit<f64>>(mut objective: SurveyObjective<f64, M>, at: Array2<f64>) -> f64 {
    let direction =
        &at * Array2::from_shape_fn(at.dim(), |(i, j)| 0.3 + ((i * j + i) as f64).sin());
    let evaluation = objective.value_and_gradient(at.view()).unwrap();
    let value = |step: f64| objective.evaluate((step * &direction + &at).view()).unwrap();
    assert!((evaluation.value / value(0.0) - 1.0).abs() < 1e-12);
    let expected = (value(1e-6) - value(-1e-6)) / 2e-6;
    ((evaluation.gradient * &direction).sum() / expected - 1.0).abs()
}

#[test]
fn the_model_gradient_meets_finite_differences_through_every_exact_misfit() {
    let (survey, _, start) = crosswell::<f64>();
    for info in AnyMisfit::catalog() {
        let required = info.options.iter().filter(|option| option.required);
        let value = |name| if name == "max_frequency" { 25.0 } else { 0.08 };
        let misfit =
            AnyMisfit::new(info.name, required.map(|it| (it.name, value(it.name).into()))).unwrap();
        if misfit.is_exact_gradient() {
            let objective = SurveyObjective::new(&survey, misfit, &start);
            let gap = gradient_gap(objective, start.velocity().to_owned());
            assert!(gap < 1e-5, "{}: {gap:e}", info.name);
        }
    }
}

#[test]
fn every_parametrization_has_an_exact_gradient_under_mutes_weights_and_bands() {
    use Parametrization::*;
    let (survey, truth, start) = crosswell::<f64>();
    let mute = OffsetMute::linear(0.2, 2000.0).unwrap().with_taper(0.1).unwrap();
    for parametrization in [Velocity, VelocityWithGardner, VelocityAtFixedImpedance, Impedance] {
        let misfit = AnyMisfit::from(LeastSquares::new().bandpassed(3.0, 12.0).unwrap());
        let objective = SurveyObjective::new(&survey, misfit, &start)
            .with_parametrization(parametrization)
            .with_window_before(&mute)
            .and_then(|objective| {
                objective.with_offset_weights(|offset| (offset - 470.0).max(0.0))
            });
        let gap = gradient_gap(objective.unwrap(), 1.02 * parametrization.parameters(&truth));
        assert!(gap < 1e-6, "{parametrization:?}: {gap:e}");
    }
    let followed = VelocityWithGardner.model(&start, truth.velocity()).unwrap();
    assert!(model_error(followed.density(), truth.density()).unwrap() < 1e-10);
}

#[test]
fn mutes_weights_and_the_amplitude_floor_select_the_data() {
    let (survey, _, start) = crosswell::<f64>();
    let plain = || SurveyObjective::new(&survey, least_squares(), &start);
    let value = |objective: seismisfit::Result<SurveyObjective<_, _>>| {
        objective.unwrap().evaluate(start.velocity()).unwrap()
    };
    let whole = value(Ok(plain()));
    let near = value(plain().with_offset_weights(|offset| f64::from(offset < 500.0)));
    let far = value(plain().with_offset_weights(|offset| f64::from(offset >= 500.0)));
    assert!(near > 0.0 && far > 0.0 && ((near + far) / whole - 1.0).abs() < 1e-12);
    let early = value(plain().with_window_before(&OffsetMute::linear(0.15, 2100.0).unwrap()));
    assert!(0.1 * whole < early && early < 0.9 * whole);
    assert_eq!(value(plain().with_min_relative_amplitude(1.0)), 0.0);
}

#[test]
fn an_inversion_repeats_bit_for_bit_on_any_threads_and_budget() {
    let (survey, _, start) = crosswell::<f32>();
    let invert = |threads: usize, budget: usize| {
        let survey = survey.clone().with_memory_budget(budget);
        let mut objective = SurveyObjective::new(&survey, least_squares(), &start);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let go_on = |_: seismisfit::inversion::Progress| ControlFlow::Continue(());
        pool.install(|| Lbfgs::new(3).minimize(&mut objective, start.velocity(), go_on)).unwrap()
    };
    let alone = invert(1, 1 << 30);
    assert!(alone.values[3] < 0.5 * alone.values[0]);
    assert!(invert(2, 1 << 20) == alone && invert(5, 1 << 22) == alone);
    // This holds one tape, and so takes the shots one at a time.
    assert!(invert(5, 1 << 18) == alone);
}

#[test]
fn the_wavelet_is_recovered_from_a_wrong_guess() {
    let (survey, truth, start) = crosswell::<f32>();
    let guess: Vec<f64> = wavelet(survey.scheme(), 13.0, 0.11).iter().map(|w| -40.0 * w).collect();
    let expected = Array1::from(survey.shots()[0].wavelet.clone());
    let survey = survey.with_wavelet(&guess);
    let estimate = survey.estimate_wavelet(&truth, 1e-5).unwrap();
    let error = (&expected - Array1::from(estimate.clone())).pow2().sum() / expected.pow2().sum();
    assert!(error.sqrt() < 0.02, "{}", error.sqrt());

    let objective = SurveyObjective::new(&survey, least_squares(), &truth);
    let before = objective.evaluate(truth.velocity()).unwrap();
    assert!(objective.with_wavelet(&estimate).evaluate(truth.velocity()).unwrap() < 1e-6 * before);
    assert!(survey.with_wavelet(&[]).estimate_wavelet(&start, 1e-5).is_err());
}

#[test]
fn the_pseudo_hessian_fades_away_from_the_sources() {
    let (survey, _, start) = crosswell::<f32>();
    let hessian = survey.pseudo_hessian(&start).unwrap();
    assert!((hessian.mean().unwrap() - 1.0).abs() < 1e-12);
    assert!(hessian[[12, 1]] > 3.0 * hessian[[12, 23]] && hessian[[12, 23]] > 0.0);
}

#[test]
fn a_survey_refuses_data_that_do_not_fit() {
    let (survey, _, start) = crosswell::<f32>();
    let refusal = |observed: Vec<Array2<f32>>| {
        Survey::new(*survey.scheme(), survey.shots().to_vec(), observed).unwrap_err().to_string()
    };
    assert!(refusal(Vec::new()).contains("the list of shots has shape [3]"));
    assert!(refusal(vec![Array2::zeros((3, 300)); 3]).contains("[3, 150]"));
    assert!(refusal(vec![Array2::from_elem((3, 150), f32::NAN); 3]).contains("observed is NaN"));

    let objective = || SurveyObjective::new(&survey, least_squares(), &start);
    assert!(objective().evaluate(Array2::ones((2, 2)).view()).is_err());
    assert!(objective().with_offset_weights(|_| -1.0).is_err());
    assert!(objective().with_window(|_, _| Ok(Array2::ones((1, 1)))).is_err());
}

#[test]
fn only_the_adaptive_kernels_change_sign_with_the_target() {
    for misfit @ (name, _) in transmission::MISFITS {
        let [slow, fast] = transmission::TARGETS.map(|target| {
            transmission::Sensitivity::new(misfit, target).unwrap().mean_in_first_fresnel_zone()
        });
        match name {
            "awi" | "lawi" => assert!(slow > 0.0 && fast < 0.0, "{name}: {slow} and {fast}"),
            _ => assert!(slow * fast > 0.0, "{name}: {slow} and {fast}"),
        }
    }
}

/// The start is 15 % slow, so the waves that cross the lens are about a period late.
#[test]
fn a_small_lens_defeats_least_squares_and_not_the_adaptive_misfits() {
    let (truth, start) = (lens(51, 3300.0, 500.0), lens(51, 3000.0, 0.0));
    let scheme = Scheme::new(0.0025, 220).unwrap().with_recording_stride(2).unwrap();
    let scheme = scheme.with_pml_width(5).unwrap();
    let turned = |turns: usize, along: f64, across: f64| {
        let (x, z) = (0..turns).fold((along, across), |(x, z), _| (1000.0 - z, x));
        Point::new(x, z)
    };
    let shots = (0..8).map(|shot| {
        let source = turned(shot / 2, 150.0 + 700.0 * (shot % 2) as f64, 0.0);
        let receivers = (0..11).map(|i| turned(shot / 2, 100.0 * f64::from(i), 1000.0));
        Shot::new(source, receivers, wavelet(&scheme, 20.0, 0.07))
    });
    let survey = Survey::<f32>::simulate(scheme, shots.collect(), &truth).unwrap();
    let optimizer = Lbfgs::new(12).with_smoothing(5.0, 5.0).unwrap();
    let error = |misfit: &str| {
        let misfit: AnyMisfit = misfit.parse().unwrap();
        let mut objective = SurveyObjective::new(&survey, misfit, &start);
        let outcome =
            optimizer.minimize(&mut objective, start.velocity(), |_| ControlFlow::Continue(()));
        model_error(outcome.unwrap().parameters.view(), truth.velocity()).unwrap()
    };
    assert!(error("least_squares") > model_error(start.velocity(), truth.velocity()).unwrap());
    for misfit in ["awi", "lawi sigma=0.05 regularization=delta"] {
        let error = error(misfit);
        assert!(error < 1.0, "{misfit}: {error}");
    }
}
