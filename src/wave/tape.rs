//! The memory of a forward pass, and the checkpointing that keeps it within a budget.

use std::ops::Range;

use super::grid::Grid;
use super::kernel::Wavefield;
use super::lanes::{Block, LANES};
use super::plane::Plane;
use crate::Sample;
use crate::error::{Error, Result};

/// A checkpoint takes as much memory as this many snapshots of the pressure.
const CHECKPOINT: usize = 4;

/// Memory in which a forward pass is kept for its gradient.
///
/// If the pressure of every time step fits the budget, it is all kept. If not, the tape holds
/// checkpoints, and stretches of the pass are computed again from them. The gradient is the same,
/// bit for bit, for any budget. Room for `√(8·steps)` snapshots costs at most one more forward
/// pass; [`Propagator::snapshot_bytes`](super::Propagator::snapshot_bytes) gives the size of one.
///
/// The memory is taken on first use, and no more than is needed. Use one tape for shot after
/// shot: fresh pages can cost as much as the simulation.
pub struct Tape<T> {
    budget: usize,
    /// Snapshots one below the other: first the checkpoints, then the taped stretch.
    memory: Plane<T>,
    /// The rows and columns of a snapshot, and how many there is room for.
    shape: (usize, usize, usize),
    /// The step of each checkpoint, ascending.
    checkpoints: Vec<usize>,
    /// The steps whose pressure is held.
    taped: Range<usize>,
}

impl<T> std::fmt::Debug for Tape<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tape").field("budget", &self.budget).finish_non_exhaustive()
    }
}

impl<T: Sample> Tape<T> {
    /// A tape that holds at most `budget` bytes.
    pub fn new(budget: usize) -> Self {
        let memory = Plane::zeros(0, 0);
        Self { budget, memory, shape: (0, 0, 0), checkpoints: Vec::new(), taped: 0..0 }
    }

    /// The snapshots with which a pass of `steps` steps is computed at most once more.
    pub(crate) fn ample_snapshots(steps: usize) -> usize {
        ((2 * CHECKPOINT * steps).isqrt() + 1).min(steps)
    }

    /// Makes room for a new pass of `steps` steps.
    pub(super) fn clear(&mut self, grid: &Grid, steps: usize) -> Result<()> {
        let (rows, columns) = (grid.z.len, grid.x.len);
        let snapshot = Plane::<T>::bytes(rows, columns);
        if self.budget < snapshot {
            let range = format!("at least {snapshot} bytes, one snapshot of this grid");
            return Err(Error::OutOfRange { name: "budget", value: self.budget as f64, range });
        }
        let slots = (self.budget / snapshot).min(steps);
        if self.shape != (rows, columns, slots) {
            // Free the old memory first, or both would count against the budget.
            *self = Self::new(self.budget);
            if Vec::<u8>::new().try_reserve_exact(slots * snapshot).is_err() {
                let range = "no more than the system can allocate".into();
                return Err(Error::OutOfRange { name: "budget", value: self.budget as f64, range });
            }
            self.memory = Plane::zeros(rows * slots, columns);
            self.shape = (rows, columns, slots);
        }
        self.checkpoints.clear();
        Ok(())
    }

    /// Brings `field` from the last checkpoint before `end` towards it, with `advance`, and leaves
    /// checkpoints on the way. Returns the remaining steps, which the caller must tape.
    pub(super) fn approach(
        &mut self,
        end: usize,
        field: &mut Wavefield<T>,
        mut advance: impl FnMut(&mut Wavefield<T>, Range<usize>),
    ) -> Range<usize> {
        let (rows, _, slots) = self.shape;
        self.checkpoints.retain(|&step| step < end);
        for (index, plane) in field.planes().into_iter().enumerate() {
            match self.first_free_slot().checked_sub(CHECKPOINT) {
                Some(slot) => {
                    let saved = self.memory.span((slot + index) * rows, rows);
                    plane.span_mut(0, rows).copy_from_slice(saved);
                }
                None => plane.span_mut(0, rows).fill([T::zero(); LANES]),
            }
        }

        let mut step = self.checkpoints.last().copied().unwrap_or(0);
        loop {
            let slot = self.first_free_slot();
            let room = slots - slot;
            if end - step <= room {
                self.taped = step..end;
                return self.taped();
            }
            let next = step + stride(end - step, room);
            advance(field, step..next);
            step = next;
            if end - step > room {
                for (slot, plane) in (slot..).zip(field.planes()) {
                    self.memory.span_mut(slot * rows, rows).copy_from_slice(plane.span(0, rows));
                }
                self.checkpoints.push(step);
            }
        }
    }

    pub(super) fn taped(&self) -> Range<usize> {
        self.taped.clone()
    }

    /// One row of the pressure at a taped step.
    #[inline(always)]
    pub(super) fn row(&self, step: usize, row: usize) -> &[Block<T>] {
        self.memory.row(self.index(step, row))
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, step: usize, row: usize) -> &mut [Block<T>] {
        self.memory.row_mut(self.index(step, row))
    }

    #[inline(always)]
    fn index(&self, step: usize, row: usize) -> usize {
        (self.first_free_slot() + step - self.taped.start) * self.shape.0 + row
    }

    #[inline(always)]
    fn first_free_slot(&self) -> usize {
        CHECKPOINT * self.checkpoints.len()
    }
}

/// How far to go before the next checkpoint, with `steps` to reverse in `room` slots.
///
/// This is Griewank's binomial rule, with checkpoints dearer than snapshots. If no step may be
/// repeated more than `r` times, the most steps that can be reversed are
/// `reach(room, r) = reach(room, r − 1) + reach(room − CHECKPOINT, r)`.
fn stride(steps: usize, room: usize) -> usize {
    if room <= CHECKPOINT || steps <= 2 * room {
        return steps - room;
    }
    // The reach of each room that more checkpoints would leave, smallest first, with no repeats.
    let least = (room - 1) % CHECKPOINT + 1;
    let mut reach: Vec<usize> = (least..=room).step_by(CHECKPOINT).collect();
    let last = reach.len() - 1;
    loop {
        let stride = reach[last].min(steps - reach[last - 1]);
        let mut total = least;
        for reach in &mut reach {
            total = total.saturating_add(*reach);
            *reach = total;
        }
        if total >= steps {
            return stride;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wave::{Model, Scheme};

    /// The forward steps that it takes to reverse `steps` steps in `slots` slots.
    fn cost(steps: usize, slots: usize) -> usize {
        let model = Model::new(ndarray::Array2::ones((1, 1)), 1.0).unwrap();
        let grid = Grid::new(&Scheme::new(0.1, steps).unwrap(), &model);
        let mut tape = Tape::new(slots * Plane::<f32>::bytes(grid.z.len, grid.x.len));
        tape.clear(&grid, steps).unwrap();
        let mut field = Wavefield::<f32>::at_rest(&grid);
        let (mut end, mut cost) = (steps, steps);
        while end > 0 {
            end = tape.approach(end, &mut field, |_, steps| cost += steps.len()).start;
        }
        cost
    }

    #[test]
    fn recomputation_grows_slowly_as_the_budget_shrinks() {
        assert_eq!(cost(2000, 2000), 2000);
        assert_eq!(cost(2000, 1500), 2500);
        assert!(cost(2000, Tape::<f32>::ample_snapshots(2000)) <= 2 * 2000);
        assert!(cost(2000, 30) <= 5 * 2000);
    }
}
