//! Measuring one shot of a step: from the solver's prediction to its adjoint source.

use std::any::Any;
use std::sync::Arc;

use ndarray::{Array, Array3, ArrayView, ArrayView3, Dimension};

use super::gathers::Record;
use super::leg::{Both, Misfits};
use super::tally::Tally;
use super::task::Task;
use crate::error::{Error, Result, same_shape};
use crate::field::WaveletFilter;
use crate::field::traces::with_components;
use crate::memory::zeros;
use crate::misfit::Misfit;
use crate::sample::Sample;
use crate::stored::{self, stored};
use crate::workspace::Workspace;

/// The part of a [`Step`](super::Step) that measures one shot. It needs nothing of the run, so it can
/// go to the thread or the machine that simulates that shot.
#[derive(Debug, Clone)]
pub struct Meter {
    pub(super) token: (u32, usize),
    pub(super) index: usize,
    pub(super) record: Record,
    pub(super) wavelet: Option<WaveletFilter>,
    pub(super) task: Task,
    pub(super) needs_source: bool,
    /// Whether the model is a trial, which may be one that the solver cannot run.
    pub(super) is_trial: bool,
    pub(super) misfit: Misfits,
}

stored!(struct Meter { token, index, record, wavelet, task, needs_source, is_trial; misfit });

impl Meter {
    /// Measures the shot. Both gathers are `[receiver, time]` or `[component, receiver, time]`.
    /// Returns what the step has to be given, and the adjoint source if it needs a gradient.
    ///
    /// In a trial step, a prediction that is not finite gives a source of zeros, and a shorter step.
    ///
    /// # Errors
    /// If a shape is not the shot's, the observed data are not finite, the prediction is not finite
    /// outside a trial step, or the misfit fails.
    pub fn measure<T: Sample, D: Dimension>(
        &self,
        predicted: ArrayView<'_, T, D>,
        observed: ArrayView<'_, T, D>,
    ) -> Result<(Tally, Option<Array<T, D>>)> {
        let misfit = self.misfit.0.first().map(|misfit| in_precision(&**misfit));
        self.measure_with(misfit, predicted, observed)
    }

    /// As [`measure`](Self::measure), with `given` as the misfit of a user's stage.
    pub(crate) fn measure_with<T: Sample, D: Dimension>(
        &self,
        given: Option<&dyn Misfit<T>>,
        predicted: ArrayView<'_, T, D>,
        observed: ArrayView<'_, T, D>,
    ) -> Result<(Tally, Option<Array<T, D>>)> {
        let measure = || {
            same_shape(("predicted", predicted.shape()), ("observed", observed.shape()))?;
            let observed = with_components("observed", observed)?;
            same_shape(
                ("observed", observed.shape()),
                ("what the run was given", &self.record.shot.shape()),
            )?;
            let predicted = with_components("predicted", predicted.view())?;
            Workspace::local(|workspace| {
                self.measure_gathers(given, predicted, observed, workspace)
            })
        };
        let (tally, source) = measure().map_err(|error| error.in_shot(self.index))?;
        let shaped = |source: Array3<T>| source.into_shape_with_order(predicted.raw_dim());
        let source = source.map(|source| shaped(source).expect("it has the gather's samples"));
        Ok((Tally { token: self.token, shot: self.index, ..tally }, source))
    }

    /// Gives a meter that was read from bytes the misfit of its stage, if that is one of yours.
    #[must_use]
    pub fn with_misfit(self, misfit: impl Misfit<f32> + Misfit<f64> + 'static) -> Self {
        Self { misfit: Misfits(vec![Arc::new(misfit)]), ..self }
    }

    #[cfg(feature = "wave")]
    pub(crate) fn on_one_thread(self) -> Self {
        Self { record: Record { threads: Some(1), ..self.record }, ..self }
    }

    /// The meter as bytes, to send to a process that has the same version of this crate.
    pub fn to_bytes(&self) -> Vec<u8> {
        stored::to_bytes("meter", self)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// If the bytes are something else, or are damaged.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        stored::load("meter", bytes)
    }

    fn measure_gathers<T: Sample>(
        &self,
        given: Option<&dyn Misfit<T>>,
        predicted: ArrayView3<'_, T>,
        observed: ArrayView3<'_, T>,
        workspace: &Workspace,
    ) -> Result<(Tally, Option<Array3<T>>)> {
        let mut source = self
            .needs_source
            .then(|| zeros("the adjoint source", observed.raw_dim()))
            .transpose()?;
        let observed = self.record.mended(observed, workspace)?;
        let found = self.record.gathers(predicted, observed).and_then(|gathers| {
            self.task.run(gathers, (self.wavelet.as_ref(), given), source.as_mut(), workspace)
        });
        match found {
            Err(error) if self.is_trial && is_blow_up(&error) => {
                source.iter_mut().for_each(|source| source.fill(T::zero()));
                Ok((Tally { has_failed: true, ..Tally::default() }, source))
            }
            found => Ok((found?, source)),
        }
    }
}

/// Whether the prediction was too wild to measure.
fn is_blow_up(error: &Error) -> bool {
    match error {
        Error::InTrace { cause, .. } => is_blow_up(cause),
        _ => matches!(error, Error::NonFinite { .. } | Error::Overflow { .. }),
    }
}

fn in_precision<'m, T: Sample>(misfit: &'m (dyn Both + 'static)) -> &'m dyn Misfit<T> {
    type Cast<T> = for<'a> fn(&'a (dyn Both + 'static)) -> &'a dyn Misfit<T>;
    let casts: (Cast<f32>, Cast<f64>) = (|misfit| misfit, |misfit| misfit);
    let casts: [&dyn Any; 2] = [&casts.0, &casts.1];
    casts.into_iter().find_map(<dyn Any>::downcast_ref::<Cast<T>>).expect("a sample is f32 or f64")(
        misfit,
    )
}
