//! The stored form of settings: a map from option names to values, without the unset ones.
//!
//! Each value is written and read as its option's own kind, so a wrong one is named.

use std::fmt;

use serde::de::{Error as _, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserializer, Serializer};

use super::{Configure, Info, Kind, Value};

type Options = Vec<(&'static str, Value)>;

pub(crate) fn save<C: Configure, To: Serializer>(
    settings: &C,
    to: To,
) -> Result<To::Ok, To::Error> {
    write(&C::info(), settings.options(), to)
}

pub(crate) fn load<'de, C: Configure, From: Deserializer<'de>>(
    from: From,
) -> Result<C, From::Error> {
    C::from_options(from.deserialize_map(Reader(C::info()))?).map_err(From::Error::custom)
}

fn write<To: Serializer>(info: &Info, options: Options, to: To) -> Result<To::Ok, To::Error> {
    let is_count = |name| info.options.iter().any(|o| o.name == name && o.kind == Kind::Count);
    let mut map = to.serialize_map(Some(options.len()))?;
    for (name, value) in options {
        match value {
            Value::Number(count) if is_count(name) => map.serialize_entry(name, &(count as u64)),
            Value::Number(number) => map.serialize_entry(name, &number),
            Value::Flag(flag) => map.serialize_entry(name, &flag),
            Value::Choice(choice) => map.serialize_entry(name, &choice),
            Value::Pairs(pairs) => map.serialize_entry(name, &pairs),
        }?;
    }
    map.end()
}

struct Reader(Info);

impl<'de> Visitor<'de> for Reader {
    type Value = Options;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a map of the options of {}", self.0.name)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Options, A::Error> {
        let mut options = Options::new();
        while let Some(name) = map.next_key::<String>()? {
            let option = &self.0.options[self.0.position(&name).map_err(A::Error::custom)?];
            let named = |cause| A::Error::custom(format_args!("{name}: {cause}"));
            if options.iter().any(|given| given.0 == name) {
                return Err(named(A::Error::custom("given twice")));
            }
            let value = match option.kind {
                Kind::Number => map.next_value().map(Value::Number),
                Kind::Count => map.next_value().map(|count: u64| Value::Number(count as f64)),
                Kind::Flag => map.next_value().map(Value::Flag),
                Kind::Choice(_) => map.next_value().map(Value::Choice),
                Kind::Pairs => map.next_value().map(Value::Pairs),
            };
            options.push((option.name, value.map_err(named)?));
        }
        Ok(options)
    }
}
