//! Choosing, rejecting and weighting time windows and stations, as earthquake seismologists do.
//!
//! Windows and weights are held fixed through a line search. Inside the value, an error would reward
//! a worse fit.
//!
//! ```
//! use seismisfit::signal::ricker;
//! use seismisfit::windows::{Selection, select_windows, weight_by_error};
//! use seismisfit::{Misfit, Multitaper, Quantity, Wrap};
//!
//! let trace = |late: f64| {
//!     let events = |t: f64| ricker(0.05, t - 300.0 - late) + ricker(0.05, t - 700.0 - late);
//!     Vec::from_iter((0..1000).map(|i| events(f64::from(i))))
//! };
//! let (predicted, observed) = (trace(2.0), trace(0.0));
//! let selection = Selection::new(10.0)?.with_start(200.0)?.with_end(800.0)?;
//! let windows = select_windows(&predicted, &observed, 1.0, &selection)?;
//! let windows = weight_by_error(&predicted, &observed, 1.0, &windows, 1.0, Quantity::Traveltime)?;
//! assert!(Multitaper::new(0.02, 0.1)?.windowed(windows).evaluate(&predicted, &observed, 1.0)? > 1.0);
//! # Ok::<(), seismisfit::Error>(())
//! ```

mod arrivals;
mod candidates;
mod fit;
mod reject;
mod select;
mod selection;
mod stations;

pub use fit::{WindowFit, weight_by_error, window_fit};
pub use reject::{Limits, Rejection, reject_windows};
pub use select::select_windows;
pub use selection::Selection;
pub use stations::station_weights;
