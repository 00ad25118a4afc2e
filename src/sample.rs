//! The two floating-point types that traces are made of.

use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;

use num_traits::{Float, NumAssign};

/// The type of a trace's samples: `f32` or `f64`.
///
/// Arithmetic comes from [`num_traits::Float`]. Times, settings and misfit values are `f64`
/// whatever the samples are. The trait is sealed, and only the bounds listed here are promised.
pub trait Sample:
    sealed::Sealed
    + Float
    + NumAssign
    + Sum
    + Default
    + Debug
    + Display
    + LowerExp
    + Send
    + Sync
    + 'static
{
    /// The nearest sample to `value`.
    fn of(value: f64) -> Self;

    /// This sample as an `f64`, which is exact.
    fn as_f64(self) -> f64;
}

/// Whether `T` is `f32`.
#[inline(always)]
pub(crate) const fn is_single<T>() -> bool {
    size_of::<T>() == size_of::<f32>()
}

pub(crate) mod sealed {
    /// What the crate needs of a sample and does not promise to its users.
    #[doc(hidden)]
    pub trait Sealed: bytemuck::Pod + num_traits::FromPrimitive + num_traits::Signed {
        /// An integer that orders samples by magnitude, with infinity and then NaN on top.
        type Magnitude: Copy + Ord + Default;
        /// The samples in 64 bytes.
        type CacheLine: bytemuck::Pod + AsRef<[Self]> + AsMut<[Self]>;

        fn fill_cache_line(self) -> Self::CacheLine;
        fn magnitude(self) -> Self::Magnitude;
        fn from_magnitude(magnitude: Self::Magnitude) -> Self;
    }
}

macro_rules! impl_sample {
    ($float:ty, $integer:ty) => {
        impl Sample for $float {
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn as_f64(self) -> f64 {
                self.into()
            }
        }

        impl sealed::Sealed for $float {
            type Magnitude = $integer;
            type CacheLine = [Self; 64 / size_of::<$float>()];

            #[inline(always)]
            fn fill_cache_line(self) -> Self::CacheLine {
                [self; 64 / size_of::<$float>()]
            }

            #[inline(always)]
            fn magnitude(self) -> $integer {
                self.abs().to_bits() as $integer
            }

            #[inline(always)]
            fn from_magnitude(magnitude: $integer) -> Self {
                Self::from_bits(magnitude as _)
            }
        }
    };
}

impl_sample!(f32, i32);
impl_sample!(f64, i64);
