//! A misfit measured in time windows.

use super::boilerplate::wrapper;
use crate::error::Result;
use crate::misfit::{Call, Describe, Misfit};
use crate::operator::Mute;
use crate::sample::Sample;
use crate::signal::Window;

/// A misfit `M` measured in each of a list of windows, from [`Wrap::windowed`](super::Wrap::windowed):
///
/// ```text
/// J = Σ weight·M(w·p, w·d)          r = Σ weight·w·r_M
/// ```
///
/// The windows may overlap. A gather's `min_amplitude` holds in each of them, and a trace is skipped
/// if all of its windows are. The misfit inside is told each window's [span](crate::Pair::span).
///
/// A window costs its own length if that misfit is [local](crate::Describe::is_local), as are the norms
/// of the residual, the global correlation, the amplitude anomaly, the traveltime, the multitaper and the
/// double differences, also normalized or summed. The others are defined on the whole record, through its
/// padded spectrum, its analytic signal or its mean, and cost its length in each window.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Windowed<M> {
    misfit: M,
    windows: Vec<Window>,
}

impl<M> Windowed<M> {
    pub(super) fn new(misfit: M, windows: &[Window]) -> Self {
        Self { misfit, windows: windows.to_vec() }
    }

    /// The misfit inside.
    pub fn misfit(&self) -> &M {
        &self.misfit
    }

    /// The windows.
    pub fn windows(&self) -> &[Window] {
        &self.windows
    }

    pub(crate) fn map<N>(self, convert: impl Fn(M) -> N) -> Windowed<N> {
        Windowed { misfit: convert(self.misfit), windows: self.windows }
    }
}

wrapper!(Windowed, "windowed", |self, call| windowed(call, &self.windows, &self.misfit));

#[inline(never)]
fn windowed<T: Sample>(
    mut call: Call<'_, T>,
    windows: &[Window],
    misfit: &dyn Misfit<T>,
) -> Result<()> {
    let (sampling, workspace) = (call.pairs.sampling(), call.workspace);
    let is_local = misfit.is_local();
    for window in windows.iter().filter(|window| window.weight() > 0.0) {
        let kept = if is_local { window.excerpt(sampling) } else { 0..sampling.samples() };
        let span = window.span(sampling);
        let span = span.start - kept.start..span.end - kept.start;
        // The taper is made once, for all traces and both ways.
        let mut taper = workspace.real::<T>(kept.len());
        window.fill_from(kept.start, &mut taper, sampling.dt());
        let mute = Mute::new(&taper[..])?;
        call.excerpt(kept, &|mut call| {
            call.add(window.weight(), &|call| {
                call.through(&mute, &|call| call.within(span.clone(), &|call| call.measure(misfit)))
            })
        })?;
    }
    Ok(())
}
