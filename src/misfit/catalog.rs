//! The list of misfits, and the type that can be any of them.

use std::any::Any;
use std::str::FromStr;
use std::sync::Arc;

use super::{
    Bandpassed, Describe, Measurement, Misfit, Normalized, OnsetGained, Pair, WeightedSum, Windowed,
};
use crate::error::{Error, Result};
use crate::options::{Configure, Info, Settings, Value, excerpt, serde_by_fields};
use crate::sample::Sample;
use crate::signal::at_most;
use crate::workspace::Workspace;

/// Exports each misfit and its companion types, and gives it a name, `serde`, and a place in
/// [`AnyMisfit`], from which the tests, benchmarks, examples and bindings all draw.
macro_rules! catalog {
    ($($family:ident::$module:ident::{$misfit:ident $(, $companion:ident)*},)+) => {
        $(
            pub use super::$family::$module::{$misfit $(, $companion)*};
            serde_by_fields!($misfit);

            impl Describe for $misfit {
                fn name(&self) -> &str {
                    Self::NAME
                }

                fn is_exact_gradient(&self) -> bool {
                    Self::EXACT_GRADIENT
                }
            }

            impl super::precision::InDouble for $misfit {
                #[inline(never)]
                fn in_double(&self) -> &dyn Misfit<f64> {
                    self
                }
            }

            impl From<$misfit> for AnyMisfit {
                fn from(misfit: $misfit) -> Self {
                    Self(Variant::$misfit(misfit))
                }
            }
        )+

        /// Binary formats store a variant by its place, so a new one goes last.
        #[derive(Debug, Clone, PartialEq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
        enum Variant {
            Windowed(Arc<Windowed<AnyMisfit>>),
            Bandpassed(Arc<Bandpassed<AnyMisfit>>),
            Normalized(Arc<Normalized<AnyMisfit>>),
            WeightedSum(Arc<WeightedSum<AnyMisfit>>),
            $($misfit($misfit),)+
            OnsetGained(Arc<OnsetGained<AnyMisfit>>),
        }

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
                vec![$($misfit::info()),+]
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
                    $($misfit::NAME => $misfit::from_options(options).map(Self::from),)+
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

catalog! {
    residual::least_squares::{LeastSquares},
    matching::traveltime::{Traveltime},
    matching::penalized_correlation::{PenalizedCorrelation},
    matching::penalized_deconvolution::{PenalizedDeconvolution},
    matching::awi::{Awi},
    matching::lawi::{Lawi},
    registration::rgls::{Rgls},
    registration::warping::{Warping},
    residual::huber::{Huber},
    residual::student_t::{StudentT},
    attribute::global_correlation::{GlobalCorrelation},
    attribute::envelope::{Envelope, Comparison},
    attribute::exponentiated_phase::{ExponentiatedPhase},
    transport::wasserstein::{Wasserstein, Encoding},
    transport::graph_space_transport::{GraphSpaceTransport},
    transport::soft_dtw::{SoftDtw},
}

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
        let mut words =
            text.split(|c: char| c == ',' || c.is_whitespace()).filter(|w| !w.is_empty());
        let name = words.next().unwrap_or_default();
        let is_option =
            |word: &&str| word.split_once('=').is_some_and(|(name, _)| !name.is_empty());
        if let Some(word) = words.clone().find(|word| !is_option(word)) {
            return Err(Error::option(excerpt(word), "expected option=value, with no spaces"));
        }
        let options = words.filter_map(|word| word.split_once('='));
        Self::new(name, options.map(|(name, value)| (name, Value::from_text(value))))
    }
}

impl Describe for AnyMisfit {
    fn name(&self) -> &str {
        with_inner!(self, inner => inner.name())
    }

    fn is_exact_gradient(&self) -> bool {
        with_inner!(self, inner => inner.is_exact_gradient())
    }
}

impl<T: Sample> Misfit<T> for AnyMisfit {
    fn compute(
        &self,
        pair: Pair<'_, T>,
        source: Option<&mut [T]>,
        workspace: &Workspace,
    ) -> Result<Measurement> {
        let lookups: [&dyn Any; 2] = [&(as_single as Lookup<f32>), &(as_double as Lookup<f64>)];
        let lookup = lookups.into_iter().find_map(<dyn Any>::downcast_ref::<Lookup<T>>);
        lookup.expect("a sample is f32 or f64")(self).compute(pair, source, workspace)
    }
}

/// Finds the misfit inside an [`AnyMisfit`]. Its two instances are not generic, so the catalogue is
/// compiled once here, and not again in every crate that uses it.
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
