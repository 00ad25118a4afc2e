//! What the examples share.

mod npy;
mod plot;
