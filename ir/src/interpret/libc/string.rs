//! `<string.h>` and `<ctype.h>`.

use super::{Args, Native, is_space};
use crate::interpret::Flow;
use crate::interpret::machine::Machine;
use crate::interpret::memory::Kind;

pub fn function(name: &str) -> Option<Native> {
    Some(match name {
        "memcpy" | "memmove" => |machine, args| {
            let [to, from, size] = args.ints()?;
            machine.memory.copy(to, from, size).map(|()| to)
        },
        "memset" => |machine, args| {
            let [to, byte, size] = args.ints()?;
            machine.memory.bytes_mut(to, size)?.fill(byte as u8);
            Ok(to)
        },
        "memcmp" => |machine, args| {
            let [a, b, size] = args.ints()?;
            Ok(difference(machine.memory.bytes(a, size)?, machine.memory.bytes(b, size)?))
        },
        "memchr" => memchr,
        "strlen" => |machine, args| Ok(machine.memory.text(args.int()?)?.len() as u64),
        "strnlen" => {
            |machine, args| Ok(machine.memory.text_within(args.int()?, args.int()?)?.len() as u64)
        }
        "strcmp" => |machine, args| compare(machine, [args.int()?, args.int()?, u64::MAX]),
        "strncmp" => |machine, args| compare(machine, args.ints()?),
        "strcpy" => |machine, args| {
            let [to, from] = args.ints()?;
            let size = machine.memory.text(from)?.len() as u64 + 1;
            machine.memory.copy(to, from, size).map(|()| to)
        },
        "strncpy" => strncpy,
        "strcat" => |machine, args| append(machine, [args.int()?, args.int()?, u64::MAX]),
        "strncat" => |machine, args| append(machine, args.ints()?),
        "strdup" => |machine, args| {
            let text = machine.memory.text(args.int()?)?.to_vec();
            machine.memory.add_text(Kind::Heap, &text)
        },
        "strchr" => {
            |machine, args| find(machine, args, |text, byte| text.iter().position(|&b| b == byte))
        }
        "strrchr" => {
            |machine, args| find(machine, args, |text, byte| text.iter().rposition(|&b| b == byte))
        }
        "strstr" => strstr,
        _ => return character_function(name),
    })
}

fn character_function(name: &str) -> Option<Native> {
    fn test(args: &mut Args, class: fn(&u8) -> bool) -> Flow<u64> {
        Ok(u8::try_from(args.int()? as u32).is_ok_and(|byte| class(&byte)).into())
    }
    fn convert(args: &mut Args, case: fn(&u8) -> u8) -> Flow<u64> {
        let code = args.int()?;
        Ok(u8::try_from(code as u32).map_or(code, |byte| case(&byte).into()))
    }
    Some(match name {
        "isalpha" => |_, args| test(args, u8::is_ascii_alphabetic),
        "isdigit" => |_, args| test(args, u8::is_ascii_digit),
        "isalnum" => |_, args| test(args, u8::is_ascii_alphanumeric),
        "isxdigit" => |_, args| test(args, u8::is_ascii_hexdigit),
        "isupper" => |_, args| test(args, u8::is_ascii_uppercase),
        "islower" => |_, args| test(args, u8::is_ascii_lowercase),
        "ispunct" => |_, args| test(args, u8::is_ascii_punctuation),
        "isspace" => |_, args| test(args, |&byte| is_space(byte)),
        "toupper" => |_, args| convert(args, u8::to_ascii_uppercase),
        "tolower" => |_, args| convert(args, u8::to_ascii_lowercase),
        _ => return None,
    })
}

/// The difference of the first bytes that differ; a text counts as ending in a zero.
fn difference(a: &[u8], b: &[u8]) -> u64 {
    let common = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let [a, b] = [a, b].map(|bytes| u64::from(bytes.get(common).copied().unwrap_or(0)));
    a.wrapping_sub(b)
}

fn compare(machine: &Machine, [a, b, limit]: [u64; 3]) -> Flow<u64> {
    Ok(difference(machine.memory.text_within(a, limit)?, machine.memory.text_within(b, limit)?))
}

fn append(machine: &mut Machine, [to, from, limit]: [u64; 3]) -> Flow<u64> {
    let end = to + machine.memory.text(to)?.len() as u64;
    let text = machine.memory.text_within(from, limit)?.to_vec();
    machine.memory.write_text(end, &text).map(|()| to)
}

fn strncpy(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [to, from, size] = args.ints()?;
    let text = machine.memory.text_within(from, size)?.to_vec();
    machine.memory.bytes_mut(to, size)?.fill(0);
    machine.memory.write(to, &text).map(|()| to)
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
