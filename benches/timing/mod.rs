//! Benchmarks under `criterion`, with a table of their best rounds after its own report. A shared
//! machine only ever adds time, so the best round is the steadiest figure.

use std::cell::{LazyCell, RefCell};
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};

pub struct Timer {
    criterion: Criterion,
    /// What is printed when this is dropped.
    pub table: Vec<String>,
}

impl Timer {
    /// Its settings are short ones, and the command line can change them.
    pub fn new(heading: &str) -> Self {
        let criterion = Criterion::default()
            .sample_size(10)
            .warm_up_time(Duration::from_millis(100))
            .measurement_time(Duration::from_millis(700))
            .nresamples(2000)
            .configure_from_args();
        Self { criterion, table: vec![heading.into()] }
    }

    /// The seconds that the fastest round took of the work that `prepare` makes, with `between` run
    /// after each sample. Nothing is made or run if the command line leaves `name` out.
    pub fn fastest<W: FnMut()>(
        &mut self,
        name: &str,
        prepare: impl FnOnce() -> W,
        mut between: impl FnMut(),
    ) -> Option<f64> {
        let (work, mut best) = (LazyCell::new(|| RefCell::new(prepare())), f64::INFINITY);
        let mut group = self.criterion.benchmark_group(env!("CARGO_CRATE_NAME"));
        group.sampling_mode(SamplingMode::Flat).bench_function(name, |bencher| {
            let mut work = work.borrow_mut();
            bencher.iter_custom(|rounds| {
                let times = (0..rounds).map(|_| seconds(&mut *work));
                let total = times.inspect(|&time| best = best.min(time)).sum();
                between();
                Duration::from_secs_f64(total)
            });
        });
        best.is_finite().then_some(best)
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.criterion.final_summary();
        if self.table.len() > 1 {
            println!("{}", self.table.join("\n"));
        }
    }
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}
