//! Every misfit and every option, drawn from the catalogue so that a new one joins by itself.

use rand::Rng;
use rand::seq::IndexedRandom;
use seismisfit::options::{Info, Kind, OptionInfo, Value};
use seismisfit::{AnyMisfit, Describe, LeastSquares, Result, WeightedSum, Window, Wrap};

/// A misfit of the catalogue with some options, which suit the signals of [`pair`](super::pair).
#[derive(Debug, Clone)]
pub struct Recipe {
    pub info: Info,
    pub options: Vec<(&'static str, Value)>,
}

impl Recipe {
    /// Each misfit with only the options that it requires, and `l1` with its corner rounded, since a
    /// quiet stretch sits on that.
    pub fn defaults() -> Vec<Self> {
        let recipe = |info: Info| {
            let required = info.options.iter().filter(|it| it.required || info.name == "l1");
            let options = required.map(|option| (option.name, values(option).remove(0))).collect();
            Self { info, options }
        };
        AnyMisfit::catalog().into_iter().map(recipe).collect()
    }

    /// The defaults, then each choice, flag and number by itself, then a few mixtures of them.
    pub fn all() -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for default in Self::defaults() {
            let singles = default.changes().into_iter().filter_map(|change| default.admit(change));
            let mixtures = (0..).map(|seed| default.mixture(seed)).filter(|r| r.build().is_ok());
            let mixtures = mixtures.take(default.info.options.len().div_ceil(2));
            for recipe in [default.clone()].into_iter().chain(singles).chain(mixtures) {
                if all.iter().all(|known| known.build() != recipe.build()) {
                    all.push(recipe);
                }
            }
        }
        all
    }

    /// Every departure from the defaults that is tested.
    pub fn changes(&self) -> Vec<(&'static str, Value)> {
        let named = |option: &OptionInfo| {
            values(option).into_iter().map(|value| (option.name, value)).collect::<Vec<_>>()
        };
        self.info.options.iter().flat_map(named).collect()
    }

    /// This recipe with `change`, and with one more if it needs it, as `width` needs its penalty.
    pub fn admit(&self, (name, value): (&'static str, Value)) -> Option<Self> {
        let alone = self.with(name, value);
        let others = self.changes().into_iter().filter(|other| other.0 != name);
        let helped = others.map(|(other, value)| alone.with(other, value));
        [alone.clone()].into_iter().chain(helped).find(|recipe| recipe.build().is_ok())
    }

    fn mixture(&self, seed: u64) -> Self {
        let mut rng = super::rng(seed);
        self.info.options.iter().fold(self.clone(), |recipe, option| {
            let value = values(option).choose(&mut rng).cloned().filter(|_| rng.random());
            value.map_or(recipe.clone(), |value| recipe.with(option.name, value))
        })
    }

    /// This recipe with an option added or replaced.
    pub fn with(&self, name: &'static str, value: impl Into<Value>) -> Self {
        let mut recipe = self.clone();
        recipe.options.retain(|option| option.0 != name);
        recipe.options.push((name, value.into()));
        recipe
    }

    /// The same recipe for signals whose times are all `factor` times as long.
    pub fn stretched(&self, factor: f64) -> Self {
        self.info.options.iter().fold(self.clone(), |recipe, option| {
            match self.options.iter().find(|given| given.0 == option.name) {
                Some((name, Value::Number(number))) => {
                    recipe.with(name, number * factor.powi(power_of_time(option)))
                }
                _ => recipe,
            }
        })
    }

    pub fn build(&self) -> Result<AnyMisfit> {
        AnyMisfit::new(self.info.name, self.options.clone())
    }

    /// The text form, such as `lawi sigma=0.1`.
    pub fn text(&self) -> String {
        let words = self.options.iter().map(|(name, value)| format!(" {name}={value}"));
        self.info.name.to_owned() + &words.collect::<String>()
    }
}

/// 1 for an option in seconds, −1 for one in hertz and 0 for any other.
fn power_of_time(option: &OptionInfo) -> i32 {
    i32::from(option.unit == Some("seconds")) - i32::from(option.unit == Some("hertz"))
}

/// The values other than its default at which an option is tested.
fn values(option: &OptionInfo) -> Vec<Value> {
    let default = match option.default {
        Some(Value::Number(number)) if number > 0.0 => Some(number),
        _ => None,
    };
    let number = match (option.name, power_of_time(option)) {
        ("sigma", _) => 0.1,
        ("hop", _) => 0.04,
        ("min_frequency", _) => 2.0,
        ("time_bandwidth", _) => 3.0,
        (_, 1) => 0.25,
        (_, -1) => 20.0,
        _ => default.map_or(0.3, |default| 0.5 * default),
    };
    let mut values = match option.kind {
        Kind::Number => vec![number.into()],
        Kind::Count => vec![default.map_or(3.0, |default| default + 1.0).into()],
        Kind::Flag => vec![false.into(), true.into()],
        Kind::Choice(choices) => choices.iter().map(|&choice| choice.into()).collect(),
        Kind::Pairs => vec![Value::Pairs(vec![(0, 2), (3, 1), (2, 3), (0, 2)])],
        kind => panic!("no rule gives {} a value that is {kind}", option.name),
    };
    values.retain(|value| Some(value) != option.default.as_ref());
    values
}

/// A misfit under test, with the words that identify it in a failure.
#[derive(Debug, Clone)]
pub struct Subject {
    pub label: String,
    pub misfit: AnyMisfit,
}

impl From<&Recipe> for Subject {
    fn from(recipe: &Recipe) -> Self {
        let label = recipe.text();
        Self { misfit: recipe.build().unwrap_or_else(|error| panic!("{label}: {error}")), label }
    }
}

/// The misfits of `recipes` that do or do not couple traces.
fn subjects(recipes: Vec<Recipe>, coupled: bool) -> Vec<Subject> {
    recipes.iter().map(Subject::from).filter(|it| it.misfit.couples_traces() == coupled).collect()
}

/// Each misfit of one trace, at its defaults.
pub fn defaults() -> Vec<Subject> {
    subjects(Recipe::defaults(), false)
}

/// Each of [`Recipe::all`] that measures one trace.
pub fn variants() -> Vec<Subject> {
    subjects(Recipe::all(), false)
}

/// The [`defaults`] in the wrappers.
pub fn wrapped() -> Vec<Subject> {
    in_wrappers(defaults())
}

/// As [`everything`], for the misfits that couple traces.
pub fn coupled() -> Vec<Subject> {
    [subjects(Recipe::all(), true), in_wrappers(subjects(Recipe::defaults(), true))].concat()
}

/// Each misfit in each wrapper, and in all of them at once.
fn in_wrappers(subjects: Vec<Subject>) -> Vec<Subject> {
    // Each must hold some of an event. With only a tail at 1e-17 in it, a misfit that ignores
    // amplitude has a derivative that no step is small enough to see.
    let windows = [
        Window::new(-0.1, 1.45).unwrap(),
        Window::new(0.3, 2.5).and_then(|window| window.with_weight(0.7)).unwrap(),
    ];
    let windowed = |misfit: AnyMisfit| AnyMisfit::from(misfit.windowed(windows));
    let bandpassed = |misfit: AnyMisfit| AnyMisfit::from(misfit.bandpassed(2.0, 12.0).unwrap());
    let normalized = |misfit: AnyMisfit| AnyMisfit::from(misfit.normalized());
    let gained = |misfit: AnyMisfit| AnyMisfit::from(misfit.onset_gained(0.2, 0.03).unwrap());
    let summed = |misfit: AnyMisfit| {
        let terms = [(2.5, misfit), (0.01, LeastSquares::new().into())];
        AnyMisfit::from(WeightedSum::new(terms).unwrap())
    };
    let wrap = |Subject { label, misfit }| {
        [
            ("windowed", windowed(misfit.clone())),
            ("bandpassed", bandpassed(misfit.clone())),
            ("normalized", normalized(misfit.clone())),
            ("onset-gained", gained(misfit.clone())),
            ("summed", summed(misfit.clone())),
            ("in every wrapper", bandpassed(windowed(normalized(gained(summed(misfit)))))),
        ]
        .map(|(how, misfit)| Subject { label: format!("{label}, {how}"), misfit })
    };
    // Traces of equal energy have no anomaly, so these are refused.
    let is_void = |label: &str| {
        ["normalized", "onset-gained", "in every wrapper"]
            .iter()
            .any(|how| label == format!("amplitude_anomaly, {how}"))
    };
    subjects.into_iter().flat_map(wrap).filter(|subject| !is_void(&subject.label)).collect()
}

/// The [`variants`] and the [`wrapped`] misfits.
pub fn everything() -> Vec<Subject> {
    [variants(), wrapped()].concat()
}
