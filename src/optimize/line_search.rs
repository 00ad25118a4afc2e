//! The search for a step that meets the Wolfe conditions.

use crate::stored::stored;

/// The share of the first-order decrease that a step must achieve.
const DECREASE: f64 = 1e-4;

/// The share of the first slope that may remain after a step.
const CURVATURE: f64 = 0.9;

/// How much longer each trial is than the last, until one overshoots.
const GROWTH: f64 = 4.0;

const MAX_TRIALS: usize = 8;

/// The objective at one step along the search path.
#[derive(Debug, Clone, Copy)]
struct Trial {
    step: f64,
    /// The change in value since step 0.
    rise: f64,
    slope: f64,
}

/// A search that ends at the first step that meets both conditions or is the longest.
#[derive(Debug, Clone)]
pub struct LineSearch {
    /// The step to try next.
    pub step: f64,
    /// The slope at step 0, which is downhill.
    pub slope: f64,
    longest: f64,
    short: Trial,
    long: Option<Trial>,
    lowest: f64,
    trials: usize,
}

stored!(struct Trial { step, rise, slope });
stored!(struct LineSearch { step, slope, longest, short, long, lowest, trials });

impl LineSearch {
    pub fn new(slope: f64, first: f64, longest: f64) -> Self {
        let short = Trial { step: 0.0, rise: 0.0, slope };
        Self { step: first.min(longest), slope, longest, short, long: None, lowest: 0.0, trials: 0 }
    }

    /// Whether a trial with this `rise` is the lowest so far, and went down at all.
    pub fn is_lowest(&self, rise: f64) -> bool {
        rise < self.lowest
    }

    /// Takes the `rise` and the `slope` at the step, which are NaN if it left the objective's
    /// domain. Returns whether the search is over.
    pub fn tell(&mut self, rise: f64, slope: f64) -> bool {
        let trial = Trial { step: self.step, rise, slope };
        // At the domain's edge the curvature may never be met, so any step that descends will do.
        let is_hemmed_in = self.long.is_some_and(|long| long.rise.is_nan());
        if !(rise <= DECREASE * self.step * self.slope && self.is_lowest(rise)) {
            self.long = Some(trial);
        } else if slope >= CURVATURE * self.slope || self.step >= self.longest || is_hemmed_in {
            return true;
        } else {
            self.short = trial;
        }
        self.lowest = self.lowest.min(rise);
        self.step = match self.long {
            Some(long) => interpolate(self.short, long),
            None => (GROWTH * self.step).min(self.longest),
        };
        self.trials += 1;
        self.trials == MAX_TRIALS || (rise.is_nan() && self.short.step > 0.0)
    }
}

/// The minimum of the cubic through two trials (Nocedal and Wright, eq. 3.59), kept clear of both.
fn interpolate(short: Trial, long: Trial) -> f64 {
    let width = long.step - short.step;
    let bend = short.slope + long.slope - 3.0 * (long.rise - short.rise) / width;
    let root = (bend * bend - short.slope * long.slope).sqrt();
    let fraction = 1.0 - (long.slope + root - bend) / (long.slope - short.slope + 2.0 * root);
    short.step + width * if fraction.is_finite() { fraction.clamp(0.1, 0.9) } else { 0.5 }
}
