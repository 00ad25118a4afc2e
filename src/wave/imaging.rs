//! The products of forward and adjoint fields, summed over time, from which gradients come.
//!
//! Write `E(d)` for the damped time difference `(1 + d/2)·u[n] − (1 − d/2)·u[n − 1]`. With the
//! particle velocities eliminated, and multiplied through by `E(dx)·E(dz)`, the scheme is
//!
//! ```text
//! E(dx)·E(dz)·p/K + delay·(∇xᵀ·bx·E(dz)/E(dx)·∇x + ∇zᵀ·bz·E(dx)/E(dz)·∇z)·p = E(0)·source
//! ```
//!
//! which is symmetric in space, PML and free surface included. Its transpose is therefore the
//! forward kernel itself, fed with the adjoint source in reverse. Each gradient is the product of
//! the taped pressure with the adjoint field, under the factor of its own term over `E(0)`. In the
//! interior those factors cancel; in the PML they leave `E(d)/E(0)`, which is [`stretch`].

use super::kernel::{BlockUpdate, RowLoop, RowObserver, Wavefield, slope};
use super::lanes::{Block, Isa, Lanes, Walk, kernel};
use super::medium::Medium;
use super::plane::Plane;
use super::tape::Tape;
use crate::Sample;

/// The sum over time of a forward field times an adjoint one.
pub(super) struct Image<T> {
    pub sum: Plane<T>,
    /// In the PML, the state of [`stretch`].
    integral: Plane<T>,
}

impl<T: Sample> Image<T> {
    pub fn new(medium: &Medium<T>) -> Self {
        Self { sum: medium.grid.plane(), integral: medium.grid.plane() }
    }

    /// Adds to the derivative in the logarithm of the modulus, times the modulus, as the adjoint
    /// field's `row` is updated. `pressure` is that row on the tape.
    #[inline(always)]
    pub fn of_modulus<'a>(
        &'a mut self,
        medium: &'a Medium<T>,
        row: usize,
        pressure: &'a [Block<T>],
    ) -> impl RowObserver<T> {
        ModulusRow {
            sum: self.sum.row_mut(row),
            integral: self.integral.row_mut(row),
            pressure,
            rate_x: medium.damping_x.rate.row(0),
            rate_z: medium.damping_z.rate.at(0, row),
        }
    }
}

/// What `E(d)/E(0)` adds to a signal: the trapezoidal integral of `d` times it.
#[inline(always)]
fn stretch<T: Sample, I: Isa>(damped: Lanes<T, I>, integral: &mut Block<T>) -> Lanes<T, I> {
    let after = Lanes::new(*integral) + damped;
    *integral = after.0;
    after.minus_product(Lanes::splat(T::of(0.5)), damped)
}

struct ModulusRow<'a, T> {
    sum: &'a mut [Block<T>],
    integral: &'a mut [Block<T>],
    pressure: &'a [Block<T>],
    rate_x: &'a [Block<T>],
    rate_z: T,
}

impl<T: Sample> RowObserver<T> for ModulusRow<'_, T> {
    #[inline(always)]
    fn visit<I: Isa>(&mut self, i: usize, BlockUpdate { mut fall, parts, .. }: BlockUpdate<T, I>) {
        if let Some([x, z]) = parts {
            let damped = Lanes::splat(self.rate_z) * x + Lanes::new(self.rate_x[i]) * z;
            fall += stretch(damped, &mut self.integral[i]);
        }
        self.sum[i] = Lanes::new(self.sum[i]).minus_product(Lanes::new(self.pressure[i]), fall).0;
    }
}

kernel!(
    /// Adds one row to the derivatives in the logarithms of the densities at the two faces: the
    /// slopes of the taped pressure times the adjoint particle velocities.
    pub(super) fn image_density<I: Isa, T: Sample>(
        medium: &Medium<T>,
        adjoint: &Wavefield<T>,
        tape: &Tape<T>,
        step: usize,
        row: usize,
        images: &mut [Image<T>; 2],
    ) {
        let [x, z] = images;
        let count = medium.grid.blocks();
        let correlation = DensityRow::<T, I> {
            sum: [&mut x.sum.row_mut(row)[..count], &mut z.sum.row_mut(row)[..count]],
            integral_x: &mut x.integral.row_mut(row)[..count],
            integral_z: &mut z.integral.row_mut(row)[..count],
            above: &tape.row(step, row - 1)[..count],
            pressure: Walk::new(tape.row(step, row), count),
            below: [&tape.row(step, row + 1)[..count], &tape.row(step, row + 2)[..count]],
            velocity_x: &adjoint.velocity_x.row(row)[..count],
            velocity_z: &adjoint.velocity_z.row(row)[..count],
            rate_x: &medium.damping_x.rate.row(0)[..count],
            rate_z: Lanes::splat(medium.damping_z.rate.at(0, row)),
        };
        correlation.run(count, medium.grid.interior(row - 1));
    }
);

struct DensityRow<'a, T: Sample, I: Isa> {
    sum: [&'a mut [Block<T>]; 2],
    integral_x: &'a mut [Block<T>],
    integral_z: &'a mut [Block<T>],
    above: &'a [Block<T>],
    pressure: Walk<'a, T, I>,
    below: [&'a [Block<T>]; 2],
    velocity_x: &'a [Block<T>],
    velocity_z: &'a [Block<T>],
    rate_x: &'a [Block<T>],
    rate_z: Lanes<T, I>,
}

impl<T: Sample, I: Isa> RowLoop for DensityRow<'_, T, I> {
    #[inline(always)]
    fn block<const PML: bool>(&mut self, i: usize) {
        let (mut x, mut z) = (Lanes::new(self.velocity_x[i]), Lanes::new(self.velocity_z[i]));
        if PML {
            x = x + stretch(self.rate_z * x, &mut self.integral_x[i]);
            z = z + stretch(Lanes::new(self.rate_x[i]) * z, &mut self.integral_z[i]);
        }
        let [_, left, here, right, far_right] = self.pressure.step(i);
        let down = [
            Lanes::new(self.above[i]),
            here,
            Lanes::new(self.below[0][i]),
            Lanes::new(self.below[1][i]),
        ];
        let across = [left, here, right, far_right];
        self.sum[0][i] = Lanes::new(self.sum[0][i]).minus_product(slope(across), x).0;
        self.sum[1][i] = Lanes::new(self.sum[1][i]).minus_product(slope(down), z).0;
    }
}
