//! Misfits made from other misfits. Each applies its exact transpose to the adjoint source.

mod bandpassed;
mod boilerplate;
mod normalized;
mod onset_gained;
mod screening;
mod through;
mod weighted_sum;
mod windowed;
mod wrap;

pub use bandpassed::Bandpassed;
pub use normalized::Normalized;
pub use onset_gained::OnsetGained;
pub use through::Through;
pub use weighted_sum::WeightedSum;
pub use windowed::Windowed;
pub use wrap::Wrap;
