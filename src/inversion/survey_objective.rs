//! A misfit summed over a survey, as a function of the model.

use std::borrow::Cow;

use ndarray::{Array2, ArrayView2};

use super::objective::{Evaluation, Objective};
use super::parametrization::Parametrization;
use super::selection::Selection;
use super::survey::Survey;
use super::tapes::Tapes;
use crate::error::Result;
use crate::gather::{Gather, OffsetMute};
use crate::misfit::Misfit;
use crate::sample::Sample;
use crate::wave::{Model, Propagator, Shot};

/// The sum of a misfit over every trace of a survey, and its gradient in the model.
///
/// To choose a frequency band or a time window, [wrap](crate::Wrap) the misfit.
///
/// | option | default | meaning |
/// |---|---|---|
/// | `parametrization` | velocity at fixed density | what the parameters are |
/// | `window` | none | multiplies both gathers before the misfit sees them |
/// | `offset_weights` | 1 | multiplies each trace's value |
/// | `min_relative_amplitude` | 1e-5 | traces this far below their shot's peak are skipped |
#[derive(Debug)]
pub struct SurveyObjective<'a, T: Sample, M> {
    survey: Cow<'a, Survey<T>>,
    misfit: M,
    base: Model,
    parametrization: Parametrization,
    selection: Selection<T, 1>,
    tapes: Tapes<T, 1>,
}

impl<'a, T: Sample, M: Misfit<T>> SurveyObjective<'a, T, M> {
    /// The objective of `misfit` on `survey`. Whatever the parameters do not set is as in `base`.
    pub fn new(survey: &'a Survey<T>, misfit: M, base: &Model) -> Self {
        Self {
            survey: Cow::Borrowed(survey),
            misfit,
            base: base.clone(),
            parametrization: Parametrization::default(),
            selection: Selection::new(survey),
            tapes: Tapes::default(),
        }
    }

    /// Chooses the property that is inverted for.
    #[must_use]
    pub fn with_parametrization(self, parametrization: Parametrization) -> Self {
        Self { parametrization, ..self }
    }

    /// Fires every shot with this wavelet, such as one from [`Survey::estimate_wavelet`]. It
    /// copies the survey.
    #[must_use]
    pub fn with_wavelet(self, wavelet: &[f64]) -> Self {
        Self { survey: Cow::Owned(self.survey.into_owned().with_wavelet(wavelet)), ..self }
    }

    /// Multiplies each shot's predicted and observed gathers by `window(index, shot)`.
    ///
    /// # Errors
    /// If `window` fails, or returns another shape than the gather's.
    pub fn with_window(
        mut self,
        mut window: impl FnMut(usize, &Shot) -> Result<Array2<T>>,
    ) -> Result<Self> {
        self.selection.set_windows(&self.survey, |index, shot| Ok([window(index, shot)?]))?;
        Ok(self)
    }

    /// Keeps only what arrives before `line`, in place of any window. Moving the line
    /// later from stage to stage strips the model's layers from the top.
    ///
    /// # Errors
    /// If an offset is not finite.
    pub fn with_window_before(self, line: &OffsetMute) -> Result<Self> {
        let scheme = *self.survey.scheme();
        self.with_window(|_, shot| {
            line.before(&shot.offsets(), scheme.samples(), scheme.recording_dt())
        })
    }

    /// Multiplies each trace's value by `weight(offset)`. A weight of 0 drops the trace.
    ///
    /// # Errors
    /// If a weight is negative or not finite.
    pub fn with_offset_weights(mut self, weight: impl Fn(f64) -> f64) -> Result<Self> {
        self.selection.set_offset_weights(&self.survey, weight)?;
        Ok(self)
    }

    /// Skips a trace if its predicted or observed samples stay below this fraction of the peak of
    /// its shot's observed gather.
    ///
    /// Misfits that ignore amplitude would otherwise take the numerical noise ahead of a wavefront
    /// for an arrival.
    ///
    /// # Errors
    /// Unless `fraction` is from 0 to 1.
    pub fn with_min_relative_amplitude(mut self, fraction: f64) -> Result<Self> {
        self.selection.set_min_relative_amplitude(fraction)?;
        Ok(self)
    }

    /// The model that `parameters` stand for.
    ///
    /// # Errors
    /// If their shape is not the base model's, or one is not positive and finite.
    pub fn model(&self, parameters: ArrayView2<'_, f64>) -> Result<Model> {
        self.parametrization.model(&self.base, parameters)
    }

    /// The value alone, at about a third of the cost of [`Objective::value_and_gradient`].
    ///
    /// # Errors
    /// If the propagator refuses the model or a shot, or the misfit refuses a trace.
    pub fn evaluate(&self, parameters: ArrayView2<'_, f64>) -> Result<f64> {
        let propagator = Propagator::new(self.survey.scheme(), &self.model(parameters)?)?;
        let mut total = 0.0;
        self.survey.for_each_shot(
            |index, shot, _| {
                let predicted = propagator.record(shot)?;
                self.gather(index, predicted.view())?.evaluate(&self.misfit)
            },
            |measured| total += measured.value,
        )?;
        Ok(total)
    }

    fn gather<'g>(&'g self, shot: usize, predicted: ArrayView2<'g, T>) -> Result<Gather<'g, T>> {
        let observed = self.survey.observed()[shot].view();
        let settings = self.selection.settings(&self.survey, shot);
        let mut gather = Gather::new(predicted, observed, settings.dt)?;
        gather.settings = settings;
        Ok(match self.selection.windows.get(shot) {
            Some([window]) => gather.with_window(window.view()),
            None => gather,
        })
    }
}

impl<T: Sample, M: Misfit<T>> Objective for SurveyObjective<'_, T, M> {
    fn value_and_gradient(&mut self, parameters: ArrayView2<'_, f64>) -> Result<Evaluation> {
        let model = self.model(parameters)?;
        let propagator = Propagator::new(self.survey.scheme(), &model)?;
        let mut total = Evaluation::new(0.0, Array2::zeros(model.dim()));
        let mut tapes = std::mem::take(&mut self.tapes);
        let summed = tapes.accumulate(
            (&self.survey, &self.survey.all_shots()),
            &propagator,
            &mut total,
            |index, shot, [tape]| {
                let forward = propagator.forward(shot, tape)?;
                let measured = self.gather(index, forward.traces())?.measure(&self.misfit)?;
                let source = measured.adjoint_source.view();
                let gradient = self.parametrization.gradient(&model, forward, source)?;
                Ok(Evaluation::new(measured.value, gradient))
            },
        );
        self.tapes = tapes;
        summed.map(|()| total)
    }

    fn is_exact_gradient(&self) -> bool {
        self.misfit.is_exact_gradient()
    }
}
