//! One event, predicted at the wrong time or with the wrong amplitude.

use ndarray::{Array2, ArrayView1};
use seismisfit::{Awi, Lawi, LeastSquares, Misfit, PenalizedCorrelation, PenalizedDeconvolution};

use crate::regularization::side_by_side;
use crate::signals::*;
use common::Result;
use common::diagnostics::{against_time, traces};
use common::plot::{BLACK, BLUE, Figure, HeatMap, Line, Panel, Range};

const ARRIVAL: f64 = 2.5;
const DELAY: f64 = 0.5;
/// The predicted event's amplitude goes from 0.5 to 1.5 in these steps.
const AMPLITUDES: (f64, f64, usize) = (0.5, 0.05, 21);

/// Yong 2023, fig. 1: the window must cover both events.
pub fn window_width() -> Result<Figure> {
    let (predicted, observed) = (events(&[ARRIVAL + DELAY]), events(&[ARRIVAL]));
    let (narrow, recommended) = (
        Lawi::recommended_sigma(PEAK_FREQUENCY, 0.0)?,
        Lawi::recommended_sigma(PEAK_FREQUENCY, DELAY)?,
    );
    let window = |center: f64, sigma: f64| {
        let times = (0..observed.len()).map(|sample| sample as f64 * DT);
        let points = times.map(|time| (time, (-0.5 * ((time - center) / sigma).powi(2)).exp()));
        Line::through(format!("σ = {sigma:.3} s"), points).color(BLUE).dashed()
    };
    let wavelet = against_time("A window for one event", "amplitude")
        .line(Line::sampled("", 0.0, DT, &observed).color(BLACK))
        .line(window(ARRIVAL, narrow));
    let pair = traces("A window for two, 0.5 s apart", &predicted, &observed, DT)
        .line(window(ARRIVAL + DELAY / 2.0, recommended));

    println!("  {:>9}  {:>18}", "sigma (s)", "peak of T(t) (s)");
    let mut shifts = against_time("The shift that each width finds", "T (s)");
    for sigma in [0.5, 1.0, 2.0].map(|factor| factor * recommended) {
        let filter = Lawi::new(sigma)?.filter(&predicted, &observed, DT)?;
        println!("  {sigma:>9.3}  {:>18.3}", peak(&filter.shifts));
        shifts = shifts.line(Line::new(format!("σ = {sigma:.3} s"), &filter.times, &filter.shifts));
    }
    let truth = Line::new("true shift", &[0.0, 5.0], &[DELAY; 2]).color(BLACK).dashed().width(1.0);
    let close_up = [wavelet, pair].map(|panel| panel.x_range(Range::new(1.9, 3.9)));
    Ok(Figure::new(900).row(240, close_up).row(240, [shifts.line(truth)]))
}

/// Yong 2023, fig. 5: which misfits have one basin, and which ignore amplitude.
pub fn shift_and_amplitude(lawi: Lawi) -> Result<Figure> {
    let misfits: [(&str, &dyn Misfit<f64>); 5] = [
        ("Least squares", &LeastSquares::new()),
        ("Penalized correlation", &PenalizedCorrelation::new()),
        ("Penalized deconvolution", &PenalizedDeconvolution::new()),
        ("AWI", &Awi::new()),
        ("LAWI", &lawi),
    ];
    let (maps, section) = surfaces(&misfits)?;
    Ok(Figure::new(1000).grid(2, 270, maps.into_iter().chain([section])))
}

/// Yong 2022, fig. 1: the delta-type filter has a ridge at zero lag.
pub fn regularized_filters(lawi: Lawi) -> Result<Figure> {
    let (predicted, observed) = (events(&[ARRIVAL + DELAY]), events(&[ARRIVAL]));
    println!("  {:<12}{:>18}{:>30}", "", "peak of T(t) (s)", "w(0.5 s, 0), in silence (1/s)");
    for (name, lawi) in both_regularizations(lawi.clone()) {
        let filter = lawi.filter(&predicted, &observed, DT)?;
        let at_zero_lag = |frame: ArrayView1<f64>| value_at(&filter.lags, &frame.to_vec(), 0.0);
        let ridge: Vec<_> = filter.values.outer_iter().map(at_zero_lag).collect();
        let in_silence = value_at(&filter.times, &ridge, 0.5);
        println!("  {name:<12}{:>18.3}{in_silence:>30.1}", peak(&filter.shifts));
    }
    side_by_side(lawi, &predicted, &observed)
}

/// Yong 2022, fig. 2: the delta-type basin has the flatter floor, if the filter has no band.
pub fn regularized_basins(lawi: Lawi) -> Result<Figure> {
    // The band is level up to 0.8 of `max_frequency`, which is then Nyquist.
    let bands =
        [("whole band", lawi.clone().with_max_frequency(0.625 / DT)?), ("default band", lawi)];
    let mut figure = Figure::new(1140);
    for (band, lawi) in bands {
        let [zero, delta] =
            both_regularizations(lawi).map(|(name, lawi)| (format!("{name}, {band}"), lawi));
        let misfits: [(&str, &dyn Misfit<f64>); 2] = [(&zero.0, &zero.1), (&delta.0, &delta.1)];
        let (maps, section) = surfaces(&misfits)?;
        floors(&misfits)?;
        figure = figure.row(270, maps.into_iter().chain([section]));
    }
    Ok(figure)
}

/// Prints how far each basin has risen at small shifts, as a share of its rise at [`DELAY`].
fn floors(misfits: &[(&str, &dyn Misfit<f64>)]) -> Result {
    let (observed, near) = (events(&[ARRIVAL]), [0.02, 0.05, 0.1]);
    println!("  {:<17}rise by{}", "", near.map(|shift| format!("{shift:>7} s")).concat());
    for (name, misfit) in misfits {
        let value = |shift: f64| misfit.evaluate(&events(&[ARRIVAL + shift]), &observed, DT);
        let (floor, rim) = (value(0.0)?, value(DELAY)?);
        print!("  {name:<24}");
        for shift in near {
            print!("{:>7.2} %", 100.0 * (value(shift)? - floor) / (rim - floor));
        }
        println!();
    }
    Ok(())
}

/// Maps each misfit over shift and amplitude, and cuts through them all at the right amplitude.
fn surfaces(misfits: &[(&str, &dyn Misfit<f64>)]) -> Result<(Vec<Panel>, Panel)> {
    let (observed, shifts) = (events(&[ARRIVAL]), shifts());
    let (weakest, step, rows) = AMPLITUDES;
    let mut maps = Vec::new();
    let mut section = Panel::new("At the right amplitude", "shift (s)", "value / largest");
    println!("  {:<24}{:>7}{:>30}", "", "minima", "value at amplitude 1.5 / 0.5");
    for &(name, misfit) in misfits {
        let mut values = Array2::zeros((rows, shifts.len()));
        for (index, mut row) in values.outer_iter_mut().enumerate() {
            let amplitude = weakest + step * index as f64;
            let predicted =
                |shift| events(&[ARRIVAL + shift]).iter().map(|p| amplitude * p).collect();
            row.assign(&ArrayView1::from(&landscape(misfit, &predicted, &observed)?));
        }
        let delayed = |row: usize| value_at(&shifts, &values.row(row).to_vec(), DELAY);
        let (cut, gain) = (values.row(rows / 2).to_vec(), delayed(rows - 1) / delayed(0));
        println!("  {name:<24}{:>7}{gain:>30.3}", local_minima(&cut));

        values /= Range::of(&values).high;
        let map = HeatMap::new(values.view(), "value / largest").range(Range::new(0.0, 1.0));
        let map = map.origin(shifts[0], weakest).spacing(SHIFT_STEP, step);
        maps.push(Panel::new(name, "shift (s)", "predicted amplitude").heat_map(map));
        let short_name = name.split(',').next().unwrap_or(name).trim_start_matches("Penalized ");
        let line = Line::new(short_name, &shifts, &normalized(&cut));
        // At equal amplitudes, AWI's curve lies on that of the deconvolution.
        section = section.line(if name == "AWI" { line.dashed() } else { line });
    }
    Ok((maps, section))
}
