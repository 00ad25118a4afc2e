//! When not to trust a run.

use super::look::Summary;
use super::problem::Problem;
use crate::field::Channels;

/// The share of the traces that may be cycle-skipped.
const SKIPPED: f64 = 0.02;
/// The share of a trace's energy that may be left unexplained, noise aside.
const UNEXPLAINED: f64 = 0.3;
/// The share of the nodes that may be at a bound.
const AT_A_BOUND: f64 = 0.05;
/// The share of the traces that may be left out.
const LEFT_OUT: f64 = 0.4;
/// The share by which two models that fit alike may differ.
const AMBIGUITY: f64 = 0.05;

/// The reasons to doubt `model`, whose fit was first `start` and is `now`. Another model that fitted
/// about as well differed by the share `ambiguity`.
pub fn doubts(
    problem: &Problem,
    channels: &Channels,
    model: &[f64],
    start: Summary,
    now: Summary,
    ambiguity: f64,
) -> Vec<String> {
    let unexplained = (1.0 - now.correlation.max(0.0).powi(2)) * now.signal_share;
    let faults = channels.shots.iter().flat_map(|shot| &shot.1);
    let left_out =
        faults.clone().filter(|it| it.is_left_out()).count() as f64 / faults.count() as f64;
    let shares = [
        (
            now.skipped,
            SKIPPED,
            "of the traces are cycle-skipped, so the model is wrong where they pass. Try a better start.",
        ),
        (
            unexplained,
            UNEXPLAINED,
            "of the signal is unexplained. The geometry, the start or the solver's physics may be wrong, and the model will have absorbed some of that.",
        ),
        (problem.grid.share_at_bounds(model), AT_A_BOUND, "of the nodes are held by a bound."),
        (
            ambiguity,
            AMBIGUITY,
            "was the mean difference between two models that fitted about alike, so the data hardly tell which is right.",
        ),
        (left_out, LEFT_OUT, "of the traces are left out as bad."),
    ];
    let over = shares.into_iter().filter(|(share, most, _)| share > most);
    let mut doubts =
        Vec::from_iter(over.map(|(share, _, what)| format!("{:.0} % {what}", 100.0 * share)));
    if now.correlation <= start.correlation {
        doubts
            .push("The data fit no better than at the start. Check the solver's gradient.".into());
    }
    doubts
}
