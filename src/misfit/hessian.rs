//! Hessian products, for any misfit.

use std::sync::OnceLock;

use super::call::Call;
use super::few::Few;
use super::kind::Hessian;
use super::pair::{Measurement, Pair};
use super::pairs::Pairs;
use super::traits::{Describe, Misfit, compute_as_a_shot_of_one, measure_pair};
use crate::error::{Error, Result};
use crate::memory::zeroed;
use crate::sample::{Sample, is_single};
use crate::workspace::Workspace;

/// The second derivative of every misfit that measures `f64`, applied to a direction.
///
/// For the adjoint source `r` and a direction `v`, the product `H·v` is
///
/// ```text
/// H·v = d/dh r(p + h·v)          J(p + v) ≈ J(p) + Σ r[i]·v[i]·dt + ½Σ v[i]·(H·v)[i]·dt
/// ```
///
/// A misfit needs no code for it. The samples may be `f32`, but the work is always done in `f64`.
/// [`Gather::hessian_product`](crate::Gather::hessian_product) serves many traces, and the manual's
/// page on second derivatives says what each misfit gives.
///
/// ```
/// use seismisfit::{Hessian, HessianProduct, StudentT};
///
/// // The second residual is an outlier, whose pull weakens as it grows.
/// let (predicted, observed, direction) = ([1.0f32, 90.0], [1.0, -1.0], [1.0, 1.0]);
/// let product = |kind| StudentT::new().hessian_product(&predicted, &observed, &direction, 0.5, kind);
/// assert!(product(Hessian::Exact)?[1] < 0.0);
/// assert_eq!(product(Hessian::GaussNewton)?, [1.0, 1.0]);
/// # Ok::<(), seismisfit::Error>(())
/// ```
pub trait HessianProduct: Misfit<f64> {
    /// The change of the adjoint source along `direction`. It is zero for a pair that is skipped.
    ///
    /// # Errors
    /// As [`Misfit::measure_into`], if `direction` has another length or is not finite, or if the
    /// misfit is not an [exact gradient](Describe::is_exact_gradient).
    fn hessian_product<T: Sample>(
        &self,
        predicted: &[T],
        observed: &[T],
        direction: &[T],
        dt: f64,
        kind: Hessian,
    ) -> Result<Vec<T>> {
        let products = Products::new(&self, kind)?;
        let pair = Pair::new(predicted, observed, dt)?.with_direction(direction)?;
        Workspace::local(|workspace| {
            let mut product = zeroed(PRODUCT, pair.samples());
            measure_pair(&products, pair, Some(&mut product), workspace).map(|_| product)
        })
        .map_err(Products::reworded)
    }
}

impl<M: Misfit<f64> + ?Sized> HessianProduct for M {}

pub(crate) const PRODUCT: &str = "the Hessian product";

/// Stands in for a misfit, and gives the product along each pair's direction as its adjoint source.
/// So a gather mutes, weights and shares out products as it does sources.
pub(crate) struct Products<'a> {
    misfit: &'a dyn Misfit<f64>,
    kind: Hessian,
}

impl<'a> Products<'a> {
    pub fn new(misfit: &'a dyn Misfit<f64>, kind: Hessian) -> Result<Self> {
        if !misfit.is_exact_gradient() {
            let reason = "its adjoint source is not the derivative of its value, so it has no \
                          second derivative";
            return Err(Error::option(misfit.name(), reason));
        }
        Ok(Self { misfit, kind })
    }

    /// Gives the product its own name in an `error` that took it for an adjoint source.
    pub fn reworded(error: Error) -> Error {
        match error {
            Error::Overflow { what: "the adjoint source", precision } => {
                Error::Overflow { what: PRODUCT, precision }
            }
            Error::InTrace { trace, cause } => Self::reworded(*cause).in_trace(trace),
            other => other,
        }
    }
}

impl Describe for Products<'_> {
    fn couples_traces(&self) -> bool {
        self.misfit.couples_traces()
    }
}

impl<T: Sample> Misfit<T> for Products<'_> {
    compute_as_a_shot_of_one!();

    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        products: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        let Some(products) = products else { return Ok(()) };
        let copies = Few::new(pairs.traces(), |trace| {
            Ok(pairs.get(trace).filter(|_| is_single::<T>()).map(|pair| pair.copies(workspace)))
        })?;
        let wide = Few::new(pairs.traces(), |trace| {
            Ok(pairs.get(trace).map(|pair| pair.as_double(copies[trace].as_ref())))
        })?;
        let moved = OnceLock::new();
        let shot = pairs.asking(self.kind, &wide, &moved);
        let mut answer = |products: &mut [f64]| {
            Call { pairs: shot, sources: Some(products), results, workspace }.measure(self.misfit)
        };
        if is_single::<T>() {
            let mut wide = workspace.zeros(products.len());
            answer(&mut wide)?;
            products.iter_mut().zip(wide.iter()).for_each(|(x, &wide)| *x = T::of(wide));
        } else {
            answer(bytemuck::cast_slice_mut(products))?;
        }
        Ok(())
    }
}
