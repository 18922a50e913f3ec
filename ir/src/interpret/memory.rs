//! The program's memory: separate objects, with every access checked against its object's bounds.
//!
//! An address is a plain number, so it survives any integer arithmetic:
//!
//! ```text
//! bit 62      58 57          32 31           0
//!   | generation | object index |   offset    |
//! ```
//!
//! The index of a freed object is used again only after many other frees, and then with the next
//! generation, so a stale address is recognised while the table stays in proportion to live data.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Fault, Flow, Stop};
use crate::{Symbol, Type};

const INDEX_BITS: u32 = 26;
const GENERATIONS: u32 = 32;
/// How many freed objects wait before the oldest is used again.
const QUARANTINE: usize = 1 << 16;
/// The most bytes that can be in use at once.
const MAX_BYTES: u64 = 1 << 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// What null, and small offsets from it, point to.
    Null,
    Constant,
    Variable,
    Stack,
    Heap,
    Function(Symbol),
    /// Imported data that the interpreter does not have.
    Unserved,
    Freed,
}

struct Object {
    /// The upper half of its addresses.
    tag: u32,
    kind: Kind,
    bytes: Box<[u8]>,
}

pub struct Memory {
    objects: Vec<Object>,
    freed: VecDeque<usize>,
    bytes_in_use: u64,
}

fn index_of(address: u64) -> usize {
    (address >> 32) as usize & ((1 << INDEX_BITS) - 1)
}

fn range_of(address: u64, size: u64) -> Range<usize> {
    let offset = address as u32 as usize;
    offset..offset.saturating_add(size as usize)
}

impl Memory {
    pub fn new() -> Self {
        let null = Object { tag: 0, kind: Kind::Null, bytes: Box::default() };
        Self { objects: vec![null], freed: VecDeque::new(), bytes_in_use: 0 }
    }

    /// The address of a new object of zeros, unless there is no room.
    pub fn allocate(&mut self, kind: Kind, size: u64) -> Option<u64> {
        if size >= MAX_BYTES - self.bytes_in_use {
            return None;
        }
        // Asking for zeros leaves untouched pages free but aborts on failure, so try first.
        if size >= 1 << 20 {
            Vec::<u8>::new().try_reserve_exact(size as usize).ok()?;
        }
        let bytes = vec![0; size as usize].into_boxed_slice();
        let tag = if self.freed.len() > QUARANTINE {
            let index = self.freed.pop_front()?;
            let tag = (self.objects[index].tag + (1 << INDEX_BITS)) % (GENERATIONS << INDEX_BITS);
            self.objects[index] = Object { tag, kind, bytes };
            tag
        } else {
            let tag = Some(self.objects.len() as u32).filter(|&tag| tag < 1 << INDEX_BITS)?;
            self.objects.push(Object { tag, kind, bytes });
            tag
        };
        self.bytes_in_use += size;
        Some(u64::from(tag) << 32)
    }

    /// Like `allocate`, for where the program has no way to hear of a failure.
    pub fn reserve(&mut self, kind: Kind, size: u64) -> Flow<u64> {
        let full = || format!("the interpreter has no room for an object of {size} bytes");
        self.allocate(kind, size).ok_or_else(|| Fault::Unsupported.because(full()))
    }

    /// The address of a new object that holds `text` and a zero byte.
    pub fn add_text(&mut self, kind: Kind, text: &[u8]) -> Flow<u64> {
        let address = self.reserve(kind, text.len() as u64 + 1)?;
        self.write(address, text)?;
        Ok(address)
    }

    /// Makes a live object read-only.
    pub fn protect(&mut self, address: u64) {
        self.objects[index_of(address)].kind = Kind::Constant;
    }

    /// The size of a live object.
    pub fn size_of(&self, address: u64) -> u64 {
        self.objects[index_of(address)].bytes.len() as u64
    }

    /// Ends the life of a live object.
    pub fn release(&mut self, address: u64) {
        let object = &mut self.objects[index_of(address)];
        object.kind = Kind::Freed;
        self.bytes_in_use -= std::mem::take(&mut object.bytes).len() as u64;
        self.freed.push_back(index_of(address));
    }

    #[inline]
    fn object(&self, address: u64) -> Option<&Object> {
        self.objects.get(index_of(address)).filter(|object| object.tag == (address >> 32) as u32)
    }

    /// The kind of the object that starts exactly at `address`.
    pub fn kind_at(&self, address: u64) -> Option<Kind> {
        self.object(address).filter(|_| address as u32 == 0).map(|object| object.kind)
    }

    #[inline]
    pub fn bytes(&self, address: u64, size: u64) -> Flow<&[u8]> {
        match self.object(address).and_then(|object| object.bytes.get(range_of(address, size))) {
            Some(bytes) => Ok(bytes),
            None if size == 0 => Ok(&[]),
            None => Err(self.fault("read", address, size)),
        }
    }

    #[inline]
    pub fn bytes_mut(&mut self, address: u64, size: u64) -> Flow<&mut [u8]> {
        let range = range_of(address, size);
        match self.object(address) {
            Some(object) if object.kind != Kind::Constant && range.end <= object.bytes.len() => {
                Ok(&mut self.objects[index_of(address)].bytes[range])
            }
            _ if size == 0 => Ok(&mut []),
            _ => Err(self.fault("write", address, size)),
        }
    }

    /// Everything from `address` to the end of its object; at least one byte.
    pub fn rest(&self, address: u64) -> Flow<&[u8]> {
        self.bytes(address, 1)?;
        Ok(&self.objects[index_of(address)].bytes[address as u32 as usize..])
    }

    /// The C string at `address` without its zero byte, or its first `limit` bytes.
    pub fn text_within(&self, address: u64, limit: u64) -> Flow<&[u8]> {
        let rest = if limit == 0 { &[] } else { self.rest(address)? };
        match rest.iter().take(limit as usize).position(|&byte| byte == 0) {
            Some(length) => Ok(&rest[..length]),
            None => self.bytes(address, limit.min(rest.len() as u64 + 1)),
        }
    }

    /// The C string at `address`, without its zero byte.
    pub fn text(&self, address: u64) -> Flow<&[u8]> {
        self.text_within(address, u64::MAX)
    }

    #[inline]
    pub fn write(&mut self, address: u64, bytes: &[u8]) -> Flow<()> {
        self.bytes_mut(address, bytes.len() as u64)?.copy_from_slice(bytes);
        Ok(())
    }

    /// Writes `text` and a zero byte.
    pub fn write_text(&mut self, address: u64, text: &[u8]) -> Flow<()> {
        self.write(address, &[text, &[0]].concat())
    }

    #[inline]
    pub fn load(&self, address: u64, ty: Type) -> Flow<u64> {
        Ok(match *self.bytes(address, ty.bytes())? {
            [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
            ref bytes => bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)),
        })
    }

    #[inline]
    pub fn store(&mut self, address: u64, ty: Type, bits: u64) -> Flow<()> {
        self.write(address, &bits.to_le_bytes()[..ty.bytes() as usize])
    }

    /// Copies bytes between ranges that may overlap.
    pub fn copy(&mut self, to: u64, from: u64, size: u64) -> Flow<()> {
        let bytes = smallvec::SmallVec::<[u8; 128]>::from_slice(self.bytes(from, size)?);
        self.write(to, &bytes)
    }

    #[cold]
    fn fault(&self, verb: &str, address: u64, size: u64) -> Stop {
        // An offset just below zero borrows from the index, and so seems far into another object.
        let offset = i64::from(address as i32);
        let base = address.wrapping_sub(offset as u64);
        let place = match self.object(base) {
            Some(Object { kind: Kind::Null, .. }) => "through a null pointer".into(),
            Some(Object { kind: Kind::Function(_), .. }) => "in a function's code".into(),
            Some(Object { kind: Kind::Constant, .. }) if verb == "write" => "in a constant".into(),
            Some(Object { kind: Kind::Unserved, .. }) => {
                return Fault::Unsupported
                    .because("the interpreter does not have this imported data");
            }
            Some(Object { kind: Kind::Freed, .. }) => {
                "in memory that was freed, or whose function has returned".into()
            }
            Some(object) => {
                format!("at offset {offset} of an object of size {}", object.bytes.len())
            }
            None => format!("at {address:#x}, which is in no live object"),
        };
        Fault::Memory.because(format!("a {size}-byte {verb} {place}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stale_address_stays_invalid_when_its_index_is_used_again() {
        let mut memory = Memory::new();
        let stale = memory.allocate(Kind::Heap, 8).unwrap();
        let mut latest = stale;
        while latest == stale || index_of(latest) != index_of(stale) {
            memory.release(latest);
            latest = memory.allocate(Kind::Heap, 8).unwrap();
        }
        assert!(memory.load(latest, Type::I64).is_ok());
        assert!(memory.load(stale, Type::I64).is_err());
        assert!(memory.objects.len() <= QUARANTINE + 2);
    }
}
