//! Dense tables indexed by typed handles.
//!
//! A handle is a 32-bit index that fits only its own kind of table. Entries never move, so a
//! handle stays valid for as long as its entry lives.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// An index into a [`Table`]. Declare one with [`handle!`](crate::handle).
pub trait Handle: Copy {
    /// The handle of the entry at `index`.
    fn new(index: usize) -> Self;
    /// The position of this handle's entry.
    fn index(self) -> usize;
}

/// Declares a [`Handle`] type, which prints as `prefix` followed by its index.
#[macro_export]
macro_rules! handle {
    ($(#[$doc:meta])* $visibility:vis $name:ident, $prefix:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(u32);

        impl $crate::Handle for $name {
            #[inline]
            fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                write!(f, "{}{}", $prefix, self.0)
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }
        }
    };
}

/// A vector indexed by the handle type `H`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table<H, T> {
    entries: Vec<T>,
    handle: PhantomData<H>,
}

impl<H: Handle, T> Table<H, T> {
    /// A table of `len` copies of `entry`.
    pub fn filled(len: usize, entry: T) -> Self
    where
        T: Clone,
    {
        Self { entries: vec![entry; len], handle: PhantomData }
    }

    /// Appends an entry and returns its handle.
    pub fn push(&mut self, entry: T) -> H {
        self.entries.push(entry);
        H::new(self.entries.len() - 1)
    }

    /// Extends the table with copies of `entry` until it has at least `len` entries.
    pub fn grow(&mut self, len: usize, entry: T)
    where
        T: Clone,
    {
        if len > self.len() {
            self.entries.resize(len, entry);
        }
    }

    /// Takes back the newest entries, leaving `len`. Nothing may still hold their handles.
    pub fn truncate(&mut self, len: usize) {
        self.entries.truncate(len);
    }

    /// The entry, if the table reaches that far.
    pub fn get(&self, handle: H) -> Option<&T> {
        self.entries.get(handle.index())
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there is no entry.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Every handle, oldest first. The iterator does not borrow the table.
    pub fn handles(&self) -> impl DoubleEndedIterator<Item = H> + use<H, T> {
        (0..self.len()).map(H::new)
    }

    /// Every entry with its handle, oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (H, &T)> {
        self.entries.iter().enumerate().map(|(index, entry)| (H::new(index), entry))
    }

    /// Every entry, for changing.
    pub fn entries_mut(&mut self) -> &mut [T] {
        &mut self.entries
    }
}

impl<H, T> Default for Table<H, T> {
    fn default() -> Self {
        Self { entries: Vec::new(), handle: PhantomData }
    }
}

impl<H, T> FromIterator<T> for Table<H, T> {
    fn from_iter<I: IntoIterator<Item = T>>(entries: I) -> Self {
        Self { entries: entries.into_iter().collect(), handle: PhantomData }
    }
}

impl<H: Handle, T> Index<H> for Table<H, T> {
    type Output = T;

    #[inline]
    fn index(&self, handle: H) -> &T {
        &self.entries[handle.index()]
    }
}

impl<H: Handle, T> IndexMut<H> for Table<H, T> {
    #[inline]
    fn index_mut(&mut self, handle: H) -> &mut T {
        &mut self.entries[handle.index()]
    }
}
