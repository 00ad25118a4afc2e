//! Settings by name, for command lines, configuration files and other languages.
//!
//! Every misfit declares its options once. That declaration validates them, serializes them and documents
//! them in the bindings, so all of those agree.
//!
//! ```
//! use seismisfit::Window;
//! use seismisfit::options::Configure;
//!
//! let window = Window::from_options([("start", 1.0.into()), ("end", 2.0.into())])?;
//! assert_eq!(window, Window::new(1.0, 2.0)?);
//! assert_eq!(Window::info().options[2].name, "taper");
//! # Ok::<(), seismisfit::Error>(())
//! ```

mod configure;
mod declare;
mod field;
mod info;
#[cfg(feature = "serde")]
pub(crate) mod serialize;
mod value;

pub use configure::Configure;
pub(crate) use declare::{
    choices, constructor, or_default, serde_by_fields, setter, settings, table,
};
pub(crate) use field::{Choices, Field, IndexPairs, Settings, joined};
pub use info::{Info, Kind, OptionInfo};
pub use value::Value;
pub(crate) use value::{excerpt, options_in, words};
