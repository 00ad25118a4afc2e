//! The observed trace's frames.

use crate::sample::Sample;
use crate::signal::frames::Frames;
use crate::simd::lanes::{ComplexLanes, Lanes};
use crate::workspace::{Scratch, Workspace};

/// The observed frames are needed three times. Up to this size they are kept, not transformed again.
pub const MAX_KEPT_BYTES: usize = 1 << 28;

/// `D(t, f)`, for all batches if they fit, and otherwise for the latest.
pub struct Observed<'w, T> {
    stretches: Scratch<'w, Lanes<T>>,
    spectra: Scratch<'w, ComplexLanes<T>>,
    bins: usize,
    kept: bool,
}

impl<'w, T: Sample> Observed<'w, T> {
    pub fn new(
        stretches: Scratch<'w, Lanes<T>>,
        frames: &mut Frames<'w, T>,
        bins: usize,
        max_bytes: usize,
        workspace: &'w Workspace,
    ) -> Self {
        let all = frames.layout.batches() * bins;
        let kept = all <= max_bytes / size_of::<ComplexLanes<T>>();
        let mut spectra = workspace.dirty(if kept { all } else { bins });
        for (batch, spectra) in spectra.chunks_mut(bins).enumerate() {
            frames.spectra(&stretches, batch, spectra);
        }
        Self { stretches, spectra, bins, kept }
    }

    pub fn load(&mut self, frames: &mut Frames<'w, T>, batch: usize) -> &mut [ComplexLanes<T>] {
        if !self.kept {
            frames.spectra(&self.stretches, batch, &mut self.spectra);
        }
        self.loaded(batch)
    }

    /// The spectra of `batch`, which was the last to be loaded.
    pub fn loaded(&mut self, batch: usize) -> &mut [ComplexLanes<T>] {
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
        let layout = Gabor::new(10.0).unwrap().layout(Sampling::new(300, 1.0).unwrap(), 0.1);
        let mut frames = Frames::new(layout.unwrap(), &workspace);
        let [mut kept, mut again] = [MAX_KEPT_BYTES, 0].map(|max_bytes| {
            Observed::new(frames.stretches(&trace, None), &mut frames, 16, max_bytes, &workspace)
        });
        assert!(kept.kept && !again.kept);
        for batch in (0..frames.layout.batches()).rev() {
            let expected: &[f64] = bytemuck::cast_slice(kept.load(&mut frames, batch));
            assert_eq!(expected, bytemuck::cast_slice::<_, f64>(again.load(&mut frames, batch)));
        }
    }
}
