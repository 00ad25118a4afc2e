//! The multitaper misfits of traveltime and of amplitude.

use std::f64::consts::{PI, TAU};

use num_complex::Complex;

use crate::error::{Error, Figure, Result};
use crate::matching::{LagSearch, Products, Shift, Spectra, Transfer};
use crate::memory::collected;
use crate::misfit::{Measurement, Misfit, Pair, Status};
use crate::options::{choices, settings};
use crate::sample::Sample;
use crate::signal::slepian::TaperedSpectra;
use crate::signal::unit::Unit;
use crate::signal::{SLACK, Window, at_most, steps_covering};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

choices! {
    /// What is measured of an arrival.
    pub enum Quantity {
        /// Its delay, which is positive if the predicted trace is late.
        Traveltime,
        /// The logarithm of its amplitude, which is positive if the predicted trace is loud.
        Amplitude,
    }
}

settings! {
    /// The delay, or the amplitude anomaly, of an arrival at each frequency of a band.
    ///
    /// ```text
    /// C = ΣP·conj(D) + ε          S_p = Σ|P|² + ε          S_d = Σ|D|² + ε
    /// g = ramp(2(|C| + Re C)/√(S_p·S_d))
    /// τ(f) = Δ − g·arg(C)/2πf     a(f) = A + g·ln(S_p/|C|)
    /// J = ½∫W·τ² df / ∫W df       or the same with a       W = 1 − cos¹⁰(π(f − f₁)/(f₂ − f₁))
    /// ```
    ///
    /// `Δ` is the shift of [`Traveltime`](crate::Traveltime), and `A = ln(‖p‖/‖d‖)`. The sums are over
    /// the spectra under Slepian's tapers, once `p` has the energy of `d`, and `d` is delayed by `Δ`.
    /// The tapers span the innermost [`Window`], or the record if there is none. pyadjoint's `dT` and
    /// `dlnA` are `−τ` and `−a`.
    ///
    /// Use it, in windows, for dispersed arrivals such as surface waves. Where other codes switch a
    /// whole window to cross-correlation, the trust `g` does so smoothly and at each frequency. It is 1
    /// up to 120° of coherent phase, and 0 where the phase wraps, so only `Δ` can jump. It is 0
    /// throughout if the window is too short for the band or for the tapers.
    ///
    /// A pair is skipped or unconverged when it is so for `Traveltime`. The work is done in `f64`.
    ///
    /// ```
    /// use seismisfit::signal::ricker;
    /// use seismisfit::{Misfit, Multitaper, Window, Wrap};
    ///
    /// let event = |at: f64| Vec::from_iter((0..600).map(|i| ricker(0.05, f64::from(i) - at)));
    /// let misfit = Multitaper::new(0.02, 0.1)?.windowed(Window::new(200.0, 400.0)?);
    /// assert!((misfit.evaluate(&event(303.0), &event(300.0), 1.0)? - 4.5).abs() < 1e-6);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Zhou, Dahlen and Nolet (2004), <https://doi.org/10.1111/j.1365-246X.2004.02324.x>; Tape, Liu,
    /// Maggi and Tromp (2009), <https://doi.org/10.1126/science.1175298>.
    pub struct Multitaper {
        ..search: LagSearch,
        /// The bottom of the band, `f₁`, unless `min_cycles` raises it.
        #[option(unit = "hertz", range = NonNegative, setter = none)]
        min_frequency: f64,
        /// The top of the band, `f₂`, which may not pass Nyquist.
        #[option(unit = "hertz", range = Positive, setter = none)]
        max_frequency: f64,
        /// Whether `τ` or `a` is measured.
        quantity: Quantity = Quantity::Traveltime,
        /// The number of tapers, up to twice `time_bandwidth`.
        #[option(range = Between(1, 200))]
        tapers: usize = 5,
        /// The tapers' half-bandwidth, in cycles over the window.
        #[option(range = Between(0.5, 100))]
        time_bandwidth: f64 = 4.0,
        /// `ε`, as a fraction of the observed trace's mean power in the band.
        #[option(range = Between(1e-12, 1e12))]
        water_level: f64 = 1e-4,
        /// The fewest cycles that a frequency must have in the window, to be measured.
        #[option(range = NonNegative)]
        min_cycles: f64 = 0.5,
    }

    pub fn new(min_frequency, max_frequency);

    impl Settings {
        const IS_LOCAL: bool = true;

        fn check(&self) -> Result<()> {
            let (name, value, range) = if self.max_frequency <= self.min_frequency {
                let range = format!("above min_frequency, which is {}", Figure(self.min_frequency));
                ("max_frequency", self.max_frequency, range)
            } else if self.tapers as f64 > 2.0 * self.time_bandwidth {
                let range = format!("at most 2·time_bandwidth, {}", Figure(2.0 * self.time_bandwidth));
                ("tapers", self.tapers as f64, range)
            } else {
                return Ok(());
            };
            Err(Error::OutOfRange { name, value, range })
        }
    }
}

/// What [`Multitaper`] measures at each frequency, to look at.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct MultitaperSpectra {
    /// In hertz, evenly spaced across the band.
    pub frequencies: Vec<f64>,
    /// `W(f)`.
    pub weights: Vec<f64>,
    /// `τ(f)`, in seconds.
    pub shifts: Vec<f64>,
    /// `a(f)`.
    pub amplitude_anomalies: Vec<f64>,
    /// `g(f)`, from 0 to 1.
    pub trust: Vec<f64>,
}

/// The frequencies `first + j·step`, in hertz, with their weights.
struct Band<'w> {
    first: f64,
    step: f64,
    weights: Scratch<'w, f64>,
    /// Whether the span is long enough for the tapers, and for any of the band.
    is_resolved: bool,
}

struct Estimate<'w> {
    predicted: Unit<'w, f64>,
    spectra: Spectra<'w, f64>,
    shift: Shift,
    anomaly: f64,
    transfer: Option<Transfer<'w>>,
}

impl Multitaper {
    /// The measurements of a pair, in a `window` if there is one. They are zero for a pair that is
    /// skipped.
    ///
    /// # Errors
    /// As [`Misfit::evaluate`].
    pub fn spectra<T: Sample>(
        &self,
        predicted: &[T],
        observed: &[T],
        dt: f64,
        window: Option<&Window>,
    ) -> Result<MultitaperSpectra> {
        Pair::new(predicted, observed, dt)?.inspect(window, &|pair, workspace| {
            let band = self.band(pair, workspace)?;
            let estimate = self.estimate(pair, &band, workspace);
            let each = |value: &dyn Fn(&Estimate<'_>, usize) -> f64| {
                let value = |j| estimate.as_ref().map_or(0.0, |estimate| value(estimate, j));
                collected("the spectra", (0..band.weights.len()).map(value))
            };
            Ok(MultitaperSpectra {
                frequencies: collected("the spectra", (0..band.weights.len()).map(|j| band.at(j))),
                weights: collected("the spectra", band.weights.iter().copied()),
                shifts: each(&|estimate, j| estimate.at(Quantity::Traveltime, &band, j, dt)),
                amplitude_anomalies: each(&|estimate, j| {
                    estimate.at(Quantity::Amplitude, &band, j, dt)
                }),
                trust: each(&|estimate, j| {
                    estimate.transfer.as_ref().map_or(0.0, |it| it.products(j).trust())
                }),
            })
        })?
    }

    fn band<'w>(&self, pair: Pair<'_, f64>, workspace: &'w Workspace) -> Result<Band<'w>> {
        let (sampling, top, samples) =
            (pair.sampling(), self.max_frequency, pair.span().len() as f64);
        if top > sampling.nyquist() * (1.0 + SLACK) {
            let range = format!("at most Nyquist, {} Hz,", Figure(sampling.nyquist()));
            return Err(sampling.refuse("max_frequency", top, range));
        }
        at_most("the number of samples in all tapers", samples * self.tapers as f64, 1 << 27)?;
        let bottom = self.min_frequency.max(self.min_cycles / (samples * pair.dt()));
        let is_resolved = bottom < top * (1.0 - SLACK) && samples > 2.0 * self.time_bandwidth;
        let bottom = if is_resolved { bottom } else { self.min_frequency };

        let count = steps_covering(4.0 * samples * pair.dt() * (top - bottom)).max(64);
        let (mut weights, step) = (workspace.dirty(count), (top - bottom) / count as f64);
        let mut phase = Complex::cis(0.5 * PI / count as f64);
        let turn = phase * phase;
        for weight in weights.iter_mut() {
            (*weight, phase) = (1.0 - phase.re.powi(10), phase * turn);
        }
        Ok(Band { first: bottom + 0.5 * step, step, weights, is_resolved })
    }

    fn estimate<'w>(
        &self,
        pair: Pair<'_, f64>,
        band: &Band<'_>,
        workspace: &'w Workspace,
    ) -> Option<Estimate<'w>> {
        let [predicted, observed] = (!pair.is_silent()).then(|| pair.units(workspace))?;
        let traces = [&predicted.samples[..], &observed.samples];
        let spectra = Spectra::whole(traces, workspace);
        let shift = spectra.shift(&self.search, (pair.sampling(), pair.record()))?;
        let transfer = || {
            let tapers = (pair.span().len(), self.tapers, self.time_bandwidth);
            let frequencies = (band.weights.len(), band.first * pair.dt(), band.step * pair.dt());
            let tapered = TaperedSpectra::new(tapers, frequencies, workspace);
            Transfer::new(
                tapered,
                (traces, &spectra),
                (pair.span(), shift),
                &band.weights,
                self.water_level,
            )
        };
        let transfer = band.is_resolved.then(transfer).flatten();
        let anomaly = predicted.norm.ln() - observed.norm.ln();
        Some(Estimate { predicted, spectra, shift, anomaly, transfer })
    }

    fn measure(
        &self,
        pair: Pair<'_, f64>,
        source: Option<&mut [f64]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let (band, dt) = (self.band(pair, workspace)?, pair.dt());
        let Some(estimate) = self.estimate(pair, &band, workspace) else {
            return Ok(Measurement::SKIPPED);
        };
        let (mut slopes, total, mut value) =
            (workspace.copy(&band.weights), vector::sum(&band.weights), 0.0);
        for (j, slope) in slopes.iter_mut().enumerate() {
            let found = estimate.at(self.quantity, &band, j, dt);
            *slope *= found / total;
            value += 0.5 * *slope * found;
        }

        let Estimate { predicted, spectra, shift, transfer, .. } = estimate;
        if let Some(source) = source {
            let [of_time, of_amplitude] = [Quantity::Traveltime, Quantity::Amplitude]
                .map(|it| f64::from(it == self.quantity));
            let mut through_tapers = workspace.zeros(source.len());
            let by_delay = transfer.map_or(0.0, |transfer| {
                let gradient = |j: usize, products: Products| {
                    products.gradient(
                        -of_time * slopes[j] / (TAU * band.at(j)),
                        of_amplitude * slopes[j],
                    )
                };
                transfer.adjoint(gradient, &spectra, &mut through_tapers)
            });
            spectra.shift_adjoint(&shift, by_delay + of_time * vector::sum(&slopes) * dt, source);
            vector::add_scaled(source, 1.0, &through_tapers);
            predicted.adjoint_with_norm(source, of_amplitude * vector::sum(&slopes), dt.recip());
        }
        Ok(Measurement::new(value).with_status(Status::of_search(shift.converged)))
    }
}

impl Band<'_> {
    fn at(&self, j: usize) -> f64 {
        self.first + j as f64 * self.step
    }
}

impl Estimate<'_> {
    /// `τ` or `a` at frequency number `j`.
    fn at(&self, quantity: Quantity, band: &Band<'_>, j: usize, dt: f64) -> f64 {
        let products = self.transfer.as_ref().map(|transfer| transfer.products(j));
        match quantity {
            Quantity::Traveltime => {
                self.shift.lag * dt
                    - products.map_or(0.0, |it| it.trusted_phase() / (TAU * band.at(j)))
            }
            Quantity::Amplitude => self.anomaly + products.map_or(0.0, |it| it.trusted_gain()),
        }
    }
}

impl<T: Sample> Misfit<T> for Multitaper {
    #[inline(never)]
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        pair.in_f64(source, workspace, |pair, source| self.measure(pair, source, workspace))
    }
}
