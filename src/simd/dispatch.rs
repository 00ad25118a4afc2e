//! Choosing an instruction set at run time, since users do not build with `target-cpu=native`.
//!
//! `pulp` 0.22 and `fearless_simd` 0.5 were measured in place of this and of our lanes. With either, a
//! radix-4 stage of the FFT took 5 % longer. They add 13 and 4 s of processor time to a user's build
//! of about 65, and the second would compile each kernel three times, where this does so twice.

#[cfg(not(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_feature = "neon")
)))]
pub use super::isa::Portable as Baseline;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
pub use super::neon::Neon as Baseline;
#[cfg(target_arch = "x86_64")]
pub use super::x86::{Avx2, Sse2 as Baseline};

/// Takes a function whose first type parameter is an [`Isa`](super::Isa), and defines one without it,
/// which runs with the best set that the processor has.
///
/// The compiler also vectorises the body's plain loops for that set. So whatever the body calls in
/// such a loop, or with lanes, must be `#[inline(always)]`.
macro_rules! kernel {
    (
        $(#[$attribute:meta])*
        $vis:vis fn $name:ident<
            $($life:lifetime,)* $isa:ident: Isa $(, $first:ident $($constant:ident)?: $bound:path)*
        >($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block
    ) => {
        $(#[$attribute])*
        #[inline]
        #[allow(unsafe_code, clippy::extra_unused_type_parameters)]
        $vis fn $name<$($life,)* $($first $($constant)?: $bound),*>($($argument: $type),*)
        $(-> $result)? {
            #[inline(never)]
            fn baseline<$($life,)* $isa: $crate::simd::Isa, $($first $($constant)?: $bound),*>(
                $($argument: $type),*
            ) $(-> $result)? $body

            #[cfg(target_arch = "x86_64")]
            {
                #[inline(never)]
                #[target_feature(enable = "avx2,fma")]
                fn avx2<$($life,)* $isa: $crate::simd::Isa, $($first $($constant)?: $bound),*>(
                    $($argument: $type),*
                ) $(-> $result)? $body

                if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
                    use $crate::simd::dispatch::Avx2;
                    // SAFETY: the processor has these instructions.
                    return unsafe {
                        kernel!(avx2<Avx2> $([$first $($constant)?])*)($($argument),*)
                    };
                }
            }
            use $crate::simd::dispatch::Baseline;
            kernel!(baseline<Baseline> $([$first $($constant)?])*)($($argument),*)
        }
    };
    // These turn the declared parameters into arguments, which have no `const`.
    ($function:ident<$($given:ident),+> [const $next:ident] $($rest:tt)*) => {
        kernel!($function<$($given),+, $next> $($rest)*)
    };
    ($function:ident<$($given:ident),+> [$next:ident] $($rest:tt)*) => {
        kernel!($function<$($given),+, $next> $($rest)*)
    };
    ($function:ident<$($given:ident),+>) => {
        $function::<$($given),+>
    };
}

/// Repeats `$body` for each `$i` below `$count`, which is at most 8. A loop that the compiler chose
/// not to unroll would send the vectors through memory.
macro_rules! unrolled {
    ($i:ident < $count:expr => $body:expr) => {
        unrolled!($i < $count => $body; 0 1 2 3 4 5 6 7)
    };
    ($i:ident < $count:expr => $body:expr; $($value:literal)+) => {
        $(if const { $value < $count } {
            // The call hides the constant from the lint that checks indices in dead code.
            let $i: usize = std::convert::identity($value);
            $body;
        })+
    };
}

pub(crate) use {kernel, unrolled};
