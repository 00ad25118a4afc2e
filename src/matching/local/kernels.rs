//! The loops over one batch's bins.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::sample::Sample;
use crate::simd::lanes::{Wide, WideComplex};
use crate::simd::{Isa, kernel};
use crate::workspace::Scratch;

/// `B`, `ε` and `κ·ε`.
pub struct Division<'w, T> {
    pub band: Scratch<'w, T>,
    pub level: T,
    pub prior: T,
}

/// The sum over both signs of frequency of `term(|D|², B)`.
#[inline(always)]
fn over_band<T: Sample, I: Isa>(
    observed: &[WideComplex<T>],
    band: &[T],
    term: impl Fn(Wide<T, I>, T) -> Wide<T, I>,
) -> Wide<T> {
    let observed: &[WideComplex<T, I>] = cast_slice(observed);
    let mut positive = Wide::zero();
    for (bin, &weight) in observed[1..].iter().zip(&band[1..]) {
        positive += term(bin.norm_sqr(), weight);
    }
    Wide::new((term(observed[0].norm_sqr(), band[0]) + positive + positive).0)
}

kernel!(
    pub fn power_in_band<I: Isa, T: Sample>(observed: &[WideComplex<T>], band: &[T]) -> Wide<T> {
        over_band::<T, I>(
            observed,
            band,
            #[inline(always)]
            |power, weight| power * weight,
        )
    }
);

kernel!(
    pub fn amplitude_in_band<I: Isa, T: Sample>(
        observed: &[WideComplex<T>],
        band: &[T],
    ) -> Wide<T> {
        over_band::<T, I>(
            observed,
            band,
            #[inline(always)]
            |power, weight| power.sqrt() * weight,
        )
    }
);

kernel!(
    /// `Σ|W₀|²`, where `W₀` is the filter for `p = d`.
    pub fn perfect_energy<I: Isa, T: Sample>(
        observed: &[WideComplex<T>],
        division: &Division<'_, T>,
    ) -> Wide<T> {
        over_band::<T, I>(
            observed,
            &division.band,
            #[inline(always)]
            |power, weight| {
                let filter = (power + division.prior) / (power + division.level) * weight;
                filter * filter
            },
        )
    }
);

kernel!(
    /// `P ← B·(conj(D)·P + κ·ε)/(|D|² + ε)`, and `D ← B·D/(|D|² + ε)`, by which the transpose multiplies.
    pub fn deconvolve<I: Isa, T: Sample>(
        spectra: &mut [WideComplex<T>],
        observed: &mut [WideComplex<T>],
        division: &Division<'_, T>,
    ) {
        let Division { level, prior, .. } = *division;
        let observed: &mut [WideComplex<T, I>] = cast_slice_mut(observed);
        let bins = cast_slice_mut::<_, WideComplex<T, I>>(spectra).iter_mut().zip(observed);
        for ((bin, observed), &weight) in bins.zip(&*division.band) {
            let cross = bin.times_conj(*observed);
            let gain = Wide::splat(weight) / (observed.norm_sqr() + level);
            *bin = WideComplex::new(cross.re() + prior, cross.im()).scale(gain);
            *observed = observed.scale(gain);
        }
    }
);
