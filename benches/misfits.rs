//! What each misfit costs on the benchmark gather, with its adjoint source.
//!
//! `cargo bench --bench misfits [REGEX]`. It uses only what 0.1 has, so that `against.sh` can build
//! it on any release.

mod table;
mod timing;

use std::hint::black_box;

use seismisfit::ndarray::{Array2, ShapeBuilder};
use seismisfit::options::OptionInfo;
use seismisfit::{AnyMisfit, Gather, Sample};
use table::{Bench, DT, LAWI, SAMPLES, TRACES, forward_fft, gather, parse};
use timing::seconds;

const AWI: &str = "awi max_frequency=20";

/// Whether a misfit takes over a millisecond a trace, so that a few traces must do for its timing.
fn is_slow(misfit: &AnyMisfit, [p, d]: &[Array2<f32>; 2]) -> bool {
    let gather = Gather::new(p.view(), d.view(), DT).expect("the shapes agree").with_threads(1);
    let time = || seconds(|| drop(black_box(gather.measure(misfit))));
    // The first call also plans.
    time().min(time()) > 1e-3 * p.nrows() as f64
}

/// Times AWI and LAWI on one gather.
fn case<T: Sample>(
    bench: &mut Bench,
    case: &str,
    threads: usize,
    pair: impl Fn() -> [Array2<T>; 2],
) {
    for text in [AWI, LAWI] {
        bench.measure(&format!("{text}, {case}"), &parse(text), threads, &pair);
    }
}

/// What the crate's own transforms are kept for, beside what `realfft` would take in their place.
fn own_transforms(bench: &mut Bench, standard: &[Array2<f32>; 2]) {
    // The widest band that is thinned ends between these.
    for (text, how) in [("awi max_frequency=24", "thinned"), ("awi max_frequency=25", "whole")] {
        bench.measure(&format!("{text}, {how}"), &parse(text), 1, || standard.clone());
    }
    // Each of 96 frames has three transforms of its samples, and two of its filter's lags.
    bench.time("the transforms of LAWI's frames, one by one", || {
        let mut ffts = [192, 192, 192, 320, 320].map(forward_fft);
        (1.0, move || (0..96).for_each(|_| ffts.iter_mut().for_each(|fft| fft())))
    });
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
        let misfit = parse(&text);
        let pair = || if is_slow(&misfit, &few) { &few } else { &standard }.clone();
        bench.measure(&text, &misfit, 1, pair);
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
    bench.time("one FFT of two million samples", || (1e6 / SAMPLES as f64, forward_fft(2_000_000)));
    own_transforms(bench, &standard);
}
