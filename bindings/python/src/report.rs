//! A run's report, as the fields of the package's classes.

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use seismisfit::inverter::{Report, ShotReport, StageReport};

use crate::field::{Filter, channels, fits};

#[derive(IntoPyObject)]
struct StageFields {
    misfit: String,
    iterations: usize,
    gradients: usize,
    first_value: f64,
    last_value: f64,
    correlation: Option<f64>,
    cycle_skipped: Option<f64>,
    stop: &'static str,
}

impl From<StageReport> for StageFields {
    fn from(stage: StageReport) -> Self {
        let StageReport { misfit, iterations, gradients, first_value, last_value, .. } = stage;
        let (correlation, cycle_skipped, stop) =
            (stage.correlation, stage.cycle_skipped, stage.stop.name());
        Self {
            misfit,
            iterations,
            gradients,
            first_value,
            last_value,
            correlation,
            cycle_skipped,
            stop,
        }
    }
}

pub fn fields(py: Python<'_>, report: Report) -> PyResult<Bound<'_, PyDict>> {
    let shot = |shot: ShotReport| {
        (PyArray1::from_vec(py, shot.offsets), fits(py, &shot.fits), shot.wavelet.map(Filter))
    };
    let fields = PyDict::new(py);
    fields.set_item("text", report.to_string())?;
    fields.set_item("frequency", report.frequency)?;
    fields.set_item("start_correlation", report.start_correlation)?;
    fields.set_item("stages", Vec::from_iter(report.stages.into_iter().map(StageFields::from)))?;
    fields.set_item("wavelet", report.wavelet.map(Filter))?;
    fields.set_item("channels", channels(&report.channels))?;
    fields.set_item("shots", Vec::from_iter(report.shots.into_iter().map(shot)))?;
    fields.set_item("warnings", report.warnings)?;
    Ok(fields)
}
