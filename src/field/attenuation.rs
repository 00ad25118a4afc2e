//! The loss that waves suffer on their way, for a solver that has none.

use std::f64::consts::PI;
use std::sync::Arc;

use crate::error::{Range, Result};
use crate::operator::{Linear, Operator, Way};
use crate::sample::Sample;
use crate::signal::Sampling;
use crate::signal::fir::Fir;
use crate::simd::vector;
use crate::stored::stored;
use crate::workspace::Workspace;

/// The ratio of one node's loss, plus 2, to the last one's. It keeps the gains within 0.01.
const RATIO: f64 = 1.25;

/// Gives lossless traces the loss of ground that has one quality factor `Q` throughout.
///
/// What arrives at time `t` has travelled for that long, whatever its path. So its amplitude at
/// frequency `f` is multiplied by
///
/// ```text
/// exp(−π·f·t/Q)
/// ```
///
/// The filter is exact at a few times, and linear in time between them, which keeps each gain within
/// 0.01. It has no dispersion, so speeds are those of the data's band. Time counts from the first sample:
/// a source that fires later only needs a sharper wavelet, which an estimate gives it. It is an
/// [operator](crate::operator), and does not suit waves that cross water, which loses nothing.
///
/// ```
/// use seismisfit::Operator;
/// use seismisfit::field::Attenuation;
/// use seismisfit::ndarray::Array1;
///
/// let wave = Array1::from_shape_fn(500, |i| (std::f64::consts::TAU * 0.04 * i as f64).cos());
/// let lossy = Attenuation::new(50.0)?.applied(wave.view(), 0.004)?;
/// assert!((lossy[250] - (-std::f64::consts::PI * 10.0 * 1.0 / 50.0).exp()).abs() < 0.01);
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Attenuation {
    quality: f64,
}

stored!(struct Attenuation { quality });

/// The filter for one time, and each sample's share of it.
struct Node<T> {
    filter: Fir<T>,
    shares: Vec<T>,
}

impl Attenuation {
    /// The loss for this `quality` factor.
    ///
    /// # Errors
    /// Unless it is from 1 to 1e9.
    pub fn new(quality: f64) -> Result<Self> {
        Ok(Self { quality: Range::Between(1.0, 1e9).check("quality", quality)? })
    }

    fn nodes<T: Sample>(&self, samples: usize, workspace: &Workspace) -> Arc<Vec<Node<T>>> {
        // A loss is the exponent at one cycle a sample.
        let loss_at = |sample: usize| PI * sample as f64 / self.quality;
        let loss_of = |node: i32| 2.0 * (RATIO.powi(node) - 1.0);
        let build = |node: i32| {
            let [before, loss, after] = [node - 1, node, node + 1].map(loss_of);
            let hat =
                |at: f64| ((at - before) / (loss - before)).min((after - at) / (after - loss));
            let first_lag = 1 - samples as i64;
            let taps = Vec::from_iter((first_lag..samples as i64).map(|lag| tap(loss, lag)));
            Node {
                filter: Fir::new(&taps, first_lag, samples, workspace),
                shares: (0..samples).map(|at| T::of(hat(loss_at(at)).max(0.0))).collect(),
            }
        };
        workspace.cached([samples as u64, self.quality.to_bits(), 0, 0, 0], || {
            (0..).take_while(|&node| loss_of(node - 1) < loss_at(samples)).map(build).collect()
        })
    }

    fn pass<T: Sample>(&self, way: Way, from: &[T], to: &mut [T], workspace: &Workspace) {
        to.fill(T::zero());
        for Node { filter, shares } in self.nodes(from.len(), workspace).iter() {
            let mut part = workspace.copy(from);
            if way == Way::Forth {
                vector::multiply(&mut part, shares);
            }
            filter.apply(&mut part, workspace);
            if way == Way::Back {
                vector::multiply(&mut part, shares);
            }
            vector::add_scaled(to, T::one(), &part);
        }
    }
}

/// A tap of the even filter whose gain at `ν` cycles a sample is `exp(−loss·|ν|)`.
fn tap(loss: f64, lag: i64) -> f64 {
    let at_nyquist = (-0.5 * loss).exp() * if lag % 2 == 0 { 1.0 } else { -1.0 };
    let spread = loss.hypot(2.0 * PI * lag as f64);
    if spread == 0.0 { 1.0 } else { 2.0 * loss * (1.0 - at_nyquist) / (spread * spread) }
}

impl Linear for Attenuation {}

impl<T: Sample> Operator<T> for Attenuation {
    fn forward(
        &self,
        input: &[T],
        output: &mut [T],
        _: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        self.pass(Way::Forth, input, output, workspace);
        Ok(())
    }

    fn transpose(
        &self,
        output: &[T],
        input: &mut [T],
        _: Sampling,
        workspace: &Workspace,
    ) -> Result<()> {
        self.pass(Way::Back, output, input, workspace);
        Ok(())
    }
}
