//! The time step, one row at a time.
//!
//! One loop updates both particle velocities in the row below and the pressure in the row itself,
//! so each array crosses the cache once a step. Only blocks that touch the PML pay for it.

use std::ops::Range;

use super::grid::{FIRST_ROW, Grid};
use super::lanes::{Block, Isa, Lanes, Walk, kernel};
use super::medium::{FAR, Medium, NEAR};
use super::plane::Plane;
use crate::Sample;

/// All that one time step hands to the next.
#[derive(Debug)]
pub(super) struct Wavefield<T> {
    pub pressure: Plane<T>,
    pub velocity_x: Plane<T>,
    pub velocity_z: Plane<T>,
    /// In the PML, the part of the pressure that horizontal motion made (Bérenger's splitting).
    pressure_x: Plane<T>,
}

impl<T: Sample> Wavefield<T> {
    pub fn at_rest(grid: &Grid) -> Self {
        let [pressure, velocity_x, velocity_z, pressure_x] = [(); 4].map(|()| grid.plane());
        Self { pressure, velocity_x, velocity_z, pressure_x }
    }

    pub fn planes(&mut self) -> [&mut Plane<T>; 4] {
        [&mut self.pressure, &mut self.velocity_x, &mut self.velocity_z, &mut self.pressure_x]
    }

    /// Advances the pressure in `row`, and the particle velocities in the row below, by one step.
    pub fn advance_row(&mut self, medium: &Medium<T>, row: usize, observer: impl RowObserver<T>) {
        // About a free surface, pressure is odd and vertical velocity is even.
        let mirrors = medium.grid.z.free && row == FIRST_ROW;
        if mirrors {
            let [image, _surface, below] = self.pressure.rows_mut(row);
            let cells = image.as_flattened_mut().iter_mut().zip(below.as_flattened());
            cells.for_each(|(image, &below)| *image = -below);
        }
        advance(medium, self, row, observer);
        if mirrors {
            let [image, below] = self.velocity_z.rows_mut(row);
            image.copy_from_slice(below);
        }
    }
}

/// What a [`RowObserver`] sees of one block's update.
pub(super) struct BlockUpdate<T: Sample, I: Isa> {
    /// The pressure before the step.
    pub pressure: Lanes<T, I>,
    /// By how much it falls, damping aside.
    pub fall: Lanes<T, I>,
    /// In the PML, the parts of that fall from horizontal and from vertical motion.
    pub parts: Option<[Lanes<T, I>; 2]>,
}

/// Work that is done during a row's update, so that its memory traffic hides behind the arithmetic.
pub(super) trait RowObserver<T: Sample> {
    fn visit<I: Isa>(&mut self, block: usize, update: BlockUpdate<T, I>);
}

impl<T: Sample> RowObserver<T> for () {
    #[inline(always)]
    fn visit<I: Isa>(&mut self, _: usize, _: BlockUpdate<T, I>) {}
}

/// Keeps the pressure.
impl<T: Sample> RowObserver<T> for &mut [Block<T>] {
    #[inline(always)]
    fn visit<I: Isa>(&mut self, block: usize, update: BlockUpdate<T, I>) {
        self[block] = update.pressure.0;
    }
}

/// A loop along a row. Its slices have one length, which spares their bounds checks.
pub(super) trait RowLoop: Sized {
    fn block<const PML: bool>(&mut self, i: usize);

    #[inline(always)]
    fn run(mut self, count: usize, interior: Range<usize>) {
        for i in 0..interior.start.min(count) {
            self.block::<true>(i);
        }
        for i in interior.start..interior.end.min(count) {
            self.block::<false>(i);
            // No instruction; it stops the compiler from vectorising portable lanes a second
            // time, across blocks, which is several times slower.
            std::hint::black_box(());
        }
        for i in interior.end..count {
            self.block::<true>(i);
            std::hint::black_box(());
        }
    }
}

/// The derivative at the middle of four cells, in units of the stencil's leading weight.
#[inline(always)]
pub(super) fn slope<T: Sample, I: Isa>([a, b, c, d]: [Lanes<T, I>; 4]) -> Lanes<T, I> {
    (c - b).minus_product(Lanes::splat(T::of(-FAR / NEAR)), d - a)
}

kernel!(
    fn advance<I: Isa, T: Sample, R: RowObserver<T>>(
        medium: &Medium<T>,
        field: &mut Wavefield<T>,
        row: usize,
        observer: R,
    ) {
        let count = medium.grid.blocks();
        let [p, p_1, p_2, p_3] = field.pressure.rows_mut(row);
        let [vx, vx_next] = field.velocity_x.rows_mut(row);
        let [vz_2, vz_1, vz, vz_next] = field.velocity_z.rows_mut(row - 2);
        let update = Update::<T, R, I> {
            pressure: &mut p[..count],
            pressure_x: &mut field.pressure_x.row_mut(row)[..count],
            next_pressure: Walk::new(p_1, count),
            pressure_below: [&p_2[..count], &p_3[..count]],
            velocity_x: Walk::new(vx, count),
            velocity_z: [&vz_2[..count], &vz_1[..count], &vz[..count]],
            next_velocity_x: &mut vx_next[..count],
            next_velocity_z: &mut vz_next[..count],
            modulus: &medium.modulus.row(row)[..count],
            buoyancy_x: &medium.buoyancy_x.row(row + 1)[..count],
            buoyancy_z: &medium.buoyancy_z.row(row + 1)[..count],
            node_gain_x: &medium.damping_x.node_gain.row(0)[..count],
            face_gain_x: &medium.damping_x.face_gain.row(0)[..count],
            node_gain_z: Lanes::splat(medium.damping_z.node_gain.at(0, row)),
            face_gain_z: Lanes::splat(medium.damping_z.face_gain.at(0, row + 1)),
            observer,
        };
        update.run(count, medium.grid.interior(row));
    }
);

/// What the update of one row touches. "Next" is the row below.
struct Update<'a, T: Sample, R, I: Isa> {
    pressure: &'a mut [Block<T>],
    pressure_x: &'a mut [Block<T>],
    next_pressure: Walk<'a, T, I>,
    pressure_below: [&'a [Block<T>]; 2],
    velocity_x: Walk<'a, T, I>,
    velocity_z: [&'a [Block<T>]; 3],
    next_velocity_x: &'a mut [Block<T>],
    next_velocity_z: &'a mut [Block<T>],
    modulus: &'a [Block<T>],
    buoyancy_x: &'a [Block<T>],
    buoyancy_z: &'a [Block<T>],
    node_gain_x: &'a [Block<T>],
    face_gain_x: &'a [Block<T>],
    node_gain_z: Lanes<T, I>,
    face_gain_z: Lanes<T, I>,
    observer: R,
}

impl<T: Sample, R: RowObserver<T>, I: Isa> RowLoop for Update<'_, T, R, I> {
    #[inline(always)]
    fn block<const PML: bool>(&mut self, i: usize) {
        // ∂v/∂t = −b·∇p
        let pressure = Lanes::new(self.pressure[i]);
        let [_, left, next, right, far_right] = self.next_pressure.step(i);
        let [below, far_below] = self.pressure_below;
        let force_x = slope([left, next, right, far_right]);
        let force_z = slope([pressure, next, Lanes::new(below[i]), Lanes::new(far_below[i])]);
        let (vx, vz) = (Lanes::new(self.next_velocity_x[i]), Lanes::new(self.next_velocity_z[i]));
        let (bx, bz) = (Lanes::new(self.buoyancy_x[i]), Lanes::new(self.buoyancy_z[i]));
        let (vx, vz) = if PML {
            let gain_x = Lanes::new(self.face_gain_x[i]);
            (damped(vx, bx, force_x, gain_x), damped(vz, bz, force_z, self.face_gain_z))
        } else {
            (vx.minus_product(bx, force_x), vz.minus_product(bz, force_z))
        };

        // ∂p/∂t = −K·∇·v
        let [far_left, left, here, right, _] = self.velocity_x.step(i);
        let [far_above, above, level] = self.velocity_z;
        let strain_x = slope([far_left, left, here, right]);
        let strain_z =
            slope([Lanes::new(far_above[i]), Lanes::new(above[i]), Lanes::new(level[i]), vz]);
        let (modulus, strain) = (Lanes::new(self.modulus[i]), strain_x + strain_z);
        // Adding ε and taking it off rounds to a multiple of ε², with sources that peak at 1.
        // Ahead of a wavefront the field would otherwise pass through the denormal numbers, on
        // which some processors are a hundred times slower.
        let floor = Lanes::splat(T::epsilon());
        let raised = if PML {
            let old_x = Lanes::new(self.pressure_x[i]);
            let new_x = damped(old_x, modulus, strain_x, Lanes::new(self.node_gain_x[i]));
            self.pressure_x[i] = new_x.0;
            new_x + floor + damped(pressure - old_x, modulus, strain_z, self.node_gain_z)
        } else {
            (pressure + floor).minus_product(modulus, strain)
        };

        self.pressure[i] = (raised - floor).0;
        (self.next_velocity_x[i], self.next_velocity_z[i]) = (vx.0, vz.0);
        let parts = if PML { Some([modulus * strain_x, modulus * strain_z]) } else { None };
        self.observer.visit(i, BlockUpdate { pressure, fall: modulus * strain, parts });
    }
}

/// One trapezoidal step of `∂u/∂t + rate·u = −coefficient·slope`, with `gain = 1/(1 + rate/2)`.
#[inline(always)]
fn damped<T: Sample, I: Isa>(
    old: Lanes<T, I>,
    coefficient: Lanes<T, I>,
    slope: Lanes<T, I>,
    gain: Lanes<T, I>,
) -> Lanes<T, I> {
    gain * (old + old).minus_product(coefficient, slope) - old
}
