//! The joint misfit summed over a survey, and the imaging that feeds it.

use ndarray::{Array2, ArrayView2};

use super::objective::{Evaluation, Objective};
use super::parametrization::Parametrization;
use super::selection::Selection;
use super::survey::Survey;
use super::survey_objective::SurveyObjective;
use super::tapes::Tapes;
use crate::error::{Error, Figure, Range, Result};
use crate::gather::OffsetMute;
use crate::joint::{JointGather, Separation};
use crate::misfit::{LeastSquares, Misfit};
use crate::sample::Sample;
use crate::wave::{Model, Propagator, Shot};

/// The [joint misfit](crate::joint) of a survey, as a function of the background velocity.
///
/// The background `m₀` is that velocity with a smooth impedance, and `m₀ + δm` is the same velocity
/// with an impedance that holds the reflectors. A gradient takes two forward and two adjoint passes
/// for each shot, which share the survey's memory budget. It is exact at fixed impedances.
///
/// | option | default | meaning |
/// |---|---|---|
/// | `impedance` | the background's | that of `m₀ + δm`; a [`JointCycle`](super::JointCycle) images it |
/// | `term_weights` | 1 and 1 | multiply the diving and the reflected term; `(0, 1)` is RWI |
/// | `windows` | before and after the line | the two kinds of wave |
/// | `offset_weights` | 1 | multiplies each trace's value in both terms |
/// | `min_relative_amplitude` | 1e-5 | traces this far below their shot's peak are skipped |
/// | `parametrization` | velocity at fixed impedance | what both models hold as velocity changes |
#[derive(Debug)]
pub struct JointObjective<'a, T: Sample, Diving, Reflected> {
    survey: &'a Survey<T>,
    diving: Diving,
    reflected: Reflected,
    /// `m₀` and `m₀ + δm`, at the velocity that they were given with.
    bases: [Model; 2],
    parametrization: Parametrization,
    /// With the diving and the reflected window of each shot.
    selection: Selection<T, 2>,
    term_weights: (f64, f64),
    tapes: Tapes<T, 2>,
}

impl<'a, T: Sample, D: Misfit<T>, R: Misfit<T>> JointObjective<'a, T, D, R> {
    /// The objective that measures `diving` before `line` and `reflected` after it. `background`
    /// gives the smooth impedance.
    ///
    /// # Errors
    /// If an offset is not finite.
    pub fn new(
        survey: &'a Survey<T>,
        diving: D,
        reflected: R,
        background: &Model,
        line: &OffsetMute,
    ) -> Result<Self> {
        let (samples, dt) = (survey.scheme().samples(), survey.scheme().recording_dt());
        let objective = Self {
            survey,
            diving,
            reflected,
            bases: [background.clone(), background.clone()],
            parametrization: Parametrization::VelocityAtFixedImpedance,
            selection: Selection::new(survey),
            term_weights: (1.0, 1.0),
            tapes: Tapes::default(),
        };
        objective.with_windows(|_, shot| {
            let offsets = shot.offsets();
            Ok([line.before(&offsets, samples, dt)?, line.after(&offsets, samples, dt)?])
        })
    }

    /// Replaces the line with the diving and the reflected window that `windows(index, shot)`
    /// returns, as in [`Separation::by_windows`].
    ///
    /// # Errors
    /// If `windows` fails, or returns another shape than the gather's.
    pub fn with_windows(
        mut self,
        windows: impl FnMut(usize, &Shot) -> Result<[Array2<T>; 2]>,
    ) -> Result<Self> {
        self.selection.set_windows(self.survey, windows)?;
        Ok(self)
    }

    /// Multiplies the values of the two terms, as [`Separation::with_term_weights`] does.
    ///
    /// # Errors
    /// If a weight is negative or not finite.
    pub fn with_term_weights(self, diving: f64, reflected: f64) -> Result<Self> {
        let objective = Self { term_weights: (diving, reflected), ..self };
        objective.separation(0).map(drop)?;
        Ok(objective)
    }

    /// As [`SurveyObjective::with_offset_weights`], in both terms. Imaging is not weighted.
    ///
    /// # Errors
    /// If a weight is negative or not finite.
    pub fn with_offset_weights(mut self, weight: impl Fn(f64) -> f64) -> Result<Self> {
        self.selection.set_offset_weights(self.survey, weight)?;
        Ok(self)
    }

    /// As [`SurveyObjective::with_min_relative_amplitude`], for each term by itself.
    ///
    /// # Errors
    /// Unless `fraction` is from 0 to 1.
    pub fn with_min_relative_amplitude(mut self, fraction: f64) -> Result<Self> {
        self.selection.set_min_relative_amplitude(fraction)?;
        Ok(self)
    }

    /// Chooses what is held as the velocity changes. Holding density is cheaper than holding
    /// impedance, but leaves isochrones of higher order in the gradient (Zhou 2015, fig. 4).
    ///
    /// # Errors
    /// If the parameters would not be a velocity.
    pub fn with_parametrization(self, parametrization: Parametrization) -> Result<Self> {
        if parametrization == Parametrization::Impedance {
            return Err(Error::option("parametrization", "the joint misfit inverts for velocity"));
        }
        Ok(Self { parametrization, ..self })
    }

    /// Gives `m₀ + δm` this impedance, at the background's velocity.
    ///
    /// # Errors
    /// If its shape is not the background's, or a value is not positive and finite.
    pub fn with_impedance(mut self, impedance: ArrayView2<'_, f64>) -> Result<Self> {
        self.rebase(self.bases[0].clone(), impedance)?;
        Ok(self)
    }

    /// Makes `background` the base of `m₀`, and with `impedance` that of `m₀ + δm`.
    pub(super) fn rebase(
        &mut self,
        background: Model,
        impedance: ArrayView2<'_, f64>,
    ) -> Result<()> {
        let full = background.clone().with_impedance(impedance.to_owned())?;
        self.bases = [background, full];
        Ok(())
    }

    /// Runs `work` with the reflected windows multiplied by `gain` after `line`.
    pub(super) fn while_damped<U>(
        &mut self,
        line: &OffsetMute,
        gain: f64,
        work: &mut dyn FnMut(&mut Self) -> Result<U>,
    ) -> Result<U> {
        let (scheme, open) = (self.survey.scheme(), self.selection.windows.clone());
        self.selection.set_windows(self.survey, |index, shot| {
            let late = line.after::<T>(&shot.offsets(), scheme.samples(), scheme.recording_dt())?;
            let [diving, reflected] = open[index].clone();
            Ok([diving, reflected * late.mapv_into(|late| T::one() - late * T::of(1.0 - gain))])
        })?;
        let result = work(self);
        self.selection.windows = open;
        result
    }

    /// The background `m₀` with this velocity.
    ///
    /// # Errors
    /// If its shape is not the background's, or a value is not positive and finite.
    pub fn background(&self, velocity: ArrayView2<'_, f64>) -> Result<Model> {
        self.parametrization.model(&self.bases[0], velocity)
    }

    /// Impedance waveform inversion (IpWI): least squares on the reflected window out to
    /// `max_offset`, as a function of impedance at the velocity of `background` (Zhou 2015,
    /// eq. 10). Minimise it from `background.impedance()`.
    ///
    /// Short offsets focus the reflectors even in a wrong velocity, though at a wrong depth.
    ///
    /// # Errors
    /// If `max_offset` is not finite, or no trace lies within it.
    pub fn imaging(
        &self,
        background: &Model,
        max_offset: f64,
    ) -> Result<SurveyObjective<'a, T, LeastSquares>> {
        let offsets = self.survey.shots().iter().flat_map(Shot::offsets);
        let nearest = offsets.fold(f64::INFINITY, f64::min);
        if Range::Finite.check("max_offset", max_offset)? < nearest {
            let range = format!("at least the survey's shortest offset, {}", Figure(nearest));
            return Err(Error::OutOfRange { name: "max_offset", value: max_offset, range });
        }
        SurveyObjective::new(self.survey, LeastSquares::new(), background)
            .with_parametrization(Parametrization::Impedance)
            // A smooth model predicts no reflections, and its silent traces are what drive the image.
            .with_min_relative_amplitude(0.0)?
            .with_offset_weights(|offset| f64::from(offset <= max_offset))?
            .with_window(|shot, _| Ok(self.selection.windows[shot][1].clone()))
    }

    /// The value alone, at about a third of the cost of [`Objective::value_and_gradient`].
    ///
    /// # Errors
    /// If the propagator refuses a model or a shot, or a misfit refuses a trace.
    pub fn evaluate(&self, velocity: ArrayView2<'_, f64>) -> Result<f64> {
        let [(_, background), (_, full)] = self.prepare(velocity)?;
        let mut total = 0.0;
        self.survey.for_each_shot(
            |index, shot, _| {
                let (background, full) = (background.record(shot)?, full.record(shot)?);
                self.gather(index, background.view(), full.view())?
                    .evaluate(&self.diving, &self.reflected)
            },
            |measured| total += measured.value,
        )?;
        Ok(total)
    }

    /// `m₀` and `m₀ + δm` at this velocity, each with its propagator.
    fn prepare(&self, velocity: ArrayView2<'_, f64>) -> Result<[(Model, Propagator<T>); 2]> {
        let prepare = |base: &Model| -> Result<_> {
            let model = self.parametrization.model(base, velocity)?;
            let propagator = Propagator::new(self.survey.scheme(), &model)?;
            Ok((model, propagator))
        };
        Ok([prepare(&self.bases[0])?, prepare(&self.bases[1])?])
    }

    fn separation(&self, shot: usize) -> Result<Separation<'_, T>> {
        let ([diving, reflected], weights) = (&self.selection.windows[shot], self.term_weights);
        Separation::by_windows(diving.view(), reflected.view())
            .with_term_weights(weights.0, weights.1)
    }

    fn gather<'g>(
        &'g self,
        shot: usize,
        background: ArrayView2<'g, T>,
        full: ArrayView2<'g, T>,
    ) -> Result<JointGather<'g, T>> {
        let observed = self.survey.observed()[shot].view();
        let settings = self.selection.settings(self.survey, shot);
        let mut gather =
            JointGather::new(background, full, observed, settings.dt, self.separation(shot)?)?;
        gather.settings = settings;
        Ok(gather)
    }
}

impl<T: Sample, D: Misfit<T>, R: Misfit<T>> Objective for JointObjective<'_, T, D, R> {
    /// Algorithm 1 of Zhou 2015.
    fn value_and_gradient(&mut self, velocity: ArrayView2<'_, f64>) -> Result<Evaluation> {
        let [(background_model, background), (full_model, full)] = self.prepare(velocity)?;
        let mut total = Evaluation::new(0.0, Array2::zeros(velocity.dim()));
        let mut tapes = std::mem::take(&mut self.tapes);
        let summed = tapes.accumulate(
            (self.survey, &self.survey.all_shots()),
            &full,
            &mut total,
            |index, shot, [first, second]| {
                let (background, full) =
                    (background.forward(shot, first)?, full.forward(shot, second)?);
                let gather = self.gather(index, background.traces(), full.traces())?;
                let measured = gather.measure(&self.diving, &self.reflected)?;

                // The rabbit ears, plus the isochrone.
                let source = measured.full_source.view();
                let reflected = self.parametrization.gradient(&full_model, full, source)?;
                // The diving waves' Fresnel zone, less the isochrone.
                let source = measured.background_source.view();
                let diving =
                    self.parametrization.gradient(&background_model, background, source)?;
                Ok(Evaluation::new(measured.value, reflected + diving))
            },
        );
        self.tapes = tapes;
        summed.map(|()| total)
    }

    fn is_exact_gradient(&self) -> bool {
        let (diving, reflected) = self.term_weights;
        (diving == 0.0 || self.diving.is_exact_gradient())
            && (reflected == 0.0 || self.reflected.is_exact_gradient())
    }
}
