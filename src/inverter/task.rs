//! What a step wants of each shot, and how that is measured.

use ndarray::{Array3, ArrayView1};

use super::component_fit::ComponentFit;
use super::gathers::{FADE, FAINT, Gathers, rows, rows_mut};
use super::leg::Aim;
use super::residual::Residual;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::field::{TraceFit, WaveletFilter, WaveletSums};
use crate::gather::Gather;
use crate::misfit::{Bandpassed, Misfit, Pair, Status};
use crate::operator::Way;
use crate::recipe::data::Data;
use crate::recipe::measure::{low_pass, wide};
use crate::sample::Sample;
use crate::simd::vector;
use crate::stored::stored;
use crate::workspace::Workspace;

/// The top of the band in which fits are judged, in multiples of the data's frequency.
const JUDGED: f64 = 2.0;
/// A fit fades more slowly, or the cut end of a record would leak into its lowest band.
const FIT_FADE: f64 = 2.0 * FADE;

#[derive(Debug, Clone, PartialEq)]
pub enum Task {
    /// Each trace's fit and, if the wavelet is estimated, its sums. They count most within this
    /// `reach` of the source. With `is_own`, the fit is with the shot's own wavelet.
    Look { reach: Option<f64>, is_own: bool },
    /// The stage's value times `scale`, after any `whitening` of both traces, and its adjoint source.
    Descend { aim: Aim, scale: f64, whitening: Option<WaveletFilter> },
    /// The product with an adjoint source that does not depend on the prediction.
    Check,
}

stored!(enum Task { 0: Look { reach, is_own }, 1: Descend { aim, scale, whitening }, 2: Check });

impl Task {
    /// Measures the `gathers`, whose prediction has yet to get its `wavelet`. `given` is the misfit
    /// of a user's stage.
    pub fn run<T: Sample>(
        &self,
        mut gathers: Gathers<'_, T>,
        (wavelet, given): (Option<&WaveletFilter>, Option<&dyn Misfit<T>>),
        source: Option<&mut Array3<T>>,
        workspace: &Workspace,
    ) -> Result<Tally> {
        let record = gathers.record;
        match self {
            &Self::Look { reach, is_own } => {
                record.attenuate(&mut gathers.predicted, Way::Forth)?;
                let sums =
                    reach.map(|reach| wavelet_sums(&gathers, reach, workspace)).transpose()?;
                let own = sums.as_ref().filter(|_| is_own).and_then(|sums| sums.filter().ok());
                record.filter(&mut gathers.predicted, own.as_ref().or(wavelet), false)?;
                Ok(Tally { sums, ..fits(gathers, workspace)? })
            }
            Self::Descend { aim, scale, whitening } => {
                let source = source.expect("a descent needs a gradient");
                record.attenuate(&mut gathers.predicted, Way::Forth)?;
                record.filter(&mut gathers.predicted, wavelet, false)?;
                record.filter(&mut gathers.predicted, whitening.as_ref(), false)?;
                record.filter(&mut gathers.observed, whitening.as_ref(), false)?;
                vector::scale(&mut gathers.weights, *scale);
                let tally = stage_value(gathers, aim, given, source)?;
                record.filter(source, whitening.as_ref(), true)?;
                record.filter(source, wavelet, true)?;
                record.attenuate(source, Way::Back)?;
                let is_finite = rows(source).all(|trace| vector::peak(trace).is_finite());
                if is_finite { Ok(tally) } else { Err(Error::overflow::<T>("the adjoint source")) }
            }
            Self::Check => product(gathers, source, workspace),
        }
    }
}

fn wavelet_sums<T: Sample>(
    gathers: &Gathers<'_, T>,
    reach: f64,
    workspace: &Workspace,
) -> Result<WaveletSums> {
    let (record, shares) = (gathers.record, gathers.shares());
    let Data { frequency, sampling, .. } = record.data;
    let mut sums = WaveletSums::new(sampling.samples, sampling.dt, frequency)?;
    let fade = record.fade::<T>(sampling.samples, FADE);
    for (trace, (p, d)) in rows(&gathers.predicted).zip(rows(&gathers.observed)).enumerate() {
        let weight = gathers.weights[trace] * shares[trace] * record.shot.nearness(trace, reach);
        if weight > 0.0 {
            let mut faded = [p, d].map(|trace| workspace.copy(&trace[..sampling.samples]));
            faded.iter_mut().for_each(|trace| vector::multiply(trace, &fade));
            sums.add_pair(Pair::new(&faded[0], &faded[1], sampling.dt)?, weight, workspace);
        }
    }
    Ok(sums)
}

fn fits<T: Sample>(mut gathers: Gathers<'_, T>, workspace: &Workspace) -> Result<Tally> {
    let data = &gathers.record.data;
    keep_judged_band(&mut gathers)?;
    let pairs = gathers.pairs()?;
    let fits =
        Vec::from_iter(pairs.iter().map(|&pair| TraceFit::of(pair?, data.frequency, workspace)));
    let residual = Residual::of(pairs.into_iter().flatten(), data, workspace);
    Ok(Tally { is_live: fits.iter().any(Option::is_some), fits, residual, ..Tally::default() })
}

fn keep_judged_band<T: Sample>(gathers: &mut Gathers<'_, T>) -> Result<()> {
    let record = gathers.record;
    let (band, fade) = (low_pass(JUDGED, 4, &record.data)?, record.fade(record.shot.samples, FADE));
    [&mut gathers.predicted, &mut gathers.observed].into_iter().try_for_each(|gather| {
        record.change(gather, &|trace, workspace| {
            vector::multiply(trace, &fade);
            band.filter(trace, record.data.sampling.dt, workspace);
            Ok(())
        })
    })
}

fn stage_value<T: Sample>(
    mut gathers: Gathers<'_, T>,
    aim: &Aim,
    given: Option<&dyn Misfit<T>>,
    source: &mut Array3<T>,
) -> Result<Tally> {
    let record = gathers.record;
    let (data, samples) = (&record.data, record.shot.samples);
    if !matches!(aim, Aim::Fit { .. } | Aim::Given { is_normalized: false, .. }) {
        let shares = gathers.shares();
        vector::multiply(&mut gathers.weights, &shares);
    }
    match *aim {
        Aim::Onsets { sigma, level, top } => {
            let misfit = Bandpassed::new(wide(sigma, level, data)?, low_pass(top, 4, data)?);
            compare(&misfit, &gathers, &record.fade(samples, FADE), false, source)
        }
        Aim::Fit { top, order, favours_late } => {
            let mut window = record.fade::<T>(samples, FIT_FADE);
            // Later arrivals have seen more of the model, and the direct wave is seldom modelled well.
            for (at, weight) in window.iter_mut().enumerate().filter(|_| favours_late) {
                *weight *= T::of(at as f64 / samples as f64 + 0.05);
            }
            let misfit = Bandpassed::new(ComponentFit, low_pass(top, order, data)?);
            compare(&misfit, &gathers, &window, true, source)
        }
        Aim::Given { .. } => {
            let missing =
                || Error::step("this stage has a misfit of yours, which must be given again");
            compare(
                given.ok_or_else(missing)?,
                &gathers,
                &record.fade(samples, FADE),
                false,
                source,
            )
        }
    }
}

/// Measures with `misfit`, which if it couples traces does so along the receivers, or `by_receiver`
/// along the components.
fn compare<T: Sample>(
    misfit: &dyn Misfit<T>,
    gathers: &Gathers<'_, T>,
    window: &[T],
    by_receiver: bool,
    source: &mut Array3<T>,
) -> Result<Tally> {
    let Gathers { record, predicted, observed, weights } = gathers;
    let [components, receivers, _] = record.shot.shape();
    let axes = if by_receiver { [1, 0, 2] } else { [0, 1, 2] };
    let place =
        |at: usize| if by_receiver { at % components * receivers + at / components } else { at };
    let weights = Vec::from_iter((0..weights.len()).map(|at| weights[place(at)]));
    let offset = |at: usize| f64::from(record.shot.offsets[place(at) % receivers]);
    let offsets = Vec::from_iter((0..weights.len()).map(offset));
    let [predicted, observed] =
        [predicted, observed].map(|gather| gather.view().permuted_axes(axes));
    let found = Gather::new(predicted, observed, record.data.sampling.dt)?
        .with_window(ArrayView1::from(window))
        .with_weights(&weights)
        .with_offsets(&offsets)
        .with_threads(record.threads.unwrap_or(usize::MAX))
        .measure_into(misfit, source.view_mut().permuted_axes(axes))?;
    let is_live = found.statuses.iter().any(|&status| status != Status::Skipped);
    Ok(Tally { value: found.value, is_live, ..Tally::default() })
}

/// The adjoint source is each observed trace over its energy, so that all count alike. It comes a
/// quarter of a period early, or a prediction that fits would be at the top of the product.
fn product<T: Sample>(
    mut gathers: Gathers<'_, T>,
    source: Option<&mut Array3<T>>,
    workspace: &Workspace,
) -> Result<Tally> {
    let (predicted, dt) = (gathers.predicted.clone(), gathers.record.data.sampling.dt);
    let quarter = (0.25 / (gathers.record.data.frequency * dt)).ceil() as usize;
    keep_judged_band(&mut gathers)?;
    let mut tally =
        Tally { is_live: gathers.weights.iter().any(|&it| it > 0.0), ..Tally::default() };
    let loudest = vector::peak_of(&gathers.observed).max(f64::MIN_POSITIVE);
    for (p, d) in rows(&predicted).zip(rows_mut(&mut gathers.observed)) {
        let wide = workspace.widened(d, loudest);
        let energy = vector::dot(&wide, &wide) + FAINT;
        d.iter_mut().zip(&*wide).for_each(|(d, wide)| *d = T::of(wide / energy));
        d.rotate_left(quarter.min(d.len()));
        d.iter_mut().rev().take(quarter).for_each(|wrapped| *wrapped = T::zero());
        let term = |(p, d): (&T, &T)| p.as_f64() * d.as_f64() * dt;
        tally.value += p.iter().zip(&*d).map(term).sum::<f64>();
        tally.reversed += p.iter().zip(d.iter().rev()).map(term).sum::<f64>();
    }
    source.into_iter().for_each(|source| source.assign(&gathers.observed));
    Ok(tally)
}
