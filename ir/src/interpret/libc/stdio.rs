//! `<stdio.h>`, and POSIX's `open`, `read`, `write` and `close`.

use std::fs::OpenOptions;
use std::io;

use super::format::format;
use super::scan::{Source, scan};
use super::{Args, FAILURE, Native, set_errno};
use crate::interpret::Flow;
use crate::interpret::machine::Machine;

const EINVAL: i32 = 22;

pub fn function(name: &str) -> Option<Native> {
    output_function(name).or_else(|| input_function(name)).or_else(|| file_function(name))
}

fn output_function(name: &str) -> Option<Native> {
    Some(match name {
        "printf" => |machine, args| fprintf(machine, stdout(machine), args),
        "fprintf" => |machine, args| fprintf(machine, args.int()?, args),
        "dprintf" => |machine, args| {
            let descriptor = args.int()? as u32 as usize;
            let result = machine.libc.files.write(descriptor, &format(&machine.memory, args)?)?;
            count_or_errno(machine, result)
        },
        "sprintf" => |machine, args| snprintf(machine, [args.int()?, u64::MAX], args),
        "snprintf" => |machine, args| snprintf(machine, args.ints()?, args),
        "puts" => |machine, args| {
            let line = [machine.memory.text(args.int()?)?, b"\n"].concat();
            Ok(or_failure(machine.libc.files.put(stdout(machine), &line)?, line.len() as u64))
        },
        "fputs" => |machine, args| {
            let text = machine.memory.text(args.int()?)?;
            Ok(or_failure(machine.libc.files.put(args.int()?, text)?, 1))
        },
        "putchar" => |machine, args| fputc(machine, [args.int()?, stdout(machine)]),
        "fputc" | "putc" => |machine, args| fputc(machine, args.ints()?),
        "fwrite" => |machine, args| {
            let [address, size, count, stream] = args.ints()?;
            let bytes = machine.memory.bytes(address, size.saturating_mul(count))?;
            Ok(if machine.libc.files.put(stream, bytes)? && size > 0 { count } else { 0 })
        },
        "fflush" => |machine, args| match args.int()? {
            0 => Ok(or_failure(machine.libc.files.flush_all()?, 0)),
            stream => Ok(or_failure(machine.libc.files.flush(stream)?, 0)),
        },
        _ => return None,
    })
}

fn input_function(name: &str) -> Option<Native> {
    Some(match name {
        "getchar" => |machine, _| fgetc(machine, stdin(machine)),
        "fgetc" | "getc" => |machine, args| fgetc(machine, args.int()?),
        "ungetc" => ungetc,
        "fgets" => fgets,
        "fread" => fread,
        "scanf" => |machine, args| scan(machine, Source::Stream(stdin(machine)), args),
        "fscanf" => |machine, args| scan(machine, Source::Stream(args.int()?), args),
        "sscanf" => |machine, args| scan(machine, Source::Text(args.int()?), args),
        _ => return None,
    })
}

fn file_function(name: &str) -> Option<Native> {
    Some(match name {
        "fopen" => fopen,
        "fclose" => {
            |machine, args| Ok(or_failure(machine.libc.files.close_stream(args.int()?)?, 0))
        }
        "feof" => |machine, args| Ok(machine.libc.files.stream(args.int()?)?.at_end.into()),
        "ferror" => |machine, args| Ok(machine.libc.files.stream(args.int()?)?.failed.into()),
        "open" => open,
        "close" => |machine, args| {
            let result = machine.libc.files.close(args.int()? as u32 as usize);
            count_or_errno(machine, result)
        },
        "read" => |machine, args| {
            let [descriptor, address, size] = args.ints()?;
            let buffer = machine.memory.bytes_mut(address, size)?;
            let result = machine.libc.files.read(descriptor as u32 as usize, buffer);
            count_or_errno(machine, result)
        },
        "write" => |machine, args| {
            let [descriptor, address, size] = args.ints()?;
            let bytes = machine.memory.bytes(address, size)?;
            let result = machine.libc.files.write(descriptor as u32 as usize, bytes)?;
            count_or_errno(machine, result)
        },
        _ => return None,
    })
}

fn stdin(machine: &Machine) -> u64 {
    machine.libc.files.standard[0]
}

fn stdout(machine: &Machine) -> u64 {
    machine.libc.files.standard[1]
}

fn or_failure(succeeded: bool, result: u64) -> u64 {
    if succeeded { result } else { FAILURE }
}

fn count_or_errno(machine: &mut Machine, result: io::Result<usize>) -> Flow<u64> {
    match result {
        Ok(count) => Ok(count as u64),
        Err(error) => set_errno(machine, error.raw_os_error().unwrap_or(EINVAL)).map(|()| FAILURE),
    }
}

fn fprintf(machine: &mut Machine, stream: u64, args: &mut Args) -> Flow<u64> {
    let text = format(&machine.memory, args)?;
    Ok(or_failure(machine.libc.files.put(stream, &text)?, text.len() as u64))
}

fn snprintf(machine: &mut Machine, [address, size]: [u64; 2], args: &mut Args) -> Flow<u64> {
    let text = format(&machine.memory, args)?;
    if size > 0 {
        machine.memory.write_text(address, &text[..text.len().min(size as usize - 1)])?;
    }
    Ok(text.len() as u64)
}

fn fputc(machine: &mut Machine, [byte, stream]: [u64; 2]) -> Flow<u64> {
    Ok(or_failure(machine.libc.files.put(stream, &[byte as u8])?, byte & 0xff))
}

fn fgetc(machine: &mut Machine, stream: u64) -> Flow<u64> {
    Ok(machine.libc.files.get(stream)?.map_or(FAILURE, u64::from))
}

fn ungetc(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [byte, stream] = args.ints()?;
    if byte as i32 == -1 {
        return Ok(FAILURE);
    }
    let stream = machine.libc.files.stream(stream)?;
    stream.unread.push_front(byte as u8);
    stream.at_end = false;
    Ok(byte & 0xff)
}

/// Reads at most `limit` bytes, and none after the byte `last`.
fn read_until(machine: &mut Machine, stream: u64, limit: u64, last: Option<u8>) -> Flow<Vec<u8>> {
    let mut bytes = Vec::new();
    while (bytes.len() as u64) < limit
        && let Some(byte) = machine.libc.files.get(stream)?
    {
        bytes.push(byte);
        if Some(byte) == last {
            break;
        }
    }
    Ok(bytes)
}

fn fgets(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [address, size, stream] = args.ints()?;
    let Ok(limit) = u64::try_from(i64::from(size as i32) - 1) else { return Ok(0) };
    let line = read_until(machine, stream, limit, Some(b'\n'))?;
    if line.is_empty() && limit > 0 {
        return Ok(0);
    }
    machine.memory.write_text(address, &line).map(|()| address)
}

fn fread(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [address, size, count, stream] = args.ints()?;
    let bytes = read_until(machine, stream, size.saturating_mul(count), None)?;
    machine.memory.write(address, &bytes)?;
    Ok((bytes.len() as u64).checked_div(size).unwrap_or(0))
}

/// The flags of `open`, as Linux numbers them.
mod flag {
    pub const WRITE_ONLY: u64 = 1;
    pub const READ_WRITE: u64 = 2;
    pub const CREATE: u64 = 0o100;
    pub const EXCLUSIVE: u64 = 0o200;
    pub const TRUNCATE: u64 = 0o1000;
    pub const APPEND: u64 = 0o2000;
}

fn open_path(machine: &mut Machine, path: u64, flags: u64, permissions: u64) -> Flow<u64> {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::OpenOptionsExt;

    let path = std::ffi::OsStr::from_bytes(machine.memory.text(path)?);
    let opened = OpenOptions::new()
        .read(flags & flag::WRITE_ONLY == 0)
        .write(flags & (flag::WRITE_ONLY | flag::READ_WRITE) != 0)
        .custom_flags(flags as i32)
        .mode(permissions as u32)
        .open(path);
    let result = opened.map(|file| machine.libc.files.adopt(file));
    count_or_errno(machine, result)
}

fn open(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [path, flags] = args.ints()?;
    let permissions = if flags & flag::CREATE != 0 { args.int()? } else { 0 };
    open_path(machine, path, flags, permissions)
}

fn fopen(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [path, mode] = args.ints()?;
    let mode = machine.memory.text(mode)?;
    let mut flags = match mode.first() {
        Some(b'r') => 0,
        Some(b'w') => flag::WRITE_ONLY | flag::CREATE | flag::TRUNCATE,
        Some(b'a') => flag::WRITE_ONLY | flag::CREATE | flag::APPEND,
        _ => return set_errno(machine, EINVAL).map(|()| 0),
    };
    if mode.contains(&b'+') {
        flags = flags & !flag::WRITE_ONLY | flag::READ_WRITE;
    }
    if mode.contains(&b'x') {
        flags |= flag::EXCLUSIVE;
    }
    match open_path(machine, path, flags, 0o666)? {
        FAILURE => Ok(0),
        descriptor => machine.libc.files.open_stream(descriptor as usize, &mut machine.memory),
    }
}
