//! What the inversion examples share: running rivals from one start, and showing how they did.

pub mod contender;
pub mod data;
pub mod lens;
pub mod marine;
pub mod rival;

use std::ops::ControlFlow;
use std::time::Instant;

use rival::Rival;
use seismisfit::inversion::{
    Progress, RecipeOptions, Stage, Stop, Survey, model_error, run_recipe, run_stages,
};
use seismisfit::ndarray::{Array2, ArrayView2, Ix2, SliceInfo, SliceInfoElem};
use seismisfit::wave::Model;
use seismisfit::{AnyMisfit, Recipe};

use crate::plot::{Figure, HeatMap, Line, Panel, Range};
use crate::{Output, Result, progress_bar};

/// Inversions of one true model from one start.
pub struct Comparison<'a> {
    truth: &'a Model,
    start: &'a Model,
    output: &'a Output,
    start_error: f64,
    results: Vec<Inverted>,
}

struct Inverted {
    name: String,
    velocity: Array2<f64>,
    error: f64,
    /// The model error at the start and after each iteration.
    errors: Vec<f64>,
}

impl<'a> Comparison<'a> {
    /// Saves `true.npy` and `start.npy`.
    pub fn new(truth: &'a Model, start: &'a Model, output: &'a Output) -> Result<Self> {
        output.array("true.npy", &truth.velocity())?;
        output.array("start.npy", &start.velocity())?;
        let start_error = model_error(start.velocity(), truth.velocity())?;
        Ok(Self { truth, start, output, start_error, results: Vec::new() })
    }

    /// Runs `stages`, which have `iterations` in all, and says how each ended.
    pub fn invert(&mut self, name: &str, stages: Vec<Stage<'_>>, iterations: usize) -> Result {
        let (start, mut outcomes) = (self.start, Vec::new());
        self.track(name, iterations, |callback| {
            outcomes = run_stages(stages, start.velocity(), callback)?;
            Ok(outcomes.last().ok_or("there are no stages")?.parameters.clone())
        })?;
        for (stage, outcome) in (1..).zip(outcomes) {
            let error = model_error(outcome.parameters.view(), self.truth.velocity())?;
            let (done, gradients) = (outcome.values.len() - 1, outcome.evaluations);
            let early = match outcome.stop {
                Stop::IterationLimit => String::new(),
                stop => format!(", then {stop}"),
            };
            eprintln!(
                "  stage {stage}: {error:.2} % after {done} iterations and {gradients} gradients{early}"
            );
        }
        Ok(())
    }

    /// Runs each rival: the recipe with its `options`, and a misfit through its `stages`.
    pub fn race<'s>(
        &mut self,
        rivals: &[Rival],
        (survey, options): (&Survey<f32>, &RecipeOptions),
        iterations: usize,
        stages: &dyn Fn(&AnyMisfit) -> Result<Vec<Stage<'s>>>,
    ) -> Result {
        rivals.iter().try_for_each(|Rival { name, misfit }| match misfit {
            Some(misfit) => self.invert(name, stages(misfit)?, iterations),
            None => self.follow_recipe(name, survey, options),
        })
    }

    /// Runs the recipe that the data of `survey` call for.
    pub fn follow_recipe(
        &mut self,
        name: &str,
        survey: &Survey<f32>,
        options: &RecipeOptions,
    ) -> Result {
        let (start, traces) = (self.start, survey.observed().iter().flat_map(|shot| shot.rows()));
        let recipe = Recipe::new(traces, survey.scheme().recording_dt(), None)?;
        self.track(name, recipe.iterations(), |callback| {
            let mut outcomes = run_recipe(&recipe, survey, start, options, callback)?;
            Ok(outcomes.pop().ok_or("there are no stages")?.parameters)
        })
        .map(drop)
    }

    /// Runs any inversion that shows its velocities to the callback and returns the last, and
    /// saves that as `name.npy`.
    pub fn track(
        &mut self,
        name: &str,
        iterations: usize,
        run: impl FnOnce(&mut dyn FnMut(Progress<'_>) -> ControlFlow<()>) -> Result<Array2<f64>>,
    ) -> Result<Array2<f64>> {
        let (bar, clock) = (progress_bar(name, iterations), Instant::now());
        let mut errors = Vec::new();
        let velocity = run(&mut |progress| {
            // A later stage starts where the last one ended.
            if progress.iteration > 0 || errors.is_empty() {
                let error = model_error(progress.parameters, self.truth.velocity());
                let error = error.unwrap_or(f64::NAN);
                bar.set_message(format!("model error {error:.2} %"));
                bar.set_position(errors.len() as u64);
                errors.push(error);
            }
            ControlFlow::Continue(())
        })?;
        drop(bar);

        eprintln!("{name} took {:.0} s", clock.elapsed().as_secs_f64());
        self.output.array(&format!("{name}.npy"), &velocity)?;
        let error = model_error(velocity.view(), self.truth.velocity())?;
        self.results.push(Inverted {
            name: name.into(),
            velocity: velocity.clone(),
            error,
            errors,
        });
        Ok(velocity)
    }

    /// Draws the models in so many `columns`, then their convergence, and prints the table.
    pub fn show(&self, file: &str, columns: usize) -> Result {
        let (rows, across) = self.truth.dim();
        let height = 75 + (1300 / columns - 150) * rows / across;
        let figure = Figure::new(1300).grid(columns, height as u32, self.panels());
        self.output.figure(file, &figure.row(240, [self.history()]))?;
        self.print_table();
        Ok(())
    }

    /// Prints each model's error.
    pub fn print_table(&self) {
        println!("\n{:<24} {:>15}", "model", "model error (%)");
        for (name, _, error) in self.models().skip(1) {
            println!("{name:<24} {error:>15.2}");
        }
    }

    /// Prints each model's error in a part of it.
    pub fn print_part(
        &self,
        heading: &str,
        part: SliceInfo<[SliceInfoElem; 2], Ix2, Ix2>,
    ) -> Result {
        println!("\n{:<24} {heading:>15}", "model");
        for (name, velocity, _) in self.models().skip(1) {
            let error = model_error(velocity.slice(part), self.truth.velocity().slice(part))?;
            println!("{name:<24} {error:>15.2}");
        }
        Ok(())
    }

    /// The true model, the start and each result, on one colour scale.
    pub fn panels(&self) -> Vec<Panel> {
        let range = Range::of(self.truth.velocity()).union(Range::of(self.start.velocity()));
        let spacing = self.truth.spacing() / 1000.0;
        let panel = |(name, velocity, error): (&str, ArrayView2<'_, f64>, f64)| {
            let title = match name {
                "true" => title(name),
                _ => format!("{}: {error:.2} % error", title(name)),
            };
            let map = HeatMap::new((&velocity / 1000.0).view(), "velocity (km/s)");
            section(title).heat_map(map.spacing(spacing, spacing).range(range.scaled(1e-3)))
        };
        self.models().map(panel).collect()
    }

    /// The model error against the iteration.
    pub fn history(&self) -> Panel {
        let line = |result: &Inverted| Line::sampled(title(&result.name), 0.0, 1.0, &result.errors);
        Panel::new("Convergence", "iteration", "model error (%)")
            .lines(self.results.iter().map(line))
    }

    fn models(&self) -> impl Iterator<Item = (&str, ArrayView2<'_, f64>, f64)> {
        let given = [
            ("true", self.truth.velocity(), 0.0),
            ("start", self.start.velocity(), self.start_error),
        ];
        given.into_iter().chain(
            self.results.iter().map(|Inverted { name, velocity, error, .. }| {
                (name.as_str(), velocity.view(), *error)
            }),
        )
    }
}

/// Empty axes for a vertical section, in kilometres.
pub fn section(title: impl Into<String>) -> Panel {
    Panel::new(title, "distance (km)", "depth (km)").downwards().equal_aspect()
}

/// A name as a heading: `least_squares` as "Least squares", and `lawi` as "LAWI".
pub fn title(name: &str) -> String {
    let words = name.split('_').enumerate().map(|(place, word)| match word {
        "awi" | "lawi" | "rgls" | "fwi" | "rwi" | "jfwi" => word.to_uppercase(),
        _ if place == 0 && !word.is_empty() => word[..1].to_uppercase() + &word[1..],
        _ => word.to_owned(),
    });
    words.collect::<Vec<_>>().join(" ")
}
