//! What the onset gain adds to a misfit on the benchmark gather: `cargo bench --bench wrappers`.

mod table;
mod timing;

use seismisfit::Wrap;
use table::{Bench, LAWI, SAMPLES, TRACES, gather, parse};

fn main() {
    let (mut bench, pair) = (Bench::start(), gather::<f32>(TRACES, SAMPLES));
    for text in ["least_squares", LAWI] {
        let gained = parse(text).onset_gained(0.2, 1e-4).expect("the gain is valid");
        bench.measure(text, &parse(text), 1, || pair.clone());
        bench.measure(&format!("{text}, onset-gained"), &gained.into(), 1, || pair.clone());
    }
}
