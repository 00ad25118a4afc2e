//! How many samples lie side by side.

use bytemuck::Pod;

use crate::sample::Sample;

/// The lanes of a kernel that does not ask for more, whatever the width of a register.
pub const LANES: usize = 8;

/// One sample of each of those lanes.
pub type Block<T> = [T; LANES];

/// A number of lanes. It is the same for every instruction set, and so is the layout of a buffer.
pub trait Width: Copy + 'static {
    type Samples<T: Sample>: Pod + AsRef<[T]> + AsMut<[T]>;

    fn splat<T: Sample>(value: T) -> Self::Samples<T>;
}

/// [`LANES`] lanes.
#[derive(Clone, Copy)]
pub struct Eight;

impl Width for Eight {
    type Samples<T: Sample> = Block<T>;

    #[inline(always)]
    fn splat<T: Sample>(value: T) -> Block<T> {
        [value; LANES]
    }
}

/// The lanes that fill a cache line, and the widest register: 16 of `f32`, or 8 of `f64`.
#[derive(Clone, Copy)]
pub struct Full;

impl Width for Full {
    type Samples<T: Sample> = T::CacheLine;

    #[inline(always)]
    fn splat<T: Sample>(value: T) -> T::CacheLine {
        value.fill_cache_line()
    }
}
