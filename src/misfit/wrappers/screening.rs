//! Keeping bad channels out of a wrapper's value.

use crate::error::{Range, Result};
use crate::misfit::{Call, Pair, Processed};
use crate::sample::Sample;
use crate::signal::screen;

/// Hands back the highest noise floor that a wrapper is to accept, if it is one.
pub fn checked(max_floor: f64) -> Result<f64> {
    Range::Between(0.0, 1.0).check("screening", max_floor)
}

#[cfg(feature = "serde")]
pub fn load<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Option<f64>, D::Error> {
    let stored: Option<f64> = serde::Deserialize::deserialize(from)?;
    stored.map(checked).transpose().map_err(serde::de::Error::custom)
}

/// Runs `measure` on the call. With a `max_floor`, each observed trace is first mended or left out.
pub fn screened<T: Sample>(
    call: Call<'_, T>,
    max_floor: Option<f64>,
    measure: &dyn Fn(Call<'_, T>) -> Result<()>,
) -> Result<()> {
    let (Some(max_floor), workspace) = (max_floor, call.workspace) else { return measure(call) };
    let process = |pair: Pair<'_, T>| {
        let mut observed = workspace.copy(pair.observed());
        screen(&mut observed, max_floor, workspace).then(|| {
            let anchor = pair.anchor().map(|anchor| workspace.copy(anchor));
            Processed::new([workspace.copy(pair.predicted()), observed], anchor, |_| ())
                .with_predicted_unchanged()
        })
    };
    call.processed(process, measure)
}
