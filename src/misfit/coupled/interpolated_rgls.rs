//! Registration-guided least squares, with warps interpolated between traces.

use crate::error::Result;
use crate::memory::{SCRATCH, collected};
use crate::misfit::guide::{Guide, register};
use crate::misfit::traits::compute_as_a_shot_of_one;
use crate::misfit::{Measurement, Misfit, Pairs, Status};
use crate::options::settings;
use crate::registration::{Augmentation, Mapping, Registration};
use crate::sample::Sample;
use crate::workspace::Workspace;

settings! {
    /// RGLS that registers only some of a shot's traces, and interpolates the warps between them.
    ///
    /// It registers the first live trace, every `stride`-th after that, and the last. For a trace `k`
    /// between two of those, `i` and `j`,
    ///
    /// ```text
    /// φₖ = φᵢ + (φⱼ − φᵢ)·(k − i)/(j − i)
    /// ```
    ///
    /// and likewise `ln A`, but for the ratio of the trace's own norms. The target, the value and the
    /// adjoint source are then those of [`Rgls`](crate::Rgls), which this is with a `stride` of 1. Use
    /// it to save time where receivers are dense and in order.
    ///
    /// It couples the traces along the last axis that is not time. A pair with a silent trace is
    /// skipped. An unconverged registration marks every trace that uses it.
    ///
    /// ```
    /// use seismisfit::ndarray::Array2;
    /// use seismisfit::{Gather, InterpolatedRgls, Rgls, signal::ricker};
    ///
    /// let shot = |step: f64| Array2::from_shape_fn((9, 999), |(k, i)| ricker(15.0, 0.002 * i as f64 - 1.0 - step * k as f64));
    /// let (predicted, observed) = (shot(0.03), shot(0.01));
    /// let gather = Gather::new(predicted.view(), observed.view(), 0.002)?;
    /// let ratio = gather.evaluate(&InterpolatedRgls::new())?.value / gather.evaluate(&Rgls::new())?.value;
    /// assert!((ratio - 1.0).abs() < 1e-3);
    /// # Ok::<(), seismisfit::Error>(())
    /// ```
    ///
    /// Baek, Calandra and Demanet (2014), <https://doi.org/10.1190/geo2013-0146.1>.
    pub struct InterpolatedRgls {
        ..registration: Registration,
        ..guide: Guide,
        /// The live traces from one that is registered to the next.
        #[option(range = Positive)]
        stride: usize = 4,
    }

    pub fn new();

    impl Settings {
        const EXACT_GRADIENT: bool = false;
        const COUPLES_TRACES: bool = true;
    }
}

impl<T: Sample> Misfit<T> for InterpolatedRgls {
    compute_as_a_shot_of_one!();

    #[inline(never)]
    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        mut sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        self.registration.check_sampling(pairs.sampling())?;
        let mut live = collected(SCRATCH, (0..pairs.traces()).map(|i| Some((i, pairs.live(i)?))));
        live.retain(Option::is_some);
        // The last trace that was registered: its place among the live ones, and its index.
        let mut last: Option<(usize, usize, Mapping<'_>, Status)> = None;
        for (place, &(index, pair)) in live.iter().flatten().enumerate() {
            if !place.is_multiple_of(self.stride) && place + 1 < live.len() {
                continue;
            }
            let found = register(&self.registration, pair, workspace);
            let Some((mapping, status)) = found.map_err(|e| pairs.blame(index, e))? else {
                continue;
            };
            let mut measure = |index: usize, pair, mapping: &Mapping<'_>, status| {
                let rows = sources.as_deref_mut().unwrap_or_default().chunks_mut(pairs.samples());
                let source = ({ rows }.nth(index), pairs.weights()[index]);
                results[index] =
                    self.guide.measure(mapping, pair, source, workspace).with_status(status);
            };
            if let Some((start, first, before, earlier)) = &last {
                for &(between, pair) in live[start + 1..place].iter().flatten() {
                    let share = (between - first) as f64 / (index - first) as f64;
                    let blended = before.towards(&mapping, share, workspace);
                    measure(between, pair, &blended, earlier.and(status));
                }
            }
            measure(index, pair, &mapping, status);
            last = Some((place, index, mapping, status));
        }
        Ok(())
    }
}
