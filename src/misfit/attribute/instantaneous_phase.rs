//! The difference in instantaneous phase.

use std::f64::consts::PI;

use num_complex::Complex;

use crate::error::Result;
use crate::matching::Cells;
use crate::misfit::{Measurement, Misfit, Pair};
use crate::options::settings;
use crate::sample::Sample;
use crate::simd::vector;
use crate::workspace::Workspace;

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
    /// A pair with a silent trace is skipped. The work is done in `f64`.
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
    fn compare(p: Complex<f64>, d: Complex<f64>, floor: f64) -> (f64, Complex<f64>) {
        let (phase, inverse) = ((p * d.conj()).arg(), (p.norm_sqr() + floor).recip());
        let excess = (phase.abs() - 0.75 * PI).max(0.0).copysign(phase);
        let (penalty, half_slope) = (phase * phase - 4.0 * excess * excess, phase - 4.0 * excess);
        let weight = d.norm_sqr() / (d.norm_sqr() + floor) * inverse;
        let gradient = weight * Complex::new(penalty * floor * inverse, half_slope) * p;
        (0.5 * weight * p.norm_sqr() * penalty, gradient)
    }

    fn size(d: Complex<f64>, floor: f64) -> f64 {
        (d.norm_sqr() / (d.norm_sqr() + floor)).powi(2)
    }
}

impl InstantaneousPhase {
    fn measure(
        &self,
        pair: Pair<'_, f64>,
        source: Option<&mut [f64]>,
        workspace: &Workspace,
    ) -> f64 {
        let [predicted, observed] = pair.units(workspace);
        let (mut real, mut imaginary) =
            (workspace.copy(&predicted.samples), workspace.hilbert(&predicted.samples));
        let quadrature = workspace.hilbert(&observed.samples);
        let analytic =
            || observed.samples.iter().zip(&*quadrature).map(|(&re, &im)| Complex::new(re, im));
        let floor = self.water_level.powi(2) * analytic().map(|d| d.norm_sqr()).fold(0.0, f64::max);

        let (mut sum, mut size) = (0.0, 0.0);
        for ((re, im), d) in real.iter_mut().zip(imaginary.iter_mut()).zip(analytic()) {
            let (term, gradient) = Phases::compare(Complex::new(*re, *im), d, floor);
            (sum, size, *re, *im) =
                (sum + term, size + Phases::size(d, floor), gradient.re, gradient.im);
        }
        if let Some(source) = source {
            source.copy_from_slice(&real);
            vector::add_scaled(source, -1.0, &workspace.hilbert(&imaginary));
            predicted.adjoint(source, (size * pair.dt()).recip());
        }
        sum / size
    }
}

impl<T: Sample> Misfit<T> for InstantaneousPhase {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        if pair.is_silent() {
            return Ok(Measurement::SKIPPED);
        }
        Ok(Measurement::new(
            pair.in_f64(source, workspace, |pair, source| self.measure(pair, source, workspace)),
        ))
    }
}
