//! Norms of the residual.

pub mod huber;
pub mod least_squares;
pub mod student_t;
