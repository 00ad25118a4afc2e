//! Central differences in time.

use super::traits::{Linear, Operator};
use crate::error::Result;
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::workspace::Workspace;

settings! {
    /// The first or second derivative in time, by central differences.
    ///
    /// ```text
    /// y[i] = (x[i+1] − x[i−1]) / 2dt          y[i] = (x[i+1] − 2x[i] + x[i−1]) / dt²
    /// ```
    ///
    /// The trace is zero outside the record. The transpose turns an adjoint source for velocity or
    /// acceleration into the one for displacement that SPECFEM wants. Pressure is the second derivative
    /// of SPECFEM's potential, negated.
    #[derive(Copy)]
    pub struct Derivative {
        /// How many times the trace is differentiated.
        #[option(range = Between(1, 2))]
        order: usize = 1,
        /// Whether the sign is reversed.
        negated: bool = false,
    }

    pub fn new();
}

impl Derivative {
    /// `direction` is the sign of time, which the transpose reverses.
    fn differentiate<T: Sample>(&self, from: &[T], to: &mut [T], dt: f64, direction: f64) {
        let gain = if self.negated { -1.0 } else { 1.0 } / dt.powi(self.order as i32);
        let at = |i: usize| from.get(i).map_or(0.0, |x| x.as_f64());
        for (i, y) in to.iter_mut().enumerate() {
            let (before, here, after) = (at(i.wrapping_sub(1)), at(i), at(i + 1));
            let difference = match self.order {
                1 => 0.5 * direction * (after - before),
                _ => (after - here) - (here - before),
            };
            *y = T::of(gain * difference);
        }
    }
}

impl Linear for Derivative {}

impl<T: Sample> Operator<T> for Derivative {
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        sampling: Sampling,
        _: &Workspace,
    ) -> Result<()> {
        self.differentiate(input, output, sampling.dt, 1.0);
        Ok(())
    }

    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        sampling: Sampling,
        _: &Workspace,
    ) -> Result<()> {
        self.differentiate(output, input, sampling.dt, -1.0);
        Ok(())
    }
}
