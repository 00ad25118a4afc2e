//! Telling the usual mistakes apart.

use std::fmt;

use super::differences::{Differences, Rung, distance, size};

/// A disagreement counts only if it is this many times the uncertainty of the differences.
const MARGIN: f64 = 4.0;
/// Differences with a larger relative uncertainty are no ground for naming a mistake.
const VAGUE: f64 = 0.1;

/// What a gradient check concludes. The first two variants pass.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// The adjoint source is the derivative of the value.
    Correct,
    /// The value's slope vanishes here, and so does the adjoint source. That is right, but a wrong
    /// sign or factor would not show.
    Stationary,
    /// The misfit skipped the pair, so there was nothing to check.
    Skipped,
    /// The adjoint source is minus the derivative.
    WrongSign,
    /// The adjoint source is the derivative divided by `dt`.
    MissingDt,
    /// The adjoint source is the derivative times `dt`.
    ExtraDt,
    /// The adjoint source is the derivative times another positive constant.
    #[non_exhaustive]
    ConstantFactor {
        /// That constant.
        factor: f64,
    },
    /// The adjoint source runs backwards in time.
    TimeReversed,
    /// Two or three of time reversal or conjugation, a wrong sign and a factor, in that order.
    Several(Vec<Diagnosis>),
    /// The adjoint source is zero, but the value changes.
    ZeroSource,
    /// No sign, factor or reversal turns the adjoint source into the derivative.
    WrongShape,
    /// The differences do not settle well enough to judge the adjoint source to the tolerance.
    Inconclusive,
    /// The adjoint source of complex data is the conjugate of the derivative.
    Conjugated,
}

impl Diagnosis {
    /// The variant's name in `snake_case`, for logs and other languages.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Correct => "correct",
            Self::Stationary => "stationary",
            Self::Skipped => "skipped",
            Self::WrongSign => "wrong_sign",
            Self::MissingDt => "missing_dt",
            Self::ExtraDt => "extra_dt",
            Self::ConstantFactor { .. } => "constant_factor",
            Self::TimeReversed => "time_reversed",
            Self::Several(_) => "several",
            Self::ZeroSource => "zero_source",
            Self::WrongShape => "wrong_shape",
            Self::Inconclusive => "inconclusive",
            Self::Conjugated => "conjugated",
        }
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Correct => "The adjoint source is the derivative of the value.",
            Self::Stationary => {
                "The value is stationary here, and the adjoint source agrees. A wrong sign or \
                 factor would not show, so check another pair too."
            }
            Self::Skipped => "The misfit skipped this pair, so nothing was checked.",
            Self::WrongSign => "The adjoint source has the wrong sign.",
            Self::MissingDt => {
                "The adjoint source is missing a factor of dt, or the value has one too many."
            }
            Self::ExtraDt => {
                "The adjoint source has an extra factor of dt, or the value is missing one: the \
                 convention is δJ = Σ r·δp·dt."
            }
            Self::ConstantFactor { factor } => {
                let digits = if (factor - 1.0).abs() < 1e-3 { 9 } else { 4 };
                let factor = format!("{factor:.digits$e}");
                let factor = factor.trim_end_matches("e0");
                return write!(f, "The adjoint source is off by a constant factor of {factor}.");
            }
            Self::TimeReversed => "The adjoint source is reversed in time.",
            Self::Several(mistakes) => {
                let sentences: Vec<_> = mistakes.iter().map(Self::to_string).collect();
                return f.write_str(&sentences.join(" "));
            }
            Self::ZeroSource => "The adjoint source is zero, but the value changes.",
            Self::WrongShape => {
                "The adjoint source has the wrong shape. Is a window, a filter or a normalisation \
                 left out of it?"
            }
            Self::Inconclusive => {
                "The differences do not settle to the tolerance: the value has a kink or a jump \
                 here, a nearly silent window, or too much rounding. Try f64, or another pair."
            }
            Self::Conjugated => {
                "The adjoint source is conjugated: the convention is δJ = Re Σ conj(r)·δp, so that \
                 least squares gives p − d."
            }
        })
    }
}

/// The relative difference between two lists of slopes, which is at most 2.
pub(crate) fn relative_error(measured: &[f64], claimed: &[f64]) -> f64 {
    let (gap, scale) = (distance(measured, claimed), size(measured).max(size(claimed)));
    if gap == 0.0 { 0.0 } else { (gap / scale).min(2.0) }
}

/// The error of the adjoint source at the `trusted` rung, and its likely cause.
pub(super) fn judge(all: &Differences, trusted: &Rung, tolerance: f64) -> (f64, Diagnosis) {
    let error = relative_error(&trusted.slopes, &all.claimed);
    let (slope, natural) = (size(&trusted.slopes), all.natural_slope());
    if error <= tolerance {
        return (error, if slope > 0.0 { Diagnosis::Correct } else { Diagnosis::Stationary });
    }

    let gap = distance(&trusted.slopes, &all.claimed);
    if gap <= MARGIN * (trusted.uncertainty + MARGIN * all.epsilon * natural) {
        // A slope that vanishes has no relative accuracy, so it is held against the curvature.
        let is_stationary = slope <= all.epsilon.powf(0.25) * natural && gap <= tolerance * natural;
        return if is_stationary {
            (gap / natural, Diagnosis::Stationary)
        } else {
            (error, Diagnosis::Inconclusive)
        };
    }
    if trusted.uncertainty > (VAGUE * slope).max(tolerance * natural) {
        return (error, Diagnosis::Inconclusive);
    }
    if size(&all.claimed) == 0.0 {
        return (error, Diagnosis::ZeroSource);
    }

    let slack = tolerance.max(MARGIN * trusted.uncertainty / slope).min(VAGUE);
    let trials = [&all.claimed, &all.reversed].map(|claimed| (&trusted.slopes[..], &claimed[..]));
    (error, named_mistakes(trials, all.dt, slack))
}

/// The mistakes that turn measured slopes into claimed ones, to within `slack`. The first of `trials`
/// has those two as they are, and the second has them with time reversed.
pub(crate) fn named_mistakes(trials: [(&[f64], &[f64]); 2], dt: f64, slack: f64) -> Diagnosis {
    let trials = trials.into_iter().zip([None, Some(Diagnosis::TimeReversed)]);
    let mistakes = trials.filter_map(|((measured, claimed), reversal)| {
        let factor = common_factor(measured, claimed, slack)?;
        let sign = (factor < 0.0).then_some(Diagnosis::WrongSign);
        let scale = name_factor(factor.abs(), dt, slack);
        Some([reversal, sign, scale].into_iter().flatten().collect::<Vec<_>>())
    });
    // A free factor fits by chance more easily than a named one.
    let is_free = |mistake: &Diagnosis| matches!(mistake, Diagnosis::ConstantFactor { .. });
    match mistakes.min_by_key(|mistakes| mistakes.iter().any(is_free)) {
        None => Diagnosis::WrongShape,
        Some(mistakes) if mistakes.len() > 1 => Diagnosis::Several(mistakes),
        Some(mut mistakes) => mistakes.pop().unwrap_or(Diagnosis::WrongShape),
    }
}

/// The `factor` for which `claimed` is `factor·measured` to within `slack`, if there is one.
fn common_factor(measured: &[f64], claimed: &[f64], slack: f64) -> Option<f64> {
    let sizes = [measured, claimed].map(size);
    [1.0, -1.0].into_iter().map(|sign| sign * sizes[1] / sizes[0]).find(|factor| {
        let scaled: Vec<_> = measured.iter().map(|slope| factor * slope).collect();
        factor.is_normal() && relative_error(&scaled, claimed) <= slack
    })
}

fn name_factor(factor: f64, dt: f64, slack: f64) -> Option<Diagnosis> {
    let is = |expected: f64| (factor / expected - 1.0).abs() <= slack;
    if is(1.0) {
        None
    } else if is(dt) {
        Some(Diagnosis::ExtraDt)
    } else if is(dt.recip()) {
        Some(Diagnosis::MissingDt)
    } else {
        Some(Diagnosis::ConstantFactor { factor })
    }
}
