//! The benchmark gather, and a table of what misfits cost on it. Its unit is one FFT: a planned
//! forward `realfft` of 6000 `f32` samples, timed in the same run.

use std::hint::black_box;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use realfft::RealFftPlanner;
use seismisfit::ndarray::Array2;
use seismisfit::signal::ricker;
use seismisfit::{AnyMisfit, Gather, Sample};

use crate::timing::{Timer, seconds};

pub const DT: f64 = 0.002;
pub const TRACES: usize = 512;
pub const SAMPLES: usize = 3000;
pub const LAWI: &str = "lawi sigma=0.25 max_frequency=20";

/// Predicted and observed traces. Every 6 s hold twelve 5 Hz events of normal amplitude, each
/// predicted up to 0.2 s off, under white noise of 1e-4.
pub fn gather<T: Sample>(traces: usize, samples: usize) -> [Array2<T>; 2] {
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

pub struct Bench(Timer);

impl Bench {
    pub fn start() -> Self {
        Self(Timer::new("| misfit | µs for 3000 samples | FFTs |\n|---|--:|--:|"))
    }

    /// Adds a row. `prepare` makes the work, and says how many times it does what a row stands for.
    pub fn time<W: FnMut()>(&mut self, name: &str, prepare: impl FnOnce() -> (f64, W)) {
        const ROUNDS: u32 = 200;
        let (mut amount, mut fft, mut one_fft) = (1.0, f64::INFINITY, forward_fft(2 * SAMPLES));
        let prepare = || {
            let prepared = prepare();
            amount = prepared.0;
            prepared.1
        };
        // A shared machine's speed drifts, so the unit is timed beside the work.
        let unit = || fft = fft.min(seconds(|| (0..ROUNDS).for_each(|_| one_fft())));
        if let Some(all) = self.0.fastest(name, prepare, unit) {
            let (each, fft) = (all / amount, fft / f64::from(ROUNDS));
            self.0.table.push(format!("| {name} | {:.1} | {:.2} |", 1e6 * each, each / fft));
        }
    }

    /// Adds the row of a misfit on the gather that `pair` makes.
    pub fn measure<T: Sample>(
        &mut self,
        name: &str,
        misfit: &AnyMisfit,
        threads: usize,
        pair: impl Fn() -> [Array2<T>; 2],
    ) {
        self.time(name, || {
            let [p, d] = pair();
            let mut source = p.clone();
            (p.len() as f64 / SAMPLES as f64, move || {
                let gather = Gather::new(p.view(), d.view(), DT).expect("the shapes agree");
                let result = gather.with_threads(threads).measure_into(misfit, source.view_mut());
                black_box(result).expect("the gather is valid");
            })
        });
    }
}

pub fn parse(text: &str) -> AnyMisfit {
    text.parse().expect("the benchmark's options are valid")
}

/// A function that does one planned FFT of `len` samples.
pub fn forward_fft(len: usize) -> impl FnMut() {
    let fft = RealFftPlanner::<f32>::new().plan_fft_forward(len);
    // It overwrites its input, and zeros are the one input that it leaves as it was.
    let (mut signal, mut spectrum) = (fft.make_input_vec(), fft.make_output_vec());
    let mut scratch = fft.make_scratch_vec();
    move || {
        fft.process_with_scratch(black_box(&mut signal), &mut spectrum, &mut scratch)
            .expect("the lengths agree");
    }
}
