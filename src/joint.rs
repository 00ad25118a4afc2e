//! The data side of joint inversion, which fits diving and reflected waves apart.
//!
//! Split the Earth into a smooth background `m₀` and a reflectivity `δm`, and simulate a shot in
//! both `m₀` and `m₀ + δm`. The first gather holds the diving waves, and the difference of the two
//! holds the reflections. With windows `W_d` and `W_r` for the two kinds of wave, any two misfits
//! `M_d` and `M_r`, and weights `a` and `b`:
//!
//! ```text
//! J = a·M_d(W_d·p(m₀), W_d·d) + b·M_r(W_r·(p(m₀ + δm) − p(m₀)), W_r·d)
//! ```
//!
//! Its gradient in `m₀` is the sum of two ordinary gradients, one in each model, whose adjoint
//! sources [`JointGather::measure`] returns. The migration isochrones of the two cancel, which
//! leaves the smooth wave paths of both kinds of wave. With `a = 0` this is reflection waveform
//! inversion (RWI). The module needs no propagator.
//!
//! ```
//! use seismisfit::joint::{JointGather, Separation};
//! use seismisfit::ndarray::array;
//! use seismisfit::{LeastSquares, OffsetMute};
//!
//! // One trace at an offset of 1500 m: a diving wave at 1 s, and a reflection at 3 s.
//! let background = array![[0.0, 5.0, 0.0, 0.0]];
//! let full = array![[0.0, 5.0, 0.0, 0.75]];
//! let observed = array![[0.0, 4.0, 0.0, 0.5]];
//!
//! let line = OffsetMute::linear(0.5, 1500.0)?;
//! let separation = Separation::by_offset(&line, &[1500.0]).with_term_weights(1.0, 8.0)?;
//! let result = JointGather::new(background.view(), full.view(), observed.view(), 1.0, separation)?
//!     .measure(&LeastSquares::new(), &LeastSquares::new())?;
//!
//! assert_eq!(result.value, 0.5 + 0.25);
//! assert_eq!(result.full_source, array![[0.0, 0.0, 0.0, 2.0]]);
//! assert_eq!(result.background_source, array![[0.0, 1.0, 0.0, -2.0]]);
//! # Ok::<(), seismisfit::Error>(())
//! ```
//!
//! Zhou, Brossier, Operto and Virieux (2015), <https://doi.org/10.1093/gji/ggv228>, eq. 6 and
//! algorithm 1.

use ndarray::{Array, ArrayBase, ArrayView, Axis, CowArray, Dimension, Ix2, IxDyn, ViewRepr};

use crate::error::{Error, Range, Result, one_for_each_trace, same_shape};
use crate::gather::{Gather, GatherMeasurement, GatherSettings, OffsetMute, gather_setters};
use crate::memory::{collected, or_out_of_memory, zeros};
use crate::misfit::Misfit;
use crate::sample::Sample;
use crate::signal::finite_peak;

/// An `ArrayView` with its element type spelt out, which keeps what holds it covariant in `'a`.
type View<'a, T, D> = ArrayBase<ViewRepr<&'a T>, D, T>;

/// Which samples are diving waves and which are reflections, and how much each kind counts.
#[derive(Debug, Clone)]
#[must_use]
pub struct Separation<'a, T> {
    windows: Windows<'a, T>,
    diving_weight: f64,
    reflected_weight: f64,
}

#[derive(Debug, Clone)]
enum Windows<'a, T> {
    ByOffset { line: &'a OffsetMute, offsets: &'a [f64] },
    Given { diving: View<'a, T, IxDyn>, reflected: View<'a, T, IxDyn> },
}

impl<'a, T: Sample> Separation<'a, T> {
    /// Diving waves arrive before `line`, and reflections after it. There is one offset for each
    /// trace, in row-major order. A misfit that couples traces gets them too.
    pub fn by_offset(line: &'a OffsetMute, offsets: &'a [f64]) -> Self {
        Self::unweighted(Windows::ByOffset { line, offsets })
    }

    /// Two windows of your own, which broadcast against the data. They need not add up to 1, so
    /// they can leave a gap, cut off late multiples, or carry a gain that grows with time.
    pub fn by_windows<E: Dimension, F: Dimension>(
        diving: ArrayView<'a, T, E>,
        reflected: ArrayView<'a, T, F>,
    ) -> Self {
        Self::unweighted(Windows::Given {
            diving: diving.into_dyn(),
            reflected: reflected.into_dyn(),
        })
    }

    fn unweighted(windows: Windows<'a, T>) -> Self {
        Self { windows, diving_weight: 1.0, reflected_weight: 1.0 }
    }

    /// Multiplies the values of the two terms. Both weights are 1 by default, and a term of weight
    /// 0 is not measured: `(0, 1)` is RWI.
    ///
    /// They weight values and not samples, so that they also act on misfits that ignore amplitude.
    /// The paper's factor of 10 on the reflection residuals is `(1, 100)`.
    ///
    /// # Errors
    /// If a weight is negative or not finite.
    pub fn with_term_weights(self, diving: f64, reflected: f64) -> Result<Self> {
        Ok(Self {
            diving_weight: Range::NonNegative.check("diving_weight", diving)?,
            reflected_weight: Range::NonNegative.check("reflected_weight", reflected)?,
            ..self
        })
    }
}

/// The gathers predicted without and with the reflectivity, and the observed one.
///
/// As in a [`Gather`], the arrays may have any rank and strides, traces are counted in row-major
/// order, and the result is the same for any number of threads. It has a gather's settings, which hold
/// for each term by itself: with a `min_amplitude`, a trace with no predicted reflection is left out of
/// the second term alone.
#[derive(Debug, Clone)]
#[must_use]
pub struct JointGather<'a, T, D: Dimension = Ix2> {
    background: View<'a, T, D>,
    full: View<'a, T, D>,
    observed: View<'a, T, D>,
    separation: Separation<'a, T>,
    pub(crate) settings: GatherSettings<'a>,
}

/// What was measured on a [`JointGather`].
///
/// The two sources are in forward time, and satisfy
/// `δJ = Σ (full_source·δp(m₀ + δm) + background_source·δp(m₀))·dt`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct JointMeasurement<Source = ()> {
    /// The sum of the two terms.
    pub value: f64,
    /// The term of the diving waves, with its weights.
    pub diving: GatherMeasurement,
    /// The term of the reflections, with its weights.
    pub reflected: GatherMeasurement,
    /// The reflections' adjoint source. Inject it in `m₀ + δm`, for the paper's `G₁`.
    pub full_source: Source,
    /// The diving waves' adjoint source less the reflections'. Inject it in `m₀`, for `G₂`.
    pub background_source: Source,
}

impl<'a, T: Sample> JointGather<'a, T> {
    /// As [`new`](Self::new), from plain slices laid out as for [`Gather::from_slices`].
    ///
    /// # Errors
    /// If a slice does not have exactly `shape[0]·shape[1]` samples.
    pub fn from_slices(
        background: &'a [T],
        full: &'a [T],
        observed: &'a [T],
        shape: [usize; 2],
        dt: f64,
        separation: Separation<'a, T>,
    ) -> Result<Self> {
        let view = |name, slice| crate::gather::view(name, slice, Ix2(shape[0], shape[1]));
        let (background, full) = (view("background", background)?, view("full", full)?);
        Self::new(background, full, view("observed", observed)?, dt, separation)
    }
}

impl<'a, T: Sample, D: Dimension> JointGather<'a, T, D> {
    /// `background` is predicted in `m₀` and `full` in `m₀ + δm`. Samples are `dt` seconds apart.
    /// Everything but the shapes is checked when the gather is measured.
    ///
    /// # Errors
    /// If the shapes differ.
    pub fn new(
        background: ArrayView<'a, T, D>,
        full: ArrayView<'a, T, D>,
        observed: ArrayView<'a, T, D>,
        dt: f64,
        separation: Separation<'a, T>,
    ) -> Result<Self> {
        same_shape(("background", background.shape()), ("observed", observed.shape()))?;
        same_shape(("full", full.shape()), ("observed", observed.shape()))?;
        let mut settings = GatherSettings::new(dt, observed.ndim());
        if let Windows::ByOffset { offsets, .. } = separation.windows {
            settings.offsets = Some(offsets);
        }
        Ok(Self { background, full, observed, separation, settings })
    }

    gather_setters!();

    /// The values and statuses alone, without the work of the adjoint sources.
    ///
    /// # Errors
    /// As [`measure`](Self::measure).
    pub fn evaluate<M, N>(&self, diving: &M, reflected: &N) -> Result<JointMeasurement>
    where
        M: Misfit<T> + ?Sized,
        N: Misfit<T> + ?Sized,
    {
        let [first, second] = self.terms()?;
        let diving = self.gather(&first)?.evaluate(diving)?;
        let reflected = self.gather(&second)?.evaluate(reflected)?;
        JointMeasurement::of(diving, reflected, (), ())
    }

    /// The values, the statuses and the two adjoint gathers, with one misfit for the diving waves
    /// and one for the reflections.
    ///
    /// # Errors
    /// As [`Gather::measure_into`], or if the offsets or a window do not fit the data.
    pub fn measure<M, N>(&self, diving: &M, reflected: &N) -> Result<JointMeasurement<Array<T, D>>>
    where
        M: Misfit<T> + ?Sized,
        N: Misfit<T> + ?Sized,
    {
        let [first, second] = self.terms()?;
        let source = || zeros::<T, D>("the adjoint gather", self.observed.raw_dim());
        let (mut background, mut full) = (source()?, source()?);
        let diving = self.gather(&first)?.measure_into(diving, background.view_mut())?;
        let reflected = self.gather(&second)?.measure_into(reflected, full.view_mut())?;
        background -= &full;
        if !all_finite(background.view()) {
            return Err(Error::overflow::<T>("the adjoint source"));
        }
        JointMeasurement::of(diving, reflected, full, background)
    }

    /// The diving term and the reflected one.
    fn terms(&self) -> Result<[Term<'_, T, D>; 2]> {
        let (_, traces) = self.settings.validate(self.observed.shape())?;
        let scattered = self.scattered()?;

        let weights = |term: f64| {
            let of_trace =
                |trace: usize| term * self.settings.weights.map_or(1.0, |all| all[trace]);
            or_out_of_memory(|| Ok(collected("the weights", (0..traces).map(of_trace))))
        };
        let [diving, reflected] = self.windows(traces)?;
        Ok([
            Term {
                predicted: self.background.view().into(),
                window: diving,
                weights: weights(self.separation.diving_weight)?,
            },
            Term {
                predicted: scattered.into(),
                window: reflected,
                weights: weights(self.separation.reflected_weight)?,
            },
        ])
    }

    /// `p(m₀ + δm) − p(m₀)`. If it is not finite, the error names the input that is at fault.
    fn scattered(&self) -> Result<Array<T, D>> {
        let mut scattered: Array<T, D> = zeros("the scattered gather", self.full.raw_dim())?;
        scattered.assign(&self.full);
        scattered -= &self.background;
        if all_finite(scattered.view()) {
            return Ok(scattered);
        }
        let arrays = [
            ("background", self.background.view()),
            ("full", self.full.view()),
            ("full − background", scattered.view()),
        ];
        for (name, array) in arrays {
            for (trace, samples) in
                array.lanes(Axis(self.settings.time_axis)).into_iter().enumerate()
            {
                if self.settings.weights.is_none_or(|weights| weights[trace] > 0.0) {
                    finite_peak(name, &samples.to_vec()).map_err(|error| error.in_trace(trace))?;
                }
            }
        }
        Ok(scattered)
    }

    fn windows(&self, traces: usize) -> Result<[CowArray<'_, T, IxDyn>; 2]> {
        match &self.separation.windows {
            Windows::Given { diving, reflected } => {
                Ok([diving.view().into(), reflected.view().into()])
            }
            Windows::ByOffset { line, offsets } => {
                one_for_each_trace("offsets", offsets.len(), traces)?;
                let time = Axis(self.settings.time_axis);
                let rows =
                    line.after::<T>(offsets, self.observed.len_of(time), self.settings.dt)?;
                let mut after = zeros("a window", IxDyn(self.observed.shape()))?;
                for (mut lane, row) in after.lanes_mut(time).into_iter().zip(rows.rows()) {
                    lane.assign(&row);
                }
                let mut before: Array<T, IxDyn> = zeros("a window", after.raw_dim())?;
                before.zip_mut_with(&after, |before, &after| *before = T::one() - after);
                Ok([before.into(), after.into()])
            }
        }
    }

    fn gather<'g>(&'g self, term: &'g Term<'_, T, D>) -> Result<Gather<'g, T, D>> {
        let mut gather =
            Gather::new(term.predicted.view(), self.observed.view(), self.settings.dt)?;
        gather.settings = GatherSettings { weights: Some(&term.weights), ..self.settings };
        Ok(gather.with_window(term.window.view()))
    }
}

/// What sets one term's gather apart from the other's.
struct Term<'a, T, D> {
    predicted: CowArray<'a, T, D>,
    window: CowArray<'a, T, IxDyn>,
    weights: Vec<f64>,
}

impl<Source> JointMeasurement<Source> {
    fn of(
        diving: GatherMeasurement,
        reflected: GatherMeasurement,
        full_source: Source,
        background_source: Source,
    ) -> Result<Self> {
        let value = diving.value + reflected.value;
        if !value.is_finite() {
            return Err(Error::overflow::<f64>("the gather's value"));
        }
        Ok(Self { value, diving, reflected, full_source, background_source })
    }
}

fn all_finite<T: Sample, D: Dimension>(array: ArrayView<'_, T, D>) -> bool {
    array.fold(true, |finite, sample| finite & sample.is_finite())
}
