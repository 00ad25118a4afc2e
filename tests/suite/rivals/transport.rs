//! The Wasserstein distance, and transport in graph space.

use approx::assert_relative_eq;
use seismisfit::{Error, GraphSpaceTransport, Misfit};

use super::{measure, misfit};
use crate::common::{DT, Signal, noise, norm, pair};

#[test]
fn a_shifted_positive_pulse_costs_half_the_squared_shift() {
    let pulse = |centre: f64| -> Vec<f64> {
        (0..600).map(|i| (-((f64::from(i) * DT - centre) / 0.1).powi(2)).exp()).collect()
    };
    let exact = misfit("wasserstein encoding=squared water_level=0");
    // Between samples the densities' steps differ, by a small part of a sample.
    for (shift, tolerance) in [(DT, 1e-9), (-0.4, 1e-9), (2.0, 1e-9), (0.3037, 1e-5)] {
        let (value, _) = measure(&exact, &pulse(1.5 + shift), &pulse(1.5));
        assert_relative_eq!(value, 0.5 * shift * shift, max_relative = tolerance);
    }
}

/// Where a density reaches each of many evenly spaced quantiles, in seconds.
fn quantiles(density: &[f64]) -> Vec<f64> {
    const COUNT: u32 = 200_000;
    let (mass, even) = (density.iter().sum::<f64>(), 0.01 / density.len() as f64);
    let share = |sample: usize| 0.99 * density[sample] / mass + even;
    let (mut sample, mut before) = (0, 0.0);
    let place = |step: u32| {
        let quantile = (f64::from(step) + 0.5) / f64::from(COUNT);
        while before + share(sample) < quantile {
            (before, sample) = (before + share(sample), sample + 1);
        }
        (sample as f64 + (quantile - before) / share(sample)) * DT
    };
    (0..COUNT).map(place).collect()
}

#[test]
fn each_encoding_matches_a_sum_over_quantiles() {
    let [predicted, observed] = pair(Signal::NoisyEvents, 120, 1);
    let peak = observed.iter().fold(0.0, |peak, d| d.abs().max(peak));
    for name in ["softplus", "linear", "exponential", "squared"] {
        let encode = |x: f64| match name {
            "softplus" => (4.0 * x).exp().ln_1p(),
            "linear" => (1.0 + 0.9 * x).max(0.0),
            "exponential" => (2.0 * x).exp(),
            _ => x * x,
        };
        let [from, to] = [&predicted, &observed].map(|trace| {
            let gain = norm(&observed) / norm(trace) / peak;
            quantiles(&trace.iter().map(|u| encode(gain * u)).collect::<Vec<_>>())
        });
        let sum: f64 = from.iter().zip(&to).map(|(a, b)| 0.5 * (a - b).powi(2)).sum();
        let (value, _) =
            measure(&misfit(&format!("wasserstein encoding={name}")), &predicted, &observed);
        assert_relative_eq!(value, sum / from.len() as f64, max_relative = 1e-5);
    }
}

/// Half the squared distance in samples, by a plain walk from each edge of a sample to the next.
fn walked(densities: [Vec<f64>; 2]) -> f64 {
    let (mut samples, mut used, mut cost) = ([0, 0], [0.0, 0.0], 0.0);
    while samples.iter().all(|&sample| sample < densities[0].len()) {
        let masses = [0, 1].map(|side| densities[side][samples[side]]);
        let ending = usize::from(masses[1] - used[1] < masses[0] - used[0]);
        let step = masses[ending] - used[ending];
        let place = |side: usize, on: f64| samples[side] as f64 + (used[side] + on) / masses[side];
        let [a, b] = [0.0, step].map(|on| place(0, on) - place(1, on));
        cost += if step > 0.0 { step * (a * a + a * b + b * b) / 6.0 } else { 0.0 };
        used = used.map(|used| used + step);
        (samples[ending], used[ending]) = (samples[ending] + 1, 0.0);
    }
    cost
}

#[test]
fn spikes_between_empty_samples_match_a_plain_walk_at_every_length() {
    for samples in (1..50).chain([257, 1000]) {
        let spikes = |seed: u64| -> Vec<f64> {
            let mut trace = noise(samples, samples as u64 + 1000 * seed);
            trace[1..].iter_mut().for_each(|x| *x = if *x > 0.5 { x.powi(5) } else { 0.0 });
            trace.rotate_right(seed as usize * (samples - 1));
            trace
        };
        let (p, d) = (spikes(0), spikes(1));
        for level in [0.0, 0.01] {
            let density = |trace: &Vec<f64>| {
                let share = |x: &f64| (1.0 - level) * (x / norm(trace)).powi(2);
                trace.iter().map(|x| share(x) + level / samples as f64).collect()
            };
            let expected = walked([&p, &d].map(density));
            let transport = misfit(&format!("wasserstein encoding=squared water_level={level}"));
            let found = transport.evaluate(&p, &d, 1.0).unwrap();
            assert_relative_eq!(found, expected, max_relative = 1e-9);
            let [p, d] = [&p, &d].map(|trace| Vec::from_iter(trace.iter().map(|&x| x as f32)));
            assert_relative_eq!(
                transport.evaluate(&p, &d, 1.0).unwrap(),
                expected,
                max_relative = 1e-4
            );
        }
    }
}

/// The least cost of an assignment, found by cancelling negative cycles until there is none, which
/// is the condition for an optimum. It shares nothing with the solver under test.
fn least_assignment(samples: usize, cost: impl Fn(usize, usize) -> f64) -> f64 {
    let mut columns: Vec<usize> = (0..samples).collect();
    loop {
        // Bellman and Ford's search, over moves in which one row takes another's column.
        let (mut distances, mut takers, mut last) = (vec![0.0; samples], vec![0; samples], None);
        for _ in 0..=samples {
            last = None;
            for (taker, giver) in (0..samples).flat_map(|a| (0..samples).map(move |b| (a, b))) {
                let change = cost(taker, columns[giver]) - cost(taker, columns[taker]);
                if distances[taker] + change < distances[giver] - 1e-12 {
                    (distances[giver], takers[giver]) = (distances[taker] + change, taker);
                    last = Some(giver);
                }
            }
        }
        let Some(last) = last else {
            return columns.iter().enumerate().map(|(row, &column)| cost(row, column)).sum();
        };
        let start = (0..samples).fold(last, |row, _| takers[row]);
        let (before, mut giver) = (columns.clone(), start);
        loop {
            columns[takers[giver]] = before[giver];
            giver = takers[giver];
            if giver == start {
                break;
            }
        }
    }
}

#[test]
fn graph_space_transport_matches_an_exact_assignment() {
    for (seed, samples) in [1, 2, 3, 5, 16, 17, 33, 48].into_iter().enumerate() {
        for (signal, shift) in
            Signal::ALL.into_iter().flat_map(|s| [1.0, 2.5, 9.0, 70.0].map(|x| (s, x)))
        {
            let [predicted, observed] = pair(signal, samples, seed as u64);
            let height = observed.iter().fold(0.0, |a, &d| d.max(a))
                - observed.iter().fold(0.0, |a, &d| d.min(a));
            let least = least_assignment(samples, |i, j| match i.abs_diff(j) as f64 / shift {
                moved @ ..=1.0 => (predicted[i] - observed[j]).powi(2) + (height * moved).powi(2),
                _ => f64::INFINITY,
            });
            let transport = GraphSpaceTransport::new().with_max_shift(shift * DT).unwrap();
            let (value, _) = measure(&transport, &predicted, &observed);
            assert_relative_eq!(value, 0.5 * least * DT, max_relative = 1e-10);
        }
    }
}

/// Swapping the traces and reversing time poses the same problem, which the solver then meets in
/// another order. This reaches lengths at which [`least_assignment`] is too slow.
#[test]
fn long_traces_have_one_optimum_however_it_is_reached() {
    let transport = GraphSpaceTransport::new().with_max_shift(40.0 * DT).unwrap();
    for signal in Signal::ALL {
        let [mut predicted, mut observed] = pair(signal, 1500, 7);
        // Both traces need the same height.
        for trace in [&mut predicted, &mut observed] {
            (trace[0], trace[1]) = (6.0, -6.0);
        }
        let forwards = transport.evaluate(&predicted, &observed, DT).unwrap();
        predicted.reverse();
        observed.reverse();
        let backwards = transport.evaluate(&observed, &predicted, DT).unwrap();
        assert_relative_eq!(forwards, backwards, max_relative = 1e-12);
    }
}

#[test]
fn a_max_shift_that_does_not_suit_the_traces_is_refused() {
    let trace = noise(40_000, 1);
    for name in ["graph_space_transport", "soft_dtw"] {
        let misfit = misfit(&format!("{name} max_shift=0.5"));
        let in_milliseconds = misfit.evaluate(&trace, &trace, 4.0);
        assert!(matches!(in_milliseconds, Err(Error::Sampling { name: "max_shift", .. })));
        assert!(matches!(misfit.evaluate(&trace, &trace, 1e-5), Err(Error::TooLarge { .. })));
    }
}
