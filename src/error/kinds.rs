//! The crate's one error type.

use std::fmt;

use super::figure::Figure;

/// A result whose error is the crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call was refused. Each message names the cause, and the fields hold its figures.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An array holds NaN or infinity.
    #[non_exhaustive]
    NonFinite {
        /// The array's name.
        argument: &'static str,
        /// The offending value.
        value: f64,
        /// Its index in time.
        sample: usize,
        /// In a gather, the trace's index, counted in row-major order.
        trace: Option<usize>,
    },

    /// Two arrays that must agree in length or shape do not.
    #[non_exhaustive]
    ShapeMismatch {
        /// The array that does not fit.
        argument: &'static str,
        /// Its shape.
        found: Vec<usize>,
        /// What it has to fit.
        reference: &'static str,
        /// The shape of that.
        expected: Vec<usize>,
    },

    /// A trace has too few samples.
    #[non_exhaustive]
    TooShort {
        /// The trace's length.
        samples: usize,
        /// The least length that works.
        least: usize,
    },

    /// A size, or the work that a setting asks for, is over a limit.
    #[non_exhaustive]
    TooLarge {
        /// What was counted.
        what: &'static str,
        /// The count.
        found: u64,
        /// The largest count allowed.
        limit: u64,
    },

    /// The system has no room for a result, or for the work.
    #[non_exhaustive]
    OutOfMemory {
        /// What the memory was for.
        what: &'static str,
        /// Its size.
        bytes: u64,
    },

    /// A parameter is NaN or outside its range.
    #[non_exhaustive]
    OutOfRange {
        /// The parameter's name.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The values allowed, in words.
        range: String,
    },

    /// A time or a frequency does not suit the traces, which is most often a mix of units.
    #[non_exhaustive]
    Sampling {
        /// The parameter's name.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The values that these traces allow, in words.
        range: String,
        /// The traces' length.
        samples: usize,
        /// Their sampling interval.
        dt: f64,
    },

    /// A name, an option or a combination of options is unknown, missing or malformed.
    #[non_exhaustive]
    InvalidOption {
        /// The name at fault.
        name: String,
        /// What is wrong, and what is accepted.
        reason: String,
    },

    /// A result does not fit its floating-point type.
    #[non_exhaustive]
    Overflow {
        /// The result that overflowed.
        what: &'static str,
        /// The type, `f32` or `f64`.
        precision: &'static str,
    },

    /// One trace of a gather could not be measured.
    #[non_exhaustive]
    InTrace {
        /// The trace's index, counted in row-major order.
        trace: usize,
        /// What went wrong there.
        cause: Box<Error>,
    },

    /// One shot of a survey could not be simulated or measured.
    #[non_exhaustive]
    InShot {
        /// The shot's index.
        shot: usize,
        /// What went wrong there.
        cause: Box<Error>,
    },

    /// The caller's flag stopped the work.
    Cancelled,

    /// The time step is too long for the wave equation to be stable.
    #[non_exhaustive]
    UnstableTimeStep {
        /// The time step given.
        dt: f64,
        /// The longest stable one.
        max_dt: f64,
    },

    /// A source or a receiver lies outside the grid.
    #[non_exhaustive]
    OutsideGrid {
        /// `source` or `receiver`.
        what: &'static str,
        /// Its index.
        index: usize,
        /// Its horizontal position.
        x: f64,
        /// Its depth.
        z: f64,
        /// The grid's width.
        max_x: f64,
        /// The grid's depth.
        max_z: f64,
    },

    /// A property of an Earth model is outside its range at one node.
    #[non_exhaustive]
    InvalidModel {
        /// The property's name.
        property: &'static str,
        /// Its value there.
        value: f64,
        /// The node's row.
        row: usize,
        /// The node's column.
        column: usize,
        /// The values allowed, in words.
        range: String,
    },

    /// A misfit or a callback written outside the crate failed.
    Custom(String),

    /// A step of an [`Inverter`](crate::Inverter) was not answered as it asked.
    #[non_exhaustive]
    Step {
        /// What was wrong, and what to do.
        reason: String,
    },

    /// A saved run could not be written or read.
    #[non_exhaustive]
    File {
        /// The file.
        path: std::path::PathBuf,
        /// What went wrong.
        reason: String,
    },
}

// Deriving this would add `syn` to every user's build.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NonFinite { argument, value, sample, trace } => {
                write!(f, "{argument} is {value} at sample {sample}")?;
                trace.map_or(Ok(()), |trace| write!(f, " of trace {trace}"))
            }
            Self::ShapeMismatch { argument, found, reference, expected } => {
                write!(f, "{argument} has shape {found:?}, but {reference} has shape {expected:?}")
            }
            Self::TooShort { samples, least } => {
                write!(f, "the trace has {samples} samples, and needs at least {least}")
            }
            Self::TooLarge { what, found, limit } => {
                write!(f, "{what} is {found}, over the limit of {limit}")
            }
            Self::OutOfMemory { what, bytes } => {
                write!(f, "no memory for {what}, which takes {bytes} bytes")
            }
            Self::OutOfRange { name, value, range } => {
                write!(f, "{name} is {}, but must be {range}", Figure(*value))
            }
            Self::Sampling { name, value, range, samples, dt } => write!(
                f,
                "{name} is {}, but must be {range} for traces of {samples} samples with dt = {}; \
                 are all times in seconds, and all frequencies in hertz?",
                Figure(*value),
                Figure(*dt)
            ),
            Self::InvalidOption { name, reason } => write!(f, "{name}: {reason}"),
            Self::Overflow { what, precision } => {
                write!(f, "{what} overflows {precision}; rescale the data")
            }
            Self::InTrace { trace, cause } => write!(f, "trace {trace}: {cause}"),
            Self::InShot { shot, cause } => write!(f, "shot {shot}: {cause}"),
            Self::Cancelled => f.write_str("cancelled by the caller"),
            Self::UnstableTimeStep { dt, max_dt } => {
                write!(
                    f,
                    "dt is {}, but this model is stable only up to {}",
                    Figure(*dt),
                    Figure(*max_dt)
                )
            }
            Self::OutsideGrid { what, index, x, z, max_x, max_z } => write!(
                f,
                "{what} {index} is at x = {x}, z = {z}, outside 0 ≤ x ≤ {max_x}, 0 ≤ z ≤ {max_z}"
            ),
            Self::InvalidModel { property, value, row, column, range } => {
                let value = Figure(*value);
                write!(
                    f,
                    "{property} is {value} at row {row}, column {column}, but must be {range}"
                )
            }
            Self::Custom(message) | Self::Step { reason: message } => f.write_str(message),
            Self::File { path, reason } => write!(f, "{}: {reason}", path.display()),
        }
    }
}

impl std::error::Error for Error {}

impl Error {
    pub(crate) fn option(name: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::InvalidOption { name: name.into(), reason: reason.into() }
    }

    pub(crate) fn step(reason: impl Into<String>) -> Self {
        Self::Step { reason: reason.into() }
    }

    pub(crate) fn overflow<T>(what: &'static str) -> Self {
        Self::Overflow { what, precision: std::any::type_name::<T>() }
    }

    /// Names the trace of a gather in which this error arose.
    pub(crate) fn in_trace(self, trace: usize) -> Self {
        match self {
            Self::NonFinite { argument, value, sample, .. } => {
                Self::NonFinite { argument, value, sample, trace: Some(trace) }
            }
            error @ (Self::Cancelled | Self::OutOfMemory { .. }) => error,
            cause => Self::InTrace { trace, cause: Box::new(cause) },
        }
    }

    /// Names the shot of a survey in which this error arose.
    pub(crate) fn in_shot(self, shot: usize) -> Self {
        match self {
            named @ Self::InShot { .. } => named,
            cause => Self::InShot { shot, cause: Box::new(cause) },
        }
    }

    /// Whether a solver refused a model, which tells a line search that its step was too long.
    pub(crate) fn is_about_the_model(&self) -> bool {
        matches!(self, Self::UnstableTimeStep { .. } | Self::InvalidModel { .. })
    }
}
