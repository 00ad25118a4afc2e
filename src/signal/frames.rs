//! Cutting a trace into Gaussian frames, one in each lane, and the transpose of that.
//!
//! Nothing above the band matters, so the trace is first resampled to little more than twice the
//! band's top, on a grid that depends on `σ` and not on `dt`. The record is then divided into stretches,
//! one for each lane. Batch `b` holds the `b`-th frame of every stretch.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

use super::{SLACK, Sampling, at_most, steps_covering, steps_within};
use crate::error::Result;
use crate::fft::{ChirpZ, LaneFft, RealFft, fast_length, fastest_length};
use crate::memory::{SCRATCH, collected};
use crate::sample::Sample;
use crate::simd::dispatch::unrolled;
use crate::simd::kernel;
use crate::simd::lanes::{LANES, Lanes, Wide, WideComplex};
use crate::workspace::{Scratch, Workspace};

/// The window is cut this many `σ` from its centre.
pub const REACH: f64 = 4.0;
/// How far the window spreads a frequency, times `σ`. Its spectrum is down to 1.5e-5 there.
const SPREAD: f64 = 0.75;

/// The length to which a trace is padded so that no frame sees it wrap around.
pub fn padded_for_frames(sigma: f64, sampling: Sampling) -> usize {
    fastest_length(sampling.samples + steps_covering(REACH * sigma / sampling.dt) + 1)
}

/// Where the frames lie. Lengths are in steps of the resampled trace.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    /// The resampled trace's interval, in seconds.
    pub step: f64,
    pub frames: usize,
    /// A frame's length with its padding.
    pub frame_length: usize,
    sigma: f64,
    sampling: Sampling,
    /// The length to which the trace is padded for resampling, unless it keeps its own samples.
    padded: Option<usize>,
    /// The first frame's centre, in seconds.
    first_time: f64,
    hop: usize,
    /// The frames in a batch.
    lanes: usize,
    /// The window's samples on each side of its centre.
    reach: usize,
}

impl Layout {
    /// The frames that give spectra up to `max_frequency`, under a Gaussian of `sigma` seconds.
    pub fn new<T: Sample>(
        sigma: f64,
        longest_hop: f64,
        sampling: Sampling,
        max_frequency: f64,
    ) -> Result<Self> {
        let steps_per_hop = steps_covering(2.0 * (max_frequency + SPREAD / sigma) * longest_hop);
        let step = sampling.dt.max(longest_hop / steps_per_hop as f64);
        let padded =
            (step > sampling.dt * (1.0 + SLACK)).then(|| padded_for_frames(sigma, sampling));
        let hop = steps_within(longest_hop / step).max(1);

        let record = sampling.duration() / step;
        let frames = steps_covering(record / hop as f64);
        let margin = 0.5 * (record - ((frames - 1) * hop) as f64);
        let first_time = step * padded.map_or(steps_within(margin) as f64, |_| margin);
        let reach = steps_within(REACH * sigma / step);
        let frame_length = fast_length(steps_covering(4.0 * REACH * sigma / step));

        at_most(
            "the number of samples in a frame (lower sigma or max_frequency)",
            frame_length as f64,
            1 << 22,
        )?;
        let work = frames as f64 * frame_length as f64;
        at_most("the number of samples in all frames (raise hop)", work, 1 << 32)?;
        let lanes = Wide::<T>::COUNT;
        Ok(Self {
            step,
            frames,
            frame_length,
            sigma,
            sampling,
            padded,
            first_time,
            hop,
            lanes,
            reach,
        })
    }

    pub fn batches(&self) -> usize {
        self.frames.div_ceil(self.lanes)
    }

    /// The lanes of `batch` that hold a frame, each with that frame's number.
    pub fn lanes(&self, batch: usize) -> impl Iterator<Item = (usize, usize)> {
        (batch..self.frames).step_by(self.batches()).enumerate()
    }

    /// A frame's length with its padding, in seconds.
    pub fn period(&self) -> f64 {
        self.frame_length as f64 * self.step
    }

    /// The time of a frame's centre.
    pub fn time(&self, frame: usize) -> f64 {
        self.first_time + (frame * self.hop) as f64 * self.step
    }

    /// The time of a frame's first sample.
    pub fn start(&self, frame: usize) -> f64 {
        self.time(frame) - self.reach as f64 * self.step
    }

    /// The fraction of the record that is nearest to each frame of `batch`. All add up to 1.
    pub fn fractions<T: Sample>(&self, batch: usize) -> Wide<T> {
        let whole = self.hop as f64 * self.step / self.sampling.duration();
        let before_first = self.first_time / self.sampling.duration() - 0.5 * whole;
        let after_last = 1.0 - before_first - self.frames as f64 * whole;
        let mut fractions = Wide::zero();
        for (lane, frame) in self.lanes(batch) {
            let ends = [(0, before_first), (self.frames - 1, after_last)];
            let beyond: f64 = ends.iter().filter(|end| end.0 == frame).map(|end| end.1).sum();
            fractions.samples_mut()[lane] = T::of(whole + beyond);
        }
        fractions
    }

    /// The window's samples, with a zero added to make their number even.
    fn width(&self) -> usize {
        2 * self.reach + 2
    }

    /// The samples that this many consecutive frames cover.
    fn span(&self, frames: usize) -> usize {
        (frames - 1) * self.hop + self.width()
    }

    /// The samples in a lane's stretch, in whole eights.
    fn stretch(&self) -> usize {
        self.span(self.batches()).next_multiple_of(LANES)
    }

    /// The samples from the start of one lane's stretch to the next.
    fn stride(&self) -> usize {
        self.batches() * self.hop
    }

    /// The samples in the resampled trace, which starts with the first frame.
    fn resampled(&self) -> usize {
        (self.lanes - 1) * self.stride() + self.stretch()
    }

    /// If there is no resampling: how many samples the frames begin before the record, and after.
    fn offsets(&self) -> (usize, usize) {
        let centre = steps_within(self.first_time / self.step);
        (self.reach.saturating_sub(centre), centre.saturating_sub(self.reach))
    }
}

/// The transforms of one [`Layout`].
pub struct Frames<'w, T: Sample> {
    pub layout: Layout,
    fft: Arc<LaneFft<T>>,
    resampling: Option<Resampling<T>>,
    window: Arc<GaussianWindow<T>>,
    workspace: &'w Workspace,
}

/// The way to the padded trace's spectrum, and from there to the resampled trace.
type Resampling<T> = (Arc<RealFft<T>>, Arc<ChirpZ<T>>);

struct GaussianWindow<T>(Vec<T>);

impl<'w, T: Sample> Frames<'w, T> {
    pub fn new(layout: Layout, workspace: &'w Workspace) -> Self {
        let Layout { reach, step, sigma, .. } = layout;
        // The window also undoes the gain of the resampling, whose transforms are not normalised.
        let gain = layout.padded.map_or(1.0, |padded| 1.0 / padded as f64);
        let key = [reach as u64, (step / sigma).to_bits(), gain.to_bits(), 0, 0];
        let window = workspace.cached(key, || {
            let offsets = (0..=2 * reach).map(|i| (i as f64 - reach as f64) * (step / sigma));
            let weights = offsets.map(|x| gain * (-0.5 * x * x).exp());
            GaussianWindow(collected(SCRATCH, weights.chain([0.0]).map(T::of)))
        });
        let resampling = layout.padded.map(|padded| {
            let period = padded as f64 * layout.sampling.dt;
            let (bins, samples) = (steps_covering(0.5 * period / step), layout.span(layout.frames));
            let resampler =
                ChirpZ::new(bins, samples, layout.start(0) / period, step / period, workspace);
            (RealFft::of_length(padded, workspace), resampler)
        });
        Self {
            layout,
            resampling,
            fft: LaneFft::of_length(layout.frame_length, workspace),
            window,
            workspace,
        }
    }

    /// Resamples `trace` and gives each lane its stretch. `spectrum` is that of the padded trace, if the
    /// caller happens to have it.
    pub fn stretches(&self, trace: &[T], spectrum: Option<&[Complex<T>]>) -> Scratch<'w, Wide<T>> {
        let (layout, workspace) = (&self.layout, self.workspace);
        let mut stretches = workspace.dirty::<Wide<T>>(layout.stretch());
        let resampled = &mut workspace.zeros(layout.resampled())[..];
        match (&self.resampling, spectrum) {
            (Some((_, resampler)), Some(spectrum)) => {
                resampler.sample(spectrum, resampled, workspace)
            }
            (Some((fft, resampler)), None) => {
                resampler.sample(
                    &fft.forward(trace, resampler.inputs(), workspace),
                    resampled,
                    workspace,
                );
            }
            (None, _) => {
                let (before, after) = layout.offsets();
                resampled[before..].iter_mut().zip(&trace[after..]).for_each(|(x, &own)| *x = own);
            }
        }
        deal(resampled, layout.stride(), &mut stretches);
        stretches
    }

    /// Writes the lowest bins of the frames in `batch`.
    pub fn spectra(&self, stretches: &[Wide<T>], batch: usize, spectra: &mut [WideComplex<T>]) {
        let mut frame = self.workspace.dirty(self.layout.frame_length);
        cut(&stretches[batch * self.layout.hop..], &self.window.0, &mut frame);
        self.fft.forward(&mut frame, spectra);
    }

    /// Stretches for [`spectra_adjoint`](Self::spectra_adjoint) to add to.
    pub fn silence(&self) -> Scratch<'w, Wide<T>> {
        self.workspace.zeros(self.layout.stretch())
    }

    /// Adds the transpose of [`spectra`](Self::spectra) to `stretches`.
    pub fn spectra_adjoint(
        &self,
        spectra: &[WideComplex<T>],
        batch: usize,
        stretches: &mut [Wide<T>],
    ) {
        let mut frame = self.workspace.dirty(self.layout.frame_length);
        self.fft.inverse(spectra, &mut frame);
        overlap_add(&frame, &self.window.0, &mut stretches[batch * self.layout.hop..]);
    }

    /// The transpose of [`stretches`](Self::stretches).
    pub fn stretches_adjoint(&self, stretches: &[Wide<T>], trace: &mut [T]) {
        let (layout, workspace) = (&self.layout, self.workspace);
        let resampled = &mut workspace.zeros::<T>(layout.resampled())[..];
        collect(stretches, layout.stride(), resampled);
        if let Some((fft, resampler)) = &self.resampling {
            fft.inverse(&resampler.sample_adjoint(resampled, workspace), trace, workspace);
        } else {
            let (before, after) = layout.offsets();
            trace.fill(T::zero());
            trace[after..].iter_mut().zip(&resampled[before..]).for_each(|(own, &x)| *own = x);
        }
    }
}

kernel!(
    /// Gives each lane the samples that start `stride` after the last lane's, a tile of eight lanes
    /// by eight samples at a time.
    fn deal<I: Isa, T: Sample>(samples: &[T], stride: usize, stretches: &mut [Wide<T>]) {
        for (tiles, first) in
            stretches.as_chunks_mut::<LANES>().0.iter_mut().zip((0..).step_by(LANES))
        {
            for lane in (0..Wide::<T>::COUNT).step_by(LANES) {
                let mut rows = [Lanes::<T, I>::zero(); LANES];
                unrolled!(i < LANES => rows[i] = Lanes::at(samples, (lane + i) * stride + first));
                Lanes::transpose(&mut rows);
                unrolled!(i < LANES => {
                    tiles[i].samples_mut()[lane..lane + LANES].copy_from_slice(&rows[i].0);
                });
            }
        }
    }
);

kernel!(
    /// Adds the transpose of [`deal`] to `samples`.
    fn collect<I: Isa, T: Sample>(stretches: &[Wide<T>], stride: usize, samples: &mut [T]) {
        for (tiles, first) in stretches.as_chunks::<LANES>().0.iter().zip((0..).step_by(LANES)) {
            for lane in (0..Wide::<T>::COUNT).step_by(LANES) {
                let mut rows = [Lanes::<T, I>::zero(); LANES];
                unrolled!(i < LANES => rows[i] = Lanes::at(tiles[i].samples(), lane));
                Lanes::transpose(&mut rows);
                unrolled!(i < LANES => {
                    let at = (lane + i) * stride + first;
                    let sums = Lanes::at(samples, at) + rows[i];
                    samples[at..at + LANES].copy_from_slice(&sums.0);
                });
            }
        }
    }
);

kernel!(
    fn cut<I: Isa, T: Sample>(stretches: &[Wide<T>], window: &[T], frame: &mut [Wide<T>]) {
        let stretches: &[Wide<T, I>] = cast_slice(stretches);
        for ((sample, &x), &weight) in cast_slice_mut(frame).iter_mut().zip(stretches).zip(window) {
            *sample = x * weight;
        }
        bytemuck::fill_zeroes(&mut frame[window.len()..]);
    }
);

kernel!(
    fn overlap_add<I: Isa, T: Sample>(frame: &[Wide<T>], window: &[T], stretches: &mut [Wide<T>]) {
        let stretches: &mut [Wide<T, I>] = cast_slice_mut(stretches);
        for ((sum, &x), &weight) in stretches.iter_mut().zip(cast_slice(frame)).zip(window) {
            *sum = sum.plus_product(x, Wide::splat(weight));
        }
    }
);
