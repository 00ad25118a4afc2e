//! What recorded data need before a solver's predictions can be held against them.
//!
//! An [`Inverter`](crate::Inverter) does all of this itself. Each part also works on its own:
//!
//! | part | what it is for |
//! |---|---|
//! | [`WaveletSums`], [`WaveletFilter`] | the unknown wavelet, as a filter on the predictions |
//! | [`PointSource`] | data from point sources, for a two-dimensional solver |
//! | [`Attenuation`] | lossy ground, for a solver that has no loss |
//! | [`Screening`], [`Channels`] | finding bad channels, and mending them |
//! | [`compare`] | each trace's shift and correlation, and whether it is cycle-skipped |
//!
//! Time is the last axis of every array here.

mod attenuation;
mod channels;
mod fit;
mod point_source;
mod polarity;
pub(crate) mod traces;
mod wavelet;

pub use attenuation::Attenuation;
pub(crate) use channels::repair;
pub use channels::{BadChannel, Channels, Screening};
pub use fit::{TraceFit, compare};
pub use point_source::PointSource;
pub use wavelet::{WaveletFilter, WaveletSums};

pub use crate::signal::faults::Fault;
