//! One property of the model, as a user describes it.

use ndarray::{ArrayView, Dimension};

use crate::error::{Error, Figure, Result, same_shape};
use crate::sample::{Sample, is_single};

/// A property that is inverted for, such as `vp`: its start, its bounds and its known nodes.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Parameter {
    pub(super) name: String,
    pub(super) shape: Vec<usize>,
    pub(super) start: Vec<f64>,
    pub(super) known: Vec<bool>,
    /// Whether the solver holds it in single precision.
    pub(super) is_single: bool,
    bounds: Option<(f64, f64)>,
}

impl Parameter {
    /// A parameter whose `start` has one to three axes, with depth first.
    ///
    /// # Errors
    /// If it has other axes or no nodes, or a value is not finite.
    pub fn new<T: Sample, D: Dimension>(name: &str, start: ArrayView<'_, T, D>) -> Result<Self> {
        let shape = start.shape().to_vec();
        if !(1..=3).contains(&shape.len()) || start.is_empty() {
            let reason = format!("it needs one to three axes with nodes, but has shape {shape:?}");
            return Err(Error::option(name, reason));
        }
        let (known, start) = (vec![false; start.len()], start.iter().map(|x| x.as_f64()).collect());
        let (name, is_single) = (name.into(), is_single::<T>());
        let parameter = Self { name, shape, start, known, is_single, bounds: None };
        parameter.check("finite", |_, value| value.is_finite()).map(|()| parameter)
    }

    /// Keeps the nodes that are not known from `lower` to `upper`. Either may be infinite. By default,
    /// a parameter that is positive stays above a tenth of its least value. A start that is up to 5 %
    /// outside is clipped, and one further out is refused.
    ///
    /// # Errors
    /// Unless `lower` is below `upper`.
    pub fn with_bounds(self, lower: f64, upper: f64) -> Result<Self> {
        if lower < upper {
            return Ok(Self { bounds: Some((lower, upper)), ..self });
        }
        let range = format!("above lower, which is {}", Figure(lower));
        Err(Error::OutOfRange { name: "upper", value: upper, range })
    }

    /// Holds the nodes at which `known` is true, such as the water. Smoothing neither changes them
    /// nor spreads them, and their gradient is not read.
    ///
    /// # Errors
    /// Unless it has the start's shape.
    pub fn with_known<D: Dimension>(self, known: ArrayView<'_, bool, D>) -> Result<Self> {
        same_shape(("known", known.shape()), ("start", &self.shape))?;
        Ok(Self { known: known.iter().copied().collect(), ..self })
    }

    /// The start at the nodes that are not known.
    pub(super) fn free(&self) -> impl Iterator<Item = f64> + Clone {
        self.start.iter().zip(&self.known).filter(|node| !node.1).map(|node| *node.0)
    }

    /// The bounds, moved inwards to what the solver's precision can hold, with the start inside them.
    pub(super) fn settled_bounds(&mut self) -> Result<(f64, f64)> {
        let least = self.free().fold(f64::INFINITY, f64::min);
        let floor = if least > 0.0 && least.is_finite() { 0.1 * least } else { f64::NEG_INFINITY };
        let (mut lower, mut upper) = self.bounds.unwrap_or((floor, f64::INFINITY));
        let allowed = lower - 0.05 * lower.abs()..=upper + 0.05 * upper.abs();
        let range = format!("from {} to {}, or known", Figure(lower), Figure(upper));
        self.check(&range, |node, value| self.known[node] || allowed.contains(&value))?;
        if self.is_single {
            let (low, high) = (lower as f32, upper as f32);
            lower = f64::from(if f64::from(low) < lower { low.next_up() } else { low });
            upper =
                f64::from(if f64::from(high) > upper { high.next_down() } else { high }).max(lower);
        }
        let free = self.start.iter_mut().zip(&self.known).filter(|node| !node.1);
        free.for_each(|(value, _)| *value = value.clamp(lower, upper));
        Ok((lower, upper))
    }

    fn check(&self, range: &str, is_allowed: impl Fn(usize, f64) -> bool) -> Result<()> {
        let mut nodes = self.start.iter().enumerate();
        let Some((node, &value)) = nodes.find(|&(node, &value)| !is_allowed(node, value)) else {
            return Ok(());
        };
        let (value, place) = (Figure(value), place_of(node, &self.shape));
        Err(Error::option(
            &self.name,
            format!("the start is {value} at {place:?}, but must be {range}"),
        ))
    }
}

/// The indices of a `node` that is counted in row-major order.
pub(super) fn place_of(node: usize, shape: &[usize]) -> Vec<usize> {
    let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>();
    (0..shape.len()).map(|axis| node / stride(axis) % shape[axis]).collect()
}
