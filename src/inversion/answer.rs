//! The reference propagator as an inverter's solver.

use ndarray::{Array2, ArrayView2, Ix2};

use super::objective::Evaluation;
use super::parametrization::Parametrization;
use super::survey::Survey;
use super::tapes::Tapes;
use crate::error::{Result, same_shape};
use crate::inverter::{Meter, Setup, Step, Tally};
use crate::sample::Sample;
use crate::wave::{Model, Propagator};

/// Measures a shot's prediction, given its meter and its index.
pub(super) type Measure<'a, T> =
    dyn Fn(&Meter, usize, ArrayView2<'_, T>) -> Result<(Tally, Option<Array2<T>>)> + Sync + 'a;

/// A [`Survey`] as the solver of an [`Inverter`](crate::Inverter).
///
/// ```
/// use seismisfit::inversion::Survey;
/// use seismisfit::inverter::{Options, Parameter, Setup};
/// use seismisfit::wave::Model;
///
/// fn invert(survey: &Survey<f32>, start: &Model) -> seismisfit::Result<seismisfit::Inverter> {
///     let (velocity, dt) = (Parameter::new("vp", start.velocity())?, survey.scheme().recording_dt());
///     let mut solver = survey.solver();
///     let setup = Setup::new([velocity], &[start.spacing()], dt, Options::new())?;
///     let mut run = solver.add_shots(setup)?.start()?;
///     while let Some(step) = run.ask() {
///         solver.answer(&step, start)?;
///         run.tell(&step)?;
///     }
///     Ok(run)
/// }
/// ```
#[derive(Debug)]
pub struct SurveySolver<'a, T> {
    survey: &'a Survey<T>,
    parametrization: Parametrization,
    tapes: Tapes<T, 1>,
}

impl<T: Sample> Survey<T> {
    /// This survey as the solver of an [`Inverter`](crate::Inverter).
    pub fn solver(&self) -> SurveySolver<'_, T> {
        SurveySolver {
            survey: self,
            parametrization: Parametrization::default(),
            tapes: Tapes::default(),
        }
    }
}

impl<T: Sample> SurveySolver<'_, T> {
    /// Chooses the property that the run's model is. By default it is velocity, at fixed density.
    #[must_use]
    pub fn with_parametrization(self, parametrization: Parametrization) -> Self {
        Self { parametrization, ..self }
    }

    /// Adds the survey's shots to `setup`.
    ///
    /// # Errors
    /// As [`Setup::add_shot`].
    pub fn add_shots(&self, mut setup: Setup) -> Result<Setup> {
        for (shot, observed) in self.survey.shots().iter().zip(self.survey.observed()) {
            let places = Vec::from_iter(shot.receivers.iter().map(|place| [place.x, place.z]));
            let source = [shot.source.x, shot.source.z];
            setup.add_shot(&source, ndarray::aview2(&places), observed.view(), None)?;
        }
        Ok(setup)
    }

    /// Simulates and measures the step's shots, and adds their gradient if it needs one. Whatever
    /// the step's model does not set is as in `base`. A trial that the time step cannot carry is rejected.
    ///
    /// # Errors
    /// If the step is not of this survey and grid, or the propagator refuses a shot or a model that
    /// is no trial.
    pub fn answer(&mut self, step: &Step, base: &Model) -> Result<()> {
        let observed = self.survey.observed();
        self.answer_with(step, base, &|meter, shot, predicted| {
            meter.measure(predicted, observed[shot].view())
        })
    }

    pub(super) fn answer_with(
        &mut self,
        step: &Step,
        base: &Model,
        measure: &Measure<'_, T>,
    ) -> Result<()> {
        same_shape(("the step's model", step.model().shape()), ("base", base.velocity().shape()))?;
        let parameters = step.model().into_dimensionality::<Ix2>().expect("it has base's shape");
        let made = (self.parametrization.model(base, parameters))
            .and_then(|model| Ok((Propagator::new(self.survey.scheme(), &model)?, model)));
        let (propagator, model) = match made {
            Err(error) if error.is_about_the_model() => return step.reject().map_err(|_| error),
            made => made?,
        };
        // The shots are what runs in parallel.
        let measured = |index: usize, predicted: ArrayView2<'_, T>| {
            let (tally, source) = measure(&step.meter(index)?.on_one_thread(), index, predicted)?;
            step.add_tally(tally).map(|()| source)
        };
        if !step.needs_gradient() {
            let work = |index, shot: &_, _: ArrayView2<'_, T>| {
                measured(index, propagator.record(shot)?.view())
            };
            return self.survey.for_shots(step.shots(), usize::MAX, work, drop);
        }
        let mut total = Evaluation::new(0.0, Array2::zeros(model.dim()));
        let shots = (self.survey, step.shots());
        self.tapes.accumulate(shots, &propagator, &mut total, |index, shot, [tape]| {
            let forward = propagator.forward(shot, tape)?;
            let source = measured(index, forward.traces())?.expect("the step needs a gradient");
            Ok(Evaluation::new(0.0, self.parametrization.gradient(&model, forward, source.view())?))
        })?;
        step.add_gradient(total.gradient.view())
    }
}
