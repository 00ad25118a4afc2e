//! The two kinds of second derivative.

/// Which matrix a [Hessian product](crate::HessianProduct) applies.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Hessian {
    /// The derivative of the adjoint source. Far from a fit, it is negative along some directions.
    #[default]
    Exact,
    /// The part that does not depend on the curvature of the residual, and so is never negative.
    GaussNewton,
}
