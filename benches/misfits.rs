//! What each misfit costs on the benchmark gather, with its adjoint source.
//!
//! `cargo bench --bench misfits [FILTER…]`. It uses only what 0.1 has, so that `against.sh` can build
//! it on any release.

mod table;
mod timing;

use std::hint::black_box;
use std::time::{Duration, Instant};

use seismisfit::ndarray::{Array2, ShapeBuilder};
use seismisfit::options::OptionInfo;
use seismisfit::{AnyMisfit, Gather, Sample};
use table::{Bench, DT, LAWI, SAMPLES, TRACES, fft_timer, gather, parse};
use timing::is_wanted;

const AWI: &str = "awi max_frequency=20";

/// Whether a misfit takes over a millisecond a trace, so that a few traces must do for its timing.
fn is_slow(text: &str, [p, d]: &[Array2<f32>; 2]) -> bool {
    let misfit = parse(text);
    let start = Instant::now();
    black_box(
        Gather::new(p.view(), d.view(), DT)
            .and_then(|g| g.with_threads(1).measure(&misfit))
            .is_ok(),
    );
    start.elapsed() > Duration::from_millis(p.nrows() as u64)
}

/// Times AWI and LAWI on a gather that is made only if it is needed.
fn case<T: Sample>(
    bench: &mut Bench,
    case: &str,
    threads: usize,
    pair: impl Fn() -> [Array2<T>; 2],
) {
    let pair = std::cell::LazyCell::new(pair);
    for (text, name) in [AWI, LAWI].map(|text| (text, format!("{text}, {case}"))) {
        if is_wanted(&name) {
            bench.measure(&name, &parse(text), &pair, threads);
        }
    }
}

fn main() {
    let bench = &mut Bench::start();
    let (standard, few) = (gather::<f32>(TRACES, SAMPLES), gather::<f32>(16, SAMPLES));
    for info in AnyMisfit::catalog() {
        let value = |option: &OptionInfo| match option.name {
            "min_frequency" => 2.0,
            "max_frequency" => 20.0,
            _ => 0.25,
        };
        let required = info.options.iter().filter(|option| option.required);
        let options: String = required.map(|it| format!(" {}={}", it.name, value(it))).collect();
        let text = format!("{}{options}", info.name);
        if is_wanted(&text) {
            let pair = if is_slow(&text, &few) { &few } else { &standard };
            bench.measure(&text, &parse(&text), pair, 1);
        }
    }

    let by_columns = |rows: &Array2<f32>| {
        let mut columns = Array2::zeros(rows.raw_dim().f());
        columns.assign(rows);
        columns
    };
    case(bench, "one thread", 1, || standard.clone());
    case(bench, "two threads", 2, || standard.clone());
    case(bench, "time as the slow axis", 1, || standard.each_ref().map(by_columns));
    case(bench, "f64", 1, || gather::<f64>(TRACES, SAMPLES));
    case(bench, "5000 traces", 1, || gather::<f32>(5000, SAMPLES));
    case(bench, "30000 samples", 1, || gather::<f32>(50, 10 * SAMPLES));
    // Padded, these have seven factors of 2, three, and two.
    for samples in [1_000_000, 1_002_000, 984_000] {
        case(bench, &format!("{samples} samples"), 1, || gather::<f32>(1, samples));
    }
    let name = "one FFT of two million samples";
    if is_wanted(name) {
        let mut long_fft = fft_timer(2_000_000, 1);
        bench.time(name, 1e6 / SAMPLES as f64, || _ = long_fft());
    }
}
