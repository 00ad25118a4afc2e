//! The misfits of spectra by name, for other languages and for command lines.

use super::awi::Awi;
use super::misfit::SpectralMisfit;
use super::pointwise::{Amplitude, LeastSquares, Logarithmic, Phase};
use crate::error::{Error, Result};
use crate::options::{Configure, Value, options_in, words};

/// The misfit of this `name`, which is its type's in `snake_case`, with these `options`.
///
/// # Errors
/// If the name is unknown, or as [`Configure::from_options`].
pub fn from_options<'a>(
    name: &str,
    options: impl IntoIterator<Item = (&'a str, Value)>,
) -> Result<Box<dyn SpectralMisfit>> {
    macro_rules! one_of {
        ($($misfit:ty),+) => {{
            $(if name == <$misfit>::info().name {
                return Ok(Box::new(<$misfit>::from_options(options)?));
            })+
            [$(<$misfit>::info().name),+].join(", ")
        }};
    }
    let names = one_of!(LeastSquares, Phase, Amplitude, Logarithmic, Awi);
    Err(Error::option(name, format!("not a misfit of spectra, which are {names}")))
}

/// The misfit that `text` names, such as `"awi water_level=0.1"`.
///
/// # Errors
/// As [`from_options`], or if an option is not `name=value`.
pub fn from_text(text: &str) -> Result<Box<dyn SpectralMisfit>> {
    let mut words = words(text);
    from_options(words.next().unwrap_or_default(), options_in(words)?)
}
