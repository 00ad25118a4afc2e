//! Total variation, which prefers layers and blocks to ripples.

/// `Σ √(|∇m|² + rounding²) − rounding` over the nodes of a row-major grid of this `shape`, times
/// `weight`. `add` is given each term of its derivative, with the node.
///
/// A component of `∇m` is the difference to the next node along an axis, times that axis's factor in
/// `per_cell`. A difference to or from a node that `is_held` does not count, nor does one down the first
/// axis that `is_spared`, given its upper node and its value.
pub fn total_variation(
    values: &[f64],
    (shape, per_cell): (&[usize], &[f64]),
    (is_held, is_spared): (&[bool], impl Fn(usize, f64) -> bool),
    (weight, rounding): (f64, f64),
    mut add: impl FnMut(usize, f64),
) -> f64 {
    let strides = (0..shape.len()).map(|axis| shape[axis + 1..].iter().product::<usize>());
    let axes = Vec::from_iter(strides.zip(shape).zip(per_cell));
    let mut total = 0.0;
    for node in (0..values.len()).filter(|&node| !is_held[node]) {
        let slopes = axes.iter().enumerate().filter_map(|(axis, &((stride, &len), &factor))| {
            let next = Some(node + stride).filter(|_| node / stride % len + 1 < len)?;
            let rise = values[next] - values[node];
            let counts = !(is_held[next] || axis == 0 && is_spared(node, rise));
            counts.then_some((next, factor, factor * rise))
        });
        let square: f64 = slopes.clone().map(|(.., slope)| slope * slope).sum();
        let size = (square + rounding * rounding).sqrt();
        total += size - rounding;
        for (next, factor, slope) in slopes {
            add(next, weight * factor * slope / size);
            add(node, -weight * factor * slope / size);
        }
    }
    weight * total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;

    #[test]
    fn a_step_costs_its_height_and_the_gradient_meets_differences() {
        let grid = (&[3, 4, 2][..], &[2.0, 0.5, 1.0][..]);
        let of = |values: &[f64], held: &[bool], rounding: f64| {
            let mut gradient = [0.0; 24];
            let add = |node: usize, slope: f64| gradient[node] += slope;
            let is_spared = |node: usize, rise: f64| node % 3 == 1 && rise < 0.0;
            (total_variation(values, grid, (held, is_spared), (3.0, rounding), add), gradient)
        };
        let layers = Vec::from_iter((0..24).map(|node| f64::from(node >= 8)));
        assert!((of(&layers, &[false; 24], 1e-12).0 - 3.0 * 2.0 * 8.0).abs() < 1e-9);

        let (rough, held) = (jumble(24, 1), Vec::from_iter((0..24).map(|node| node % 7 == 0)));
        for node in 0..24 {
            let [up, down] = [1e-6, -1e-6].map(|step| {
                let mut moved = rough.clone();
                moved[node] += step;
                of(&moved, &held, 0.1).0
            });
            assert!(((up - down) / 2e-6 - of(&rough, &held, 0.1).1[node]).abs() < 1e-6);
        }
    }
}
