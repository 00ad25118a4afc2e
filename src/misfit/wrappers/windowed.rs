//! A misfit measured in time windows.

use super::{add_up, measure_through};
use crate::error::Result;
use crate::misfit::{Describe, Measurement, Misfit, Pair, measure_pair};
use crate::sample::Sample;
use crate::signal::Window;
use crate::simd::vector;
use crate::workspace::Workspace;

/// A misfit `M` measured in each of a list of windows, from [`Wrap::windowed`](super::Wrap::windowed):
///
/// ```text
/// J = Σ M(w·p, w·d)          r = Σ w·r_M
/// ```
///
/// The windows may overlap. A gather's `min_amplitude` holds in each of them, and a trace is skipped
/// if all of its windows are.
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

impl<M: Describe> Describe for Windowed<M> {
    fn name(&self) -> &str {
        "windowed"
    }

    fn is_exact_gradient(&self) -> bool {
        self.misfit.is_exact_gradient()
    }
}

impl<T: Sample, M: Misfit<T>> Misfit<T> for Windowed<M> {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let terms = self.windows.iter().map(|window| (1.0, window));
        add_up(terms, source, workspace, |window, source| {
            let mut weights = workspace.dirty(pair.samples());
            window.fill(&mut weights, pair.dt());
            let taper = |trace: &mut [T]| vector::multiply(trace, &weights);
            let measure = |pair: Pair<'_, T>, source: Option<&mut [T]>| {
                if pair.is_faint() {
                    return Ok(Measurement::SKIPPED);
                }
                measure_pair(&self.misfit, pair, source, workspace)
            };
            measure_through(taper, measure, pair, source, workspace)
        })
    }
}
