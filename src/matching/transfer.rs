//! The multitaper transfer function of a pair that is aligned and of equal energy.

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex;

use super::peak::{delay_factors, slope_gradient};
use super::shift::Shift;
use super::spectra::Spectra;
use crate::signal::ramp;
use crate::signal::slepian::TaperedSpectra;
use crate::simd::{kernel, vector};
use crate::workspace::Scratch;

type Bins<'w> = Scratch<'w, Complex<f64>>;

/// The tapered spectra `P` and `D`, with all that their adjoint needs.
pub(crate) struct Transfer<'w> {
    tapered: TaperedSpectra<'w>,
    span: Range<usize>,
    predicted: Bins<'w>,
    observed: Bins<'w>,
    /// The observed trace's delay.
    shift: Shift,
    /// `C` at each frequency, and `S_p + i·S_d`.
    sums: [Bins<'w>; 2],
}

/// `C`, `S_p` and `S_d` at one frequency.
#[derive(Clone, Copy)]
pub(crate) struct Products {
    cross: Complex<f64>,
    powers: [f64; 2],
}

impl<'w> Transfer<'w> {
    /// Delays the observed trace by the `shift`. There is none if it has no energy in the band.
    pub fn new(
        tapered: TaperedSpectra<'w>,
        (traces, spectra): ([&[f64]; 2], &Spectra<'w, f64>),
        (span, shift): (Range<usize>, Shift),
        weights: &[f64],
        water_level: f64,
    ) -> Option<Self> {
        let [predicted, undelayed] = traces.map(|trace| tapered.of(&trace[span.clone()]));
        let in_band =
            |d: &[Complex<f64>]| d.iter().zip(weights).map(|(d, w)| w * d.norm_sqr()).sum::<f64>();
        let powers = undelayed.chunks(weights.len()).map(in_band);
        let level = water_level * powers.sum::<f64>() / vector::sum(weights);

        let samples = delayed(spectra, &shift, 0, span.end);
        let observed = tapered.of(&samples[span.clone()]);
        let [mut cross, mut powers] = [(); 2].map(|()| spectra.workspace.dirty(weights.len()));
        sum_over_tapers(&predicted, &observed, level, &mut cross, &mut powers);
        let sums = [cross, powers];
        (level > 1e-100).then(|| Self { tapered, span, predicted, observed, shift, sums })
    }

    pub fn products(&self, frequency: usize) -> Products {
        let (cross, powers) = (self.sums[0][frequency], self.sums[1][frequency]);
        Products { cross, powers: [powers.re, powers.im] }
    }

    /// Takes the gradient with respect to each frequency's products back to the predicted samples,
    /// where it is added to `source`, and to the lag, which is returned.
    pub fn adjoint(
        mut self,
        gradient: impl Fn(usize, Products) -> Products,
        spectra: &Spectra<'_, f64>,
        source: &mut [f64],
    ) -> f64 {
        for frequency in 0..self.sums[0].len() {
            let Products { cross, powers } = gradient(frequency, self.products(frequency));
            self.sums[0][frequency] = cross;
            self.sums[1][frequency] = Complex::new(powers[0], powers[1]);
        }
        sum_adjoint(&mut self.predicted, &mut self.observed, &self.sums[0], &self.sums[1]);
        self.tapered.add_adjoint(&mut self.predicted, &mut source[self.span.clone()]);

        let mut by_delayed = spectra.workspace.zeros(self.span.len());
        self.tapered.add_adjoint(&mut self.observed, &mut by_delayed);
        let slopes = delayed(spectra, &self.shift, 1, self.span.end);
        vector::dot(&by_delayed, &slopes[self.span])
    }
}

kernel!(
    /// Writes `C` and `S_p + i·S_d`, from one taper's spectra after another.
    fn sum_over_tapers<I: Isa>(
        predicted: &[Complex<f64>],
        observed: &[Complex<f64>],
        level: f64,
        cross: &mut [Complex<f64>],
        powers: &mut [Complex<f64>],
    ) {
        cross.fill(level.into());
        powers.fill(Complex::new(level, level));
        for (p, d) in predicted.chunks(cross.len()).zip(observed.chunks(cross.len())) {
            for ((p, d), (cross, powers)) in p.iter().zip(d).zip(cross.iter_mut().zip(&mut *powers))
            {
                *cross += p * d.conj();
                *powers += Complex::new(p.norm_sqr(), d.norm_sqr());
            }
        }
    }
);

kernel!(
    /// Replaces the spectra with their gradients, given those of the [sums](sum_over_tapers).
    fn sum_adjoint<I: Isa>(
        predicted: &mut [Complex<f64>],
        observed: &mut [Complex<f64>],
        cross: &[Complex<f64>],
        powers: &[Complex<f64>],
    ) {
        for (p, d) in predicted.chunks_mut(cross.len()).zip(observed.chunks_mut(cross.len())) {
            for ((p, d), (cross, powers)) in p.iter_mut().zip(d).zip(cross.iter().zip(powers)) {
                (*p, *d) =
                    (cross * *d + 2.0 * powers.re * *p, cross.conj() * *p + 2.0 * powers.im * *d);
            }
        }
    }
);

/// The first `samples` of the observed trace, once it is delayed. An `order` of 1 gives their derivative
/// by the delay.
fn delayed<'w>(
    spectra: &Spectra<'w, f64>,
    shift: &Shift,
    order: usize,
    samples: usize,
) -> Scratch<'w, f64> {
    let mut filtered = spectra.workspace.dirty(samples);
    let mut factors = spectra.workspace.dirty(spectra.observed.len());
    [delay_factors, slope_gradient][order](shift.lag, &mut factors);
    shift.record.inspect(|it| it.correct(&mut factors, (shift.lag, order), spectra.workspace));
    spectra.cross_adjoint(&mut factors, &mut filtered);
    vector::scale(&mut filtered, (spectra.fft.len() as f64).recip());
    filtered
}

impl Products {
    /// The argument of the ramp in the trust.
    fn coherence(self) -> f64 {
        2.0 * (self.cross.norm_sqr().sqrt() + self.cross.re)
            / (self.powers[0] * self.powers[1]).sqrt()
    }

    /// `g`.
    pub fn trust(self) -> f64 {
        ramp(self.coherence())
    }

    /// `g·arg C`.
    pub fn trusted_phase(self) -> f64 {
        self.trust() * self.cross.arg()
    }

    /// `g·ln(S_p/|C|)`.
    pub fn trusted_gain(self) -> f64 {
        if self.trust() > 0.0 { self.trust() * self.log_gain() } else { 0.0 }
    }

    fn log_gain(self) -> f64 {
        (self.powers[0] / self.cross.norm_sqr().sqrt()).ln()
    }

    /// The gradient of `by_phase·trusted_phase + by_gain·trusted_gain`.
    pub fn gradient(self, by_phase: f64, by_gain: f64) -> Self {
        let (Self { cross, powers }, trust, coherence) = (self, self.trust(), self.coherence());
        if trust == 0.0 {
            return Self { cross: Complex::ZERO, powers: [0.0; 2] };
        }
        let by_coherence = match coherence {
            ..1.0 => {
                let phase = if by_phase == 0.0 { 0.0 } else { by_phase * cross.arg() };
                let gain = if by_gain == 0.0 { 0.0 } else { by_gain * self.log_gain() };
                0.5 * PI * (PI * coherence).sin() * (phase + gain)
            }
            _ => 0.0,
        };
        let by_sum = 2.0 * by_coherence / (powers[0] * powers[1]).sqrt();
        let by_logarithm = trust * Complex::new(-by_gain, by_phase);
        let shrinking = -0.5 * by_coherence * coherence;
        Self {
            cross: by_sum * (cross / cross.norm_sqr().sqrt() + 1.0) + by_logarithm / cross.conj(),
            powers: [(shrinking + trust * by_gain) / powers[0], shrinking / powers[1]],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trust_falls_with_the_phase_and_with_the_coherence() {
        let trust = |size: f64, degrees: f64| {
            Products { cross: Complex::from_polar(size, degrees.to_radians()), powers: [4.0, 9.0] }
                .trust()
        };
        for (size, degrees, expected) in
            [(6.0, 120.0, 1.0), (3.0, 120.0, 0.5), (0.75, 0.0, 0.5), (6.0, 180.0, 0.0)]
        {
            assert!((trust(size, degrees) - expected).abs() < 1e-12, "{size}, {degrees}");
        }
    }
}
