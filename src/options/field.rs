//! How a type lists its options: the crate's side of [`Configure`](super::Configure).

use super::info::{Info, Kind, OptionInfo};
use super::value::{Value, excerpt};
use crate::error::{Error, Range, Result};

/// A type whose options are listed in [`fields`](Self::fields). `settings!` implements it.
pub(crate) trait Settings: Clone {
    /// The type's name in `snake_case`.
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const DOC: &'static str;
    const REQUIRED: &'static [&'static str];
    /// An option of which only the first so many choices are offered. `check` refuses the others.
    const NARROWED: Option<(&'static str, usize)> = None;
    /// For a misfit, whether its adjoint source is the derivative of its value.
    const EXACT_GRADIENT: bool = true;
    /// For a misfit, whether it couples the traces of a shot.
    const COUPLES_TRACES: bool = false;
    /// For a misfit, whether it is [local](crate::Describe::is_local).
    const IS_LOCAL: bool = false;

    /// The defaults, with any value in the required fields.
    fn blank() -> Self;

    fn fields(&mut self) -> Vec<Field<'_>>;

    /// Calls [`check`](Self::check) on each struct whose options this one takes in.
    fn check_groups(&self) -> Result<()>;

    /// Checks what no single field's range can.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// The gate that every constructor, setter and loader passes through.
    #[inline(never)]
    fn validated(mut self) -> Result<Self> {
        validate(self.fields())?;
        self.check_groups()?;
        self.check()?;
        Ok(self)
    }
}

/// One option, tied to the place that stores it.
pub(crate) struct Field<'a> {
    pub name: &'static str,
    pub slot: &'a mut dyn Slot,
    pub doc: &'static str,
    pub unit: Option<&'static str>,
    pub range: Option<Range>,
}

/// The fields of some groups, and then a struct's own.
pub(crate) fn joined<'a, const GROUPS: usize, const OWN: usize>(
    groups: [Vec<Field<'a>>; GROUPS],
    own: [Field<'a>; OWN],
) -> Vec<Field<'a>> {
    let mut all = Vec::new();
    for mut group in groups {
        all.append(&mut group);
    }
    all.append(&mut own.into());
    all
}

#[inline(never)]
fn validate(fields: Vec<Field<'_>>) -> Result<()> {
    for field in fields {
        if let (Some(Value::Number(number)), Some(range)) = (field.slot.get(), field.range) {
            range.check(field.name, number)?;
        }
    }
    Ok(())
}

/// Describes options that are at their defaults.
#[inline(never)]
pub(super) fn describe(
    fields: Vec<Field<'_>>,
    required: &[&str],
    narrowed: Option<(&str, usize)>,
) -> Vec<OptionInfo> {
    let info = |Field { name, slot, doc, unit, range }: Field<'_>| {
        let (mut kind, mut meanings) = (slot.kind(), slot.meanings());
        if let (Kind::Choice(all), Some((_, count))) = (kind, narrowed.filter(|it| it.0 == name)) {
            (kind, meanings) = (Kind::Choice(&all[..count]), &meanings[..count]);
        }
        let (required, range) = (required.contains(&name), range.map(Range::in_words));
        let default = slot.get().filter(|_| !required);
        OptionInfo { name, doc, kind, default, required, unit, range, meanings }
    };
    fields.into_iter().map(info).collect()
}

/// Stores named `options` in the `fields` that `info` describes.
#[inline(never)]
pub(super) fn assign(
    mut fields: Vec<Field<'_>>,
    info: Info,
    options: &mut dyn Iterator<Item = (&str, Value)>,
) -> Result<()> {
    let mut given = vec![false; fields.len()];
    for (name, value) in options {
        let at = info.position(name)?;
        if std::mem::replace(&mut given[at], true) {
            return Err(Error::option(name, "given twice"));
        }
        if fields[at].slot.set(&value).is_none() {
            let (kind, found) = (info.options[at].kind, excerpt(&value.to_string()));
            return Err(Error::option(name, format!("must be {kind}, not `{found}`")));
        }
    }
    match info.options.iter().zip(given).find(|(option, given)| option.required && !given) {
        Some((option, _)) => {
            Err(Error::option(option.name, format!("{} needs this option", info.name)))
        }
        None => Ok(()),
    }
}

/// The options that have a value.
#[inline(never)]
pub(super) fn values(fields: Vec<Field<'_>>) -> Vec<(&'static str, Value)> {
    fields.iter().filter_map(|field| Some((field.name, field.slot.get()?))).collect()
}

/// A Rust type that stores an option.
pub(crate) trait Slot {
    fn kind(&self) -> Kind;
    fn get(&self) -> Option<Value>;
    /// Returns `None` for a value of the wrong kind.
    fn set(&mut self, value: &Value) -> Option<()>;

    fn meanings(&self) -> &'static [&'static str] {
        &[]
    }
}

impl Slot for f64 {
    fn kind(&self) -> Kind {
        Kind::Number
    }

    fn get(&self) -> Option<Value> {
        Some(Value::Number(*self))
    }

    fn set(&mut self, value: &Value) -> Option<()> {
        let &Value::Number(number) = value else { return None };
        *self = number;
        Some(())
    }
}

impl Slot for usize {
    fn kind(&self) -> Kind {
        Kind::Count
    }

    fn get(&self) -> Option<Value> {
        Some(Value::Number(*self as f64))
    }

    fn set(&mut self, value: &Value) -> Option<()> {
        let &Value::Number(number @ 0.0..) = value else { return None };
        (number.fract() == 0.0).then(|| *self = number as usize)
    }
}

impl Slot for bool {
    fn kind(&self) -> Kind {
        Kind::Flag
    }

    fn get(&self) -> Option<Value> {
        Some(Value::Flag(*self))
    }

    fn set(&mut self, value: &Value) -> Option<()> {
        let &Value::Flag(flag) = value else { return None };
        *self = flag;
        Some(())
    }
}

impl<S: Slot + Default> Slot for Option<S> {
    fn kind(&self) -> Kind {
        S::default().kind()
    }

    fn get(&self) -> Option<Value> {
        self.as_ref()?.get()
    }

    fn set(&mut self, value: &Value) -> Option<()> {
        self.get_or_insert_default().set(value)
    }
}

/// Pairs of indices.
pub(crate) type IndexPairs = Vec<(usize, usize)>;

impl Slot for IndexPairs {
    fn kind(&self) -> Kind {
        Kind::Pairs
    }

    fn get(&self) -> Option<Value> {
        Some(Value::Pairs(self.clone()))
    }

    fn set(&mut self, value: &Value) -> Option<()> {
        let Value::Pairs(pairs) = value else { return None };
        self.clone_from(pairs);
        Some(())
    }
}

/// An enum from `choices!`.
pub(crate) trait Choices: Copy + PartialEq + 'static {
    const ALL: &'static [Self];
    const NAMES: &'static [&'static str];
    const MEANINGS: &'static [&'static str];
}

impl<C: Choices> Slot for C {
    fn kind(&self) -> Kind {
        Kind::Choice(C::NAMES)
    }

    fn get(&self) -> Option<Value> {
        Some(C::NAMES[C::ALL.iter().position(|choice| choice == self)?].into())
    }

    fn set(&mut self, value: &Value) -> Option<()> {
        let Value::Choice(choice) = value else { return None };
        *self = C::ALL[C::NAMES.iter().position(|name| name == choice)?];
        Some(())
    }

    fn meanings(&self) -> &'static [&'static str] {
        C::MEANINGS
    }
}
