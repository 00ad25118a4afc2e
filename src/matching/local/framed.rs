//! A pair of traces, ready to give the spectra of their Gabor frames within a band.

use super::observed::{MAX_KEPT_BYTES, Observed};
use crate::error::Result;
use crate::fft::RealFft;
use crate::matching::band;
use crate::sample::Sample;
use crate::signal::frames::{Frames, Layout, padded_for_frames};
use crate::signal::{Gabor, Sampling};
use crate::simd::lanes::Wide;
use crate::workspace::{Scratch, Workspace};

pub struct Framed<'w, T: Sample> {
    pub frames: Frames<'w, T>,
    pub predicted: Scratch<'w, Wide<T>>,
    pub observed: Observed<'w, T>,
    /// `B` at each bin.
    pub band: Scratch<'w, T>,
}

impl<'w, T: Sample> Framed<'w, T> {
    /// `admit` may refuse the layout and the number of bins, before anything large is made.
    pub fn new(
        (gabor, max_frequency): (&Gabor, Option<f64>),
        [predicted, observed]: [&[T]; 2],
        sampling: Sampling,
        admit: &dyn Fn(&Layout, usize) -> Result<()>,
        workspace: &'w Workspace,
    ) -> Result<Self> {
        let mut spectrum = None;
        let max_frequency = max_frequency.unwrap_or_else(|| {
            let len = padded_for_frames(gabor.sigma, sampling);
            let whole =
                RealFft::of_length(len, workspace).forward(observed, len / 2 + 1, workspace);
            band::default_max_frequency(spectrum.insert(whole), len as f64 * sampling.dt)
        });
        let layout = gabor.layout::<T>(sampling, max_frequency)?;
        let bins = band::bins_below(max_frequency, layout.period(), layout.frame_length);
        admit(&layout, bins)?;

        let band = band::weights(max_frequency, layout.period(), bins, workspace);
        let frames = Frames::new(layout, workspace);
        let predicted = frames.stretches(predicted, None);
        let stretches = frames.stretches(observed, spectrum.as_deref());
        let observed = Observed::new(stretches, &frames, bins, MAX_KEPT_BYTES, workspace);
        Ok(Self { frames, predicted, observed, band })
    }
}
