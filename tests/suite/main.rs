//! What must hold for every misfit, option and wrapper, and each fast path against a naive one.
//!
//! The misfits and their options come from `AnyMisfit::catalog()`, so a new one is tested as soon
//! as it is listed there.

#[path = "../common/mod.rs"]
mod common;
mod harness;

mod checker;
mod claims;
mod coupled;
mod diagnostics;
mod edge_cases;
mod extending;
mod field;
mod frequency;
mod gathers;
mod hessians;
mod imports;
mod inverter;
mod joint;
mod matching;
mod onset_gain;
mod operators;
mod options;
mod own_hessians;
mod precision;
mod properties;
mod recipe;
mod reference_values;
mod registration;
mod rivals;
mod rounding;
mod seismology;
#[cfg(feature = "serde")]
mod stored;
mod windows;
mod wrappers;
