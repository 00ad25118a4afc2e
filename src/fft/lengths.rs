//! The lengths at which transforms are fast, and padding to them.

use bytemuck::Pod;

/// The smallest even number that is at least `least` and has no prime factor above 5.
pub fn fast_length(least: usize) -> usize {
    let mut best = least.max(2).next_power_of_two();
    let mut fives = 2;
    while fives < best {
        let mut threes = fives;
        while threes < best {
            best = best.min(threes * least.div_ceil(threes).next_power_of_two());
            threes *= 3;
        }
        fives *= 5;
    }
    best
}

/// Whether `len` has no prime factor above 5.
pub fn is_smooth(len: usize) -> bool {
    const POWERS: u64 = 3u64.pow(18) * 5u64.pow(12);
    POWERS.is_multiple_of(len as u64 >> len.trailing_zeros().min(63))
}

/// The smallest number that is at least `least` and is one of `factors` times a power of two.
pub fn length_with_factor(least: usize, factors: &[usize]) -> usize {
    let fit = |&factor: &usize| factor * least.div_ceil(factor).next_power_of_two();
    factors.iter().map(fit).fold(usize::MAX, usize::min)
}

/// An even length from `least` up, for when any will do. There are few, so plans are shared.
pub fn fastest_length(least: usize) -> usize {
    length_with_factor(least, &[2, 6, 18])
}

/// The length `N` to which a whole trace of `samples` is padded.
pub fn padded_length(samples: usize) -> usize {
    fast_length(2 * samples)
}

/// Fills `padded` with `signal` and then zeros.
pub fn pad<E: Pod>(signal: &[E], padded: &mut [E]) {
    let (head, padding) = padded.split_at_mut(signal.len());
    head.copy_from_slice(signal);
    bytemuck::fill_zeroes(padding);
}
