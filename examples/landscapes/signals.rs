//! The traces and misfits of every experiment, and how a landscape is read.

use seismisfit::signal::ricker;
use seismisfit::{Lawi, Misfit, Regularization};

use common::Result;

pub const DT: f64 = 0.004;
pub const PEAK_FREQUENCY: f64 = 5.0;
const SAMPLES: usize = 1251;

/// The step between shifts, and how many steps they reach to either side of zero.
pub const SHIFT_STEP: f64 = 0.01;
const SHIFT_STEPS: i32 = 50;

/// Five seconds, with a Ricker wavelet of peak 1 at each of `times`.
pub fn events(times: &[f64]) -> Vec<f64> {
    let at = |now: f64| times.iter().map(|time| ricker(PEAK_FREQUENCY, now - time)).sum();
    (0..SAMPLES).map(|sample| at(sample as f64 * DT)).collect()
}

/// LAWI with the zero-type and with the delta-type regularization, and their names.
pub fn both_regularizations(lawi: Lawi) -> [(&'static str, Lawi); 2] {
    [("zero-type", Regularization::Zero), ("delta-type", Regularization::Delta)]
        .map(|(name, regularization)| (name, lawi.clone().with_regularization(regularization)))
}

/// The shifts of a landscape, from −0.5 to 0.5 s.
pub fn shifts() -> Vec<f64> {
    (-SHIFT_STEPS..=SHIFT_STEPS).map(|step| f64::from(step) * SHIFT_STEP).collect()
}

/// The misfit's value at each of the [`shifts`] of the prediction.
pub fn landscape(
    misfit: &dyn Misfit<f64>,
    predicted: &dyn Fn(f64) -> Vec<f64>,
    observed: &[f64],
) -> Result<Vec<f64>> {
    let value = |shift| Ok(misfit.evaluate(&predicted(shift), observed, DT)?);
    shifts().into_iter().map(value).collect()
}

/// How many inner values are lower than both their neighbours.
pub fn local_minima(values: &[f64]) -> usize {
    values.windows(3).filter(|near| near[1] < near[0] && near[1] < near[2]).count()
}

/// The largest magnitude.
pub fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

/// `values` over their largest magnitude, so that curves in different units can share a panel.
pub fn normalized(values: &[f64]) -> Vec<f64> {
    let peak = peak(values);
    values.iter().map(|value| value / peak).collect()
}

/// The percentage of a trace's energy that comes after `time`.
pub fn energy_after(trace: &[f64], time: f64) -> f64 {
    let energy = |samples: &[f64]| samples.iter().map(|sample| sample * sample).sum::<f64>();
    100.0 * energy(&trace[(time / DT) as usize..]) / energy(trace)
}

/// The sample of `values` whose place on `axis` is nearest to `place`.
pub fn value_at(axis: &[f64], values: &[f64], place: f64) -> f64 {
    let samples = axis.iter().map(|at| (at - place).abs()).zip(values);
    samples.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(f64::NAN, |(_, &value)| value)
}
