//! Choosing an instruction set at run time, since users do not build with `target-cpu=native`.
//!
//! `docs/performance.md` has what the crates for it cost in place of this and of our lanes.

#[cfg(not(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_feature = "neon")
)))]
pub use super::isa::Portable as Baseline;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
pub use super::neon::Neon as Baseline;
#[cfg(target_arch = "x86_64")]
pub use super::x86::{Sse2 as Baseline, dispatch};

pub use super::isa::Kernel;

/// Runs a kernel with the one set that there is.
#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub fn dispatch<K: Kernel<A>, A>(arguments: A) -> K::Output {
    K::baseline::<Baseline>(arguments)
}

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
        #[allow(unsafe_code, unused_parens, clippy::extra_unused_type_parameters)]
        $vis fn $name<$($life,)* $($first $($constant)?: $bound),*>($($argument: $type),*)
        $(-> $result)? {
            // Each takes its arguments one by one. In a closure or a tuple, the compiler would no
            // longer know that the slices do not overlap.
            #[inline(never)]
            fn baseline<$($life,)* $isa: $crate::simd::Isa, $($first $($constant)?: $bound),*>(
                $($argument: $type),*
            ) $(-> $result)? $body

            #[cfg(target_arch = "x86_64")]
            #[inline(never)]
            #[target_feature(enable = "avx2,fma")]
            fn avx2<$($life,)* $isa: $crate::simd::Isa, $($first $($constant)?: $bound),*>(
                $($argument: $type),*
            ) $(-> $result)? $body

            #[cfg(target_arch = "x86_64")]
            #[inline(never)]
            #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
            fn avx512<$($life,)* $isa: $crate::simd::Isa, $($first $($constant)?: $bound),*>(
                $($argument: $type),*
            ) $(-> $result)? $body

            struct This<$($first $($constant)?: $bound),*>(
                std::marker::PhantomData<($(kernel!(@type $first $($constant)?),)*)>,
            );

            // SAFETY, twice: the caller has checked the processor.
            impl<$($life,)* $($first $($constant)?: $bound),*>
                $crate::simd::dispatch::Kernel<($($type,)*)>
                for kernel!(This<> $([$first $($constant)?])*)
            {
                type Output = ($($result)?);

                #[inline(always)]
                fn baseline<$isa: $crate::simd::Isa>(($($argument,)*): ($($type,)*)) $(-> $result)? {
                    kernel!(baseline<$isa> $([$first $($constant)?])*)($($argument),*)
                }

                #[cfg(target_arch = "x86_64")]
                #[inline(always)]
                unsafe fn avx2<$isa: $crate::simd::Isa>(
                    ($($argument,)*): ($($type,)*),
                ) $(-> $result)? {
                    unsafe { kernel!(avx2<$isa> $([$first $($constant)?])*)($($argument),*) }
                }

                #[cfg(target_arch = "x86_64")]
                #[inline(always)]
                unsafe fn avx512<$isa: $crate::simd::Isa>(
                    ($($argument,)*): ($($type,)*),
                ) $(-> $result)? {
                    unsafe { kernel!(avx512<$isa> $([$first $($constant)?])*)($($argument),*) }
                }
            }

            $crate::simd::dispatch::dispatch::<kernel!(This<> $([$first $($constant)?])*), _>(
                ($($argument,)*),
            )
        }
    };
    (@type const $constant:ident) => { () };
    (@type $type:ident) => { $type };
    // These turn the declared parameters into arguments, which have no `const`.
    ($item:ident<$($given:ident),*> [const $next:ident] $($rest:tt)*) => {
        kernel!($item<$($given,)* $next> $($rest)*)
    };
    ($item:ident<$($given:ident),*> [$next:ident] $($rest:tt)*) => {
        kernel!($item<$($given,)* $next> $($rest)*)
    };
    ($item:ident<$($given:ident),*>) => {
        $item::<$($given),*>
    };
}

/// Repeats `$body` for each `$i` below `$count`, which is at most 8 unless more values follow. A loop
/// that the compiler chose not to unroll would send the vectors through memory.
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

#[cfg(test)]
pub(crate) mod tests {
    use std::any::type_name;

    use super::*;

    /// Runs `test` once with each set that this processor has, from the baseline up. The choice holds
    /// on this thread alone.
    pub fn on_every_set(mut test: impl FnMut()) {
        #[cfg(target_arch = "x86_64")]
        {
            use crate::simd::x86::tests::CHOSEN;
            use crate::simd::x86::{BEST, Set};
            for set in [Set::Sse2, Set::Avx2].into_iter().filter(|&set| set < *BEST) {
                CHOSEN.set(Some(set));
                println!("with {}", chosen());
                test();
            }
            CHOSEN.set(None);
        }
        println!("with {}", chosen());
        test();
    }

    kernel!(
        fn chosen<I: Isa>() -> &'static str {
            type_name::<I>()
        }
    );

    #[test]
    fn each_set_takes_its_turn_and_the_best_is_the_default() {
        let mut sets = Vec::new();
        on_every_set(|| sets.push(chosen()));
        assert_eq!((sets[0], sets[sets.len() - 1]), (type_name::<Baseline>(), chosen()));
        assert!(sets.windows(2).all(|pair| pair[0] != pair[1]), "{sets:?}");
    }
}
