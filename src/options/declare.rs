//! Declaring options, each once.

/// Declares a struct of options, and derives from that its defaults, setters, validation, stored
/// form, and the descriptions in `cargo doc` and in the bindings.
///
/// ```text
/// settings! {
///     /// A summary on one line.
///     ///
///     /// The formula, the advice, an example and the reference.
///     pub struct Name {
///         ..matching: Matching,                    the options of another such struct, with setters
///         ..registration: Registration as whole,   the same, without
///         /// What it does.
///         #[option(unit = "seconds", range = Positive)]
///         max_lag: Option<f64>,                    unset by default
///         /// What it does.
///         #[option(range = Between(0, 1), setter = none)]
///         level: f64 = 0.5,
///     }
///     pub fn new(max_lag);                         the options that are required, if any
///     impl Settings { … }                          what no single range can check
/// }
/// ```
///
/// A number needs a range, and its setter can fail. Stored settings refer to the names, so a
/// released one never changes.
macro_rules! settings {
    (
        #[doc = $summary:literal]
        $(#[doc = $doc:literal])*
        $(#[derive($($derive:ident),+)])?
        $vis:vis struct $name:ident {
            $(..$group:ident: $group_type:ident $(as $whole:ident)?,)*
            $(
                $(#[doc = $about:literal])+
                $(#[option(
                    $(unit = $unit:literal $(,)?)?
                    $(range = $range:ident $(($low:literal, $high:literal))? $(,)?)?
                    $(setter = $no_setter:ident)?
                )])?
                $field:ident: $type:ident $(<$inner:ident>)? $(= $default:expr)?,
            )*
        }
        $(pub fn new($($required:ident),*);)?
        $(impl Settings { $($rules:tt)* })?
    ) => { pastey::paste! {
        /// What this struct gives to one that takes in its options.
        macro_rules! [<$name:snake _options>] {
            (rows) => { concat!($(
                "| `", stringify!($field), "` | ", $($($unit,)?)? " | ", $(stringify!($default),)? " |",
                $($about,)+ " |\n",
            )*) };
            (setters $owner:tt whole) => {};
            (setters $owner:tt) => {$(
                $crate::options::setter! {
                    [$($($no_setter)?)?] $owner [<with_ $field>]($field: $($inner)? $type)
                    [$($($range $(($low, $high))?)?)?]
                    concat!($($about,)+ $($(" In ", $unit, ".",)?)?
                        $(" The default is `", stringify!($default), "`.",)?)
                }
            )*};
        }
        #[allow(unused_imports)]
        pub(crate) use [<$name:snake _options>] as $name;

        #[doc = $summary]
        $(#[doc = $doc])*
        ///
        #[doc = $crate::options::table!($($group_type!(rows),)* [<$name:snake _options>]!(rows); $($group)* $($field)*)]
        #[derive(Debug, Clone, PartialEq $($(, $derive)+)?)]
        #[non_exhaustive]
        $vis struct $name {
            $(pub(crate) $group: $group_type,)*
            $(pub(crate) $field: $type $(<$inner>)?,)*
        }

        $($crate::options::constructor!($name $($required)*);)?

        #[allow(dead_code, reason = "a private struct is set through the one that takes it in")]
        impl $name {
            $($group_type!(setters [$group] $($whole)?);)*
            [<$name:snake _options>]!(setters []);
        }

        impl $crate::options::Settings for $name {
            const NAME: &str = stringify!([<$name:snake>]);
            const SUMMARY: &str = $summary.trim_ascii();
            const DOC: &str = concat!($summary, $("\n", $doc,)*);
            const REQUIRED: &[&str] = &[$($(stringify!($required)),*)?];

            fn blank() -> Self {
                Self {
                    $($group: <$group_type as $crate::options::Settings>::blank(),)*
                    $($field: $crate::options::or_default!($($default)?),)*
                }
            }

            fn fields(&mut self) -> Vec<$crate::options::Field<'_>> {
                let groups = [$(self.$group.fields(),)*];
                let own = [$($crate::options::Field {
                    name: stringify!($field),
                    slot: &mut self.$field,
                    doc: concat!($($about,)+ $($(" In ", $unit, ".",)?)?).trim_ascii(),
                    unit: $crate::options::or_default!($($(Some($unit))?)?),
                    range: $crate::options::or_default!(
                        $($(Some($crate::error::Range::$range $(($low as f64, $high as f64))?))?)?
                    ),
                }),*];
                $crate::options::joined(groups, own)
            }

            fn check_groups(&self) -> $crate::error::Result<()> {
                $(self.$group.check()?;)*
                Ok(())
            }

            $($($rules)*)?
        }
    }};
}

/// The table of options in a struct's docs.
macro_rules! table {
    ($($rows:expr),+;) => {
        " It has no options."
    };
    ($($rows:expr),+; $($option:ident)+) => {
        concat!("# Options\n\n| option | unit | default | meaning |\n|---|---|---|---|\n", $($rows),+)
    };
}

macro_rules! constructor {
    ($name:ident) => {
        impl $name {
            /// All options at their defaults.
            pub fn new() -> Self {
                $crate::options::Settings::blank()
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::new()
            }
        }
    };
    ($name:ident $($required:ident)+) => {
        impl $name {
            /// These options, and the others at their defaults.
            ///
            /// # Errors
            /// If one is outside its range, or they do not suit each other.
            pub fn new($($required: f64),+) -> $crate::error::Result<Self> {
                $crate::options::Configure::from_options([$((stringify!($required), $required.into())),+])
            }
        }
    };
}

macro_rules! setter {
    ([none] $($rest:tt)*) => {};
    ([] [$($owner:ident)?] $setter:ident($field:ident: $type:ident $($outer:ident)?) [] $doc:expr) => {
        #[doc = $doc]
        #[must_use]
        pub fn $setter(mut self, $field: $type) -> Self {
            self$(.$owner)?.$field = $field.into();
            self
        }
    };
    ([] [$($owner:ident)?] $setter:ident($field:ident: $type:ident $($outer:ident)?) [$($range:tt)+] $doc:expr) => {
        #[doc = $doc]
        ///
        /// # Errors
        #[doc = concat!(" Unless it is ", $crate::options::setter!($($range)+), ", and suits the other options.")]
        pub fn $setter(mut self, $field: $type) -> $crate::error::Result<Self> {
            self$(.$owner)?.$field = $field.into();
            $crate::options::Settings::validated(self)
        }
    };
    (Finite) => { "finite" };
    (Positive) => { "positive and finite" };
    (NonNegative) => { "finite and not negative" };
    (Between($low:literal, $high:literal)) => { concat!("from ", stringify!($low), " to ", stringify!($high)) };
}

macro_rules! or_default {
    () => {
        Default::default()
    };
    ($value:expr) => {
        $value
    };
}

/// Declares an enum that an option can hold. Its first variant is its default, and each is named in
/// `snake_case`.
macro_rules! choices {
    ($(#[doc = $doc:literal])* $vis:vis enum $name:ident {
        $($(#[doc = $about:literal])+ $variant:ident,)+
    }) => {
        $(#[doc = $doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        $vis enum $name {
            $($(#[doc = $about])+ $variant,)+
        }

        impl Default for $name {
            fn default() -> Self {
                <Self as $crate::options::Choices>::ALL[0]
            }
        }

        impl $crate::options::Choices for $name {
            const ALL: &[Self] = &[$(Self::$variant),+];
            const NAMES: &[&str] = &[$(pastey::paste!(stringify!([<$variant:snake>]))),+];
            const MEANINGS: &[&str] = &[$(concat!($($about),+).trim_ascii()),+];
        }
    };
}

/// With the `serde` feature, stores a [`Settings`](super::Settings) type as a map of its options.
macro_rules! serde_by_fields {
    ($type:ty) => {
        #[cfg(feature = "serde")]
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(
                &self,
                to: S,
            ) -> std::result::Result<S::Ok, S::Error> {
                $crate::options::serialize::save(self, to)
            }
        }

        #[cfg(feature = "serde")]
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(
                from: D,
            ) -> std::result::Result<Self, D::Error> {
                $crate::options::serialize::load(from)
            }
        }
    };
}

pub(crate) use {choices, constructor, or_default, serde_by_fields, setter, settings, table};
