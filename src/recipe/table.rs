//! A recipe as a table for people to read.

use std::fmt::{Formatter, Result};

use super::stage::Stage;
use crate::error::Figure;
use crate::misfit::{AnyMisfit, Bandpassed, Describe, Lawi, Normalized, OnsetGained};
use crate::options::{Configure, Value};

pub fn write(f: &mut Formatter<'_>, frequency: f64, iterations: usize, stages: &[Stage]) -> Result {
    let frequency = Figure::rounded(frequency);
    writeln!(f, "A recipe for data of {frequency} Hz, with {iterations} iterations.")?;
    writeln!(f, "Smoothing is down and across, in wavelengths.\n")?;
    write!(f, "stage  iterations  smoothing    model first  preconditioner  misfit")?;
    let both = |(down, across)| format!("{down}, {across}");
    for (number, stage) in (1..).zip(stages) {
        let model = Some(stage.model_smoothing).filter(|&widths| widths != (0.0, 0.0));
        write!(
            f,
            "\n{number:>5}  {:>10}  {:<11}  {:<11}  {:<14}  {}",
            stage.iterations,
            both(stage.smoothing),
            model.map_or("-".into(), both),
            stage.preconditioner,
            in_words(&stage.misfit)
        )?;
    }
    Ok(())
}

/// A misfit from the inside out, with the options that differ between stages.
fn in_words(misfit: &AnyMisfit) -> String {
    if let Some(gained) = misfit.downcast_ref::<OnsetGained<AnyMisfit>>() {
        format!(
            "{}, onset-gained at {}",
            in_words(gained.misfit()),
            Figure::rounded(gained.level())
        )
    } else if let Some(normalized) = misfit.downcast_ref::<Normalized<AnyMisfit>>() {
        format!("{}, normalized", in_words(normalized.misfit()))
    } else if let Some(filtered) = misfit.downcast_ref::<Bandpassed<AnyMisfit>>() {
        let corners = filtered.bandpass().options().into_iter().map(|corner| match corner {
            ("low", Value::Number(low)) => format!(", above {} Hz", Figure::rounded(low)),
            ("high", Value::Number(high)) => format!(", below {} Hz", Figure::rounded(high)),
            _ => String::new(),
        });
        in_words(filtered.misfit()) + &corners.collect::<String>()
    } else {
        match misfit.downcast_ref::<Lawi>().map(Lawi::options).as_deref() {
            Some([("sigma", Value::Number(sigma)), ..]) => {
                format!("lawi sigma={}", Figure::rounded(*sigma))
            }
            _ => misfit.name().into(),
        }
    }
}
