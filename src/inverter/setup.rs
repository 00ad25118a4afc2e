//! Gathering what a run needs to know.

use std::sync::Arc;

use ndarray::{ArrayView, ArrayView1, ArrayView2, Dimension};

use super::course::Course;
use super::grid::Grid;
use super::leg::{Aim, Both, Leg, Misfits};
use super::options::Options;
use super::parameter::Parameter;
use super::problem::{Problem, Setting, Shot};
use super::run::Inverter;
use crate::error::{Error, Figure, Range, Result, same_shape};
use crate::field::traces::with_components;
use crate::field::{PointSource, Screening};
use crate::misfit::{Describe, Misfit};
use crate::recipe::data::Reading;
use crate::recipe::{Preconditioner, Recipe, Stage};
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::signal::faults::quantile;
use crate::stored::checksum;
use crate::workspace::Workspace;

/// The smoothing of the updates of a single misfit, in wavelengths.
const SMOOTHING: (f64, f64) = (0.12, 0.25);
/// The gain in each iteration below which a stage of a user's recipe ends, and a single misfit does.
const LEAST_GAIN: (f64, f64) = (1e-3, 1e-4);
/// The power of depth that stands in for an illumination that the solver does not give.
const FOR_LIGHT: f64 = 1.5;

/// The start, the shots and the options of a run. [`start`](Self::start) makes the [`Inverter`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Setup {
    grid: Grid,
    model: Vec<f64>,
    options: Options,
    dt: f64,
    shots: Vec<Shot>,
    /// The depth of the deepest source or receiver.
    deepest: f64,
    /// The sources that stand in ground that is not known.
    in_unknown: usize,
    /// There is none if the data are taken as they are.
    screening: Option<Screening>,
    reading: Reading,
    legs: Option<Vec<Leg>>,
    misfits: Misfits,
    fingerprint: u32,
}

impl Setup {
    /// A run on a model of these `parameters`, for data whose samples are `dt` seconds apart.
    ///
    /// `spacing` is the distance between nodes: one for all axes, or one for each.
    ///
    /// # Errors
    /// If there is no parameter, they differ in shape or share a name, a start is outside its bounds,
    /// or `spacing` or `dt` is not positive.
    pub fn new(
        parameters: impl IntoIterator<Item = Parameter>,
        spacing: &[f64],
        dt: f64,
        options: Options,
    ) -> Result<Self> {
        Sampling::new(1, dt)?;
        let (grid, model) = Grid::new(parameters.into_iter().collect(), spacing)?;
        let bounds = Vec::from_iter(grid.fields.iter().map(|field| field.bounds));
        let Options { gradients, batch, wavelet, point_source, .. } = options;
        let Options { total_variation, frequency, speed, .. } = options;
        let counts = ((gradients, batch), (wavelet as usize, point_source));
        let fingerprint = checksum(0, &(counts, (total_variation, (frequency, speed))));
        let fingerprint = checksum(fingerprint, &((dt, grid.spacing.clone()), bounds));
        let fingerprint = options.quality.iter().fold(fingerprint, checksum);
        let fingerprint = checksum(checksum(fingerprint, &model), &grid.known);
        Ok(Self {
            grid,
            model,
            options,
            dt,
            shots: Vec::new(),
            deepest: f64::NEG_INFINITY,
            in_unknown: 0,
            screening: Some(Screening::new()),
            reading: Reading::new(dt),
            legs: None,
            misfits: Misfits::default(),
            fingerprint,
        })
    }

    /// Looks at the next shot, and keeps none of its samples.
    ///
    /// The `source` and each row of `receivers` are `(x, z)`, `(x, y, z)` or `(z)`, with depth from the
    /// model's first node. `observed` is `[receiver, time]` or `[component, receiver, time]`, with the
    /// receivers in their order along the line. `weights` has one for each trace, and a trace of
    /// weight 0 is never read.
    ///
    /// # Errors
    /// If the shapes do not fit each other, a weight is negative, or anything is not finite. The shot
    /// is then not added.
    pub fn add_shot<T: Sample, D: Dimension>(
        &mut self,
        source: &[f64],
        receivers: ArrayView2<'_, f64>,
        observed: ArrayView<'_, T, D>,
        weights: Option<&[f64]>,
    ) -> Result<()> {
        let index = self.shots.len();
        let add = || {
            let offsets = offsets(source, receivers)?;
            let gather = with_components("observed", observed)?;
            let (components, count, samples) = gather.dim();
            if count != offsets.len() {
                let (shape, places) =
                    (&gather.shape()[usize::from(components == 1)..], offsets.len());
                let reason =
                    format!("it has shape {shape:?}, with time last, for {places} receivers");
                return Err(Error::option("observed", reason));
            }
            Sampling::new(samples, self.dt)?;
            if let Some(screening) = &mut self.screening {
                screening.add_shot(gather, Some(receivers), weights)?;
            }
            let shot =
                Shot { components, samples, offsets, weights: weights.unwrap_or(&[]).to_vec() };
            self.fingerprint = checksum(checksum(self.fingerprint, &shot.offsets), &shot.weights);
            Workspace::local(|workspace| {
                let mut used =
                    gather.rows().into_iter().enumerate().filter(|it| shot.weight(it.0) > 0.0);
                used.try_for_each(|(_, trace)| {
                    let single = Vec::from_iter(trace.iter().map(|sample| sample.as_f64() as f32));
                    self.fingerprint = checksum(self.fingerprint, &single);
                    self.reading.add(trace, workspace)
                })
            })?;
            let depths = receivers.rows().into_iter().filter_map(|place| place.last().copied());
            self.deepest = depths.chain(source.last().copied()).fold(self.deepest, f64::max);
            self.in_unknown += usize::from(!self.grid.is_known_at(source));
            self.shots.push(shot);
            Ok(())
        };
        add().map_err(|error: Error| error.in_shot(index))
    }

    /// Minimises one misfit, in the place of our stages, for as long as it pays.
    pub fn with_misfit(mut self, misfit: impl Misfit<f32> + Misfit<f64> + 'static) -> Self {
        self.legs = Some(vec![Leg {
            aim: aim(0, &misfit, false),
            iterations: self.options.gradients,
            smoothing: SMOOTHING,
            model_smoothing: (0.0, 0.0),
            depth_share: 1.0,
            is_broadened: false,
            is_whitened: false,
            depth_power: 0.5,
            takes_light: true,
            variation: 0.0,
            least_gain: LEAST_GAIN.1,
        }]);
        Self { misfits: Misfits(vec![Arc::new(misfit)]), ..self }
    }

    /// Follows `recipe`, in the place of our stages, and takes its frequency unless one was given. A
    /// stage still ends when it stops paying.
    ///
    /// # Errors
    /// If it has no stage, or a smoothing is negative or not finite.
    pub fn with_recipe(self, recipe: &Recipe) -> Result<Self> {
        let misfits = recipe.stages().iter().map(|stage| stage.misfit.clone());
        self.with_recipe_and(recipe, misfits)
    }

    /// As [`with_recipe`](Self::with_recipe), with one of `misfits` in the place of each stage's own.
    ///
    /// # Errors
    /// As that, or unless there is a misfit for each stage.
    pub fn with_recipe_and<M: Misfit<f32> + Misfit<f64> + 'static>(
        self,
        recipe: &Recipe,
        misfits: impl IntoIterator<Item = M>,
    ) -> Result<Self> {
        let misfits = Vec::from_iter(misfits.into_iter().map(|it| Arc::new(it) as Arc<dyn Both>));
        Range::Positive.check("the number of stages", recipe.stages().len() as f64)?;
        Ok(Self { misfits: Misfits(misfits.clone()), ..self.with_stages(recipe, &misfits)? })
    }

    fn with_stages(mut self, recipe: &Recipe, misfits: &[impl Describe]) -> Result<Self> {
        same_shape(
            ("misfits", &[misfits.len()]),
            ("the list of stages", &[recipe.stages().len()]),
        )?;
        let leg = |(index, stage): (usize, &Stage)| {
            let Stage { iterations, smoothing, model_smoothing, .. } = *stage;
            for width in [smoothing.0, smoothing.1, model_smoothing.0, model_smoothing.1] {
                Range::NonNegative.check("a stage's smoothing", width)?;
            }
            let takes_light = stage.preconditioner == Preconditioner::Illumination;
            Ok(Leg {
                aim: aim(index, &misfits[index], true),
                iterations,
                smoothing,
                model_smoothing,
                depth_share: 1.0,
                is_broadened: false,
                is_whitened: false,
                depth_power: if takes_light { FOR_LIGHT } else { 0.5 },
                takes_light,
                variation: 0.0,
                least_gain: LEAST_GAIN.0,
            })
        };
        self.legs = Some(recipe.stages().iter().enumerate().map(leg).collect::<Result<_>>()?);
        self.options.frequency.get_or_insert(recipe.frequency());
        Ok(self)
    }

    /// Takes the data as they are, and `recipe` to the letter. The caller measures with `misfits`.
    #[cfg(feature = "wave")]
    pub(crate) fn literally(
        self,
        recipe: &Recipe,
        misfits: &[impl Describe],
        is_weighted: bool,
    ) -> Result<Self> {
        let mut setup = self.with_stages(recipe, misfits)?;
        for leg in setup.legs.iter_mut().flatten() {
            leg.least_gain = 0.0;
            leg.takes_light &= is_weighted;
            leg.depth_power *= f64::from(is_weighted);
        }
        Ok(Self { screening: None, ..setup })
    }

    /// The run, which has yet to ask for anything.
    ///
    /// # Errors
    /// If there is no shot or no live trace, a period does not suit the record, or the model's speed
    /// and spacing give an absurd wavelength.
    pub fn start(self) -> Result<Inverter> {
        let Self { grid, model, options, shots, screening, legs, misfits, .. } = self;
        Range::Positive.check("the number of shots", shots.len() as f64)?;
        let data = Workspace::local(|workspace| self.reading.finish(options.frequency, workspace))?;
        let is_literal = screening.is_none();
        let setting = Setting {
            is_from_surface: is_literal || grid.share_below(self.deepest) > 0.6,
            is_in_unknown: 2 * self.in_unknown > shots.len(),
            is_far: false,
        };
        let mut problem = Problem {
            setting,
            fingerprint: checksum(self.fingerprint, &legs),
            point_source: None,
            grid,
            shots,
            data,
            options,
            is_literal,
        };
        if !is_literal {
            if !problem.grid.known.contains(&false) {
                return Err(Error::option(
                    "known",
                    "every node is known, so nothing is left to find",
                ));
            }
            check_wavelength(&problem, &model)?;
        }
        if options.point_source {
            if problem.grid.shape.len() == 3 {
                return Err(Error::option("point_source", "it is for a two-dimensional solver"));
            }
            problem.point_source =
                Some(PointSource::new(problem.wavelength(&model) * data.frequency)?);
        }
        let nearest = problem.shots.iter().map(|shot| {
            let used = (0..shot.traces()).filter(|&trace| shot.weight(trace) > 0.0);
            used.map(|trace| shot.distance(trace)).fold(f64::INFINITY, f64::min)
        });
        let nearest = quantile(&mut Vec::from_iter(nearest), 0.5);
        problem.setting.is_far = setting.is_in_unknown && nearest > problem.wavelength(&model);
        let channels = screening.map_or_else(|| problem.sound_channels(), Screening::finish);
        let course = legs.map_or_else(|| Course::own(&problem), Course::given);
        Ok(Inverter::begin(problem, model, channels, course, misfits))
    }
}

fn aim(index: usize, misfit: &impl Describe, is_normalized: bool) -> Aim {
    // A type's path may change with the compiler, and is not for people.
    let name = misfit.name().split('<').next().and_then(|path| path.rsplit(':').next());
    let (name, is_exact) = (name.unwrap_or_default().into(), misfit.is_exact_gradient());
    Aim::Given { index, name, is_exact, is_normalized }
}

fn offsets(source: &[f64], receivers: ArrayView2<'_, f64>) -> Result<Vec<f32>> {
    if !(1..=3).contains(&source.len()) || receivers.ncols() != source.len() {
        let (own, theirs) = (source.len(), receivers.ncols());
        let reason = format!(
            "a place is (x, z) or (x, y, z), but the source has {own} coordinates and the receivers have {theirs}"
        );
        return Err(Error::option("places", reason));
    }
    for &coordinate in source.iter().chain(&receivers) {
        Range::Finite.check("a coordinate", coordinate)?;
    }
    let offset = |place: ArrayView1<'_, f64>| {
        let apart = place.iter().zip(source).map(|(there, here)| there - here);
        apart.fold(0.0, f64::hypot).copysign(place[0] - source[0]) as f32
    };
    Ok(receivers.rows().into_iter().map(offset).collect())
}

/// Every smoothing is in wavelengths, so mixed units would spoil a run in silence.
fn check_wavelength(problem: &Problem, model: &[f64]) -> Result<()> {
    let Problem { grid, data, .. } = problem;
    let cells =
        problem.wavelength(model) / grid.spacing.iter().copied().fold(f64::INFINITY, f64::min);
    let widest = grid.shape.iter().max().map_or(0.0, |&nodes| nodes as f64);
    if (0.25..=(5.0 * widest).max(2000.0)).contains(&cells) {
        return Ok(());
    }
    let [speed, frequency, cells] =
        [problem.wavelength(model) * data.frequency, data.frequency, cells].map(Figure::rounded);
    let reason = format!(
        "at {speed}, waves of {frequency} Hz would be {cells} cells long; give the model, the spacing \
         and dt in units that agree, or give the speed if the model is no velocity"
    );
    Err(Error::option("speed", reason))
}
