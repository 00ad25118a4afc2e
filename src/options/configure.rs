//! Reading and giving a type's options by name.

use super::field::{Settings, assign, describe, values};
use super::info::Info;
use super::value::{Value, options_in, words};
use crate::error::Result;

/// A type of this crate whose settings can be listed, read and given by name. The trait is sealed.
pub trait Configure: Sized + sealed::Sealed {
    /// Describes the type and its options.
    fn info() -> Info;

    /// Builds the type from named options, leaving the others at their defaults.
    ///
    /// # Errors
    /// If an option is unknown, repeated, missing, of the wrong kind or out of range.
    fn from_options<'a>(options: impl IntoIterator<Item = (&'a str, Value)>) -> Result<Self>;

    /// As [`from_options`](Self::from_options), from `option=value` words that spaces or commas
    /// separate.
    ///
    /// # Errors
    /// As that, or if a word has another form.
    fn from_text(text: &str) -> Result<Self> {
        Self::from_options(options_in(words(text))?)
    }

    /// The options that have a value, from which [`from_options`](Self::from_options) builds an
    /// equal.
    fn options(&self) -> Vec<(&'static str, Value)>;
}

mod sealed {
    pub trait Sealed {}
    impl<S: super::Settings> Sealed for S {}
}

impl<S: Settings> Configure for S {
    fn info() -> Info {
        let options = describe(S::blank().fields(), S::REQUIRED, S::NARROWED);
        Info { name: S::NAME, summary: S::SUMMARY, doc: S::DOC, options }
    }

    fn from_options<'a>(options: impl IntoIterator<Item = (&'a str, Value)>) -> Result<Self> {
        let mut settings = S::blank();
        assign(settings.fields(), S::info(), &mut options.into_iter())?;
        settings.validated()
    }

    fn options(&self) -> Vec<(&'static str, Value)> {
        values(self.clone().fields())
    }
}
