//! The description of a type and of its options.

use std::fmt;

use super::value::{Value, excerpt};
use crate::error::{Error, Result};

/// The values that an option takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A [`Value::Number`].
    Number,
    /// A [`Value::Number`] that is whole and not negative.
    Count,
    /// A [`Value::Flag`].
    Flag,
    /// A [`Value::Choice`] from this list.
    Choice(&'static [&'static str]),
    /// A [`Value::Pairs`].
    Pairs,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number => f.write_str("a number"),
            Self::Count => f.write_str("a whole number that is not negative"),
            Self::Flag => f.write_str("true or false"),
            Self::Choice(choices) => write!(f, "one of {}", choices.join(", ")),
            Self::Pairs => f.write_str("a list of pairs of indices, written 0:1/1:2 in text"),
        }
    }
}

/// The description of one option.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct OptionInfo {
    /// Its name, in `snake_case`.
    pub name: &'static str,
    /// What it does, with its unit.
    pub doc: &'static str,
    /// The values that it takes.
    pub kind: Kind,
    /// Its default, unless it is required, off, or taken from the data.
    pub default: Option<Value>,
    /// Whether it must be given.
    pub required: bool,
    /// Its unit in words, if it has one. A time is in `seconds`, and a frequency in `hertz`.
    pub unit: Option<&'static str>,
    /// For a number, the values allowed, in words.
    pub range: Option<String>,
    /// For a choice, what each one means.
    pub meanings: &'static [&'static str],
}

/// The description of a misfit, or of another type with options.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// Its name, in `snake_case`.
    pub name: &'static str,
    /// What it is, in a sentence.
    pub summary: &'static str,
    /// Its documentation in Markdown, from the summary on, without the options.
    pub doc: &'static str,
    /// Its options.
    pub options: Vec<OptionInfo>,
}

impl Info {
    /// The place of the option called `name`.
    pub(super) fn position(&self, name: &str) -> Result<usize> {
        self.options.iter().position(|option| option.name == name).ok_or_else(|| {
            let names: Vec<_> = self.options.iter().map(|option| option.name).collect();
            let known = if names.is_empty() { "none".into() } else { names.join(", ") };
            let reason = format!("not an option of {}, which has {known}", self.name);
            Error::option(excerpt(name), reason)
        })
    }
}
