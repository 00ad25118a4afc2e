//! What each misfit costs on the benchmark gather, with its adjoint source.
//!
//! `cargo bench --bench misfits [FILTER]`. It prints a table of ratios within this
//! run. Its unit is one FFT: a planned forward `realfft` of 6000 `f32` samples.

mod timing;

use std::hint::black_box;
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use realfft::RealFftPlanner;
use seismisfit::ndarray::{Array2, ShapeBuilder};
use seismisfit::options::OptionInfo;
use seismisfit::signal::ricker;
use seismisfit::{AnyMisfit, Gather, Sample, Wrap};

const DT: f64 = 0.002;
const TRACES: usize = 512;
const SAMPLES: usize = 3000;
const AWI: &str = "awi max_frequency=20";
const LAWI: &str = "lawi sigma=0.25 max_frequency=20";

/// Predicted and observed traces. Every 6 s hold twelve 5 Hz events of normal amplitude, each
/// predicted up to 0.2 s off, under white noise of 1e-4.
fn gather<T: Sample>(traces: usize, samples: usize) -> [Array2<T>; 2] {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut noise = || 1e-4 * random.sample::<f64, _>(StandardNormal);
    let mut pair = [(); 2].map(|()| Array2::from_shape_simple_fn((traces, samples), &mut noise));
    for trace in 0..traces {
        for event in 0..12 * samples / SAMPLES {
            let time = 6.0 * (event / 12) as f64 + random.random_range(0.6..5.4);
            let amplitude: f64 = random.sample(StandardNormal);
            let times = [time + random.random_range(-0.2..0.2), time];
            for (gather, time) in pair.iter_mut().zip(times) {
                let near = ((time - 0.4) / DT) as usize..samples.min(((time + 0.4) / DT) as usize);
                near.for_each(|i| {
                    gather[[trace, i]] += amplitude * ricker(5.0, i as f64 * DT - time)
                });
            }
        }
    }
    pair.map(|gather| gather.mapv(T::of))
}

struct Bench {
    one_fft: Box<dyn FnMut() -> f64>,
}

impl Bench {
    /// Prints the row of `work`, which does `amount` times what a row stands for.
    fn time(&mut self, name: &str, amount: f64, work: impl FnMut()) {
        // A shared machine's speed drifts, so the unit is timed beside the work.
        let mut fft = f64::INFINITY;
        if let Some(seconds) = timing::fastest(name, work, || fft = fft.min((self.one_fft)())) {
            println!("| {name} | {:.1} | {:.2} |", 1e6 * seconds / amount, seconds / amount / fft);
        }
    }

    fn misfit<T: Sample>(&mut self, text: &str, case: &str, pair: &[Array2<T>; 2], threads: usize) {
        self.measure(&format!("{text}{case}"), &parse(text), pair, threads);
    }

    fn measure<T: Sample>(
        &mut self,
        name: &str,
        misfit: &AnyMisfit,
        [p, d]: &[Array2<T>; 2],
        threads: usize,
    ) {
        let gather =
            Gather::new(p.view(), d.view(), DT).expect("the shapes agree").with_threads(threads);
        let mut source = p.clone();
        self.time(name, p.len() as f64 / SAMPLES as f64, || {
            black_box(gather.measure_into(misfit, source.view_mut())).expect("the gather is valid");
        });
    }
}

fn parse(text: &str) -> AnyMisfit {
    text.parse().expect("the benchmark's options are valid")
}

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

/// A function that times one FFT of `len` samples, as the mean of `rounds`.
fn fft_timer(len: usize, rounds: u32) -> impl FnMut() -> f64 {
    let fft = RealFftPlanner::<f32>::new().plan_fft_forward(len);
    // It overwrites its input, and zeros are the one input that it leaves as it was.
    let (mut signal, mut spectrum) = (fft.make_input_vec(), fft.make_output_vec());
    let mut scratch = fft.make_scratch_vec();
    move || {
        let start = Instant::now();
        for _ in 0..rounds {
            fft.process_with_scratch(black_box(&mut signal), &mut spectrum, &mut scratch)
                .expect("the lengths agree");
        }
        start.elapsed().as_secs_f64() / f64::from(rounds)
    }
}

fn main() {
    let mut bench = Bench { one_fft: Box::new(fft_timer(2 * SAMPLES, 200)) };
    println!("| misfit | µs for 3000 samples | FFTs |\n|---|--:|--:|");

    let (standard, few) = (gather::<f32>(TRACES, SAMPLES), gather::<f32>(16, SAMPLES));
    for info in AnyMisfit::catalog() {
        let value = |option: &OptionInfo| match option.unit {
            Some("hertz") if option.name.starts_with("min_") => 2.0,
            Some("hertz") => 20.0,
            _ => 0.25,
        };
        let required = info.options.iter().filter(|option| option.required);
        let options: String = required.map(|it| format!(" {}={}", it.name, value(it))).collect();
        let text = format!("{}{options}", info.name);
        bench.misfit(&text, "", if is_slow(&text, &few) { &few } else { &standard }, 1);
    }

    for text in ["least_squares", LAWI] {
        let gained = parse(text).onset_gained(0.2, 1e-4).expect("the gain is valid");
        bench.measure(&format!("{text}, onset-gained"), &gained.into(), &standard, 1);
    }

    let columns = standard.each_ref().map(|rows| {
        let mut columns = Array2::zeros(rows.raw_dim().f());
        columns.assign(rows);
        columns
    });
    let (double, many) = (gather::<f64>(TRACES, SAMPLES), gather::<f32>(5000, SAMPLES));
    let (long, longest) = (gather::<f32>(50, 10 * SAMPLES), gather::<f32>(1, 1_000_000));
    // Its padded length has only three factors of 2, which rules out the narrow-band transform.
    let awkward = gather::<f32>(1, 1_002_000);
    for misfit in [AWI, LAWI] {
        bench.misfit(misfit, "", &standard, 1);
        bench.misfit(misfit, ", two threads", &standard, 2);
        bench.misfit(misfit, ", time as the slow axis", &columns, 1);
        bench.misfit(misfit, ", f64", &double, 1);
        bench.misfit(misfit, ", 5000 traces", &many, 1);
        bench.misfit(misfit, ", 30000 samples", &long, 1);
        bench.misfit(misfit, ", a million samples", &longest, 1);
        bench.misfit(misfit, ", 1002000 samples", &awkward, 1);
    }
    let mut long_fft = fft_timer(2_000_000, 1);
    bench.time("one FFT of two million samples", 1e6 / SAMPLES as f64, || _ = long_fft());
}
