//! The traces to measure: the user's files, or a built-in pair.

use std::path::Path;

use ndarray::{Array1, ArrayD, ArrayView2, Axis};
use seismisfit::signal::ricker;

use crate::arguments::Arguments;
use common::{Result, npy};

/// A window that covers the built-in pair's wavelet and its larger delay.
pub const BUILT_IN_SIGMA: f64 = 0.2;

/// One pair of traces, or a pair of gathers.
pub struct Data {
    pub predicted: ArrayD<f64>,
    pub observed: ArrayD<f64>,
    pub dt: f64,
    pub time_axis: usize,
    /// Whether the predicted file held `float32`, as the adjoint source then will.
    pub single_precision: bool,
}

/// The pair that is drawn.
pub struct Trace {
    pub predicted: Vec<f64>,
    pub observed: Vec<f64>,
    pub dt: f64,
}

impl Data {
    pub fn load(arguments: &Arguments) -> Result<Self> {
        let (predicted, observed, dt) = match arguments {
            Arguments {
                predicted: Some(predicted),
                observed: Some(observed),
                dt: Some(dt),
                ..
            } => (read_traces(predicted)?, read_traces(observed)?, *dt),
            _ => built_in(),
        };
        let time_axis = time_axis(arguments.axis, predicted.values.shape())?;
        let npy::Samples { values: predicted, single_precision } = predicted;
        Ok(Self { predicted, observed: observed.values, dt, time_axis, single_precision })
    }

    /// An array of the data's shape, with a row for each trace.
    pub fn rows<'a>(&self, array: &'a ArrayD<f64>) -> Result<ArrayView2<'a, f64>> {
        let mut view = array.view();
        if view.ndim() == 1 {
            view.insert_axis_inplace(Axis(1));
        }
        view.swap_axes(self.time_axis, 1);
        Ok(view.into_dimensionality()?)
    }

    pub fn trace(&self, index: usize) -> Result<Trace> {
        let (predicted, observed) = (self.rows(&self.predicted)?, self.rows(&self.observed)?);
        if index >= predicted.nrows() {
            let last = predicted.nrows() - 1;
            return Err(format!("--trace is {index}, but the last trace is {last}").into());
        }
        let [predicted, observed] = [predicted, observed].map(|rows| rows.row(index).to_vec());
        Ok(Trace { predicted, observed, dt: self.dt })
    }
}

/// Two 5 Hz events. The first is predicted 0.05 s late, and the second 0.3 s: a cycle and a half.
fn built_in() -> (npy::Samples, npy::Samples, f64) {
    let dt = 0.004;
    let trace = |first: f64, second: f64| {
        let at = |time: f64| ricker(5.0, time - first) + 0.8 * ricker(5.0, time - second);
        let values = Array1::from_shape_fn(1001, |sample| at(sample as f64 * dt)).into_dyn();
        npy::Samples { values, single_precision: false }
    };
    (trace(1.05, 2.9), trace(1.0, 2.6), dt)
}

fn read_traces(path: &Path) -> Result<npy::Samples> {
    let samples = npy::read(path)?;
    let fault = match samples.values.ndim() {
        1 | 2 if samples.values.is_empty() => "it holds no samples",
        1 | 2 => return Ok(samples),
        _ => "a trace has one dimension and a gather two",
    };
    Err(format!("{} has shape {:?}: {fault}", path.display(), samples.values.shape()).into())
}

fn time_axis(axis: isize, shape: &[usize]) -> Result<usize> {
    let from = if axis < 0 { shape.len() } else { 0 };
    let Some(time_axis) = from.checked_add_signed(axis).filter(|&at| at < shape.len()) else {
        return Err(format!("--axis is {axis}, but the data have shape {shape:?}").into());
    };
    if shape[time_axis] == 1 && shape.iter().any(|&length| length > 1) {
        let other = 1 - time_axis;
        let advice = format!("if time is the other axis, give --axis {other}");
        return Err(format!("shape {shape:?} makes traces of one sample; {advice}").into());
    }
    Ok(time_axis)
}
