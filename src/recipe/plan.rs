//! The stages themselves. `docs/recipe.md` has the reasons for them, and the evidence.

use super::data::{Data, LOWEST};
use super::measure::Measure::{self, Fit, Wide};
use super::stage::Preconditioner::{self, Depth, Illumination};
use super::stage::Stage;
use crate::error::Result;

type Widths = (f64, f64);
/// The misfit, its iterations, the smoothing of updates and of the model, and the preconditioner.
type Row = (Measure, usize, Widths, Widths, Preconditioner);

const NONE: Widths = (0.0, 0.0);

const LOW_FIT: Measure = Fit { top: LOWEST.0, order: LOWEST.1 };
/// With more noise than this in that band, fitting it does harm, and its stages are left out.
pub const MAX_NOISE: f64 = 0.5;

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

/// The stages for these data.
pub fn stages(data: &Data) -> Result<Vec<Stage>> {
    let is_usable = |row: &&Row| data.low_noise <= MAX_NOISE || row.0 != LOW_FIT;
    let stage = |&(measure, iterations, smoothing, model_smoothing, preconditioner): &Row| {
        let (misfit, is_wide) = (measure.screened(data)?, matches!(measure, Wide { .. }));
        Ok(Stage { misfit, iterations, smoothing, model_smoothing, preconditioner, is_wide })
    };
    ROWS.iter().filter(is_usable).map(stage).collect()
}
