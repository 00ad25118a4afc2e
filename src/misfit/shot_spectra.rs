//! The spectra of a whole shot, for the misfits that couple its traces. They work in `f64`.

use std::sync::Arc;

use num_complex::Complex;

use super::pairs::Pairs;
use crate::error::{Error, Result};
use crate::fft::{RealFft, padded_length};
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::signal::unit::Unit;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

/// The lowest bins of each trace of a shot, padded as in [`Workspace::spectrum`] and scaled to unit
/// norm.
pub struct ShotSpectra<'w> {
    /// The predicted and the observed trace's norm, which are 0 if it is left out or silent.
    pub norms: Scratch<'w, [f64; 2]>,
    pub weights: &'w [f64],
    pub bins: usize,
    pub sampling: Sampling,
    pub fft: Arc<RealFft<f64>>,
    pub workspace: &'w Workspace,
    spectra: Scratch<'w, Complex<f64>>,
}

/// For each trace, the gradient with respect to its predicted spectrum. It is empty if no adjoint
/// source is wanted.
pub struct Gradients<'w> {
    rows: Scratch<'w, Complex<f64>>,
    bins: usize,
}

impl<'w> ShotSpectra<'w> {
    /// With all bins, unless `bins` says how many.
    pub fn new<T: Sample>(
        pairs: Pairs<'w, T>,
        bins: Option<usize>,
        workspace: &'w Workspace,
    ) -> Self {
        let fft = RealFft::of_length(padded_length(pairs.samples()), workspace);
        let bins = bins.unwrap_or(fft.len() / 2 + 1);
        let mut norms = workspace.zeros::<[f64; 2]>(pairs.traces());
        let mut spectra = workspace.dirty(2 * bins * pairs.traces());
        for (at, spectrum) in spectra.chunks_mut(bins).enumerate() {
            if let Some(pair) = pairs.live(at / 2) {
                let unit = unit([pair.predicted(), pair.observed()][at % 2], workspace);
                spectrum.copy_from_slice(&fft.forward(&unit.samples, bins, workspace));
                norms[at / 2][at % 2] = unit.norm;
            }
        }
        Self {
            norms,
            weights: pairs.weights(),
            bins,
            sampling: pairs.sampling(),
            fft,
            workspace,
            spectra,
        }
    }

    pub fn traces(&self) -> usize {
        self.norms.len()
    }

    /// The predicted and the observed spectrum of a trace, unless it is left out.
    pub fn get(&self, trace: usize) -> Option<[&[Complex<f64>]; 2]> {
        let side = |side: usize| &self.spectra[(2 * trace + side) * self.bins..][..self.bins];
        (self.norms[trace][1] > 0.0).then(|| [side(0), side(1)])
    }

    /// Refuses an `index`, given as the option `name`, that is no trace's.
    pub fn check_index(&self, name: &'static str, index: usize) -> Result<()> {
        if index < self.traces() {
            return Ok(());
        }
        let range = format!("less than the number of traces in a shot, {}", self.traces());
        Err(Error::OutOfRange { name, value: index as f64, range })
    }

    /// Has `measure` add up the gradients, and makes adjoint sources of them. `follows_norms` says
    /// whether its value sees the traces as scaled, and not as they were.
    pub fn with_sources<T: Sample>(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        follows_norms: bool,
        measure: &mut dyn FnMut(&mut Gradients<'_>) -> Result<()>,
    ) -> Result<()> {
        let len = if sources.is_some() { self.traces() * self.bins } else { 0 };
        let mut gradients = Gradients { rows: self.workspace.zeros(len), bins: self.bins };
        measure(&mut gradients)?;

        let rows = sources.unwrap_or_default().chunks_mut(pairs.samples());
        for (trace, (source, gradient)) in rows.zip(gradients.rows.chunks(self.bins)).enumerate() {
            let Some(pair) = pairs.live(trace) else { continue };
            let mut wide = self.workspace.dirty(source.len());
            self.fft.inverse(gradient, &mut wide, self.workspace);
            if follows_norms {
                unit(pair.predicted(), self.workspace).adjoint(&mut wide, pairs.dt().recip());
            } else {
                vector::scale(&mut wide, pairs.dt().recip() / self.norms[trace][0]);
            }
            source.iter_mut().zip(&*wide).for_each(|(source, &wide)| *source = T::of(wide));
        }
        Ok(())
    }
}

impl Gradients<'_> {
    pub fn are_wanted(&self) -> bool {
        !self.rows.is_empty()
    }

    /// Adds `term(k)` to each bin `k` of a trace's gradient.
    pub fn add(&mut self, trace: usize, term: impl Fn(usize) -> Complex<f64>) {
        let row = &mut self.rows[trace * self.bins..][..self.bins];
        row.iter_mut().enumerate().for_each(|(k, bin)| *bin += term(k));
    }
}

fn unit<'w, T: Sample>(trace: &[T], workspace: &'w Workspace) -> Unit<'w, f64> {
    Unit::new(&workspace.widened(trace, 1.0), vector::peak(trace).as_f64(), workspace)
}
