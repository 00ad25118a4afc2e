//! The multitaper transfer function of a pair that is aligned and of equal energy.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::Complex;

use super::spectra::Spectra;
use crate::signal::ramp;
use crate::signal::slepian::TaperedSpectra;
use crate::simd::vector;
use crate::workspace::Scratch;

type Bins<'w> = Scratch<'w, Complex<f64>>;

/// The tapered spectra `P` and `D`, with all that their adjoint needs.
pub(crate) struct Transfer<'w> {
    tapered: TaperedSpectra<'w>,
    span: Range<usize>,
    predicted: Bins<'w>,
    observed: Bins<'w>,
    /// The whole spectrum of the delayed observed trace.
    delayed: Bins<'w>,
    frequencies: usize,
    /// `ε`.
    level: f64,
}

/// `C`, `S_p` and `S_d` at one frequency.
#[derive(Clone, Copy)]
pub(crate) struct Products {
    cross: Complex<f64>,
    powers: [f64; 2],
}

impl<'w> Transfer<'w> {
    /// Delays the observed trace by `lag` samples. There is none if it has no energy in the band.
    pub fn new(
        tapered: TaperedSpectra<'w>,
        (traces, spectra): ([&[f64]; 2], &Spectra<'w, f64>),
        (span, lag): (Range<usize>, f64),
        weights: &[f64],
        water_level: f64,
    ) -> Option<Self> {
        let [predicted, undelayed] = traces.map(|trace| tapered.of(&trace[span.clone()]));
        let powers = undelayed.iter().zip(weights.iter().cycle()).map(|(d, w)| w * d.norm_sqr());
        let level = water_level * powers.sum::<f64>() / vector::sum(weights);

        let mut delayed = spectra.workspace.copy(&spectra.observed);
        let len = spectra.fft.len() as f64;
        let (mut phase, step) = (Complex::from(len.recip()), Complex::cis(-TAU * lag / len));
        for bin in delayed.iter_mut() {
            (*bin, phase) = (*bin * phase, phase * step);
        }
        let mut samples = spectra.workspace.dirty(span.end);
        spectra.fft.inverse(&delayed, &mut samples, spectra.workspace);
        let (observed, frequencies) = (tapered.of(&samples[span.clone()]), weights.len());
        (level > 1e-100).then(|| Self {
            tapered,
            span,
            predicted,
            observed,
            delayed,
            frequencies,
            level,
        })
    }

    pub fn products(&self, frequency: usize) -> Products {
        let mut sums = Products { cross: self.level.into(), powers: [self.level; 2] };
        for at in (frequency..self.predicted.len()).step_by(self.frequencies) {
            let (p, d) = (self.predicted[at], self.observed[at]);
            sums.cross += p * d.conj();
            sums.powers = [sums.powers[0] + p.norm_sqr(), sums.powers[1] + d.norm_sqr()];
        }
        sums
    }

    /// Takes the gradient with respect to each frequency's products back to the predicted samples,
    /// where it is added to `source`, and to the lag, which is returned.
    pub fn adjoint(
        mut self,
        gradient: impl Fn(usize, Products) -> Products,
        spectra: &Spectra<'_, f64>,
        source: &mut [f64],
    ) -> f64 {
        for frequency in 0..self.frequencies {
            let Products { cross, powers } = gradient(frequency, self.products(frequency));
            for at in (frequency..self.predicted.len()).step_by(self.frequencies) {
                let (p, d) = (self.predicted[at], self.observed[at]);
                self.predicted[at] = cross * d + 2.0 * powers[0] * p;
                self.observed[at] = cross.conj() * p + 2.0 * powers[1] * d;
            }
        }
        self.tapered.add_adjoint(&mut self.predicted, &mut source[self.span.clone()]);

        let mut by_delayed = spectra.workspace.zeros(self.span.len());
        self.tapered.add_adjoint(&mut self.observed, &mut by_delayed);
        let step = TAU / spectra.fft.len() as f64;
        for (k, bin) in self.delayed.iter_mut().enumerate() {
            *bin *= Complex::new(0.0, -step * k as f64);
        }
        let mut slopes = spectra.workspace.dirty(self.span.end);
        spectra.fft.inverse(&self.delayed, &mut slopes, spectra.workspace);
        vector::dot(&by_delayed, &slopes[self.span])
    }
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
                0.5 * PI
                    * (PI * coherence).sin()
                    * (by_phase * cross.arg() + by_gain * self.log_gain())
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
