//! What the misfits share that compare two Gabor transforms cell by cell.

use super::pair::{Measurement, Pair};
use crate::error::Result;
use crate::matching::{Cells, FrameBand, check_band, compare_frames};
use crate::sample::Sample;
use crate::signal::Gabor;
use crate::simd::vector;
use crate::workspace::Workspace;

/// What becomes of the predicted trace's amplitude.
#[derive(Clone, Copy, PartialEq)]
pub enum Amplitude {
    /// It is given the observed trace's energy.
    Matched,
    Trusted,
}

/// The misfit `C` over time and the band, for a transform, a band and a water level. It works in `f64`.
pub fn compare_transforms<C: Cells, T: Sample>(
    settings @ (gabor, band, _): (&Gabor, &FrameBand, f64),
    amplitude: Amplitude,
    pair: Pair<'_, T>,
    source: Option<&mut [T]>,
    workspace: &Workspace,
) -> Result<Measurement> {
    let sampling = pair.sampling();
    gabor.check_sampling(sampling)?;
    check_band(band.max_frequency, sampling)?;
    if pair.is_silent() {
        return Ok(Measurement::SKIPPED);
    }
    pair.in_f64(source, workspace, |pair, mut source| {
        let [mut predicted, observed] = pair.units(workspace);
        if amplitude == Amplitude::Trusted {
            vector::scale(&mut predicted.samples, predicted.norm / observed.norm);
        }
        let traces = [&predicted.samples[..], &observed.samples];
        let value =
            compare_frames::<C>(settings, traces, sampling, source.as_deref_mut(), workspace)?;

        if let Some(source) = source {
            match amplitude {
                Amplitude::Matched => predicted.adjoint(source, pair.dt().recip()),
                Amplitude::Trusted => vector::scale(source, pair.dt().recip() / observed.norm),
            }
        }
        Ok(value.map_or(Measurement::SKIPPED, Measurement::new))
    })
}
