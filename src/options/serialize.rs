//! The stored form of settings: a map from option names to values, without the unset ones.
//!
//! Each value is written and read as its option's own kind, so a wrong one is named.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{Error as _, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserializer, Serializer};

use super::{Configure, Kind, Settings, Value, unknown_option};

pub(crate) fn save<S: Settings, To: Serializer>(settings: &S, to: To) -> Result<To::Ok, To::Error> {
    let (info, options) = (S::info(), settings.options());
    let is_count = |name| info.options.iter().any(|o| o.name == name && o.kind == Kind::Count);
    let mut map = to.serialize_map(Some(options.len()))?;
    for (name, value) in options {
        match value {
            Value::Number(count) if is_count(name) => map.serialize_entry(name, &(count as u64)),
            Value::Number(number) => map.serialize_entry(name, &number),
            Value::Flag(flag) => map.serialize_entry(name, &flag),
            Value::Choice(choice) => map.serialize_entry(name, &choice),
        }?;
    }
    map.end()
}

pub(crate) fn load<'de, S: Settings, From: Deserializer<'de>>(
    from: From,
) -> Result<S, From::Error> {
    from.deserialize_map(Loader(PhantomData))
}

struct Loader<S>(PhantomData<S>);

impl<'de, S: Settings> Visitor<'de> for Loader<S> {
    type Value = S;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a map of the options of {}", S::NAME)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<S, A::Error> {
        let known = S::info().options;
        let mut options = Vec::new();
        // One entry more than there are options is a repeat, which `from_options` names.
        while options.len() <= known.len()
            && let Some(name) = map.next_key::<String>()?
        {
            let Some(option) = known.iter().find(|option| option.name == name) else {
                return Err(A::Error::custom(unknown_option::<S>(&name)));
            };
            let value = match option.kind {
                Kind::Number => map.next_value().map(Value::Number),
                Kind::Count => map.next_value().map(|count: u64| Value::Number(count as f64)),
                Kind::Flag => map.next_value().map(Value::Flag),
                Kind::Choice(_) => map.next_value().map(Value::Choice),
            };
            let named = |cause| A::Error::custom(format_args!("{name}: {cause}"));
            options.push((option.name, value.map_err(named)?));
        }
        S::from_options(options).map_err(A::Error::custom)
    }
}
