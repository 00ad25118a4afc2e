//! Finding the bad channels of a survey, and mending them.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use ndarray::{ArrayView, ArrayView2, ArrayView3, ArrayViewMut, Dimension};

use super::polarity::Line;
use super::traces::{change_each, check_weights, copied, sampling_of, with_components};
use crate::error::{Range, Result, same_shape};
use crate::sample::Sample;
use crate::signal::faults::{Fault, Faults, mend, noise_floor, quantile};
use crate::signal::unit::Unit;
use crate::simd::vector;
use crate::stored::stored;
use crate::workspace::Workspace;

/// A trace is only noise if its floor is above this and this many times that of the survey's better
/// traces, unless it is as like a neighbour as [`ALIKE`].
const NOISY: (f64, f64) = (0.12, 5.0);
const ALIKE: f32 = 0.7;
/// A channel is reversed in all shots if its mean vote over at least so many is below this, and
/// so many standard errors below zero.
const OUTVOTED: (f64, f64, f64) = (3.0, -0.12, 3.0);
/// Unless the median vote is above this, receivers are too far apart for votes to mean anything.
const AGREED: f64 = 0.25;

/// Looks through a survey for bad channels, a shot at a time, and keeps none of the data.
///
/// Receivers must be in their order along the line, since a trace is held against its neighbours.
/// A reversed channel shows where neighbours are alike: in one shot if they are nearly equal, and
/// otherwise over many. [`Fault`] says what is looked for.
///
/// ```
/// use seismisfit::field::{Fault, Screening};
/// use seismisfit::ndarray::Array2;
/// use seismisfit::signal::ricker;
///
/// let mut shot = Array2::from_shape_fn((9, 500), |(r, i)| ricker(5.0, 0.004 * (i + 9 * r) as f64 - 1.0));
/// shot.row_mut(4).mapv_inplace(|sample| -sample);
///
/// let mut screening = Screening::new();
/// screening.add_shot(shot.view(), None, None)?;
/// let channels = screening.finish();
/// assert_eq!((channels.bad()[0].receiver, channels.bad()[0].fault), (4, Fault::Reversed));
/// let weights = channels.mend(0, shot.view_mut())?;
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Screening {
    shots: Vec<(usize, Vec<Evidence>)>,
}

/// What one trace showed.
#[derive(Debug, Clone, Copy, Default)]
struct Evidence {
    faults: Faults,
    is_live: bool,
    floor: f32,
    likeness: f32,
    vote: f32,
    /// Stands for the receiver's place and the component.
    place: Option<u32>,
}

/// What is wrong with each trace of a survey.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Channels {
    /// The receivers of each shot, and the faults of its traces.
    pub(crate) shots: Vec<(usize, Vec<Faults>)>,
}

stored!(struct Channels { shots });

/// One fault of one trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct BadChannel {
    /// The shot's index.
    pub shot: usize,
    /// The component's index, or 0 if the data have none.
    pub component: usize,
    /// The receiver's index in its shot.
    pub receiver: usize,
    /// What is wrong.
    pub fault: Fault,
}

impl Screening {
    /// A screening that has seen no shot.
    pub fn new() -> Self {
        Self::default()
    }

    /// Looks at the next shot, which is `[receiver, time]` or `[component, receiver, time]`.
    ///
    /// `receivers` has a row of coordinates for each. With them, a geophone is followed from shot to
    /// shot though the spread moves. A trace whose entry in `weights` is 0 is not read.
    ///
    /// # Errors
    /// If the shapes do not fit, a weight is negative, or a sample is not finite.
    pub fn add_shot<T: Sample, D: Dimension>(
        &mut self,
        observed: ArrayView<'_, T, D>,
        receivers: Option<ArrayView2<'_, f64>>,
        weights: Option<&[f64]>,
    ) -> Result<()> {
        let gather = with_components("observed", observed)?;
        let (components, count, _) = gather.dim();
        sampling_of(gather.shape(), 1.0)?;
        check_weights(weights, components * count)?;
        let mut traces = Workspace::local(|workspace| examined(gather, weights, workspace))?;
        if let Some(places) = receivers {
            same_shape(("receivers", &[places.nrows()]), ("the list of traces", &[count]))?;
            for (index, trace) in traces.iter_mut().enumerate() {
                let place = Vec::from_iter(places.row(index % count).iter().map(|x| x.to_bits()));
                let hasher = BuildHasherDefault::<DefaultHasher>::default();
                trace.place = Some(hasher.hash_one((index / count, place)) as u32);
            }
        }
        self.shots.push((count, traces));
        Ok(())
    }

    /// The verdicts, in which all shots have a say.
    pub fn finish(mut self) -> Channels {
        let usual = self.quantile(0.25, |trace| trace.floor);
        for trace in self.shots.iter_mut().flat_map(|shot| &mut shot.1) {
            if f64::from(trace.floor) > NOISY.0.max(NOISY.1 * usual) && trace.likeness < ALIKE {
                (trace.faults, trace.is_live) = (Faults::only(Fault::Noise), false);
            }
        }
        if self.quantile(0.5, |trace| trace.vote) > AGREED {
            // A fault may travel with the cable's channel, or stay with the geophone in the ground.
            self.vote(|index, _| u32::try_from(index).ok());
            self.vote(|_, trace| trace.place);
        } else {
            let traces = self.shots.iter_mut().flat_map(|shot| &mut shot.1);
            traces.for_each(|trace| trace.faults.set(Fault::Reversed, false));
        }
        let verdicts = |(receivers, traces): (usize, Vec<Evidence>)| {
            (receivers, Vec::from_iter(traces.iter().map(|trace| trace.faults)))
        };
        Channels { shots: self.shots.into_iter().map(verdicts).collect() }
    }

    /// The `figure` below which this `share` of the live traces lie.
    fn quantile(&self, share: f64, figure: fn(&Evidence) -> f32) -> f64 {
        let live = self.shots.iter().flat_map(|shot| &shot.1).filter(|trace| trace.is_live);
        quantile(&mut Vec::from_iter(live.map(|trace| f64::from(figure(trace)))), share)
    }

    /// Pools the votes on the traces that share a `channel`.
    fn vote(&mut self, channel: fn(usize, &Evidence) -> Option<u32>) {
        let mut moments = HashMap::<u32, [f32; 3]>::new();
        for (index, trace) in self.shots.iter().flat_map(|shot| shot.1.iter().enumerate()) {
            if let Some(key) = channel(index, trace).filter(|_| trace.is_live) {
                let [count, sum, squares] = moments.entry(key).or_default();
                (*count, *sum) = (*count + 1.0, *sum + trace.vote);
                *squares += trace.vote * trace.vote;
            }
        }
        for (index, trace) in self.shots.iter_mut().flat_map(|shot| shot.1.iter_mut().enumerate()) {
            let Some(found) = channel(index, trace).and_then(|key| moments.get(&key)) else {
                continue;
            };
            let [count, sum, squares] = found.map(f64::from);
            let (mean, variance) =
                (sum / count, (squares - sum * sum / count).max(0.0) / (count - 1.0));
            let is_outvoted = count >= OUTVOTED.0
                && mean < OUTVOTED.1.min(-OUTVOTED.2 * (variance / count).sqrt());
            if trace.is_live && is_outvoted {
                trace.faults.set(Fault::Reversed, true);
            }
        }
    }
}

fn examined<T: Sample>(
    gather: ArrayView3<'_, T>,
    weights: Option<&[f64]>,
    workspace: &Workspace,
) -> Result<Vec<Evidence>> {
    let mut traces = Vec::with_capacity(gather.len() / gather.dim().2);
    for component in gather.outer_iter() {
        let (first, mut line) = (traces.len(), Line::default());
        for (index, trace) in (first..).zip(component.rows()) {
            let mut found = Evidence::default();
            if weights.is_none_or(|weights| weights[index] > 0.0) {
                let mut samples = copied("observed", (index, trace), workspace)?;
                found.faults = mend(&mut samples, workspace);
                found.is_live = !found.faults.is_left_out();
                if found.is_live {
                    let wide = workspace.widened(&samples, 1.0);
                    found.floor = noise_floor(&wide, workspace) as f32;
                    line.push(&Unit::new(&wide, vector::peak(&wide), workspace).samples, workspace);
                }
            }
            traces.push(found);
        }
        let live = traces[first..].iter_mut().filter(|trace| trace.is_live);
        for ((trace, (is_reversed, vote)), &likeness) in
            live.zip(line.polarities()).zip(&line.likeness)
        {
            trace.faults.set(Fault::Reversed, is_reversed);
            (trace.vote, trace.likeness) = (vote as f32, likeness as f32);
        }
    }
    Ok(traces)
}

impl Channels {
    /// Every fault, by shot and then by trace.
    pub fn bad(&self) -> Vec<BadChannel> {
        let mut bad = Vec::new();
        for (shot, (receivers, traces)) in self.shots.iter().enumerate() {
            for (index, faults) in traces.iter().enumerate() {
                let (component, receiver) = (index / receivers, index % receivers);
                bad.extend(faults.iter().map(|fault| BadChannel {
                    shot,
                    component,
                    receiver,
                    fault,
                }));
            }
        }
        bad
    }

    /// Mends the gather of a `shot` in place. Returns a weight for each trace: 0 if it is left
    /// out, and then it is zeroed, or else 1.
    ///
    /// # Errors
    /// If there is no such shot, it had another number of traces, or a sample is not finite.
    pub fn mend<T: Sample, D: Dimension>(
        &self,
        shot: usize,
        observed: ArrayViewMut<'_, T, D>,
    ) -> Result<Vec<f64>> {
        Range::Between(0.0, self.shots.len() as f64 - 1.0).check("shot", shot as f64)?;
        let (faults, samples) = (&self.shots[shot].1, sampling_of(observed.shape(), 1.0)?.samples);
        same_shape(
            ("observed's traces", &[observed.len() / samples]),
            ("that shot", &[faults.len()]),
        )?;
        Workspace::local(|workspace| {
            change_each(observed, workspace, &|index, trace| {
                repair(faults[index], trace, workspace)
            })
        })?;
        Ok(faults.iter().map(|faults| f64::from(!faults.is_left_out())).collect())
    }
}

/// Mends a finite trace that has these `faults`.
pub(crate) fn repair<T: Sample>(faults: Faults, trace: &mut [T], workspace: &Workspace) {
    if faults.is_left_out() {
        return trace.fill(T::zero());
    }
    if faults.has(Fault::Spiked) || faults.has(Fault::Offset) {
        mend(trace, workspace);
    }
    if faults.has(Fault::Reversed) {
        vector::scale(trace, -1.0);
    }
}
