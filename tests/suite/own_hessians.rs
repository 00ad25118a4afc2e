//! Hessian products of misfits and wrappers that are written outside the crate.

use seismisfit::operator::Rotation;
use seismisfit::{
    Awi, Call, Describe, Envelope, Hessian, HessianProduct, Measurement, Misfit, Pair, Pairs,
    Processed, Result, Workspace, Wrap, as_a_shot_of_one,
};

use crate::common::{DT, Signal, relative_error};
use crate::hessians::Shot;

/// `J = ∫cosh(p − d) dt`, which is least at a fit but not zero there.
struct Catenary {
    has_closed_form: bool,
}

impl Describe for Catenary {}

impl Misfit<f64> for Catenary {
    fn compute(
        &self,
        pair: Pair<'_, f64>,
        source: Option<&mut [f64]>,
        _: &Workspace,
    ) -> Result<Measurement> {
        let residuals = || pair.predicted().iter().zip(pair.observed()).map(|(p, d)| p - d);
        source.unwrap_or_default().iter_mut().zip(residuals()).for_each(|(r, e)| *r = e.sinh());
        Ok(Measurement::new(residuals().map(f64::cosh).sum::<f64>() * pair.dt()))
    }

    fn compute_hessian(
        &self,
        pair: Pair<'_, f64>,
        direction: &[f64],
        kind: Hessian,
        product: &mut [f64],
        _: &Workspace,
    ) -> Result<bool> {
        for (i, product) in product.iter_mut().enumerate().filter(|_| self.has_closed_form) {
            let residual = pair.predicted()[i] - pair.observed()[i];
            *product = direction[i] * if kind == Hessian::Exact { residual.cosh() } else { 1.0 };
        }
        Ok(self.has_closed_form)
    }
}

/// A misfit of `asinh` of the traces.
struct Compressed<M> {
    misfit: M,
    is_made_of_calls: bool,
}

impl<M: Describe> Describe for Compressed<M> {
    fn couples_traces(&self) -> bool {
        self.misfit.couples_traces()
    }

    fn is_made_of_calls(&self) -> bool {
        self.is_made_of_calls
    }
}

impl<M: Misfit<f64>> Misfit<f64> for Compressed<M> {
    fn compute(
        &self,
        pair: Pair<'_, f64>,
        source: Option<&mut [f64]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        as_a_shot_of_one(self, pair, source, workspace)
    }

    fn compute_coupled(
        &self,
        pairs: Pairs<'_, f64>,
        sources: Option<&mut [f64]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        let compressed = |trace: &[f64]| {
            let mut copy = workspace.copy(trace);
            copy.iter_mut().for_each(|x| *x = x.asinh());
            copy
        };
        Call { pairs, sources, results, workspace }.processed(
            |pair| {
                let traces = [pair.predicted(), pair.observed()].map(compressed);
                Some(Processed::new(traces, None, move |source| {
                    source.iter_mut().zip(pair.predicted()).for_each(|(r, p)| *r /= p.hypot(1.0));
                }))
            },
            &|call| call.measure(&self.misfit),
        )
    }
}

#[test]
fn differences_meet_a_closed_form_alone_and_in_wrappers() {
    type Build = fn(Catenary) -> Box<dyn Misfit<f64>>;
    let builds: [Build; 3] = [
        |it| Box::new(it),
        |it| Box::new(it.normalized().bandpassed(2.0, 12.0).unwrap()),
        |it| Box::new(it.through(Rotation::new(30.0).unwrap()).normalized()),
    ];
    for build in builds {
        let misfits = [false, true].map(|has_closed_form| build(Catenary { has_closed_form }));
        let shot = Shot::new(&misfits[0], Signal::NoisyEvents, 0);
        for kind in [Hessian::Exact, Hessian::GaussNewton] {
            let [found, closed] =
                misfits.each_ref().map(|it| shot.product(it, &shot.direction(0), kind));
            assert!(found != closed && relative_error(&found, &closed) < 1e-7, "{kind:?}");
        }
    }
}

#[test]
fn the_chain_rule_meets_differences_of_a_whole_wrapper() {
    let inner = Envelope::new().normalized().through(Rotation::new(30.0).unwrap());
    let shot = Shot::new(&inner, Signal::NoisyEvents, 1);
    let [whole, chained] = [false, true].map(|is_made_of_calls| {
        let misfit = Compressed { misfit: &inner, is_made_of_calls }.normalized();
        shot.product(&misfit, &shot.direction(1), Hessian::Exact)
    });
    assert!(whole != chained && relative_error(&whole, &chained) < 1e-6);
}

#[test]
fn gauss_newton_takes_only_the_slope_of_a_wrapper() {
    let shot = Shot::new(&Awi::new(), Signal::NoisyEvents, 2);
    let (p, d, v) = (&shot.predicted, &shot.observed, shot.direction(2));
    let misfit = Compressed { misfit: Catenary { has_closed_form: true }, is_made_of_calls: true };
    let expected = Vec::from_iter(v.iter().zip(p).map(|(v, p)| v / (1.0 + p * p)));
    let product = misfit.hessian_product(p, d, &v, DT, Hessian::GaussNewton).unwrap();
    assert!(relative_error(&product, &expected) < 1e-6);
}
