//! Telling a sound recorded trace from a bad one, by itself.

use super::faults::{mend, noise_floor};
use crate::sample::Sample;
use crate::workspace::Workspace;

/// Takes spikes and an offset out of a recorded `trace`, and says whether it is then fit to measure.
///
/// It is not if it is dead, stuck or not finite, or if its quietest eighth has over `max_floor` times
/// the mean energy, as noise alone has.
#[inline]
pub fn screen<T: Sample>(trace: &mut [T], max_floor: f64, workspace: &Workspace) -> bool {
    !mend(trace, workspace).is_left_out() && noise_floor(trace, workspace) <= max_floor
}
