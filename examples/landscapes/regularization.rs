//! The layout of Yong 2022's figs 1 and 3.

use seismisfit::{Lawi, Misfit};

use crate::signals::{DT, both_regularizations};
use common::Result;
use common::diagnostics::{against_time, local_filter, traces};
use common::plot::{Figure, Line};

/// What LAWI makes of one pair under each regularization.
pub fn side_by_side(lawi: Lawi, predicted: &[f64], observed: &[f64]) -> Result<Figure> {
    let mut shifts = against_time("Instantaneous time shift", "T (s)");
    let (mut filters, mut sources) = (Vec::new(), Vec::new());
    for (name, lawi) in both_regularizations(lawi) {
        let filter = lawi.filter(predicted, observed, DT)?;
        shifts = shifts.line(Line::new(name, &filter.times, &filter.shifts));
        filters.push(local_filter(format!("Local filter, {name}"), &filter));
        let source = Line::sampled("", 0.0, DT, &lawi.adjoint_source(predicted, observed, DT)?);
        sources
            .push(against_time(format!("Adjoint source, {name}"), "r (s²/amplitude)").line(source));
    }
    let top = [traces("Traces", predicted, observed, DT), shifts];
    Ok(Figure::new(1000).row(220, top).row(240, filters).row(220, sources))
}
