//! What a gradient check found, as figures and as text.

use std::fmt;

use super::diagnosis::{Diagnosis, judge, relative_error};
use super::differences::Differences;
use crate::misfit::Status;

/// The result of a gradient check. Print it to see the verdict and the table behind it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[must_use = "a wrong adjoint source is not an error: look at `passed`"]
pub struct GradientReport {
    /// Whether `error` is within `tolerance`. A pair that the misfit skips does not pass.
    pub passed: bool,
    /// The difference between the slopes that were measured and those that the adjoint source
    /// claims, relative to the larger. At a [stationary](Diagnosis::Stationary) point it is
    /// relative to the value or its curvature instead.
    pub error: f64,
    /// The largest error that passes.
    pub tolerance: f64,
    /// The conclusion, with the likely mistake if there is one.
    pub diagnosis: Diagnosis,
    /// The step of the row from which `error` comes, if any row could be used.
    pub step: Option<f64>,
    /// The Taylor test: the order of the remainder at the smallest steps that rounding allows. It
    /// is 2 for a right adjoint source and 1 for a wrong one, and `None` if the remainder is all
    /// rounding. Central differences see smaller errors, so they alone decide `passed`.
    pub taylor_order: Option<f64>,
    /// One row for each step, largest first.
    pub rows: Vec<Row>,
    /// What the misfit said of the pair itself. Closures count as [`Status::Measured`].
    pub status: Status,
    /// Whether the misfit is not an exact gradient, and so, if it is this crate's, had its target
    /// frozen.
    pub frozen_target: bool,
}

/// The figures for one step of a gradient check, each an rms over the directions.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The rms of the perturbation over that of the predicted trace. If that is silent, it is over
    /// the observed trace's, or else over 1.
    pub step: f64,
    /// The relative difference between the adjoint source's slopes and the central differences,
    /// which are extrapolated from this step and the one before.
    pub error: f64,
    /// The Taylor remainder `J(p + h·v) − J(p) − h·Σ r·v·dt`.
    pub remainder: f64,
    /// The power of the step with which the remainder fell since the row before.
    pub order: Option<f64>,
}

impl GradientReport {
    pub(super) fn new(differences: &Differences, tolerance: f64) -> Self {
        let trusted = differences.trusted();
        let (error, diagnosis) = trusted.map_or((f64::INFINITY, Diagnosis::Inconclusive), |rung| {
            judge(differences, rung, tolerance)
        });
        let rows = differences.rungs.iter().enumerate().map(|(index, rung)| Row {
            step: rung.step,
            error: relative_error(&rung.slopes, &differences.claimed),
            remainder: rung.remainder,
            order: differences.rungs[..index].last().and_then(|coarser| rung.order_since(coarser)),
        });
        Self {
            passed: error <= tolerance,
            error,
            tolerance,
            diagnosis,
            step: trusted.map(|rung| rung.step),
            taylor_order: differences.taylor_order(),
            rows: rows.collect(),
            status: Status::Measured,
            frozen_target: false,
        }
    }

    pub(super) fn skipped(tolerance: f64) -> Self {
        Self {
            passed: false,
            error: f64::INFINITY,
            tolerance,
            diagnosis: Diagnosis::Skipped,
            step: None,
            taylor_order: None,
            rows: Vec::new(),
            status: Status::Skipped,
            frozen_target: false,
        }
    }
}

impl fmt::Display for GradientReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.passed { "passed" } else { "FAILED" };
        let Self { error, tolerance, diagnosis, .. } = self;
        write!(f, "Gradient check {verdict}: error {error:.1e}, tolerance {tolerance:e}.")?;
        write!(f, "\n{diagnosis}")?;
        if self.frozen_target {
            f.write_str(
                "\nThis misfit is not an exact gradient, because its target moves with the \
                 predicted trace. If it is one of this library's, it was checked with the target \
                 frozen. Its value cannot drive a line search.",
            )?;
        }
        if self.status == Status::Unconverged {
            f.write_str(
                "\nThe misfit reported this pair as unconverged, so it does not promise a \
                 derivative here.",
            )?;
        }
        if let Some(order) = self.taylor_order {
            write!(f, "\nThe Taylor remainder is of order {order:.1} (2 if right, 1 if wrong).")?;
        }
        if !self.rows.is_empty() {
            write!(f, "\n\n{:>9} {:>9} {:>10} {:>6}", "step", "error", "remainder", "order")?;
        }
        for &Row { step, error, remainder, order } in &self.rows {
            let order = order.map(|order| format!("{order:.2}")).unwrap_or_default();
            let mark = if Some(step) == self.step { "  <- surest step" } else { "" };
            let line = format!("{step:>9.1e} {error:>9.1e} {remainder:>10.1e} {order:>6}{mark}");
            write!(f, "\n{}", line.trim_end())?;
        }
        Ok(())
    }
}
