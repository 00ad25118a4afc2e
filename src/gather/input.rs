//! One trace of a gather, with its mute and its weight.

use crate::error::{Error, Result};
use crate::misfit::Pair;
use crate::operator::{Mute, Operator, Way};
use crate::sample::Sample;
use crate::signal::{Sampling, finite_peak};
use crate::simd::vector;
use crate::workspace::{Scratch, Workspace};

pub struct Input<'a, T> {
    pub index: usize,
    pub traces: [&'a [T]; 2],
    /// That of a Hessian product.
    pub direction: Option<&'a [T]>,
    pub window: Option<&'a [T]>,
    pub weight: f64,
}

/// Both traces and any direction, times the mute if there is one.
type Muted<'w, T> = Option<([Scratch<'w, T>; 2], Option<Scratch<'w, T>>)>;

impl<T: Sample> Input<'_, T> {
    pub fn muted<'w>(&self, sampling: Sampling, workspace: &'w Workspace) -> Result<Muted<'w, T>> {
        let Some(window) = self.window.filter(|_| self.weight != 0.0) else { return Ok(None) };
        finite_peak("predicted", self.traces[0])?;
        finite_peak("observed", self.traces[1])?;
        self.direction.map(|direction| finite_peak("direction", direction)).transpose()?;
        let mute = Mute::new(window)?;
        let muted = |trace: &[T]| {
            let mut muted = workspace.dirty(trace.len());
            mute.forward(trace, &mut muted, sampling, workspace).map(|()| muted)
        };
        let traces = [muted(self.traces[0])?, muted(self.traces[1])?];
        Ok(Some((traces, self.direction.map(muted).transpose()?)))
    }

    /// The pair to measure, unless the trace is left out.
    pub fn pair<'s>(
        &'s self,
        muted: &'s Muted<'_, T>,
        dt: f64,
        min_amplitude: f64,
    ) -> Result<Option<Pair<'s, T>>> {
        let directed = |pair: Result<Pair<'s, T>>, direction: Option<&'s [T]>| {
            direction.into_iter().try_fold(pair?, Pair::with_direction)
        };
        let pair = match muted {
            _ if self.weight == 0.0 => return Ok(None),
            Some(([predicted, observed], direction)) => {
                directed(Pair::new(predicted, observed, dt), direction.as_deref())
                    .map_err(|_| Error::overflow::<T>("a muted trace"))?
            }
            None => directed(Pair::new(self.traces[0], self.traces[1], dt), self.direction)?,
        };
        Ok(Some(pair.with_min_amplitudes([min_amplitude; 2])).filter(|pair| !pair.is_faint()))
    }

    /// Takes an adjoint source back through the mute, and multiplies it by `gain`.
    pub fn finish(
        &self,
        source: &mut [T],
        gain: f64,
        sampling: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        if self.window.is_none() && gain == 1.0 {
            return Ok(());
        }
        if let Some(window) = self.window {
            Way::Back.in_place(&Mute::trusted(window), source, sampling, workspace)?;
        }
        vector::scale(source, gain);
        let overflow = |_| Error::overflow::<T>("the adjoint source");
        finite_peak("source", source).map(drop).map_err(overflow)
    }

    /// Names this trace in `error`.
    pub fn blame(&self, error: Error) -> Error {
        error.in_trace(self.index)
    }
}
