//! The binary form in which a run is saved, and in which its parts travel between machines.
//!
//! It is a tag, the format's version, the fields in order, and a CRC-32 of all that. Numbers are
//! little-endian, a list follows its length, and a variant follows its place in the list of variants.
//! `serde` is optional in this crate, and a run must be able to save itself without it.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;

use crc32fast::Hasher;
use num_complex::Complex;

use crate::error::{Error, Result};

/// The format that is written. Every earlier one must still be read.
const VERSION: u32 = 2;

/// A value that can be written and read back to the same bits.
pub trait Stored: Sized {
    fn write(&self, to: &mut dyn Write) -> io::Result<()>;

    /// Takes the value from the front of the bytes, unless they do not hold one.
    fn read(from: &mut Source<'_>) -> Option<Self>;
}

/// What is left to read of a document, and the format that it was written in.
pub struct Source<'a> {
    pub bytes: &'a [u8],
    pub version: u32,
}

/// Writes `value` as a whole document of the kind `what`, such as "run".
pub fn save(what: &str, value: &impl Stored, to: &mut dyn Write) -> io::Result<()> {
    let mut summed = io::BufWriter::new(Summed(to, Hasher::new()));
    summed.write_all(tag(what).as_bytes())?;
    VERSION.write(&mut summed)?;
    value.write(&mut summed)?;
    let Summed(to, sum) = summed.into_inner()?;
    sum.finalize().write(to)
}

/// What [`save`] writes, in memory.
pub fn to_bytes(what: &str, value: &impl Stored) -> Vec<u8> {
    let mut bytes = Vec::new();
    save(what, value, &mut bytes).expect("a list takes any number of bytes");
    bytes
}

/// Reads what [`save`] wrote.
pub fn load<S: Stored>(what: &str, bytes: &[u8]) -> Result<S> {
    let refuse = |reason: &str| Error::option(format!("the saved {what}"), reason);
    let damaged = || refuse("it is cut short or damaged");
    let tag = tag(what);
    if !bytes.starts_with(tag.as_bytes()) {
        return Err(refuse(&format!("it is no {what} that seismisfit saved")));
    }
    let (document, sum) = bytes.split_last_chunk().ok_or_else(damaged)?;
    let rest = document.get(tag.len()..).ok_or_else(damaged)?;
    let (version, bytes) = rest.split_first_chunk().ok_or_else(damaged)?;
    if crc32fast::hash(document) != u32::from_le_bytes(*sum) {
        return Err(damaged());
    }
    let mut from = Source { bytes, version: u32::from_le_bytes(*version) };
    match from.version {
        ..=VERSION => S::read(&mut from).filter(|_| from.bytes.is_empty()).ok_or_else(damaged),
        later => Err(refuse(&format!("it has format {later}, which needs a later seismisfit"))),
    }
}

/// The checksum of `value`, which goes on from that of what came `before`.
pub fn checksum(before: u32, value: &impl Stored) -> u32 {
    let mut sink = io::sink();
    let mut summed = io::BufWriter::new(Summed(&mut sink, Hasher::new_with_initial(before)));
    value.write(&mut summed).and_then(|()| summed.flush()).expect("a sink takes everything");
    summed.get_ref().1.clone().finalize()
}

fn tag(what: &str) -> String {
    format!("seismisfit {what}\n")
}

/// Passes bytes on, and keeps their checksum.
struct Summed<'a>(&'a mut dyn Write, Hasher);

impl Write for Summed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&count| self.1.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Stores a struct as its fields, or an enum as a variant and its fields. **The order is the
/// format**: a new variant goes last, and a new field needs a new [`VERSION`]. It is written
/// `field since 2`, and an older document gives it its default. So do all for the fields after a `;`,
/// which are left out.
macro_rules! stored {
    (struct $name:ty { $($field:ident $(since $version:literal)?),+ $(; $($skipped:ident),+)? }) => {
        impl $crate::stored::Stored for $name {
            fn write(&self, to: &mut dyn std::io::Write) -> std::io::Result<()> {
                $($crate::stored::Stored::write(&self.$field, to)?;)+
                Ok(())
            }

            fn read(from: &mut $crate::stored::Source<'_>) -> Option<Self> {
                Some(Self {
                    $($field: match from.version {
                        $(..$version => Default::default(),)?
                        _ => $crate::stored::Stored::read(from)?,
                    },)+
                    $($($skipped: Default::default(),)+)?
                })
            }
        }
    };
    (enum $name:ty { $($place:literal: $variant:ident $({ $($field:ident),+ })?),+ $(,)? }) => {
        impl $crate::stored::Stored for $name {
            fn write(&self, to: &mut dyn std::io::Write) -> std::io::Result<()> {
                match self {$(
                    Self::$variant $({ $($field),+ })? => {
                        to.write_all(&[$place])?;
                        $($($crate::stored::Stored::write($field, to)?;)+)?
                    }
                )+}
                Ok(())
            }

            fn read(from: &mut $crate::stored::Source<'_>) -> Option<Self> {
                match from.bytes.split_off_first()? {
                    $($place => Some(Self::$variant $({
                        $($field: $crate::stored::Stored::read(from)?),+
                    })?),)+
                    _ => None,
                }
            }
        }
    };
}

pub(crate) use stored;

macro_rules! numbers {
    ($($number:ty),+) => {$(
        impl Stored for $number {
            fn write(&self, to: &mut dyn Write) -> io::Result<()> {
                to.write_all(&self.to_le_bytes())
            }

            fn read(from: &mut Source<'_>) -> Option<Self> {
                Some(Self::from_le_bytes(from.bytes.split_off(..size_of::<Self>())?.try_into().ok()?))
            }
        }
    )+};
}

numbers!(u8, u32, u64, i64, f32, f64);
stored!(struct Complex<f64> { re, im });

/// Stores a type as another: the first function makes that, and the second goes back.
macro_rules! converted {
    ($(<$($generic:ident)?> $type:ty as $other:ty: $there:expr, $back:expr;)+) => {$(
        impl<$($generic: Stored)?> Stored for $type {
            fn write(&self, to: &mut dyn Write) -> io::Result<()> {
                $there(self).write(to)
            }

            fn read(from: &mut Source<'_>) -> Option<Self> {
                $back(<$other>::read(from)?)
            }
        }
    )+};
}

converted! {
    <> bool as u8: |&flag| u8::from(flag), |byte| Some(byte != 0);
    <> usize as u64: |&count| count as u64, |count| usize::try_from(count).ok();
    <> String as Vec<u8>: |text: &Self| text.as_bytes().to_vec(), |it| Self::from_utf8(it).ok();
    <S> Box<S> as S: Box::as_ref, |value| Some(Box::new(value));
    <S> Arc<S> as S: Arc::as_ref, |value| Some(Arc::new(value));
}

fn write_list<'a, S: Stored + 'a>(
    mut items: impl ExactSizeIterator<Item = &'a S>,
    to: &mut dyn Write,
) -> io::Result<()> {
    items.len().write(to)?;
    items.try_for_each(|item| item.write(to))
}

impl<S: Stored> Stored for Vec<S> {
    fn write(&self, to: &mut dyn Write) -> io::Result<()> {
        write_list(self.iter(), to)
    }

    fn read(from: &mut Source<'_>) -> Option<Self> {
        let len = usize::read(from).filter(|&len| len <= from.bytes.len())?;
        let mut items = Self::with_capacity(len);
        for _ in 0..len {
            items.push(S::read(from)?);
        }
        Some(items)
    }
}

impl<S: Stored> Stored for VecDeque<S> {
    fn write(&self, to: &mut dyn Write) -> io::Result<()> {
        write_list(self.iter(), to)
    }

    fn read(from: &mut Source<'_>) -> Option<Self> {
        Vec::read(from).map(Self::from)
    }
}

impl<S: Stored> Stored for Option<S> {
    fn write(&self, to: &mut dyn Write) -> io::Result<()> {
        self.is_some().write(to)?;
        self.as_ref().map_or(Ok(()), |value| value.write(to))
    }

    fn read(from: &mut Source<'_>) -> Option<Self> {
        if bool::read(from)? { S::read(from).map(Some) } else { Some(None) }
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    fn write(&self, to: &mut dyn Write) -> io::Result<()> {
        self.0.write(to)?;
        self.1.write(to)
    }

    fn read(from: &mut Source<'_>) -> Option<Self> {
        Some((A::read(from)?, B::read(from)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Mixed = (Vec<Option<f32>>, (String, usize));

    #[test]
    fn a_document_comes_back_and_any_damage_to_it_is_refused() {
        let value: Mixed = (vec![None, Some(-0.5)], ("vp".into(), usize::MAX));
        let bytes = to_bytes("run", &value);
        assert_eq!(load::<Mixed>("run", &bytes), Ok(value));
        assert!(load::<Mixed>("tally", &bytes).is_err());
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 4;
            assert!(load::<Mixed>("run", &changed).is_err());
            assert!(load::<Mixed>("run", &bytes[..at]).is_err());
        }
    }

    #[test]
    fn a_later_format_is_named() {
        let mut bytes = [tag("run").as_bytes(), &(VERSION + 1).to_le_bytes()].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        assert!(load::<u8>("run", &bytes).unwrap_err().to_string().contains("later seismisfit"));
    }
}
