//! The envelope and the exponentiated phase.

use approx::assert_relative_eq;
use ndarray::Array2;
use seismisfit::{Comparison, Envelope, ExponentiatedPhase, Misfit, Window, Wrap};

use super::measure;
use crate::common::{DT, cast, dot, load, scaled};

const SAMPLES: usize = 401;

/// A Gaussian with its peak of 1 on the sample `centre`.
fn bell(centre: f64) -> impl Iterator<Item = f64> {
    (0..SAMPLES).map(move |i| (-((i as f64 - centre) / 20.0).powi(2)).exp())
}

/// A wave packet whose envelope is [`bell`].
fn packet(centre: f64, phase: f64) -> Vec<f64> {
    bell(centre).zip(0..).map(|(height, i)| height * (0.8 * f64::from(i) + phase).cos()).collect()
}

#[test]
fn the_envelope_misfit_is_its_formula_at_any_turn_of_phase() {
    let floored = |height: f64| height.hypot(0.01);
    for comparison in [Comparison::Difference, Comparison::LogRatio] {
        let residual = |(p, d): (f64, f64)| match comparison {
            Comparison::LogRatio => (floored(3.0 * p) / floored(d)).ln(),
            _ => floored(3.0 * p) - floored(d),
        };
        let residuals: Vec<_> = bell(220.0).zip(bell(190.0)).map(residual).collect();
        let expected = 0.5 * dot(&residuals, &residuals) * DT;
        let envelope = Envelope::new().with_comparison(comparison);
        for turn in [0.0, 0.7, 1.6, 3.1] {
            let predicted = scaled(&packet(220.0, turn), 3.0);
            let (value, _) = measure(&envelope, &predicted, &packet(190.0, -2.0 * turn));
            assert_relative_eq!(value, expected, max_relative = 1e-10);
        }
    }
}

#[test]
fn a_turn_of_phase_costs_its_chord_on_the_unit_circle() {
    let weight: f64 = bell(200.0).map(|height| (height / (height + 0.2)).powi(2) * DT).sum();
    for turn in [0.3f64, 1.5, 3.0] {
        let predicted = scaled(&packet(200.0, turn), 40.0);
        let (value, _) = measure(&ExponentiatedPhase::new(), &predicted, &packet(200.0, 0.0));
        assert_relative_eq!(value, weight * (1.0 - turn.cos()), max_relative = 1e-10);
    }
}

/// From pyadjoint 0.2.3 with its defaults, in the window from 2000 to 3199 s, for Z, R and T: its
/// value, and the central difference of its value along the observed trace with a step of 1e-6. Its
/// own adjoint source is not that derivative, and claims −60.7, −46.8 and −37.5.
const PYADJOINT: [(f64, f64); 3] =
    [(155.684_850, -136.629_976), (147.322_389, -106.975_782), (289.782_813, -372.986_422)];

#[test]
#[ignore = "needs SEISMISFIT_DATA"]
fn the_exponentiated_phase_matches_pyadjoint_on_the_dbo_pair() {
    let gathers: [Array2<f32>; 2] = ["dbo_predicted.npy", "dbo_observed.npy"].map(load);
    // pyadjoint's Hann taper over 30 % of 1200 samples.
    let window = Window::new(2000.0, 3199.0).unwrap().with_taper(179.5).unwrap();
    let misfit = ExponentiatedPhase::new().with_own_peak(true).windowed(window);
    for (component, (value, slope)) in PYADJOINT.into_iter().enumerate() {
        let [p, d]: [Vec<f64>; 2] = gathers.each_ref().map(|g| cast(&g.row(component).to_vec()));
        // What is left is the wrap of its Hilbert transform, and its use of Simpson's rule.
        assert_relative_eq!(misfit.evaluate(&p, &d, 1.0).unwrap(), value, max_relative = 1e-3);
        let source = misfit.adjoint_source(&p, &d, 1.0).unwrap();
        assert_relative_eq!(dot(&source, &d), slope, max_relative = 1e-3);
    }
}
