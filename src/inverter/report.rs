//! What a run did and found, as figures and as text.

use std::collections::BTreeMap;
use std::fmt;

use super::doubts::doubts;
use super::leg::Aim;
use super::look::{Knowledge, Summary};
use super::problem::Problem;
use super::stage::Stage;
use super::tally::Tally;
use crate::error::Figure;
use crate::field::{BadChannel, TraceFit, WaveletFilter};
use crate::optimize::Stop;
use crate::stored::stored;

/// What a run has done and found. Print it for a table of the stages and a summary.
///
/// Fits are measured after the wavelet's filter, below twice the data's frequency.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The data's dominant frequency, in hertz.
    pub frequency: f64,
    /// The traces' mean correlation at the start, once that has been measured.
    pub start_correlation: Option<f64>,
    /// The stages that have ended.
    pub stages: Vec<StageReport>,
    /// The filter that gives the predictions the data's wavelet, unless that is known.
    pub wavelet: Option<WaveletFilter>,
    /// The traces that were left out or mended, with the reasons.
    pub channels: Vec<BadChannel>,
    /// Each shot's traces.
    pub shots: Vec<ShotReport>,
    /// Reasons not to trust the model, each in a sentence. Having none is no proof.
    pub warnings: Vec<String>,
}

/// What one stage did.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StageReport {
    /// What it minimised, in words.
    pub misfit: String,
    /// The steps that it accepted.
    pub iterations: usize,
    /// The gradients that it took.
    pub gradients: usize,
    /// Its misfit's value at its start, with any penalty of the user's.
    pub first_value: f64,
    /// That value at its end.
    pub last_value: f64,
    /// The traces' mean correlation at its end, once that has been measured.
    pub correlation: Option<f64>,
    /// The share of the traces that were cycle-skipped then.
    pub cycle_skipped: Option<f64>,
    /// Why it ended.
    pub stop: Stop,
}

/// How one shot is predicted.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ShotReport {
    /// Each receiver's distance from the source, negative where its first coordinate is the lesser.
    pub offsets: Vec<f32>,
    /// Each trace's fit, by component and then by receiver. It is `None` for one that is left out,
    /// or has yet to be measured.
    pub fits: Vec<Option<TraceFit>>,
    /// The shot's own filter, if the shots have their own.
    pub wavelet: Option<WaveletFilter>,
}

/// What a run keeps for its report.
#[derive(Debug, Clone)]
pub(super) struct History {
    start: Option<Summary>,
    /// The last fit that was measured.
    pub latest: Option<Summary>,
    pub stages: Vec<StageReport>,
    /// The latest of each shot.
    fits: Vec<Vec<Option<TraceFit>>>,
}

stored!(struct History { start, latest, stages, fits });
stored!(struct StageReport {
    misfit, iterations, gradients, first_value, last_value, correlation, cycle_skipped, stop
});

impl History {
    pub fn new(problem: &Problem) -> Self {
        let fits = problem.shots.iter().map(|shot| vec![None; shot.traces()]).collect();
        Self { start: None, latest: None, stages: Vec::new(), fits }
    }

    pub fn close_stage(&mut self, problem: &Problem, stage: &Stage, stop: Stop) {
        let frequency = problem.data.frequency;
        let misfit = match stage.leg.aim {
            Aim::Onsets { sigma, .. } => {
                format!("onset-gained lawi, sigma={}", Figure::rounded(sigma / frequency))
            }
            Aim::Fit { top, .. } => {
                format!("least squares below {} Hz", Figure::rounded(top * frequency))
            }
            Aim::Given { ref name, .. } => name.clone(),
        };
        self.stages.push(StageReport {
            misfit,
            iterations: stage.gains.len(),
            gradients: stage.gradients,
            first_value: stage.values.0,
            last_value: stage.values.1,
            correlation: None,
            cycle_skipped: None,
            stop,
        });
    }

    /// Notes the fit of the start, or of the stage that has just ended.
    pub fn keep_summary(&mut self, fit: Summary) {
        self.latest = Some(fit);
        match self.stages.last_mut() {
            Some(last) if last.stop == Stop::Undone => {}
            Some(last) => {
                (last.correlation, last.cycle_skipped) = (Some(fit.correlation), Some(fit.skipped))
            }
            None => self.start = Some(fit),
        }
    }

    /// Marks these `stages` as undone.
    pub fn undo(&mut self, stages: std::ops::Range<usize>) {
        self.stages[stages].iter_mut().for_each(|stage| stage.stop = Stop::Undone);
    }

    pub fn keep_fits(&mut self, tallies: BTreeMap<usize, Tally>) {
        tallies.into_iter().for_each(|(shot, tally)| self.fits[shot] = tally.fits);
    }

    pub fn report(
        &self,
        problem: &Problem,
        knowledge: &Knowledge,
        model: &[f64],
        ambiguity: f64,
    ) -> Report {
        let shot = |index: usize| ShotReport {
            offsets: problem.shots[index].offsets.clone(),
            fits: self.fits[index].clone(),
            wavelet: knowledge.own.as_ref().and_then(|own| own[index].clone()),
        };
        let fits = self.start.zip(self.latest).filter(|_| !self.stages.is_empty());
        Report {
            frequency: problem.data.frequency,
            start_correlation: self.start.map(|fit| fit.correlation),
            stages: self.stages.clone(),
            wavelet: knowledge.shared.clone(),
            channels: knowledge.channels.bad(),
            shots: (0..problem.shots.len()).map(shot).collect(),
            warnings: fits.map_or(Vec::new(), |(start, now)| {
                doubts(problem, &knowledge.channels, model, start, now, ambiguity)
            }),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let gradients: usize = self.stages.iter().map(|stage| stage.gradients).sum();
        let (frequency, shots) = (Figure::rounded(self.frequency), self.shots.len());
        writeln!(
            f,
            "An inversion of {shots} shots at {frequency} Hz, with {gradients} gradients.\n"
        )?;
        self.write_stages(f)?;
        self.write_data(f)?;
        self.warnings.iter().try_for_each(|warning| write!(f, "\nWARNING: {warning}"))
    }
}

impl Report {
    fn write_stages(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown =
            |figure: Option<f64>| figure.map_or("-".into(), |figure| format!("{figure:.3}"));
        let width =
            self.stages.iter().map(|stage| stage.misfit.chars().count()).fold(6, usize::max);
        writeln!(
            f,
            "stage  {:width$}  gradients  value falls  correlation  skipped  stop",
            "misfit"
        )?;
        writeln!(f, "start  {:width$}  {:>35}", "", shown(self.start_correlation))?;
        for (number, stage) in (1..).zip(&self.stages) {
            let StageReport { misfit, gradients, stop, .. } = stage;
            let fall = 100.0 * (stage.first_value - stage.last_value)
                / stage.first_value.abs().max(f64::MIN_POSITIVE);
            let skipped =
                stage.cycle_skipped.map_or("-".into(), |share| format!("{:.0} %", 100.0 * share));
            let correlation = shown(stage.correlation);
            writeln!(
                f,
                "{number:>5}  {misfit:width$}  {gradients:>9}  {fall:>9.1} %  {correlation:>11}  {skipped:>7}  {stop}"
            )?;
        }
        Ok(())
    }

    fn write_data(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.shots.iter().any(|shot| shot.wavelet.is_some()) {
            true => "\nEach shot has a wavelet of its own.",
            false if self.wavelet.is_some() => "\nOne wavelet was estimated for all shots.",
            false => "\nNo wavelet was estimated.",
        })?;
        let mut counts = BTreeMap::new();
        for BadChannel { fault, .. } in &self.channels {
            *counts.entry((!fault.is_left_out(), fault.name())).or_insert(0) += 1;
        }
        for (is_mended, heading) in [(false, "left out"), (true, "mended")] {
            let of_kind = counts.iter().filter(|(kind, _)| kind.0 == is_mended);
            let list =
                Vec::from_iter(of_kind.map(|((_, fault), count)| format!("{count} {fault}")));
            if !list.is_empty() {
                write!(f, "\nTraces {heading}: {}.", list.join(", "))?;
            }
        }
        Ok(())
    }
}
