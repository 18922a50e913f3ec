//! `<string.h>` and `<strings.h>`.

use std::ops::Range;

use super::stdlib::malloc;
use super::{Args, Served, error_message, own_text};
use crate::Type;
use crate::interpret::Flow;
use crate::interpret::machine::Machine;

const NO_LIMIT: u64 = u64::MAX;

pub const FUNCTIONS: Served = &[
    ("memcpy memmove", |machine, args| {
        let [to, from, size] = args.ints()?;
        machine.memory.copy(to, from, size).map(|()| to)
    }),
    ("mempcpy", |machine, args| {
        let [to, from, size] = args.ints()?;
        machine.memory.copy(to, from, size).map(|()| to + size)
    }),
    ("memset", |machine, args| memset(machine, args.ints()?)),
    ("bzero", |machine, args| memset(machine, [args.int()?, 0, args.int()?])),
    ("memcmp bcmp", |machine, args| {
        let [a, b, size] = args.ints()?;
        Ok(difference(machine.memory.bytes(a, size)?, machine.memory.bytes(b, size)?))
    }),
    ("memchr", memchr),
    ("strlen", |machine, args| Ok(machine.memory.text(args.int()?)?.len() as u64)),
    ("strnlen", |machine, args| {
        Ok(machine.memory.text_within(args.int()?, args.int()?)?.len() as u64)
    }),
    ("strcmp strcoll", |machine, args| compare(machine, unlimited(args)?, |byte| *byte)),
    ("strncmp", |machine, args| compare(machine, args.ints()?, |byte| *byte)),
    ("strcasecmp", |machine, args| compare(machine, unlimited(args)?, u8::to_ascii_lowercase)),
    ("strncasecmp", |machine, args| compare(machine, args.ints()?, u8::to_ascii_lowercase)),
    ("strcpy", |machine, args| Ok(copy(machine, unlimited(args)?)?.start)),
    ("stpcpy", |machine, args| Ok(copy(machine, unlimited(args)?)?.end)),
    ("strncpy", |machine, args| Ok(copy_padded(machine, args.ints()?)?.start)),
    ("stpncpy", |machine, args| Ok(copy_padded(machine, args.ints()?)?.end)),
    ("strcat", |machine, args| append(machine, unlimited(args)?)),
    ("strncat", |machine, args| append(machine, args.ints()?)),
    ("strdup", |machine, args| duplicate(machine, [args.int()?, NO_LIMIT])),
    ("strndup", |machine, args| duplicate(machine, args.ints()?)),
    ("strchr", |machine, args| {
        find(machine, args, |text, byte| text.iter().position(|&b| b == byte))
    }),
    ("strrchr", |machine, args| {
        find(machine, args, |text, byte| text.iter().rposition(|&b| b == byte))
    }),
    ("strstr", strstr),
    ("strspn", |machine, args| span(machine, args.ints()?, true)),
    ("strcspn", |machine, args| span(machine, args.ints()?, false)),
    ("strpbrk", |machine, args| {
        let [text, set] = args.ints()?;
        let found = text + span(machine, [text, set], false)?;
        Ok(if machine.memory.load(found, Type::I8)? == 0 { 0 } else { found })
    }),
    ("strtok", |machine, args| {
        let [text, separators] = args.ints()?;
        let text = if text == 0 { machine.libc.next_token } else { text };
        let (token, next) = split_token(machine, text, separators)?;
        machine.libc.next_token = next;
        Ok(token)
    }),
    ("strtok_r", |machine, args| {
        let [text, separators, saved] = args.ints()?;
        let text = if text == 0 { machine.memory.load(saved, Type::Ptr)? } else { text };
        let (token, next) = split_token(machine, text, separators)?;
        machine.memory.store(saved, Type::Ptr, next).map(|()| token)
    }),
    ("strerror", |machine, args| own_text(machine, error_message(args.int()? as i32))),
];

/// Two texts, as the arguments of the function that has an `n` in its name.
fn unlimited(args: &mut Args) -> Flow<[u64; 3]> {
    Ok([args.int()?, args.int()?, NO_LIMIT])
}

fn memset(machine: &mut Machine, [to, byte, size]: [u64; 3]) -> Flow<u64> {
    machine.memory.bytes_mut(to, size)?.fill(byte as u8);
    Ok(to)
}

/// The difference of the first bytes that differ, or zero.
fn difference(a: &[u8], b: &[u8]) -> u64 {
    let common = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let [a, b] = [a, b].map(|bytes| u64::from(bytes.get(common).copied().unwrap_or(0)));
    a.wrapping_sub(b)
}

/// Compares two texts by the `key` of each byte, and reads no further than where they differ.
fn compare(machine: &Machine, [a, b, limit]: [u64; 3], key: fn(&u8) -> u8) -> Flow<u64> {
    for offset in 0..limit {
        let key_at = |text: u64| machine.memory.bytes(text + offset, 1).map(|byte| key(&byte[0]));
        let (a, b) = (key_at(a)?, key_at(b)?);
        if a != b || a == 0 {
            return Ok(u64::from(a).wrapping_sub(b.into()));
        }
    }
    Ok(0)
}

/// Copies at most `limit` bytes of a text and adds a zero. Returns where the copied bytes are.
fn copy(machine: &mut Machine, [to, from, limit]: [u64; 3]) -> Flow<Range<u64>> {
    let text = machine.memory.text_within(from, limit)?.to_vec();
    machine.memory.write_text(to, &text).map(|()| to..to + text.len() as u64)
}

/// Fills `size` bytes with a text and then zeros. Returns where the copied bytes are.
fn copy_padded(machine: &mut Machine, [to, from, size]: [u64; 3]) -> Flow<Range<u64>> {
    let text = machine.memory.text_within(from, size)?.to_vec();
    machine.memory.bytes_mut(to, size)?.fill(0);
    machine.memory.write(to, &text).map(|()| to..to + text.len() as u64)
}

fn append(machine: &mut Machine, [to, from, limit]: [u64; 3]) -> Flow<u64> {
    let end = to + machine.memory.text(to)?.len() as u64;
    copy(machine, [end, from, limit]).map(|_| to)
}

fn duplicate(machine: &mut Machine, [from, limit]: [u64; 2]) -> Flow<u64> {
    let length = machine.memory.text_within(from, limit)?.len() as u64;
    match malloc(machine, length + 1)? {
        0 => Ok(0),
        to => copy(machine, [to, from, limit]).map(|_| to),
    }
}

/// How many bytes at the start of `text` are all in `set`, or all outside it.
fn span(machine: &Machine, [text, set]: [u64; 2], inside: bool) -> Flow<u64> {
    let (rest, set) = (machine.memory.rest(text)?, machine.memory.text(set)?);
    let length = rest.iter().take_while(|&b| *b != 0 && set.contains(b) == inside).count() as u64;
    machine.memory.bytes(text, length + 1).map(|_| length)
}

/// Ends the first token of `text` with a zero. Returns the token or null, and where to go on.
fn split_token(machine: &mut Machine, text: u64, separators: u64) -> Flow<(u64, u64)> {
    let start = text + span(machine, [text, separators], true)?;
    let end = start + span(machine, [start, separators], false)?;
    if machine.memory.load(end, Type::I8)? == 0 {
        return Ok((if start == end { 0 } else { start }, end));
    }
    machine.memory.write(end, &[0]).map(|()| (start, end + 1))
}

/// Searches a text, its zero byte included, for a byte.
fn find(machine: &Machine, args: &mut Args, search: fn(&[u8], u8) -> Option<usize>) -> Flow<u64> {
    let [address, byte] = args.ints()?;
    let size = machine.memory.text(address)?.len() as u64 + 1;
    let found = search(machine.memory.bytes(address, size)?, byte as u8);
    Ok(found.map_or(0, |offset| address + offset as u64))
}

/// Reads no further than the match, so `size` may reach past the object.
fn memchr(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [address, byte, size] = args.ints()?;
    let rest = if size == 0 { &[] } else { machine.memory.rest(address)? };
    match rest.iter().take(size as usize).position(|&other| other == byte as u8) {
        Some(offset) => Ok(address + offset as u64),
        None => machine.memory.bytes(address, size).map(|_| 0),
    }
}

fn strstr(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [address, needle] = args.ints()?;
    let (text, needle) = (machine.memory.text(address)?, machine.memory.text(needle)?);
    let found = (0..=text.len()).find(|&offset| text[offset..].starts_with(needle));
    Ok(found.map_or(0, |offset| address + offset as u64))
}
