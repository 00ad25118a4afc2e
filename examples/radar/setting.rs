//! From the recording to surveys that can be inverted, in metres and nanoseconds.

use seismisfit::inversion::Survey;
use seismisfit::ndarray::{Array1, Array2, ArrayView1, s};
use seismisfit::signal::{Bandpass, ricker};
use seismisfit::wave::{Model, Point, Scheme, Shot};
use seismisfit::{Gather, GlobalCorrelation, OffsetMute};

use crate::files::Recording;
use common::Result;

const GRID: (usize, usize) = (152, 37);
pub const SPACING: f64 = 0.1;
/// The least and the greatest speed, in m/ns.
pub const SPEEDS: (f64, f64) = (0.04, 0.17);
/// Where the holes of the fixed and the moving antenna are on the grid.
pub const HOLES: (f64, f64) = (0.3, 3.276);
/// How far the middle of each lies below its position.
const ANTENNAS: (f64, f64) = (0.535, 0.665);

/// The first samples of the recording, which come before any arrival.
const QUIET: usize = 30;
/// Every fourth sample is kept, after so many zeros, which let the wavelet be causal.
const DECIMATION: usize = 4;
const LEAD: usize = 16;
const SAMPLES: usize = 112;
const TAPER: f64 = 20.0;

/// The traces that are fit for use.
pub struct Data {
    scheme: Scheme,
    traces: Vec<Trace>,
}

struct Trace {
    shot: usize,
    source: Point,
    receiver: Point,
    samples: Array1<f32>,
}

impl Data {
    /// Filters the traces, and keeps those that are underground, not too steep, and above the noise.
    pub fn new(recording: &Recording) -> Result<Self> {
        let (found, needed) = (recording.traces.ncols(), DECIMATION * (SAMPLES - LEAD));
        if found < needed {
            return Err(format!("its traces have {found} samples, and {needed} are needed").into());
        }
        let band = Bandpass::new(0.025, 0.110)?;
        let dt = DECIMATION as f64 * recording.dt;
        let stride = (dt * SPEEDS.1 / (0.6 * SPACING)).ceil() as usize;
        let scheme = Scheme::new(dt / stride as f64, SAMPLES.saturating_mul(stride))?
            .with_recording_stride(stride)?
            .with_pml_width(8)?;

        let peak = |samples: ArrayView1<'_, f64>| samples.fold(0.0, |peak, x| x.abs().max(peak));
        let mut traces = Vec::new();
        for (raw, position) in recording.traces.rows().into_iter().zip(&recording.positions) {
            let mut filtered = (&raw - raw.slice(s![..QUIET]).sum() / QUIET as f64).to_vec();
            band.apply(&mut filtered, recording.dt)?;
            let filtered = Array1::from(filtered);
            let source = Point::new(HOLES.0, position.fixed + ANTENNAS.0);
            let receiver = Point::new(HOLES.1, position.moving + ANTENNAS.1);
            if is_inverted(source.z, receiver.z)
                && peak(filtered.view()) > 5.0 * peak(filtered.slice(s![..QUIET]))
            {
                let kept = |i: usize| i.checked_sub(LEAD).map_or(0.0, |i| filtered[DECIMATION * i]);
                let samples = (0..SAMPLES).map(|i| kept(i) as f32).collect();
                traces.push(Trace { shot: position.shot, source, receiver, samples });
            }
        }
        Ok(Self { scheme, traces })
    }

    pub fn len(&self) -> usize {
        self.traces.len()
    }

    /// The line before which the record is kept: it fades out over its last samples.
    fn record_end(&self) -> seismisfit::Result<OffsetMute> {
        let dt = self.scheme.recording_dt();
        OffsetMute::from_picks([(0.0, (SAMPLES as f64 - TAPER / 2.0) * dt)])?.with_taper(TAPER * dt)
    }

    /// The even shots, which are inverted, and the odd ones, which judge the result.
    pub fn halves(&self) -> Result<[Survey<f32>; 2]> {
        Ok([self.survey(0)?, self.survey(1)?])
    }

    /// The mean, over the traces of `survey`, of their correlation with the `predicted` ones.
    pub fn correlation(&self, survey: &Survey<f32>, predicted: &[Array2<f32>]) -> Result<f64> {
        let dt = self.scheme.recording_dt();
        let taper = self.record_end()?.before(&[0.0], SAMPLES, dt)?;
        let (mut total, mut traces) = (0.0, 0);
        for (predicted, observed) in predicted.iter().zip(survey.observed()) {
            let gather = Gather::new(predicted.view(), observed.view(), dt)?;
            total += gather.with_window(taper.view()).evaluate(&GlobalCorrelation::new())?.value;
            traces += observed.nrows();
        }
        Ok(1.0 - total / traces as f64)
    }

    /// Every other shot, fired with a guess at the wavelet.
    fn survey(&self, parity: usize) -> Result<Survey<f32>> {
        let kept: Vec<&Trace> =
            self.traces.iter().filter(|trace| trace.shot % 2 == parity).collect();
        if kept.is_empty() {
            return Err("no trace in every other shot is fit for use".into());
        }
        let at_step = |step: usize| ricker(0.07, step as f64 * self.scheme.dt() - 20.0);
        let shot = |traces: &[&Trace]| {
            let receivers = traces.iter().map(|trace| trace.receiver);
            let gather =
                Array2::from_shape_fn((traces.len(), SAMPLES), |(i, j)| traces[i].samples[j]);
            (Shot::new(traces[0].source, receivers, (0..self.scheme.steps()).map(at_step)), gather)
        };
        let (shots, observed) = kept.chunk_by(|a, b| a.shot == b.shot).map(shot).unzip();
        Ok(Survey::new(self.scheme, shots, observed)?)
    }
}

/// Whether the path between these depths is well underground, and not too steep.
pub fn is_inverted(source: f64, receiver: f64) -> bool {
    source.min(receiver) > 0.75 && (source - receiver).abs() < 3.0
}

/// Ground of one `speed`.
pub fn uniform(speed: f64) -> seismisfit::Result<Model> {
    Model::new(Array2::from_elem(GRID, speed), SPACING)
}
