//! The lag at which two traces correlate best, and its gradient.

use num_complex::Complex;

use super::peak::{Interpolant, slope_gradient};
use super::record::Difference;
use crate::options::settings;
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

settings! {
    /// Where the best lag is sought.
    #[derive(Copy)]
    pub(crate) struct LagSearch {
        /// The longest lag that is searched, by default the record's length.
        #[option(unit = "seconds", range = Positive)]
        max_lag: Option<f64>,
    }
}

/// The peak of the correlation of two traces of unit norm.
#[derive(Clone, Copy)]
pub(crate) struct Shift {
    /// In samples. It is positive if the first trace is late.
    pub lag: f64,
    /// The correlation coefficient there.
    pub correlation: f64,
    /// Whether it is a proper maximum inside the search, and no side lobe of a flipped trace.
    pub converged: bool,
    curvature: Option<f64>,
    pub(super) record: Option<Difference>,
}

impl LagSearch {
    /// The peak, from the whole spectra of the padded traces, unless there is nothing but rounding.
    /// They were cut from a `record` of so many samples.
    #[inline(never)]
    pub fn shift<T: Sample>(
        &self,
        [first, second]: [&[Complex<T>]; 2],
        (Sampling { samples, dt }, record): (Sampling, usize),
        workspace: &Workspace,
    ) -> Option<Shift> {
        let reach = (samples - 1) as f64;
        let reach = self.max_lag.map_or(reach, |max_lag| reach.min(max_lag / dt));
        let mut cross = workspace.copy(first);
        vector::multiply_by_conjugate(&mut cross, second);
        let record = Difference::new(samples, record);
        let (peak, trough) =
            Interpolant::new(&cross, record, workspace).peak(&cross, reach, workspace);

        let [height, depth] = [peak.height, -trough].map(|c| c / (2 * (cross.len() - 1)) as f64);
        let is_flipped = depth > (1.01 * height).max(0.5);
        (height.max(depth) >= vector::rounding_floor::<T>()).then_some(Shift {
            lag: peak.lag,
            correlation: height,
            converged: peak.curvature.is_some() && !is_flipped,
            curvature: peak.curvature,
            record,
        })
    }
}

impl Shift {
    /// The gradient of `lag` with respect to the cross-spectrum is this spectrum times this factor,
    /// because `c′(Δ) = 0` gives `δΔ = −δc′(Δ)/c″(Δ)`. A lag at the limit of the search has none.
    pub fn gradient<'w, T: Sample>(
        &self,
        bins: usize,
        workspace: &'w Workspace,
    ) -> (Scratch<'w, Complex<T>>, f64) {
        let mut gradient = workspace.dirty(bins);
        slope_gradient(self.lag, &mut gradient);
        self.record.inspect(|it| it.correct(&mut gradient, (self.lag, 1), workspace));
        (gradient, self.curvature.map_or(0.0, |curvature| -curvature.recip()))
    }
}
