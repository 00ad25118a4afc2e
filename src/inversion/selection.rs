//! Which samples and traces of a survey an objective measures, and how much each counts.

use ndarray::Array2;

use super::survey::Survey;
use crate::error::{Range, Result, same_shape};
use crate::gather::GatherSettings;
use crate::sample::Sample;
use crate::simd::vector::peak_of;
use crate::wave::Shot;

/// `N` windows for each shot, the traces' weights, and the amplitude under which they are skipped.
#[derive(Debug)]
pub(super) struct Selection<T, const N: usize> {
    /// Empty if there are none.
    pub windows: Vec<[Array2<T>; N]>,
    weights: Option<Vec<Vec<f64>>>,
    /// For each shot, negative where a receiver is to the left of the source.
    offsets: Vec<Vec<f64>>,
    min_relative_amplitude: f64,
}

impl<T: Sample, const N: usize> Selection<T, N> {
    pub fn new(survey: &Survey<T>) -> Self {
        let offsets = survey.shots().iter().map(Shot::signed_offsets).collect();
        Self { windows: Vec::new(), weights: None, offsets, min_relative_amplitude: 1e-5 }
    }

    pub fn set_windows(
        &mut self,
        survey: &Survey<T>,
        mut windows: impl FnMut(usize, &Shot) -> Result<[Array2<T>; N]>,
    ) -> Result<()> {
        let mut checked = |index: usize| -> Result<_> {
            let (windows, observed) =
                (windows(index, &survey.shots()[index])?, &survey.observed()[index]);
            for window in &windows {
                same_shape(("window", window.shape()), ("observed", observed.shape()))?;
            }
            Ok(windows)
        };
        let shots = (0..survey.shots().len()).map(|i| checked(i).map_err(|e| e.in_shot(i)));
        self.windows = shots.collect::<Result<_>>()?;
        Ok(())
    }

    pub fn set_offset_weights(
        &mut self,
        survey: &Survey<T>,
        weight: impl Fn(f64) -> f64,
    ) -> Result<()> {
        let checked = |offset| Range::NonNegative.check("weight", weight(offset));
        let shots =
            survey.shots().iter().map(|shot| shot.offsets().into_iter().map(checked).collect());
        self.weights = Some(shots.collect::<Result<_>>()?);
        Ok(())
    }

    pub fn set_min_relative_amplitude(&mut self, fraction: f64) -> Result<()> {
        self.min_relative_amplitude =
            Range::Between(0.0, 1.0).check("min_relative_amplitude", fraction)?;
        Ok(())
    }

    /// The settings of a shot's gather. Shots are what runs in parallel, so it gets one thread.
    pub fn settings(&self, survey: &Survey<T>, shot: usize) -> GatherSettings<'_> {
        GatherSettings {
            weights: self.weights.as_ref().map(|weights| &weights[shot][..]),
            min_amplitude: self.min_relative_amplitude * peak_of(&survey.observed()[shot]),
            offsets: Some(&self.offsets[shot]),
            threads: 1,
            ..GatherSettings::new(survey.scheme().recording_dt(), 2)
        }
    }
}
