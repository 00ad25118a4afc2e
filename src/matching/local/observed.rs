//! The observed trace's frames.

use crate::sample::Sample;
use crate::signal::frames::Frames;
use crate::simd::lanes::{Wide, WideComplex};
use crate::workspace::{Scratch, Workspace};

/// The observed frames are needed three times. Up to this size they are kept, not transformed again.
pub const MAX_KEPT_BYTES: usize = 1 << 28;

/// `D(t, f)`, for all batches if they fit, and otherwise for the latest.
pub struct Observed<'w, T: Sample> {
    stretches: Scratch<'w, Wide<T>>,
    spectra: Scratch<'w, WideComplex<T>>,
    bins: usize,
    kept: bool,
}

impl<'w, T: Sample> Observed<'w, T> {
    pub fn new(
        stretches: Scratch<'w, Wide<T>>,
        frames: &Frames<'w, T>,
        bins: usize,
        max_bytes: usize,
        workspace: &'w Workspace,
    ) -> Self {
        let all = frames.layout.batches() * bins;
        let kept = all <= max_bytes / size_of::<WideComplex<T>>();
        let mut spectra = workspace.dirty(if kept { all } else { bins });
        for (batch, spectra) in spectra.chunks_mut(bins).enumerate() {
            frames.spectra(&stretches, batch, spectra);
        }
        Self { stretches, spectra, bins, kept }
    }

    pub fn load(&mut self, frames: &Frames<'w, T>, batch: usize) -> &mut [WideComplex<T>] {
        if !self.kept {
            frames.spectra(&self.stretches, batch, &mut self.spectra);
        }
        self.loaded(batch)
    }

    /// The spectra of `batch`, which was the last to be loaded.
    pub fn loaded(&mut self, batch: usize) -> &mut [WideComplex<T>] {
        &mut self.spectra[if self.kept { batch * self.bins } else { 0 }..][..self.bins]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::jumble;
    use crate::signal::{Gabor, Sampling};

    #[test]
    fn frames_transformed_again_equal_those_that_are_kept() {
        let (workspace, trace) = (Workspace::new(), jumble(300, 0));
        let layout = Gabor::new(10.0).unwrap().layout::<f64>(Sampling::new(300, 1.0).unwrap(), 0.1);
        let frames = Frames::new(layout.unwrap(), &workspace);
        let [mut kept, mut again] = [MAX_KEPT_BYTES, 0].map(|max_bytes| {
            Observed::new(frames.stretches(&trace, None), &frames, 16, max_bytes, &workspace)
        });
        assert!(kept.kept && !again.kept);
        for batch in (0..frames.layout.batches()).rev() {
            let expected: &[f64] = bytemuck::cast_slice(kept.load(&frames, batch));
            assert_eq!(expected, bytemuck::cast_slice::<_, f64>(again.load(&frames, batch)));
        }
    }
}
