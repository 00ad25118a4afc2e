//! A list for the traces of a shot, which is most often a shot of one.

use std::ops::{Deref, DerefMut};

use crate::error::Result;
use crate::memory::{SCRATCH, room};

/// A list that allocates nothing when it has one item.
pub enum Few<E> {
    One([E; 1]),
    Many(Vec<E>),
}

impl<E> Few<E> {
    pub fn new(len: usize, mut item: impl FnMut(usize) -> Result<E>) -> Result<Self> {
        if len == 1 {
            return Ok(Self::One([item(0)?]));
        }
        let mut items = room(SCRATCH, len);
        for index in 0..len {
            items.push(item(index)?);
        }
        Ok(Self::Many(items))
    }
}

impl<E> Deref for Few<E> {
    type Target = [E];

    fn deref(&self) -> &[E] {
        match self {
            Self::One(item) => item,
            Self::Many(items) => items,
        }
    }
}

impl<E> DerefMut for Few<E> {
    fn deref_mut(&mut self) -> &mut [E] {
        match self {
            Self::One(item) => item,
            Self::Many(items) => items,
        }
    }
}
