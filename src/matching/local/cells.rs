//! Comparing two Gabor transforms cell by cell.

use num_complex::Complex;

use super::framed::Framed;
use crate::error::Result;
use crate::options::settings;
use crate::signal::{Gabor, Sampling};
use crate::simd::lanes::ComplexLanes;
use crate::simd::vector;
use crate::workspace::Workspace;

settings! {
    /// The band in which frames are compared.
    #[derive(Copy)]
    pub(crate) struct FrameBand {
        /// The top of the band, which is flat up to 0.8 times this. By default it follows the observed
        /// spectrum, which noise pushes towards Nyquist, so set it for field data.
        #[option(unit = "hertz", range = Positive)]
        max_frequency: Option<f64>,
    }
}

/// A misfit `∫compare / ∫size` between complex numbers. `floor` is the square of the water level.
pub(crate) trait Cells {
    /// The term, and its gradient with respect to `p`.
    fn compare(p: Complex<f64>, d: Complex<f64>, floor: f64) -> (f64, Complex<f64>);
    fn size(d: Complex<f64>, floor: f64) -> f64;
}

/// That misfit over time and the band, with its gradient in the predicted samples. There is none if
/// the observed trace, of unit norm, has nothing but rounding in the band.
pub(crate) fn compare_frames<C: Cells>(
    (gabor, band, water_level): (&Gabor, &FrameBand, f64),
    traces: [&[f64]; 2],
    sampling: Sampling,
    source: Option<&mut [f64]>,
    workspace: &Workspace,
) -> Result<Option<f64>> {
    let Framed { mut frames, predicted, mut observed, band } =
        Framed::new((gabor, band.max_frequency), traces, sampling, &|_, _| Ok(()), workspace)?;
    let (layout, mut peak) = (frames.layout, 0f64);
    for batch in 0..layout.batches() {
        for bin in observed.load(&mut frames, batch) {
            peak = layout
                .lanes(batch)
                .fold(peak, |peak, (lane, _)| peak.max(bin.lane(lane).norm_sqr()));
        }
    }
    if peak < 1e-28 {
        return Ok(None);
    }

    let floor = water_level * water_level * peak;
    let (mut spectra, mut gradient) = (workspace.dirty(band.len()), frames.silence());
    let (mut sum, mut size) = (0.0, 0.0);
    for batch in 0..layout.batches() {
        frames.spectra(&predicted, batch, &mut spectra);
        let (fractions, observed) =
            (layout.fractions::<f64>(batch), observed.load(&mut frames, batch));
        for (k, (bin, observed)) in spectra.iter_mut().zip(observed).enumerate() {
            let both_signs = if k == 0 { 1.0 } else { 2.0 };
            let predicted = *bin;
            *bin = ComplexLanes::from_fn(|lane| {
                let (weight, d) = (fractions.0[lane] * band[k], observed.lane(lane));
                let (term, gradient) = C::compare(predicted.lane(lane), d, floor);
                sum += both_signs * weight * term;
                size += both_signs * weight * C::size(d, floor);
                weight * gradient
            });
        }
        if source.is_some() {
            frames.spectra_adjoint(&spectra, batch, &mut gradient);
        }
    }
    if let Some(source) = source {
        frames.stretches_adjoint(&gradient, source);
        vector::scale(source, size.recip());
    }
    Ok(Some(sum / size))
}
