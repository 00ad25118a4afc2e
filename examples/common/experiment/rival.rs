//! The methods that an example compares, by name.

use seismisfit::{AnyMisfit, Wrap};

use crate::Result;

/// A misfit, or the recipe.
pub struct Rival {
    /// It is fit to name a file.
    pub name: String,
    pub misfit: Option<AnyMisfit>,
}

/// The help of an argument that [`rivals`] reads.
pub const HELP: &str = "What to compare: these names, recipe, or any misfit with its options, \
    such as \"awi water_level=0.1\". \"gained \" in front of that adds the onset gain";

/// The rivals that are `wanted`. `known` has the text of those to which the example gives a name, and
/// `period` is that of its wavelet.
pub fn rivals(wanted: &[String], known: &[(&str, &str)], period: f64) -> Result<Vec<Rival>> {
    let misfit = |text: &str| -> Result<AnyMisfit> {
        Ok(match text.strip_prefix("gained ") {
            Some(text) => text.parse::<AnyMisfit>()?.onset_gained(period, 1e-4)?.into(),
            None => text.parse()?,
        })
    };
    let rival = |wanted: &String| {
        let wanted = wanted.trim();
        let text = known.iter().find(|(name, _)| *name == wanted).map_or(wanted, |known| known.1);
        let misfit = (text != "recipe").then(|| misfit(text)).transpose()?;
        Ok(Rival { name: file_stem(wanted), misfit })
    };
    wanted.iter().map(rival).collect()
}

pub fn file_stem(text: &str) -> String {
    text.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_")
}
