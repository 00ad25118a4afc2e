//! The difference in instantaneous phase.

use std::f64::consts::PI;

use bytemuck::cast_slice_mut;

use super::envelope::power;
use crate::error::Result;
use crate::fft::pad;
use crate::matching::Cells;
use crate::misfit::precision::{Formula, Halt, MIN_ENVELOPE_LEVEL, with_fallback};
use crate::misfit::{Measurement, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::elementary::phase;
use crate::simd::lanes::{Wide, WideComplex};
use crate::simd::{Isa, kernel, vector};
use crate::workspace::{Scratch, Workspace};

settings! {
    /// Half the mean squared difference in phase between the analytic signals.
    ///
    /// ```text
    /// J = ½∫v(P)·v(D)·h(φ) dt / ∫v(D)² dt          φ = arg(P·conj(D))
    /// v(U) = |U|²/(|U|² + ε²)                      h(φ) = φ² − 4·max(|φ| − 3π/4, 0)²
    /// ```
    ///
    /// in radians squared. `P` and `D` are the analytic signals, once `p` has the energy of `d`. `h` is
    /// level at `±π`, and `v` vanishes where phase has no meaning, so the derivative is continuous.
    ///
    /// Use it to fit weak arrivals as well as strong ones, whatever their amplitudes. It turns over near
    /// half a period of shift, and falls to zero once the events no longer overlap: a **false minimum**.
    /// A pair with a silent trace is skipped.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{InstantaneousPhase, Misfit};
    ///
    /// let event = |at: f64| Vec::from_iter((0..1000).map(|i| ricker(5.0, 0.004 * f64::from(i) - at)));
    /// let value = |at| InstantaneousPhase::new().evaluate(&event(at), &event(2.0), 0.004);
    /// assert!(value(2.01)? < value(2.03)? && value(3.0)? < value(2.01)?);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Bozdağ, Trampert and Tromp (2011), <https://doi.org/10.1111/j.1365-246X.2011.04970.x>.
    pub struct InstantaneousPhase {
        /// `ε`, below which phase fades out, as a fraction of the observed envelope's peak.
        #[option(range = Between(1e-9, 1))]
        water_level: f64 = 0.1,
    }

    pub fn new();
}

/// Compares the phases of two complex numbers.
pub(super) struct Phases;

impl Cells for Phases {
    #[inline(always)]
    fn compare<T: Sample, I: Isa>(
        p: WideComplex<T, I>,
        d: WideComplex<T, I>,
        floor: T,
    ) -> (Wide<T, I>, WideComplex<T, I>) {
        let (phase, power) = (phase(p.times_conj(d)), p.norm_sqr());
        let inverse = Wide::splat(T::one()) / (power + floor);
        let excess = (phase.abs() - T::of(0.75 * PI)).larger(Wide::zero()).times_sign(phase);
        let bend = excess * T::of(4.0);
        let (penalty, half_slope) = (phase * phase - bend * excess, phase - bend);
        let weight = visibility(d, floor) * inverse;
        let gradient = WideComplex::new(penalty * (inverse * floor), half_slope).scale(weight) * p;
        (weight * power * penalty * T::of(0.5), gradient)
    }

    #[inline(always)]
    fn size<T: Sample, I: Isa>(d: WideComplex<T, I>, floor: T) -> Wide<T, I> {
        visibility(d, floor) * visibility(d, floor)
    }
}

/// `v`.
#[inline(always)]
fn visibility<T: Sample, I: Isa>(u: WideComplex<T, I>, floor: T) -> Wide<T, I> {
    u.norm_sqr() / (u.norm_sqr() + floor)
}

with_fallback!(InstantaneousPhase);

impl Formula for InstantaneousPhase {
    fn needs_double(&self) -> bool {
        self.water_level < MIN_ENVELOPE_LEVEL
    }

    fn formula<T: Sample>(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement, Halt> {
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        let [predicted, observed] = pair.units(workspace);
        let [mut real, mut imaginary] = analytic(&predicted.samples, workspace);
        let [mut terms, mut sizes] = analytic(&observed.samples, workspace);
        let floor =
            T::of(self.water_level.powi(2)) * vector::peak(&power(&terms, &sizes, workspace));
        compare([&mut real, &mut imaginary], [&mut terms, &mut sizes], floor);
        let (sum, size) = (vector::sum(&terms), vector::sum(&sizes));

        if let Some(source) = source {
            let samples = source.len();
            source.copy_from_slice(&real[..samples]);
            vector::add_scaled(source, -T::one(), &workspace.hilbert(&imaginary[..samples]));
            predicted.adjoint(source, (size * pair.dt()).recip());
        }
        Ok(Measurement::new(sum / size))
    }
}

/// The two parts of the analytic signal, with zeros added to fill the last lanes.
fn analytic<'w, T: Sample>(trace: &[T], workspace: &'w Workspace) -> [Scratch<'w, T>; 2] {
    let mut parts =
        [(); 2].map(|()| workspace.dirty(trace.len().next_multiple_of(Wide::<T>::COUNT)));
    pad(trace, &mut parts[0]);
    pad(&workspace.hilbert(trace), &mut parts[1]);
    parts
}

kernel!(
    /// Replaces the parts of the `predicted` analytic signal with the gradient's, and those of the
    /// `observed` one with the terms and the sizes.
    fn compare<I: Isa, T: Sample>(predicted: [&mut [T]; 2], observed: [&mut [T]; 2], floor: T) {
        let [real, imaginary] = predicted.map(cast_slice_mut::<T, Wide<T, I>>);
        let [terms, sizes] = observed.map(cast_slice_mut::<T, Wide<T, I>>);
        for ((re, im), (term, size)) in
            real.iter_mut().zip(imaginary).zip(terms.iter_mut().zip(sizes))
        {
            let (p, d) = (WideComplex::new(*re, *im), WideComplex::new(*term, *size));
            let (found, gradient) = Phases::compare(p, d, floor);
            (*re, *im, *term, *size) =
                (gradient.re(), gradient.im(), found, Phases::size(d, floor));
        }
    }
);
