//! The loops over one batch's bins and lags.

use bytemuck::{cast_slice, cast_slice_mut};
use multiversion::multiversion;

use crate::sample::Sample;
use crate::simd::avx::has_avx;
use crate::simd::lanes::{ComplexLanes, Lanes};
use crate::workspace::Scratch;

/// `B`, `ε` and `κ·ε`.
pub struct Division<'w, T> {
    pub band: Scratch<'w, T>,
    pub level: T,
    pub prior: T,
}

/// The sum over both signs of frequency of `term(|D|², B)`.
#[inline(always)]
fn over_band<T: Sample, const AVX: bool>(
    observed: &[ComplexLanes<T>],
    band: &[T],
    term: impl Fn(Lanes<T, AVX>, T) -> Lanes<T, AVX>,
) -> Lanes<T> {
    let observed: &[ComplexLanes<T, AVX>] = cast_slice(observed);
    let mut positive = Lanes::zero();
    for (bin, &weight) in observed[1..].iter().zip(&band[1..]) {
        positive += term(bin.norm_sqr(), weight);
    }
    Lanes((term(observed[0].norm_sqr(), band[0]) + positive + positive).0)
}

#[multiversion(targets("x86_64+avx2+fma"))]
pub fn power_in_band<T: Sample>(observed: &[ComplexLanes<T>], band: &[T]) -> Lanes<T> {
    const AVX: bool = has_avx!();
    over_band::<T, AVX>(
        observed,
        band,
        #[inline(always)]
        |power, weight| power * weight,
    )
}

#[multiversion(targets("x86_64+avx2+fma"))]
pub fn amplitude_in_band<T: Sample>(observed: &[ComplexLanes<T>], band: &[T]) -> Lanes<T> {
    const AVX: bool = has_avx!();
    over_band::<T, AVX>(
        observed,
        band,
        #[inline(always)]
        |power, weight| power.map(T::sqrt) * weight,
    )
}

/// `Σ|W₀|²`, where `W₀` is the filter for `p = d`.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn perfect_energy<T: Sample>(
    observed: &[ComplexLanes<T>],
    division: &Division<'_, T>,
) -> Lanes<T> {
    const AVX: bool = has_avx!();
    over_band::<T, AVX>(
        observed,
        &division.band,
        #[inline(always)]
        |power, weight| {
            let filter = (power + division.prior) / (power + division.level) * weight;
            filter * filter
        },
    )
}

/// `P ← B·(conj(D)·P + κ·ε)/(|D|² + ε)`. It keeps the `gains`, `B/(|D|² + ε)`.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn deconvolve<T: Sample>(
    spectra: &mut [ComplexLanes<T>],
    observed: &[ComplexLanes<T>],
    division: &Division<'_, T>,
    gains: &mut [Lanes<T>],
) {
    const AVX: bool = has_avx!();
    let Division { level, prior, .. } = *division;
    let observed: &[ComplexLanes<T, AVX>] = cast_slice(observed);
    let bins = cast_slice_mut::<_, ComplexLanes<T, AVX>>(spectra).iter_mut().zip(observed);
    for ((bin, &observed), (gain, &weight)) in
        bins.zip(cast_slice_mut(gains).iter_mut().zip(&*division.band))
    {
        let cross = bin.times_conj(observed);
        *gain = Lanes::splat(weight) / (observed.norm_sqr() + level);
        *bin = ComplexLanes::new(cross.re() + prior, cross.im()).scale(*gain);
    }
}

/// `W̄ ← gains·D·W̄`.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn deconvolve_adjoint<T: Sample>(
    spectra: &mut [ComplexLanes<T>],
    observed: &[ComplexLanes<T>],
    gains: &[Lanes<T>],
) {
    const AVX: bool = has_avx!();
    let observed: &[ComplexLanes<T, AVX>] = cast_slice(observed);
    let bins = cast_slice_mut::<_, ComplexLanes<T, AVX>>(spectra).iter_mut().zip(observed);
    for ((bin, &observed), &gain) in bins.zip(cast_slice(gains)) {
        *bin = (*bin * observed).scale(gain);
    }
}

/// `Σg·w²` and `Σw²`, over an even number of lags.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn moments<T: Sample>(filters: &[Lanes<T>], penalty: &[T]) -> [Lanes<T>; 2] {
    const AVX: bool = has_avx!();
    let filters: &[Lanes<T, AVX>] = cast_slice(filters);
    let [mut moments, mut energies] = [Lanes::zero(); 2];
    // Two lags a step, since each addition has to wait for the last.
    for (&[a, b], &[first, second]) in filters.as_chunks().0.iter().zip(penalty.as_chunks().0) {
        let (a, b) = (a * a, b * b);
        moments += (a * first).plus_product(b, Lanes::splat(second));
        energies += a + b;
    }
    [Lanes(moments.0), Lanes(energies.0)]
}

/// `w ← gains·(g − shifts)·w`: Yong's eq. 29, whose bar is misplaced.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn reweight<T: Sample>(
    filters: &mut [Lanes<T>],
    penalty: &[T],
    shifts: &Lanes<T>,
    gains: &Lanes<T>,
) {
    const AVX: bool = has_avx!();
    let (shifts, gains) = (Lanes::<T, AVX>(shifts.0), Lanes(gains.0));
    for (filter, &weight) in cast_slice_mut::<_, Lanes<T, AVX>>(filters).iter_mut().zip(penalty) {
        *filter = *filter * ((Lanes::splat(weight) - shifts) * gains);
    }
}
