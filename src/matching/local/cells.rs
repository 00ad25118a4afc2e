//! Comparing two Gabor transforms cell by cell.

use bytemuck::{cast_slice, cast_slice_mut};

use super::framed::Framed;
use crate::error::Result;
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::{Gabor, Sampling};
use crate::simd::lanes::{Wide, WideComplex};
use crate::simd::{Isa, kernel, vector};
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
    fn compare<T: Sample, I: Isa>(
        p: WideComplex<T, I>,
        d: WideComplex<T, I>,
        floor: T,
    ) -> (Wide<T, I>, WideComplex<T, I>);

    fn size<T: Sample, I: Isa>(d: WideComplex<T, I>, floor: T) -> Wide<T, I>;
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
    let Framed { frames, predicted, mut observed, band } =
        Framed::new((gabor, band.max_frequency), traces, sampling, &|_, _| Ok(()), workspace)?;
    let (layout, mut peak) = (frames.layout, 0f64);
    for batch in 0..layout.batches() {
        let peaks = peak_powers(observed.load(&frames, batch));
        peak = layout.lanes(batch).fold(peak, |peak, (lane, _)| peak.max(peaks.0[lane]));
    }
    if peak < 1e-28 {
        return Ok(None);
    }

    let floor = water_level * water_level * peak;
    let (mut spectra, mut gradient) = (workspace.dirty(band.len()), frames.silence());
    let (mut sum, mut size) = (0.0, 0.0);
    for batch in 0..layout.batches() {
        frames.spectra(&predicted, batch, &mut spectra);
        let (fractions, observed) = (layout.fractions(batch), observed.load(&frames, batch));
        let [terms, sizes] = compare_bins::<C>(&mut spectra, observed, &band, fractions, floor);
        (sum, size) = (sum + terms, size + sizes);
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

kernel!(
    fn peak_powers<I: Isa>(spectra: &[WideComplex<f64>]) -> Wide<f64> {
        let mut peaks = Wide::zero();
        for bin in cast_slice::<_, WideComplex<f64, I>>(spectra) {
            peaks = peaks.larger(bin.norm_sqr());
        }
        Wide::new(peaks.0)
    }
);

kernel!(
    /// Sums the terms and the sizes of a batch, and replaces the predicted `spectra` with the gradient.
    fn compare_bins<I: Isa, C: Cells>(
        spectra: &mut [WideComplex<f64>],
        observed: &[WideComplex<f64>],
        band: &[f64],
        fractions: Wide<f64>,
        floor: f64,
    ) -> [f64; 2] {
        let observed: &[WideComplex<f64, I>] = cast_slice(observed);
        let (mut terms, mut sizes, mut signs) = (Wide::zero(), Wide::zero(), 1.0);
        for ((bin, &d), &weight) in cast_slice_mut(spectra).iter_mut().zip(observed).zip(band) {
            let (term, gradient) = C::compare(*bin, d, floor);
            let weights = Wide::new(fractions.0) * weight;
            terms = terms.plus_product(weights * signs, term);
            sizes = sizes.plus_product(weights * signs, C::size(d, floor));
            // Every bin but the first stands for both signs of frequency.
            (*bin, signs) = (gradient.scale(weights), 2.0);
        }
        [terms.total(), sizes.total()]
    }
);
