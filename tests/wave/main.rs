//! The reference propagator, and the inversions on it.

mod joint;
mod optimizer;
mod propagator;
mod recipe;
mod surveys;
