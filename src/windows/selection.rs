//! The options of automatic windows.

use super::reject::Limits;
use crate::error::{Error, Figure, Result};
use crate::options::{serde_by_fields, settings};

settings! {
    /// How [`select_windows`](super::select_windows) chooses windows.
    ///
    /// `T` is `min_period`. `E` is the ratio of a short to a long running mean of the predicted
    /// envelope. A candidate is a maximum of `E`, with a minimum on each side. Of those that have a fit
    /// shape and meet the limits, the set is kept that has the largest sum of length times correlation,
    /// and whose members share at most an end.
    ///
    /// FLEXWIN relies on noise to give `E` a minimum before each arrival and to hide a filter's ringing.
    /// So here, windows keep to the stretches in which the short mean is over a hundredth of an arrival's
    /// peak, and the ends of those count as minima. An arrival is a peak from which that mean falls by
    /// half on both sides, and which has over 1e-4 of the highest. One that has under a tenth of the next
    /// arrival is taken for that one's precursor, unless the mean falls to a fifth on both sides.
    ///
    /// Maggi, Tape, Chen, Chao and Tromp (2009), <https://doi.org/10.1111/j.1365-246X.2009.04099.x>.
    pub struct Selection {
        ..limits: Limits,
        /// `T`, the shortest period in the data.
        #[option(unit = "seconds", range = Positive, setter = none)]
        min_period: f64,
        /// Where the search starts. Set it, or noise before the first arrival gets windows.
        #[option(unit = "seconds", range = Finite)]
        start: Option<f64>,
        /// Where the search ends.
        #[option(unit = "seconds", range = Finite)]
        end: Option<f64>,
        /// The value of `E` that a candidate's maximum must exceed.
        #[option(range = NonNegative)]
        level: f64 = 0.07,
        /// No minimum inside a window may be as low as this times `level`. It is FLEXWIN's `c₀`.
        #[option(range = NonNegative)]
        min_dip: f64 = 1.0,
        /// The shortest window, FLEXWIN's `c₁`.
        #[option(unit = "multiples of `T`", range = NonNegative)]
        min_length: f64 = 1.5,
        /// How far the maximum must rise above the minima next to it, as a fraction of itself: `c₂`.
        #[option(range = NonNegative)]
        min_prominence: f64 = 0.0,
        /// The greatest height of another maximum nearby, over that of the candidate's own: `c₃ₐ`.
        #[option(range = NonNegative)]
        max_rival: f64 = 4.0,
        /// The distance beyond which that height falls off as a Gaussian, `c₃ᵦ`.
        #[option(unit = "multiples of `T`", range = Positive)]
        rival_reach: f64 = 2.5,
        /// How long a window of three maxima or more may start before the first, `c₄ₐ`.
        #[option(unit = "multiples of `T`", range = NonNegative)]
        max_lead: f64 = 2.0,
        /// How long it may go on after the last, `c₄ᵦ`.
        #[option(unit = "multiples of `T`", range = NonNegative)]
        max_tail: f64 = 6.0,
    }

    pub fn new(min_period);

    impl Settings {
        fn check(&self) -> Result<()> {
            match (self.start, self.end) {
                (Some(start), Some(value)) if value <= start => {
                    let range = format!("after start, which is {}", Figure(start));
                    Err(Error::OutOfRange { name: "end", value, range })
                }
                _ => Ok(()),
            }
        }
    }
}

serde_by_fields!(Selection);
