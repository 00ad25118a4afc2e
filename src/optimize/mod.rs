//! L-BFGS as a state machine over plain data, which every inversion in this crate drives.

mod descent;
mod line_search;
mod smoothing;
mod space;
mod total_variation;

pub use descent::{Descent, Event, Stop};
pub use smoothing::Gaussian;
pub use space::Space;
pub use total_variation::total_variation;
