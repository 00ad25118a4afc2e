//! The type that can be any misfit of the catalogue.

use std::any::Any;
use std::str::FromStr;
use std::sync::Arc;

use super::catalog::{self, with_catalog};
use super::kind::Hessian;
use super::pair::{Measurement, Pair};
use super::pairs::Pairs;
use super::traits::{Describe, Misfit};
use super::wrappers::{Bandpassed, Normalized, OnsetGained, WeightedSum, Windowed};
use crate::error::{Error, Result};
use crate::options::{Configure, Info, Settings, Value, excerpt, options_in, words};
use crate::sample::Sample;
use crate::signal::at_most;
use crate::workspace::Workspace;

macro_rules! variants {
    ($($path:literal: $misfit:ident,)+; $($later_path:literal: $later:ident,)*) => {
        /// Binary formats store a variant by its place.
        #[derive(Debug, Clone, PartialEq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
        enum Variant {
            Windowed(Arc<Windowed<AnyMisfit>>),
            Bandpassed(Arc<Bandpassed<AnyMisfit>>),
            Normalized(Arc<Normalized<AnyMisfit>>),
            WeightedSum(Arc<WeightedSum<AnyMisfit>>),
            $($misfit(catalog::$misfit),)+
            OnsetGained(Arc<OnsetGained<AnyMisfit>>),
            $($later(catalog::$later),)*
        }

        variants!($($misfit)+ $($later)*);
    };
    ($($misfit:ident)+) => {
        $(
            impl From<catalog::$misfit> for AnyMisfit {
                fn from(misfit: catalog::$misfit) -> Self {
                    Self(Variant::$misfit(misfit))
                }
            }
        )+

        /// Evaluates `$body` with `$inner` bound to whatever an [`AnyMisfit`] holds.
        macro_rules! with_inner {
            ($any:expr, $inner:ident => $body:expr) => {
                match &$any.0 {
                    Variant::Windowed(shared) => { let $inner = &**shared; $body }
                    Variant::Bandpassed(shared) => { let $inner = &**shared; $body }
                    Variant::Normalized(shared) => { let $inner = &**shared; $body }
                    Variant::OnsetGained(shared) => { let $inner = &**shared; $body }
                    Variant::WeightedSum(shared) => { let $inner = &**shared; $body }
                    $(Variant::$misfit($inner) => $body,)+
                }
            };
        }

        impl AnyMisfit {
            /// Describes every misfit that [`new`](Self::new) can build.
            pub fn catalog() -> Vec<Info> {
                vec![$(catalog::$misfit::info()),+]
            }

            /// Builds the misfit called `name` from named options.
            ///
            /// # Errors
            /// If there is no such misfit, or an option is unknown, repeated, missing, of the wrong
            /// kind or out of range.
            pub fn new<'a>(
                name: &str,
                options: impl IntoIterator<Item = (&'a str, Value)>,
            ) -> Result<Self> {
                let options: &mut dyn Iterator<Item = _> = &mut options.into_iter();
                match name {
                    $(catalog::$misfit::NAME => {
                        catalog::$misfit::from_options(options).map(Self::from)
                    })+
                    _ => Err(unknown_misfit(name)),
                }
            }

            /// The options that have a value. A wrapper has none.
            pub fn options(&self) -> Vec<(&'static str, Value)> {
                match &self.0 {
                    $(Variant::$misfit(misfit) => misfit.options(),)+
                    _ => Vec::new(),
                }
            }
        }
    };
}

with_catalog!(variants);

/// Any misfit of this crate, wrapped or not, chosen at run time.
///
/// It works for both precisions, and with the `serde` feature it is the type to store. Its text
/// form is a name followed by `option=value` words, separated by spaces or commas.
///
/// ```
/// use seismisfit::{AnyMisfit, Describe, Wrap};
///
/// let misfit: AnyMisfit = "least_squares".parse()?;
/// let filtered = AnyMisfit::from(misfit.bandpassed(3.0, 8.0)?);
/// assert_eq!(filtered.name(), "bandpassed");
/// # Ok::<(), seismisfit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct AnyMisfit(Variant);

impl AnyMisfit {
    /// The misfit as its own type, if it is an `M`, to reach its diagnostics. The type of a wrapper
    /// here is, for instance, `Windowed<AnyMisfit>`.
    pub fn downcast_ref<M: Any>(&self) -> Option<&M> {
        with_inner!(self, inner => (inner as &dyn Any).downcast_ref())
    }

    /// Refuses a misfit that could overflow the stack or take for ever. Storing and loading do this;
    /// call it too if you nest wrappers as your own users ask.
    ///
    /// # Errors
    /// If wrappers are nested over 30 deep, or their windows and terms multiply to over 2¹⁶.
    pub fn check_size(&self) -> Result<()> {
        self.parts(0).map(drop)
    }

    /// How many times a trace is measured, `depth` wrappers down.
    fn parts(&self, depth: u32) -> Result<f64> {
        at_most("the depth of nested wrappers", depth.into(), 30)?;
        let limited = |parts: f64| {
            at_most("the number of a misfit's windows and terms", parts, 1 << 16).map(|()| parts)
        };
        match &self.0 {
            Variant::Windowed(windowed) => {
                let windows = windowed.windows().len().max(1);
                limited(windows as f64 * windowed.misfit().parts(depth + 1)?)
            }
            Variant::Bandpassed(bandpassed) => bandpassed.misfit().parts(depth + 1),
            Variant::Normalized(normalized) => normalized.misfit().parts(depth + 1),
            Variant::OnsetGained(gained) => gained.misfit().parts(depth + 1),
            Variant::WeightedSum(sum) => (sum.terms().iter())
                .try_fold(0.0, |parts, (_, term)| limited(parts + term.parts(depth + 1)?)),
            _ => Ok(1.0),
        }
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for AnyMisfit {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.check_size().map_err(serde::ser::Error::custom)?;
        self.0.serialize(to)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for AnyMisfit {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let misfit = Self(Variant::deserialize(from)?);
        misfit.check_size().map(|()| misfit).map_err(serde::de::Error::custom)
    }
}

fn unknown_misfit(name: &str) -> Error {
    let names: Vec<_> = AnyMisfit::catalog().iter().map(|info| info.name).collect();
    let name = if name.is_empty() { "an empty name".into() } else { excerpt(name) };
    Error::option(name, format!("not a misfit; choose from {}", names.join(", ")))
}

impl FromStr for AnyMisfit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut words = words(text);
        Self::new(words.next().unwrap_or_default(), options_in(words)?)
    }
}

impl Describe for AnyMisfit {
    fn name(&self) -> &str {
        as_double(self).name()
    }

    fn is_exact_gradient(&self) -> bool {
        as_double(self).is_exact_gradient()
    }

    fn couples_traces(&self) -> bool {
        as_double(self).couples_traces()
    }

    fn is_local(&self) -> bool {
        as_double(self).is_local()
    }

    fn is_made_of_calls(&self) -> bool {
        as_double(self).is_made_of_calls()
    }
}

impl<T: Sample> Misfit<T> for AnyMisfit {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        inner(self).compute(pair, source, workspace)
    }

    fn compute_coupled(
        &self,
        pairs: Pairs<'_, T>,
        sources: Option<&mut [T]>,
        results: &mut [Measurement],
        workspace: &Workspace,
    ) -> Result<()> {
        inner(self).compute_coupled(pairs, sources, results, workspace)
    }

    fn compute_hessian(
        &self,
        pair: Pair<'_, T>,
        direction: &[T],
        kind: Hessian,
        product: &mut [T],
        workspace: &Workspace,
    ) -> Result<bool> {
        inner(self).compute_hessian(pair, direction, kind, product, workspace)
    }
}

fn inner<T: Sample>(any: &AnyMisfit) -> &dyn Misfit<T> {
    let lookups: [&dyn Any; 2] = [&(as_single as Lookup<f32>), &(as_double as Lookup<f64>)];
    let lookup = lookups.into_iter().find_map(<dyn Any>::downcast_ref::<Lookup<T>>);
    lookup.expect("a sample is f32 or f64")(any)
}

/// Finds the misfit inside an [`AnyMisfit`]. Its two instances are not generic, so the catalogue is
/// compiled once here, and not again in every crate that uses it. A crate that names a misfit's own
/// type reuses these instances too, as long as its `compute` is `#[inline(never)]`.
type Lookup<T> = fn(&AnyMisfit) -> &dyn Misfit<T>;

#[inline(never)]
fn as_single(any: &AnyMisfit) -> &dyn Misfit<f32> {
    with_inner!(any, inner => inner)
}

#[inline(never)]
fn as_double(any: &AnyMisfit) -> &dyn Misfit<f64> {
    with_inner!(any, inner => inner)
}

macro_rules! from_wrappers {
    ($($wrapper:ident),+) => {$(
        impl<M: Into<AnyMisfit>> From<$wrapper<M>> for AnyMisfit {
            fn from(wrapper: $wrapper<M>) -> Self {
                Self(Variant::$wrapper(wrapper.map(Into::into).into()))
            }
        }
    )+};
}

from_wrappers!(Windowed, Bandpassed, Normalized, OnsetGained, WeightedSum);
