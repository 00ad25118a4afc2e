//! The misfits in the trials, set up alike.

use seismisfit::options::Value;
use seismisfit::{AnyMisfit, Describe, Result};

/// Choices that make a different method, and so get a row of their own.
const VARIANTS: [(&str, &str, &str); 3] = [
    ("lawi", "regularization", "delta"),
    ("envelope", "comparison", "log_ratio"),
    ("wasserstein", "encoding", "squared"),
];

/// A misfit of the catalogue, with at most one choice changed.
#[derive(Debug, Clone)]
pub struct Contender {
    name: &'static str,
    options: Vec<&'static str>,
    choice: Option<(&'static str, &'static str)>,
}

impl Contender {
    /// Those that can measure one trace by itself, with no other misfit's row to stand for them.
    pub fn all() -> Vec<Self> {
        let mut all = Vec::new();
        for info in AnyMisfit::catalog() {
            let options = info.options.iter().map(|option| option.name).collect();
            let plain = Self { name: info.name, options, choice: None };
            all.push(plain.clone());
            for (_, option, choice) in VARIANTS.into_iter().filter(|v| v.0 == info.name) {
                all.push(Self { choice: Some((option, choice)), ..plain.clone() });
            }
        }
        let is_coupled = |it: &Self| it.misfit(1.0).is_ok_and(|misfit| misfit.couples_traces());
        all.retain(|it| !is_coupled(it) || it.name == "kantorovich_rubinstein");
        all
    }

    /// Such as `awi` or `lawi_delta`.
    pub fn label(&self) -> String {
        self.choice.map_or(self.name.into(), |(_, choice)| format!("{}_{choice}", self.name))
    }

    /// The misfit for a wavelet of this peak `frequency`. Its other options keep their defaults.
    pub fn misfit(&self, frequency: f64) -> Result<AnyMisfit> {
        let scales = [
            ("sigma", 1.0 / frequency),
            ("max_shift", 3.0 / frequency),
            ("min_frequency", 0.4 * frequency),
            ("max_frequency", if self.name == "multitaper" { 2.0 } else { 4.0 } * frequency),
        ];
        let scales = scales.into_iter().filter(|(name, _)| self.options.contains(name));
        let choice = self.choice.map(|(name, choice)| (name, Value::from(choice)));
        AnyMisfit::new(self.name, scales.map(|(name, value)| (name, value.into())).chain(choice))
    }
}
