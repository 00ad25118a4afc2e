//! True models from files, and noise and faults on their data.

use std::path::Path;

use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use seismisfit::inversion::Survey;
use seismisfit::ndarray::{Array1, Array2, ArrayView2};
use seismisfit::signal::{Bandpass, Complex, Workspace};

use crate::Result;

/// The help of an argument that names the Marmousi file.
pub const MARMOUSI_HELP: &str = "The velocity model: 1601 columns of 401 little-endian f32, in km/s. \
    It is the file Simple2D/vp_marmousi_bi of https://github.com/devitocodes/data";
/// The columns and depths of the Marmousi file.
const MARMOUSI_SHAPE: (usize, usize) = (1601, 401);

/// The Marmousi model as `[z, x]` in m/s, from its file of little-endian `f32` in km/s.
pub fn read_marmousi(path: &Path) -> Result<Array2<f64>> {
    let fail = |reason: String| format!("cannot read {}: {reason}", path.display());
    let expected = 4 * MARMOUSI_SHAPE.0 * MARMOUSI_SHAPE.1;
    let found = std::fs::metadata(path).map_err(|error| fail(error.to_string()))?.len();
    if found != expected as u64 {
        let reason = format!("it has {found} bytes, and the Marmousi model has {expected}");
        return Err(fail(reason).into());
    }
    let bytes = std::fs::read(path).map_err(|error| fail(error.to_string()))?;
    let samples = bytes.as_chunks().0.iter().map(|bytes| f64::from(f32::from_le_bytes(*bytes)));
    let file = Array2::from_shape_vec(MARMOUSI_SHAPE, samples.collect())?;
    if let Some(odd) = file.iter().find(|velocity| !(1.0..=6.0).contains(*velocity)) {
        return Err(fail(format!("{odd:e} is not a velocity in km/s")).into());
    }
    Ok(1000.0 * file.reversed_axes())
}

/// `velocity` with its slowness averaged over squares of `side` cells.
pub fn coarsened(velocity: ArrayView2<'_, f64>, side: usize) -> Array2<f64> {
    let mean = |block: ArrayView2<'_, f64>| block.len() as f64 / block.recip().sum();
    seismisfit::ndarray::Zip::from(velocity.exact_chunks((side, side))).map_collect(mean)
}

/// `survey` with Gaussian noise in `band`, `ratio` times as strong in rms as each trace.
pub fn with_noise(survey: &Survey<f32>, band: Bandpass, ratio: f64) -> Result<Survey<f32>> {
    if !(0.0..=100.0).contains(&ratio) {
        return Err(format!("the noise is {ratio}, but must be from 0 to 100").into());
    }
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    let mut observed = survey.observed().to_vec();
    for mut trace in observed.iter_mut().flat_map(|gather| gather.rows_mut()) {
        let mut noise: Vec<f32> = StandardNormal.sample_iter(&mut rng).take(trace.len()).collect();
        band.apply(&mut noise, survey.scheme().recording_dt())?;
        let noise = Array1::from(noise);
        let scale = ratio as f32 * (trace.pow2().sum() / noise.pow2().sum()).sqrt();
        trace.scaled_add(scale, &noise);
    }
    Ok(Survey::new(*survey.scheme(), survey.shots().to_vec(), observed)?)
}

/// `survey` as if its wavelet were turned by 90° and `delay` seconds late. A tenth of the traces,
/// drawn at random, are dead, stuck, only noise, spiked, offset or reversed.
pub fn spoiled(survey: &Survey<f32>, delay: f64) -> Result<Survey<f32>> {
    let (mut rng, workspace) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), Workspace::new());
    let mut observed = survey.observed().to_vec();
    for trace in observed.iter_mut().flat_map(|gather| gather.rows_mut()) {
        let trace = trace.into_slice().ok_or("a trace is not contiguous")?;
        let mut spectrum = workspace.spectrum(trace);
        let step = std::f64::consts::PI * delay
            / survey.scheme().recording_dt()
            / (spectrum.len() - 1) as f64;
        for (index, bin) in spectrum.iter_mut().enumerate() {
            *bin *= Complex::<f32>::I * Complex::cis((-step * index as f64) as f32);
        }
        workspace.synthesize(&spectrum, trace)?;

        let peak = trace.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        let (fault, place) = (rng.random_range(0..60), rng.random_range(0..trace.len()));
        for (index, sample) in trace.iter_mut().enumerate() {
            *sample = match fault {
                0 => 0.0,
                1 => peak,
                2 => 1e-3 * peak * rng.sample::<f32, _>(StandardNormal),
                3 if index == place => 10.0 * peak,
                4 => *sample + 0.3 * peak,
                5 => -*sample,
                _ => *sample,
            };
        }
    }
    Ok(Survey::new(*survey.scheme(), survey.shots().to_vec(), observed)?)
}
