//! What comes of measuring one shot.

use super::residual::Residual;
use crate::error::Result;
use crate::field::{TraceFit, WaveletSums};
use crate::stored::{self, stored};

/// The figures that a [`Meter`](super::Meter) finds in one shot, for
/// [`Step::add_tally`](super::Step::add_tally). They are small, and hold no trace.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Tally {
    /// Stands for the run and the step.
    pub(super) token: (u32, usize),
    pub(super) shot: usize,
    pub(super) value: f64,
    /// In a check, the value for the adjoint source reversed in time.
    pub(super) reversed: f64,
    /// Whether any trace was compared.
    pub(super) is_live: bool,
    /// Whether the solver blew up in a trial step.
    pub(super) has_failed: bool,
    pub(super) fits: Vec<Option<TraceFit>>,
    pub(super) residual: Residual,
    pub(super) sums: Option<WaveletSums>,
}

stored!(struct Tally { token, shot, value, reversed, is_live, has_failed, fits, residual, sums });

impl Tally {
    /// The shot's index.
    pub fn shot(&self) -> usize {
        self.shot
    }

    /// The shot's part of the stage's value, whose derivative the adjoint source is. It is 0 in a
    /// step that needs no gradient.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The tally as bytes, to send to a process that has the same version of this crate.
    pub fn to_bytes(&self) -> Vec<u8> {
        stored::to_bytes("tally", self)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// If the bytes are something else, or are damaged.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        stored::load("tally", bytes)
    }
}
