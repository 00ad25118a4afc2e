//! The benchmark gather, and a table of what misfits cost on it. Its unit is one FFT: a planned
//! forward `realfft` of 6000 `f32` samples, timed in the same run.

use std::hint::black_box;
use std::time::Instant;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use realfft::RealFftPlanner;
use seismisfit::ndarray::Array2;
use seismisfit::signal::ricker;
use seismisfit::{AnyMisfit, Gather, Sample};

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

pub struct Bench {
    one_fft: Box<dyn FnMut() -> f64>,
}

impl Bench {
    /// Prints the table's heading.
    pub fn start() -> Self {
        println!("| misfit | µs for 3000 samples | FFTs |\n|---|--:|--:|");
        Self { one_fft: Box::new(fft_timer(2 * SAMPLES, 200)) }
    }

    /// Prints the row of `work`, which does `amount` times what a row stands for.
    pub fn time(&mut self, name: &str, amount: f64, work: impl FnMut()) {
        // A shared machine's speed drifts, so the unit is timed beside the work.
        let mut fft = f64::INFINITY;
        if let Some(seconds) =
            crate::timing::fastest(name, work, || fft = fft.min((self.one_fft)()))
        {
            println!("| {name} | {:.1} | {:.2} |", 1e6 * seconds / amount, seconds / amount / fft);
        }
    }

    pub fn measure<T: Sample>(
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

pub fn parse(text: &str) -> AnyMisfit {
    text.parse().expect("the benchmark's options are valid")
}

/// A function that times one FFT of `len` samples, as the mean of `rounds`.
pub fn fft_timer(len: usize, rounds: u32) -> impl FnMut() -> f64 {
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
