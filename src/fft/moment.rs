//! The weighted energy `∫g·w²` of many band-limited signals, and its gradient, from their bins.
//!
//! With `w = 2·Re a`, where `a` has the positive frequencies alone, `w² = 2|a|² + 2·Re a²`. Either
//! term spans twice the band, where `w²` spans four times. So on twice as many points as there are
//! bins the integral is exactly a sum of quadratic forms in the two parts of `a`, and no pass turns a
//! complex transform into a real one. The even points and the odd ones are a transform each, and are
//! never put in order.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex;

use super::lengths::{length_with_factor, pad};
use super::plans::ComplexFft;
use super::stages::Stages;
use super::twiddles::root_of_unity;
use crate::memory::{SCRATCH, collected, zeroed};
use crate::sample::Sample;
use crate::simd::dispatch::unrolled;
use crate::simd::kernel;
use crate::simd::lanes::{Wide, WideComplex};
use crate::workspace::Workspace;

/// A plan for one even weight `g`, and up to some number of bins.
pub struct Moment<T> {
    stages: Stages<T>,
    /// What moves each bin from the even points to the odd ones.
    delays: Vec<Complex<T>>,
    /// Each point's form, at its place in its half.
    forms: Vec<[T; 3]>,
    /// The weight of `a²` at zero lag. The forms leave it out, since it sums to a multiple of the
    /// bin at 0 Hz, and its rounding would swamp the moment of a narrow signal.
    constant: T,
}

impl<T: Sample> Moment<T> {
    /// The points for so many bins. There are five an octave, so that bands that differ share plans.
    pub fn points(bins: usize) -> usize {
        2 * length_with_factor(bins, &[1, 3, 5, 9, 15])
    }

    /// `series` has as many of the Fourier coefficients of `g` as there are [`points`](Self::points).
    pub fn new(series: &[Complex<f64>]) -> Self {
        let (len, half, own) = (series.len(), series.len() / 2, Workspace::new());
        let fft = ComplexFft::new(len);
        let [short, long] = [half, len].map(|terms| {
            let mut sums = zeroed::<Complex<f64>>(SCRATCH, len);
            pad(&series[..terms], &mut sums);
            fft.inverse(&mut sums, &own);
            sums
        });
        let (stages, mut forms) = (Stages::new(half), zeroed(SCRATCH, len));
        for j in 0..len {
            let (of_norm, of_square) = (2.0 * short[j].re - series[0].re, long[j] - long[0].re);
            forms[j % 2 * half + stages.places[j / 2] as usize] =
                [of_norm + of_square.re, -of_square.im, of_norm - of_square.re]
                    .map(|weight| T::of(weight / len as f64));
        }
        let delays = collected(SCRATCH, (0..half).map(|k| root_of_unity(k, len)));
        Self { stages, delays, forms, constant: T::of(long[0].re) }
    }

    /// The means of `g·w²` and of `w²`. It leaves in `points` what [`gradient`](Self::gradient) needs.
    pub fn measure(
        &self,
        spectrum: &[WideComplex<T>],
        points: &mut [WideComplex<T>],
    ) -> [Wide<T>; 2] {
        let energies = spread(spectrum, &self.delays, points);
        self.stages.in_frequency(points);
        let left_out = spectrum[0].norm_sqr() * (self.constant * T::of(0.25));
        let sums = weigh(points, &self.forms) + left_out;
        [sums + sums, energies]
    }

    /// Replaces the `spectrum` that was just measured with that of `gains·(g − offsets)·w`, times
    /// each bin's own factor in `responses`.
    pub fn gradient(
        &self,
        spectrum: &mut [WideComplex<T>],
        points: &mut [WideComplex<T>],
        [offsets, gains]: [Wide<T>; 2],
        responses: &[WideComplex<T>],
    ) {
        self.stages.in_time(points);
        let left_out = spectrum[0].re() * (self.constant * T::of(0.5));
        points[0] = points[0] + WideComplex::new(Wide::zero(), left_out);
        join(points, &self.delays, &[offsets, gains], responses, spectrum);
    }
}

kernel!(
    /// Writes the bins of `a` for the even points, then for the odd. Returns the mean of `w²`.
    fn spread<I: Isa, T: Sample>(
        spectrum: &[WideComplex<T>],
        delays: &[Complex<T>],
        points: &mut [WideComplex<T>],
    ) -> Wide<T> {
        let spectrum: &[WideComplex<T, I>] = cast_slice(spectrum);
        let (even, odd) = cast_slice_mut(points).split_at_mut(delays.len());
        let mut energies = Wide::zero();
        for ((&bin, &delay), (even, odd)) in
            spectrum.iter().zip(delays).zip(even.iter_mut().zip(odd.iter_mut()))
        {
            (*even, *odd, energies) = (bin, bin * delay, energies + bin.norm_sqr());
        }
        [even[0], odd[0]] = [spectrum[0] * T::of(0.5); 2];
        bytemuck::fill_zeroes(&mut even[spectrum.len()..]);
        bytemuck::fill_zeroes(&mut odd[spectrum.len()..]);
        Wide::new((energies + energies - spectrum[0].norm_sqr()).0)
    }
);

kernel!(
    /// Sums the forms, and leaves half their gradient, ready for the way back. That is the forward
    /// transform, between two swaps of real and imaginary parts.
    fn weigh<I: Isa, T: Sample>(points: &mut [WideComplex<T>], forms: &[[T; 3]]) -> Wide<T> {
        // Four sums, since each addition has to wait for the last.
        let mut sums = [Wide::zero(); 4];
        let points: &mut [[WideComplex<T, I>; 2]] = cast_slice_mut(points);
        for (points, forms) in points.iter_mut().zip(forms.as_chunks::<2>().0) {
            unrolled!(i < 2 => {
                let ([first, across, second], x, y) = (forms[i], points[i].re(), points[i].im());
                let by_x = (x * first).plus_product(y, Wide::splat(across));
                let by_y = (y * second).plus_product(x, Wide::splat(across));
                sums[i] = sums[i].plus_product(x, by_x);
                sums[2 + i] = sums[2 + i].plus_product(y, by_y);
                points[i] = WideComplex::new(by_y, by_x);
            });
        }
        Wide::new(((sums[0] + sums[1]) + (sums[2] + sums[3])).0)
    }
);

kernel!(
    /// Joins the two halves, which are still swapped, into the bins of the gradient.
    fn join<I: Isa, T: Sample>(
        points: &[WideComplex<T>],
        delays: &[Complex<T>],
        factors: &[Wide<T>; 2],
        responses: &[WideComplex<T>],
        spectrum: &mut [WideComplex<T>],
    ) {
        let (even, odd) = cast_slice::<_, WideComplex<T, I>>(points).split_at(delays.len());
        let [offsets, gains]: [Wide<T, I>; 2] = bytemuck::cast(*factors);
        let responses: &[WideComplex<T, I>] = cast_slice(responses);
        let bins = cast_slice_mut::<_, WideComplex<T, I>>(spectrum).iter_mut().zip(responses);
        for ((bin, response), (&delay, (even, odd))) in
            bins.zip(delays.iter().zip(even.iter().zip(odd)))
        {
            let (cos, sin) = (Wide::splat(delay.re), Wide::splat(delay.im));
            let re = even.im().minus_product(offsets, bin.re()).plus_product(odd.im(), cos);
            let im = even.re().minus_product(offsets, bin.im()).plus_product(odd.re(), cos);
            let (re, im) = (re.plus_product(odd.re(), sin), im.minus_product(odd.im(), sin));
            *bin = WideComplex::new(re, im) * response.scale(gains);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::real::tests::{jumble, naive_forward, naive_inverse};
    use crate::simd::lanes::LANES;

    #[test]
    fn the_moment_and_its_gradient_match_the_plain_sums_on_a_fine_grid() {
        for bins in [1, 2, 4, 5, 6, 7, 9, 18, 23, 29, 60, 80, 200] {
            let len = Moment::<f64>::points(bins);
            let series = Vec::from_iter(jumble(len, 9).into_iter().map(Complex::from));
            let parts: [_; LANES] = std::array::from_fn(|lane| jumble(2 * bins, lane));
            let bin = |k: usize, lane: usize| {
                Complex::new(parts[lane][k], parts[lane][bins + k] * f64::from(k > 0))
            };
            let given = Vec::from_iter((0..bins).map(|k| WideComplex::from_fn(|i| bin(k, i))));
            let (plan, mut found) = (Moment::new(&series), given.clone());
            let mut points = vec![WideComplex::splat(f64::NAN.into()); len];
            let [moments, energies] = plan.measure(&given, &mut points);
            plan.gradient(
                &mut found,
                &mut points,
                [0.3, 0.5].map(Wide::splat),
                &vec![WideComplex::splat(4.0.into()); bins],
            );

            let fine = 2 * len;
            let g = Vec::from_iter((0..fine).map(|j| naive_inverse(&series, j, fine)));
            for lane in 0..LANES {
                let spectrum = Vec::from_iter(given.iter().map(|bin| bin.lane(lane)));
                let w = Vec::from_iter((0..fine).map(|j| naive_inverse(&spectrum, j, fine)));
                let mean = |term: &dyn Fn(usize) -> f64, k: usize| {
                    naive_forward(&Vec::from_iter((0..fine).map(term)), k, fine) / fine as f64
                };
                let mut errors = vec![
                    (mean(&|j| g[j] * w[j] * w[j], 0) - moments.0[lane]).norm(),
                    (mean(&|j| w[j] * w[j], 0) - energies.0[lane]).norm(),
                    (mean(&|j| 2.0 * (g[j] - 0.3) * w[j], 0) - found[0].lane(lane).re).norm(),
                ];
                let exact = |k: usize| mean(&|j| 2.0 * (g[j] - 0.3) * w[j], k);
                errors.extend((1..bins).map(|k| (exact(k) - found[k].lane(lane)).norm()));
                assert!(errors.iter().all(|&error| error < 1e-13 * (len * len) as f64), "{bins}");
            }
        }
    }
}
