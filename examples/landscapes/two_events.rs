//! Two observed events, which no single filter maps onto the prediction.

use seismisfit::{Awi, Lawi, LeastSquares, Misfit};

use crate::regularization::side_by_side;
use crate::signals::*;
use common::Result;
use common::diagnostics::{against_time, local_filter, matching_filter, traces};
use common::plot::{Figure, Line, Panel};

const FIRST: f64 = 1.5;
const SECOND: f64 = 3.5;
/// The error in the time of whichever event is mispredicted.
const DELAY: f64 = 0.4;

/// Yong 2023, fig. 6: the first event is predicted on time, and the second is not.
pub fn different_shifts(lawi: Lawi) -> Result<Figure> {
    let (observed, predicted) =
        (events(&[FIRST, SECOND]), |shift| events(&[FIRST, SECOND + shift]));
    let [zero, delta] = both_regularizations(lawi.clone()).map(|(_, lawi)| lawi);
    let misfits: [(&str, &dyn Misfit<f64>); 4] = [
        ("least squares", &LeastSquares::new()),
        ("AWI", &Awi::new()),
        ("LAWI", &zero),
        ("LAWI, delta-type", &delta),
    ];
    let mut basins = Panel::new("As the second event slides", "shift (s)", "value / largest");
    println!("  {:<18}{:>7}", "", "minima");
    for (name, misfit) in misfits {
        let values = landscape(misfit, &predicted, &observed)?;
        println!("  {name:<18}{:>7}", local_minima(&values));
        basins = basins.line(Line::new(name, &shifts(), &normalized(&values)));
    }

    let predicted = predicted(DELAY);
    let local = lawi.filter(&predicted, &observed, DT)?;
    let [first, second] =
        [FIRST, SECOND + DELAY].map(|at| value_at(&local.times, &local.shifts, at));
    println!("  T(t) at the predicted events: {first:.3} s and {second:.3} s");
    let whole = Awi::new().filter(&predicted, &observed, DT)?;
    let panels = [
        traces("Traces", &predicted, &observed, DT),
        matching_filter("AWI's filter", "w (1/s)", &whole),
        local_filter("LAWI's filter", &local),
        basins,
    ];
    Ok(Figure::new(1000).grid(2, 290, panels))
}

/// Yong 2023, fig. 7: nothing predicts the second event.
pub fn missing_event(lawi: Lawi) -> Result<Figure> {
    let (predicted, observed) = (events(&[FIRST + DELAY]), events(&[FIRST, SECOND]));
    let awi = Awi::new();
    let sources = sources_without_second_event(&[("AWI", &awi), ("LAWI", &lawi)])?;
    let filters = [
        matching_filter("AWI's filter", "w (1/s)", &awi.filter(&predicted, &observed, DT)?),
        local_filter("LAWI's filter", &lawi.filter(&predicted, &observed, DT)?),
    ];
    let top = [traces("Traces", &predicted, &observed, DT)];
    Ok(Figure::new(1000).row(190, top).row(240, filters).row(220, sources))
}

/// Yong 2022, fig. 3: only the delta-type regularization takes up the unpredicted event.
pub fn regularized_missing_event(lawi: Lawi) -> Result<Figure> {
    let [zero, delta] = both_regularizations(lawi.clone());
    sources_without_second_event(&[(zero.0, &zero.1), (delta.0, &delta.1)])?;
    side_by_side(lawi, &events(&[FIRST + DELAY]), &events(&[FIRST, SECOND]))
}

/// Draws each adjoint source, and prints how much of it the unpredicted event takes.
fn sources_without_second_event(misfits: &[(&str, &dyn Misfit<f64>)]) -> Result<Vec<Panel>> {
    let (predicted, observed) = (events(&[FIRST + DELAY]), events(&[FIRST, SECOND]));
    let divide = (FIRST + DELAY).midpoint(SECOND);
    println!("  {:<12}adjoint source's energy after {divide} s", "");
    let panel = |&(name, misfit): &(&str, &dyn Misfit<f64>)| {
        let source = misfit.adjoint_source(&predicted, &observed, DT)?;
        println!("  {name:<12}{:>9.4} %", energy_after(&source, divide));
        let source = Line::sampled("", 0.0, DT, &normalized(&source));
        Ok(against_time(format!("{name}'s adjoint source"), "r / peak").line(source))
    };
    misfits.iter().map(panel).collect()
}
