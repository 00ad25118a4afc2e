//! What must hold for every misfit, option and wrapper.
//!
//! The misfits and their options come from `AnyMisfit::catalog()`, so a new one is tested as soon
//! as it is listed there.

#[path = "../common/mod.rs"]
mod common;
mod harness;

mod checker;
mod claims;
mod diagnostics;
mod edge_cases;
mod gathers;
mod onset_gain;
mod options;
mod precision;
mod properties;
mod recipe;
mod reference_values;
mod rounding;
#[cfg(feature = "serde")]
mod stored;
mod wrappers;
