//! The loops over one batch's bins and lags.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::sample::Sample;
use crate::simd::lanes::{ComplexLanes, Lanes};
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
    observed: &[ComplexLanes<T>],
    band: &[T],
    term: impl Fn(Lanes<T, I>, T) -> Lanes<T, I>,
) -> Lanes<T> {
    let observed: &[ComplexLanes<T, I>] = cast_slice(observed);
    let mut positive = Lanes::zero();
    for (bin, &weight) in observed[1..].iter().zip(&band[1..]) {
        positive += term(bin.norm_sqr(), weight);
    }
    Lanes::new((term(observed[0].norm_sqr(), band[0]) + positive + positive).0)
}

kernel!(
    pub fn power_in_band<I: Isa, T: Sample>(observed: &[ComplexLanes<T>], band: &[T]) -> Lanes<T> {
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
        observed: &[ComplexLanes<T>],
        band: &[T],
    ) -> Lanes<T> {
        over_band::<T, I>(
            observed,
            band,
            #[inline(always)]
            |power, weight| power.map(T::sqrt) * weight,
        )
    }
);

kernel!(
    /// `Σ|W₀|²`, where `W₀` is the filter for `p = d`.
    pub fn perfect_energy<I: Isa, T: Sample>(
        observed: &[ComplexLanes<T>],
        division: &Division<'_, T>,
    ) -> Lanes<T> {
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
    /// `P ← B·(conj(D)·P + κ·ε)/(|D|² + ε)`. It keeps the `gains`, `B/(|D|² + ε)`.
    pub fn deconvolve<I: Isa, T: Sample>(
        spectra: &mut [ComplexLanes<T>],
        observed: &[ComplexLanes<T>],
        division: &Division<'_, T>,
        gains: &mut [Lanes<T>],
    ) {
        let Division { level, prior, .. } = *division;
        let observed: &[ComplexLanes<T, I>] = cast_slice(observed);
        let bins = cast_slice_mut::<_, ComplexLanes<T, I>>(spectra).iter_mut().zip(observed);
        for ((bin, &observed), (gain, &weight)) in
            bins.zip(cast_slice_mut(gains).iter_mut().zip(&*division.band))
        {
            let cross = bin.times_conj(observed);
            *gain = Lanes::splat(weight) / (observed.norm_sqr() + level);
            *bin = ComplexLanes::new(cross.re() + prior, cross.im()).scale(*gain);
        }
    }
);

kernel!(
    /// `W̄ ← gains·D·W̄`.
    pub fn deconvolve_adjoint<I: Isa, T: Sample>(
        spectra: &mut [ComplexLanes<T>],
        observed: &[ComplexLanes<T>],
        gains: &[Lanes<T>],
    ) {
        let observed: &[ComplexLanes<T, I>] = cast_slice(observed);
        let bins = cast_slice_mut::<_, ComplexLanes<T, I>>(spectra).iter_mut().zip(observed);
        for ((bin, &observed), &gain) in bins.zip(cast_slice(gains)) {
            *bin = (*bin * observed).scale(gain);
        }
    }
);

kernel!(
    /// `Σg·w²` and `Σw²`, over an even number of lags.
    pub fn moments<I: Isa, T: Sample>(filters: &[Lanes<T>], penalty: &[T]) -> [Lanes<T>; 2] {
        let filters: &[Lanes<T, I>] = cast_slice(filters);
        let [mut moments, mut energies] = [Lanes::zero(); 2];
        // Two lags a step, since each addition has to wait for the last.
        for (&[a, b], &[first, second]) in filters.as_chunks().0.iter().zip(penalty.as_chunks().0) {
            let (a, b) = (a * a, b * b);
            moments += (a * first).plus_product(b, Lanes::splat(second));
            energies += a + b;
        }
        [Lanes::new(moments.0), Lanes::new(energies.0)]
    }
);

kernel!(
    /// `w ← gains·(g − shifts)·w`: Yong's eq. 29, whose bar is misplaced.
    pub fn reweight<I: Isa, T: Sample>(
        filters: &mut [Lanes<T>],
        penalty: &[T],
        shifts: &Lanes<T>,
        gains: &Lanes<T>,
    ) {
        let (shifts, gains) = (Lanes::<T, I>::new(shifts.0), Lanes::new(gains.0));
        for (filter, &weight) in cast_slice_mut::<_, Lanes<T, I>>(filters).iter_mut().zip(penalty) {
            *filter = *filter * ((Lanes::splat(weight) - shifts) * gains);
        }
    }
);
