//! Operations that move samples between lanes.

use std::array::from_fn;

use num_complex::Complex;

use super::dispatch::unrolled;
use super::isa::Isa;
use super::lanes::{Block, ComplexLanes, LANES, Lanes};
use crate::sample::Sample;

impl<T: Sample, I: Isa> Lanes<T, I> {
    /// See [`Isa::exchange`].
    #[inline(always)]
    pub fn exchange<const RUN: usize>(self, other: Self) -> [Self; 2] {
        let [a, b] = I::exchange::<T, RUN>(self.0, other.0);
        [Self::new(a), Self::new(b)]
    }

    /// The second half of `self`, then the first half of `next`.
    #[inline(always)]
    pub fn straddle(self, next: Self) -> Self {
        Self::new(I::straddle(self.0, next.0))
    }

    /// The samples `BY` to the right of `self`, given those four to its right.
    #[inline(always)]
    pub fn shifted<const BY: usize>(self, ahead: Self) -> Self {
        Self::new(I::shifted::<T, BY>(self.0, ahead.0))
    }

    /// The lanes, last first.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self::new(from_fn(|lane| self.0[LANES - 1 - lane]))
    }

    /// The sum of each lane and all before it.
    #[inline(always)]
    pub fn running_sums(self) -> Self {
        let twos = self + Self::zero().straddle(self).shifted::<3>(self);
        let fours = twos + Self::zero().straddle(twos).shifted::<2>(twos);
        fours + Self::zero().straddle(fours)
    }

    /// The sum over lanes of each of eight.
    #[inline(always)]
    pub fn sums([a, b, c, d, e, f, g, h]: [Self; LANES]) -> Self {
        // With neighbours first, the compiler would choose horizontal additions, which are slow.
        let even = a.folded::<2>(c).folded::<4>(e.folded::<2>(g));
        even.folded::<1>(b.folded::<2>(d).folded::<4>(f.folded::<2>(h)))
    }

    /// The sums of neighbouring runs, of `self` and of `other` in turn.
    #[inline(always)]
    fn folded<const RUN: usize>(self, other: Self) -> Self {
        let [even, odd] = self.exchange::<RUN>(other);
        even + odd
    }

    /// Makes the rows the columns.
    #[inline(always)]
    pub fn transpose(rows: &mut [Self; LANES]) {
        Self::exchange_rows::<1>(rows);
        Self::exchange_rows::<2>(rows);
        Self::exchange_rows::<4>(rows);
    }

    #[inline(always)]
    fn exchange_rows<const RUN: usize>(rows: &mut [Self; LANES]) {
        unrolled!(pair < LANES / 2 => {
            let i = pair + pair / RUN * RUN;
            [rows[i], rows[i + RUN]] = rows[i].exchange::<RUN>(rows[i + RUN]);
        });
    }

    /// Each run of `RUN` lanes changes places with its neighbour.
    #[inline(always)]
    fn swapped<const RUN: usize>(self) -> Self {
        let [even, odd] = self.exchange::<RUN>(self);
        odd.exchange::<RUN>(even)[0]
    }
}

/// These read the lanes as four complex numbers, as they lie in a slice of `Complex`.
impl<T: Sample, I: Isa> Lanes<T, I> {
    #[inline(always)]
    pub fn read(four: &[Complex<T>; 4]) -> Self {
        *bytemuck::cast_ref(four)
    }

    #[inline(always)]
    pub fn write(self, four: &mut [Complex<T>; 4]) {
        *bytemuck::cast_mut(four) = self;
    }

    #[inline(always)]
    pub fn complex_product(self, other: Self) -> Self {
        let [re, im] = other.exchange::<1>(other);
        (self * re).minus_product(self.swapped::<1>(), im.conjugates())
    }

    /// `self·conj(other)`.
    #[inline(always)]
    pub fn conjugate_product(self, other: Self) -> Self {
        let [re, im] = other.exchange::<1>(other);
        (self * re).plus_product(self.swapped::<1>(), im.conjugates())
    }

    #[inline(always)]
    pub fn conjugates(self) -> Self {
        let (plus, minus) = (T::one(), -T::one());
        self * Self::new([plus, minus, plus, minus, plus, minus, plus, minus])
    }

    #[inline(always)]
    pub fn over_i(self) -> Self {
        self.swapped::<1>().conjugates()
    }

    /// The conjugates, last first: the bins at the opposite frequencies.
    #[inline(always)]
    pub fn mirrored(self) -> Self {
        self.straddle(self).swapped::<2>().conjugates()
    }
}

/// Which of eight consecutive numbers each lane holds, once one shuffle has parted their real parts
/// from their imaginary ones.
pub const SHUFFLED: [usize; LANES] = [0, 4, 1, 5, 2, 6, 3, 7];

impl<T: Sample, I: Isa> ComplexLanes<T, I> {
    /// Eight numbers, which take the lanes in the order [`SHUFFLED`].
    #[inline(always)]
    pub fn from_interleaved(numbers: &[T]) -> Self {
        let [re, im] = Lanes::at(numbers, 0).exchange::<1>(Lanes::at(numbers, LANES));
        Self::new(re, im)
    }

    /// The reverse of [`from_interleaved`](Self::from_interleaved).
    #[inline(always)]
    pub fn interleaved(self) -> [Block<T>; 2] {
        let [first, second] = self.re().exchange::<1>(self.im());
        [first.0, second.0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::dispatch::tests::on_every_set;
    use crate::simd::isa::Portable;
    use crate::simd::kernel;

    fn matches_scalar_arithmetic<I: Isa, T: Sample>() {
        let row = |row: usize| from_fn(|i| T::of(((row + 3) * (i + 1).pow(2) % 23) as f64));
        let rows: [Lanes<T, I>; LANES] = from_fn(|i| Lanes::new(row(i)) - T::of(9.5));
        assert_eq!(Lanes::sums(rows).0, rows.map(|row| T::of(row.total())));
        let mut columns = rows;
        Lanes::transpose(&mut columns);
        assert_eq!(columns.map(|column| column.0), from_fn(|j| from_fn(|i| rows[i].0[j])));

        let complex = bytemuck::cast::<Lanes<T, I>, [Complex<T>; 4]>;
        let ([a, b, c, ..], [x, y, ..]) = (rows, rows.map(complex));
        assert_eq!(complex(a.complex_product(b)), from_fn(|i| x[i] * y[i]));
        assert_eq!(complex(a.conjugate_product(b)), from_fn(|i| x[i] * y[i].conj()));
        assert_eq!(complex(a.mirrored()), from_fn(|i| x[3 - i].conj()));
        assert_eq!(a.running_sums().0, from_fn(|i| a.0[..=i].iter().copied().sum()));
        assert_eq!(a.reversed().0, from_fn(|i| a.0[LANES - 1 - i]));
        assert!(a.any_above(b) && !a.any_above(a));
        assert_eq!(a.abs().sqrt().0, a.0.map(|x| x.abs().sqrt()));
        assert_eq!(a.times_sign(b).0, from_fn(|i| a.0[i] * b.0[i].signum()));
        assert_eq!(a.larger(b).0, from_fn(|i| a.0[i].max(b.0[i])));
        assert_eq!(a.smaller(b).0, from_fn(|i| a.0[i].min(b.0[i])));
        assert_eq!((c.minus_product(a, b) / b).0, from_fn(|i| (c.0[i] - a.0[i] * b.0[i]) / b.0[i]));

        let (both, ahead) = ([a.0, b.0].concat(), a.straddle(b));
        let moved = [a, a.shifted::<1>(ahead), a.shifted::<2>(ahead), a.shifted::<3>(ahead), ahead];
        assert!(moved.iter().enumerate().all(|(by, lanes)| lanes.0 == both[by..by + LANES]));
    }

    kernel!(
        fn in_both_precisions<I: Isa>() {
            matches_scalar_arithmetic::<I, f32>();
            matches_scalar_arithmetic::<I, f64>();
        }
    );

    #[test]
    fn the_lanes_of_every_set_match_scalar_arithmetic() {
        matches_scalar_arithmetic::<Portable, f32>();
        matches_scalar_arithmetic::<Portable, f64>();
        on_every_set(in_both_precisions);
    }
}
