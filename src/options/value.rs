//! The value of an option, and its text form.

use std::fmt;

use crate::error::{Error, Result};

/// The value of an option.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A number, whole or not.
    Number(f64),
    /// On or off.
    Flag(bool),
    /// One of an option's lower-case choices.
    Choice(String),
    /// Pairs of indices.
    Pairs(Vec<(usize, usize)>),
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Flag(flag)
    }
}

impl From<&str> for Value {
    fn from(choice: &str) -> Self {
        Self::Choice(choice.into())
    }
}

impl Value {
    /// Reads `true` and `false` as flags, anything numeric as a number, `0:1/1:2` as pairs (and `/` as
    /// none), and the rest as a choice.
    pub fn from_text(text: &str) -> Self {
        let pair = |text: &str| {
            let (first, second) = text.split_once(':')?;
            Some((first.parse().ok()?, second.parse().ok()?))
        };
        let pairs = text.split('/').filter(|_| text != "/").map(pair);
        (text.parse().map(Self::Flag).ok())
            .or_else(|| text.parse().map(Self::Number).ok())
            .or_else(|| pairs.collect::<Option<_>>().map(Self::Pairs))
            .unwrap_or_else(|| text.into())
    }
}

/// Text that [`Value::from_text`] reads back exactly.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) if *number == 0.0 || (1e-5..1e16).contains(&number.abs()) => {
                number.fmt(f)
            }
            Self::Number(number) => fmt::LowerExp::fmt(number, f),
            Self::Flag(flag) => flag.fmt(f),
            Self::Choice(choice) => choice.fmt(f),
            Self::Pairs(pairs) if pairs.is_empty() => f.write_str("/"),
            Self::Pairs(pairs) => {
                Vec::from_iter(pairs.iter().map(|(i, j)| format!("{i}:{j}"))).join("/").fmt(f)
            }
        }
    }
}

/// The start of a caller's text, short enough to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// The words of `text`, which spaces or commas separate.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split(|c: char| c == ',' || c.is_whitespace()).filter(|word| !word.is_empty())
}

/// The options in `option=value` words.
pub(crate) fn options_in<'a>(
    words: impl Iterator<Item = &'a str> + Clone,
) -> Result<impl Iterator<Item = (&'a str, Value)>> {
    let is_option = |word: &&str| word.split_once('=').is_some_and(|(name, _)| !name.is_empty());
    if let Some(word) = words.clone().find(|word| !is_option(word)) {
        return Err(Error::option(excerpt(word), "expected option=value, with no spaces"));
    }
    Ok(words
        .filter_map(|word| word.split_once('='))
        .map(|(name, value)| (name, Value::from_text(value))))
}
