//! The stages themselves. `docs/recipe.md` has the reasons for them, and the evidence.

use super::stage::{Preconditioner, Stage};
use crate::error::{Figure, Result};
use crate::matching::Regularization;
use crate::misfit::{AnyMisfit, Bandpassed, Lawi, LeastSquares, Wrap};
use crate::signal::{Bandpass, Sampling};

use Measure::{Fit, Wide};
use Preconditioner::{Depth, Illumination};

/// A stage's misfit, with times in periods and frequencies in multiples of the data's.
#[derive(Clone, Copy, PartialEq)]
enum Measure {
    /// Delta-type LAWI with this `sigma`, onset-gained with this `level`.
    Wide { sigma: f64, level: f64 },
    /// Normalised least squares, below `top`. A filter of high `order` keeps the loud middle of the
    /// band from leaking into a fit of its weak low end.
    Fit { top: f64, order: usize },
}

type Widths = (f64, f64);
/// The misfit, its iterations, the smoothing of updates and of the model, and the preconditioner.
type Row = (Measure, usize, Widths, Widths, Preconditioner);

const NONE: Widths = (0.0, 0.0);

/// The top and the order of the lowest band that is fitted.
const LOWEST: (f64, usize) = (0.5, 8);
const LOW_FIT: Measure = Fit { top: LOWEST.0, order: LOWEST.1 };
/// With more noise than this in that band, fitting it does harm, and its stages are left out.
const MAX_NOISE: f64 = 0.5;

#[rustfmt::skip]
const ROWS: [Row; 15] = [
    // From a trend in depth to a first sharp model.
    (Wide { sigma: 2.0, level: 1e-4 },    8, (1.0, 8.0),   NONE,        Depth),
    (Wide { sigma: 1.5, level: 1e-4 },   12, (0.35, 3.0),  NONE,        Depth),
    (Wide { sigma: 1.0, level: 1.6e-3 }, 15, (0.18, 1.2),  NONE,        Depth),
    (LOW_FIT,                            15, (0.2, 1.2),   NONE,        Depth),
    (Fit { top: 0.7, order: 8 },         25, (0.06, 0.5),  NONE,        Illumination),
    (Fit { top: 1.0, order: 4 },         35, (0.05, 0.3),  NONE,        Illumination),
    (Fit { top: 2.0, order: 4 },         40, (0.03, 0.2),  NONE,        Illumination),
    // Twice, wipe the detail, and with it fitted noise and skipped cycles, and build it again.
    (Wide { sigma: 1.0, level: 1.6e-3 },  8, (0.15, 1.0),  (0.25, 0.5), Depth),
    (LOW_FIT,                             7, (0.2, 1.2),   NONE,        Depth),
    (Fit { top: 1.0, order: 4 },         25, (0.05, 0.3),  NONE,        Illumination),
    (Fit { top: 2.0, order: 4 },         35, (0.03, 0.2),  NONE,        Illumination),

    (Wide { sigma: 1.0, level: 1.6e-3 },  8, (0.15, 1.0),  (0.25, 0.5), Depth),
    (LOW_FIT,                             7, (0.2, 1.2),   NONE,        Depth),
    (Fit { top: 1.0, order: 4 },         25, (0.05, 0.3),  NONE,        Illumination),
    (Fit { top: 2.0, order: 4 },         35, (0.03, 0.14), NONE,        Illumination),
];

/// The top of LAWI's band, in multiples of the data's frequency.
const MAX_FREQUENCY: f64 = 1.8;

/// The stages for data of `frequency` on this time axis. `noise_in` gives their noise after a
/// filter that has this upper corner.
pub fn stages(
    frequency: f64,
    sampling: Sampling,
    noise_in: &dyn Fn(&Bandpass, f64) -> Result<f64>,
) -> Result<Vec<Stage>> {
    let (least, most) = (sampling.duration().recip(), sampling.nyquist());
    if !(least..=most).contains(&frequency) {
        let (least, most) = (Figure(least), Figure(most));
        let range = format!("from one cycle in the record, {least} Hz, to Nyquist, {most} Hz,");
        return Err(sampling.refuse("frequency", frequency, range));
    }
    let top = LOWEST.0 * frequency;
    let noise = noise_in(&Bandpass::new(None, top)?.with_order(LOWEST.1)?, top)?;
    let is_usable = |row: &&Row| noise <= MAX_NOISE || row.0 != LOW_FIT;
    let stage = |&(measure, iterations, smoothing, model_smoothing, preconditioner): &Row| {
        let (misfit, is_wide) =
            (measure.misfit(frequency, sampling)?, matches!(measure, Wide { .. }));
        Ok(Stage { misfit, iterations, smoothing, model_smoothing, preconditioner, is_wide })
    };
    ROWS.iter().filter(is_usable).map(stage).collect()
}

impl Measure {
    /// Each setting is held within what the time axis allows.
    fn misfit(self, frequency: f64, sampling: Sampling) -> Result<AnyMisfit> {
        Ok(match self {
            Wide { sigma, level } => Lawi::new((sigma / frequency).min(sampling.duration()))?
                .with_max_frequency((MAX_FREQUENCY * frequency).min(sampling.nyquist()))?
                .with_regularization(Regularization::Delta)
                .onset_gained(frequency.recip(), level)?
                .into(),
            Fit { top, order } if top * frequency < sampling.nyquist() => {
                let filter = Bandpass::new(None, top * frequency)?.with_order(order)?;
                Bandpassed::new(LeastSquares::new().normalized(), filter).into()
            }
            Fit { .. } => LeastSquares::new().normalized().into(),
        })
    }
}
