//! The times of first arrivals through a model, by the shortest path on its grid.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use seismisfit::ndarray::Array2;
use seismisfit::wave::{Model, Point};

/// The longest leg of a path, in cells along each axis. Times are then within 1 % of a ray's.
const REACH: isize = 4;

/// The time from the node nearest to `source` to the one nearest to each receiver.
pub fn first_arrivals(model: &Model, source: Point, receivers: &[Point]) -> Vec<f64> {
    let (slowness, spacing) = (model.velocity().recip(), model.spacing());
    let nearest = |point: Point| {
        let cell = |at: f64, cells: usize| ((at / spacing).round() as usize).min(cells - 1);
        [cell(point.z, model.dim().0), cell(point.x, model.dim().1)]
    };
    let mut times = Array2::from_elem(model.dim(), f64::INFINITY);
    // The bits of floats that are not negative sort as the floats do.
    let mut front = BinaryHeap::from([Reverse((0, nearest(source)))]);
    while let Some(Reverse((bits, [row, column]))) = front.pop() {
        let time = f64::from_bits(bits);
        if time > times[[row, column]] {
            continue;
        }
        times[[row, column]] = time;
        for (down, across) in (-REACH..=REACH).flat_map(|z| (-REACH..=REACH).map(move |x| (z, x))) {
            let along = |quarters: isize| {
                let part = |cells: isize| (cells * quarters) / 4;
                [row.wrapping_add_signed(part(down)), column.wrapping_add_signed(part(across))]
            };
            let Some(known) = times.get_mut(along(4)) else { continue };
            let mean = (0..=4).map(|quarters| slowness[along(quarters)]).sum::<f64>() / 5.0;
            let arrival = time + mean * spacing * (down as f64).hypot(across as f64);
            if arrival < *known {
                *known = arrival;
                front.push(Reverse((arrival.to_bits(), along(4))));
            }
        }
    }
    receivers.iter().map(|&receiver| times[nearest(receiver)]).collect()
}
