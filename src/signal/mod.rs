//! Signal processing that the misfits are made of, and that a misfit of your own may want.

mod bandpass;
pub(crate) mod faults;
pub(crate) mod fir;
pub(crate) mod frames;
mod gabor;
mod hilbert;
pub(crate) mod onset;
mod period;
mod sampling;
mod screen;
pub(crate) mod slepian;
mod smoother;
mod taper;
pub(crate) mod unit;
mod wavelet;

pub use bandpass::Bandpass;
pub(crate) use gabor::MAX_PICTURE;
pub use gabor::{Gabor, Spectrogram};
pub use num_complex::Complex;
pub(crate) use period::dominant_frequency;
pub use sampling::{MAX_SAMPLES, Sampling};
pub(crate) use sampling::{SLACK, at_most, finite_peak, steps_covering, steps_within, time_slack};
pub use screen::screen;
pub use taper::Window;
pub(crate) use taper::{ramp, sinc};
pub use unit::Unit;
pub use wavelet::ricker;

pub use crate::workspace::{Scratch, Workspace};
