//! `<stdio.h>`, and POSIX's functions on file descriptors.

use std::ffi::OsStr;
use std::fs::{self, OpenOptions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;

use libc::{EINVAL, O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY};

use super::Dialect::{C23, C99, Gnu};
use super::files::{Access, Buffering};
use super::format::format;
use super::scan::{Source, scan};
use super::stdlib::realloc;
use super::{Args, FAILURE, Served, errno, error_message, fail, set_errno};
use crate::Type;
use crate::interpret::Flow;
use crate::interpret::machine::Machine;

pub const OUTPUT: Served = &[
    ("printf", |machine, args| fprintf(machine, stdout(machine), args)),
    ("fprintf", |machine, args| fprintf(machine, args.int()?, args)),
    ("dprintf", |machine, args| dprintf(machine, descriptor(args)?, args)),
    ("sprintf", |machine, args| snprintf(machine, [args.int()?, u64::MAX], args)),
    ("snprintf", |machine, args| snprintf(machine, args.ints()?, args)),
    ("vprintf", |machine, args| fprintf(machine, stdout(machine), args.with_list())),
    ("vfprintf", |machine, args| fprintf(machine, args.int()?, args.with_list())),
    ("vdprintf", |machine, args| dprintf(machine, descriptor(args)?, args.with_list())),
    ("vsprintf", |machine, args| snprintf(machine, [args.int()?, u64::MAX], args.with_list())),
    ("vsnprintf", |machine, args| snprintf(machine, args.ints()?, args.with_list())),
    ("puts", |machine, args| {
        let line = [machine.memory.text(args.int()?)?, b"\n"].concat();
        put(machine, stdout(machine), &line, line.len() as u64)
    }),
    ("fputs", |machine, args| {
        let text = machine.memory.text(args.int()?)?.to_vec();
        put(machine, args.int()?, &text, 1)
    }),
    ("putchar", |machine, args| fputc(machine, [args.int()?, stdout(machine)])),
    ("fputc putc", |machine, args| fputc(machine, args.ints()?)),
    ("fwrite", |machine, args| {
        let [address, size, count, stream] = args.ints()?;
        let bytes = machine.memory.bytes(address, size.saturating_mul(count))?;
        let written = machine.libc.files.put(stream, bytes)? && size > 0;
        pass_on_errno(machine).map(|()| if written { count } else { 0 })
    }),
    ("fflush", |machine, args| {
        let flushed = match args.int()? {
            0 => machine.libc.files.flush_all()?,
            stream => machine.libc.files.flush(stream)?,
        };
        or_failure(machine, flushed.then_some(0))
    }),
    ("perror", perror),
];

pub const INPUT: Served = &[
    ("getchar", |machine, _| fgetc(machine, stdin(machine))),
    ("fgetc getc", |machine, args| fgetc(machine, args.int()?)),
    ("ungetc", ungetc),
    ("fgets", fgets),
    ("fread", fread),
    ("getline", |machine, args| getdelim(machine, args.ints()?, b'\n', args.int()?)),
    ("getdelim", |machine, args| getdelim(machine, args.ints()?, args.int()? as u8, args.int()?)),
    ("scanf", |machine, args| scan(machine, Source::Stream(stdin(machine)), args, Gnu)),
    ("__isoc99_scanf", |machine, args| scan(machine, Source::Stream(stdin(machine)), args, C99)),
    ("__isoc23_scanf", |machine, args| scan(machine, Source::Stream(stdin(machine)), args, C23)),
    ("fscanf", |machine, args| scan(machine, Source::Stream(args.int()?), args, Gnu)),
    ("__isoc99_fscanf", |machine, args| scan(machine, Source::Stream(args.int()?), args, C99)),
    ("__isoc23_fscanf", |machine, args| scan(machine, Source::Stream(args.int()?), args, C23)),
    ("sscanf", |machine, args| scan(machine, Source::Text(args.int()?), args, Gnu)),
    ("__isoc99_sscanf", |machine, args| scan(machine, Source::Text(args.int()?), args, C99)),
    ("__isoc23_sscanf", |machine, args| scan(machine, Source::Text(args.int()?), args, C23)),
];

pub const FILES: Served = &[
    ("fopen", fopen),
    ("fclose", |machine, args| {
        let closed = machine.libc.files.close_stream(args.int()?)?;
        or_failure(machine, closed.then_some(0))
    }),
    ("feof", |machine, args| Ok(machine.libc.files.stream(args.int()?)?.at_end.into())),
    ("ferror", |machine, args| Ok(machine.libc.files.stream(args.int()?)?.failed.into())),
    ("clearerr", |machine, args| clearerr(machine, args.int()?)),
    ("fileno", |machine, args| Ok(machine.libc.files.stream(args.int()?)?.descriptor as u64)),
    ("fseek", |machine, args| fseek(machine, args.ints()?)),
    ("ftell", |machine, args| {
        let position = machine.libc.files.position(args.int()?)?;
        or_failure(machine, position)
    }),
    ("rewind", |machine, args| {
        let stream = args.int()?;
        fseek(machine, [stream, 0, libc::SEEK_SET as u64])?;
        clearerr(machine, stream)
    }),
    ("setvbuf", |machine, args| {
        let [stream, _buffer, mode] = args.ints()?;
        setvbuf(machine, stream, mode as i32)
    }),
    ("setbuf", |machine, args| {
        let [stream, buffer] = args.ints()?;
        setvbuf(machine, stream, if buffer == 0 { libc::_IONBF } else { libc::_IOFBF })
    }),
    ("remove", |machine, args| {
        let path = path(machine, args.int()?)?;
        let result = fs::remove_file(path).or_else(|error| match error.kind() {
            io::ErrorKind::IsADirectory => fs::remove_dir(path),
            _ => Err(error),
        });
        count_or_errno(machine, result.map(|()| 0))
    }),
    ("unlink", |machine, args| {
        let result = fs::remove_file(path(machine, args.int()?)?);
        count_or_errno(machine, result.map(|()| 0))
    }),
    ("rename", |machine, args| {
        let result = fs::rename(path(machine, args.int()?)?, path(machine, args.int()?)?);
        count_or_errno(machine, result.map(|()| 0))
    }),
    ("open", open),
    ("close", |machine, args| {
        let result = machine.libc.files.close(descriptor(args)?);
        count_or_errno(machine, result)
    }),
    ("read", |machine, args| {
        let (descriptor, [address, size]) = (descriptor(args)?, args.ints()?);
        // The size may reach past the object, as long as the bytes that arrive do not.
        let room = machine.memory.rest(address).map_or(0, <[u8]>::len);
        let mut buffer = vec![0; (size as usize).min(room + 1)];
        let result = machine.libc.files.read(descriptor, &mut buffer);
        machine.memory.write(address, &buffer[..*result.as_ref().unwrap_or(&0)])?;
        count_or_errno(machine, result)
    }),
    ("write", |machine, args| {
        let (descriptor, [address, size]) = (descriptor(args)?, args.ints()?);
        let result = machine.libc.files.write(descriptor, machine.memory.bytes(address, size)?)?;
        count_or_errno(machine, result)
    }),
    ("lseek", |machine, args| {
        let (descriptor, [offset, origin]) = (descriptor(args)?, args.ints()?);
        let result = machine.libc.files.seek(descriptor, offset as i64, origin as i32);
        count_or_errno(machine, result.map(|position| position as usize))
    }),
];

fn descriptor(args: &mut Args) -> Flow<usize> {
    Ok(args.int()? as u32 as usize)
}

fn path<'a>(machine: &'a Machine, address: u64) -> Flow<&'a OsStr> {
    machine.memory.text(address).map(OsStr::from_bytes)
}

fn stdin(machine: &Machine) -> u64 {
    machine.libc.files.standard[0]
}

fn stdout(machine: &Machine) -> u64 {
    machine.libc.files.standard[1]
}

/// Sets `errno` if an operation on a stream has failed.
pub fn pass_on_errno(machine: &mut Machine) -> Flow<()> {
    match machine.libc.files.error.take() {
        Some(error) => count_or_errno(machine, Err(error)).map(drop),
        None => Ok(()),
    }
}

/// Ends a function that worked on a stream, and that returns `-1` if it has no `result`.
fn or_failure(machine: &mut Machine, result: Option<u64>) -> Flow<u64> {
    pass_on_errno(machine).map(|()| result.unwrap_or(FAILURE))
}

fn count_or_errno(machine: &mut Machine, result: io::Result<usize>) -> Flow<u64> {
    match result {
        Ok(count) => Ok(count as u64),
        Err(error) => fail(machine, error.raw_os_error().unwrap_or(EINVAL)),
    }
}

/// Writes `bytes`, and returns `result` if that went well.
fn put(machine: &mut Machine, stream: u64, bytes: &[u8], result: u64) -> Flow<u64> {
    let written = machine.libc.files.put(stream, bytes)?;
    or_failure(machine, written.then_some(result))
}

pub fn put_error(machine: &mut Machine, message: &[u8]) -> Flow<u64> {
    put(machine, machine.libc.files.standard[2], message, 0)
}

fn perror(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let subject = match args.int()? {
        0 => &[],
        address => machine.memory.text(address)?,
    };
    let colon: &[u8] = if subject.is_empty() { b"" } else { b": " };
    let line = [subject, colon, &error_message(errno(machine)?), b"\n"].concat();
    put_error(machine, &line)
}

fn fprintf(machine: &mut Machine, stream: u64, args: &mut Args) -> Flow<u64> {
    if !machine.libc.files.check_writes(stream)? {
        return or_failure(machine, None);
    }
    let text = format(machine, args)?;
    put(machine, stream, &text, text.len() as u64)
}

fn dprintf(machine: &mut Machine, descriptor: usize, args: &mut Args) -> Flow<u64> {
    let text = format(machine, args)?;
    let result = machine.libc.files.write(descriptor, &text)?;
    count_or_errno(machine, result)
}

fn snprintf(machine: &mut Machine, [address, size]: [u64; 2], args: &mut Args) -> Flow<u64> {
    let text = format(machine, args)?;
    if size > 0 {
        machine.memory.write_text(address, &text[..text.len().min(size as usize - 1)])?;
    }
    Ok(text.len() as u64)
}

fn fputc(machine: &mut Machine, [byte, stream]: [u64; 2]) -> Flow<u64> {
    put(machine, stream, &[byte as u8], byte & 0xff)
}

fn fgetc(machine: &mut Machine, stream: u64) -> Flow<u64> {
    let byte = machine.libc.files.get(stream)?;
    or_failure(machine, byte.map(u64::from))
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
    pass_on_errno(machine).map(|()| bytes)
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

/// `line` and `capacity` are the addresses of a buffer from `malloc` and of its size.
fn getdelim(machine: &mut Machine, [line, capacity]: [u64; 2], last: u8, stream: u64) -> Flow<u64> {
    /// What glibc allocates before it reads.
    const FIRST_CAPACITY: u64 = 120;
    if line == 0 || capacity == 0 {
        return fail(machine, EINVAL);
    }
    if machine.libc.files.stream(stream)?.failed {
        return Ok(FAILURE);
    }
    let bytes = read_until(machine, stream, u64::MAX, Some(last))?;
    let size = machine.memory.load(capacity, Type::I64)?;
    let mut buffer = if size == 0 { 0 } else { machine.memory.load(line, Type::Ptr)? };
    let needed = bytes.len() as u64 + 1;
    if buffer == 0 || size < needed {
        let size = match buffer {
            0 if needed <= FIRST_CAPACITY => FIRST_CAPACITY,
            0 => needed.max(2 * FIRST_CAPACITY),
            _ => needed.max(2 * size),
        };
        buffer = realloc(machine, [buffer, size])?;
        if buffer == 0 {
            return Ok(FAILURE);
        }
        machine.memory.store(line, Type::Ptr, buffer)?;
        machine.memory.store(capacity, Type::I64, size)?;
    }
    if bytes.is_empty() {
        return Ok(FAILURE);
    }
    machine.memory.write_text(buffer, &bytes).map(|()| bytes.len() as u64)
}

fn clearerr(machine: &mut Machine, stream: u64) -> Flow<u64> {
    let stream = machine.libc.files.stream(stream)?;
    (stream.at_end, stream.failed) = (false, false);
    Ok(0)
}

fn fseek(machine: &mut Machine, [stream, offset, origin]: [u64; 3]) -> Flow<u64> {
    let moved = machine.libc.files.seek_stream(stream, offset as i64, origin as i32)?;
    or_failure(machine, moved.then_some(0))
}

/// The stream keeps its own buffer, whichever the program offers.
fn setvbuf(machine: &mut Machine, stream: u64, mode: i32) -> Flow<u64> {
    machine.libc.files.stream(stream)?.buffering = match mode {
        libc::_IOFBF => Buffering::Blocks,
        libc::_IOLBF => Buffering::Lines,
        libc::_IONBF => Buffering::Unbuffered,
        _ => return Ok(FAILURE),
    };
    let flushed = mode != libc::_IONBF || machine.libc.files.flush(stream)?;
    or_failure(machine, flushed.then_some(0))
}

fn open_path(machine: &mut Machine, name: u64, flags: i32, permissions: u32) -> Flow<u64> {
    let opened = OpenOptions::new()
        .read(flags & O_WRONLY == 0)
        .write(flags & (O_WRONLY | O_RDWR) != 0)
        .custom_flags(flags)
        .mode(permissions)
        .open(path(machine, name)?);
    let result = opened.map(|file| machine.libc.files.adopt(file));
    count_or_errno(machine, result)
}

fn open(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let (name, flags) = (args.int()?, args.int()? as i32);
    let creates = flags & O_CREAT != 0 || flags & libc::O_TMPFILE == libc::O_TMPFILE;
    let permissions = if creates { args.int()? as u32 } else { 0 };
    open_path(machine, name, flags, permissions)
}

fn fopen(machine: &mut Machine, args: &mut Args) -> Flow<u64> {
    let [name, mode] = args.ints()?;
    let mode = machine.memory.text(mode)?;
    let mut flags = match mode.first() {
        Some(b'r') => O_RDONLY,
        Some(b'w') => O_WRONLY | O_CREAT | O_TRUNC,
        Some(b'a') => O_WRONLY | O_CREAT | O_APPEND,
        _ => return set_errno(machine, EINVAL).map(|()| 0),
    };
    if mode.contains(&b'+') {
        flags = flags & !O_WRONLY | O_RDWR;
    }
    if mode.contains(&b'x') {
        flags |= O_EXCL;
    }
    let access = Access {
        reads: flags & O_WRONLY == 0,
        writes: flags & (O_WRONLY | O_RDWR) != 0,
        appends: flags & O_APPEND != 0,
    };
    let descriptor = match open_path(machine, name, flags, 0o666)? {
        FAILURE => return Ok(0),
        descriptor => descriptor as usize,
    };
    if access.appends && !access.reads {
        // Only `ftell` can see this, so a file that cannot seek is none the worse.
        _ = machine.libc.files.seek(descriptor, 0, libc::SEEK_END);
    }
    machine.libc.files.open_stream(descriptor, access, &mut machine.memory)
}
