//! File descriptors, and the buffered streams of `<stdio.h>` on top of them.
//!
//! Output is held back much as C holds it, so a program that mixes `printf` with `write`, or ends
//! in `_exit`, shows what it shows natively. An operation on a stream tells whether it went well,
//! and if not leaves the reason in [`Files::error`].

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use libc::{EBADF, EINVAL, ESPIPE};

use crate::interpret::memory::{Kind, Memory};
use crate::interpret::{Fault, Flow, Host, Stop};

const BUFFER_SIZE: usize = 4096;
/// The status of a program that SIGPIPE killed.
const BROKEN_PIPE: u8 = 141;

enum Descriptor {
    Input,
    Output,
    Errors,
    File(File),
    Closed,
}

/// What a stream was opened for.
#[derive(Clone, Copy, Default)]
pub struct Access {
    pub reads: bool,
    pub writes: bool,
    pub appends: bool,
}

/// When a stream passes its output on.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Buffering {
    #[default]
    Blocks,
    Lines,
    Unbuffered,
}

#[derive(Default)]
pub struct Stream {
    pub descriptor: usize,
    pub access: Access,
    pub buffering: Buffering,
    pub unread: VecDeque<u8>,
    unwritten: Vec<u8>,
    /// Whether the last operation was a write. Until then glibc's buffer has no room for output.
    writing: bool,
    pub at_end: bool,
    pub failed: bool,
}

pub struct Files<'h> {
    /// The streams `stdin`, `stdout` and `stderr`.
    pub standard: [u64; 3],
    /// Why an operation on a stream failed, until that is copied to `errno`.
    pub error: Option<io::Error>,
    host: Host<'h>,
    descriptors: Vec<Descriptor>,
    /// By the address that the program knows each as.
    streams: BTreeMap<u64, Stream>,
}

fn bad_descriptor() -> io::Error {
    io::Error::from_raw_os_error(EBADF)
}

impl<'h> Files<'h> {
    pub fn new(host: Host<'h>) -> Self {
        let descriptors = vec![Descriptor::Input, Descriptor::Output, Descriptor::Errors];
        Self { standard: [0; 3], error: None, host, descriptors, streams: BTreeMap::new() }
    }

    /// Gives `file` the lowest free descriptor.
    pub fn adopt(&mut self, file: File) -> usize {
        let free = self.descriptors.iter().position(|old| matches!(old, Descriptor::Closed));
        let descriptor = free.unwrap_or_else(|| {
            self.descriptors.push(Descriptor::Closed);
            self.descriptors.len() - 1
        });
        self.descriptors[descriptor] = Descriptor::File(file);
        descriptor
    }

    pub fn close(&mut self, descriptor: usize) -> io::Result<usize> {
        match self.descriptors.get_mut(descriptor) {
            None | Some(Descriptor::Closed) => return Err(bad_descriptor()),
            Some(open) => *open = Descriptor::Closed,
        }
        Ok(0)
    }

    pub fn read(&mut self, descriptor: usize, buffer: &mut [u8]) -> io::Result<usize> {
        match self.descriptors.get_mut(descriptor) {
            Some(Descriptor::Input) => self.host.input.read(buffer),
            Some(Descriptor::File(file)) => file.read(buffer),
            _ => Err(bad_descriptor()),
        }
    }

    /// A closed pipe stops the program; any other error is the program's to handle.
    pub fn write(&mut self, descriptor: usize, bytes: &[u8]) -> Flow<io::Result<usize>> {
        let sink: &mut dyn Write = match self.descriptors.get_mut(descriptor) {
            Some(Descriptor::Output) => self.host.output,
            Some(Descriptor::Errors) => self.host.errors,
            Some(Descriptor::File(file)) => file,
            _ => return Ok(Err(bad_descriptor())),
        };
        // Even a write of nothing must find out whether the descriptor allows it.
        let written =
            if bytes.is_empty() { sink.write(bytes).map(drop) } else { sink.write_all(bytes) };
        match written.and_then(|()| sink.flush()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Stop::Quit(BROKEN_PIPE)),
            result => Ok(result.map(|()| bytes.len())),
        }
    }

    /// As `lseek`. The standard descriptors count as pipes.
    pub fn seek(&mut self, descriptor: usize, offset: i64, origin: i32) -> io::Result<u64> {
        let file = match self.descriptors.get_mut(descriptor) {
            None | Some(Descriptor::Closed) => return Err(bad_descriptor()),
            Some(Descriptor::File(file)) => file,
            Some(_) => return Err(io::Error::from_raw_os_error(ESPIPE)),
        };
        file.seek(match origin {
            libc::SEEK_SET => SeekFrom::Start(offset as u64),
            libc::SEEK_CUR => SeekFrom::Current(offset),
            libc::SEEK_END => SeekFrom::End(offset),
            _ => return Err(io::Error::from_raw_os_error(EINVAL)),
        })
    }

    pub fn open_standard_streams(&mut self, memory: &mut Memory) -> Flow<()> {
        let usual = if self.host.line_buffered { Buffering::Lines } else { Buffering::Blocks };
        for (descriptor, buffering) in [usual, usual, Buffering::Unbuffered].into_iter().enumerate()
        {
            let access = Access { reads: descriptor == 0, writes: descriptor != 0, appends: false };
            self.standard[descriptor] = self.open_stream(descriptor, access, memory)?;
            self.stream(self.standard[descriptor])?.buffering = buffering;
        }
        Ok(())
    }

    pub fn open_stream(
        &mut self,
        descriptor: usize,
        access: Access,
        memory: &mut Memory,
    ) -> Flow<u64> {
        let handle = memory.reserve(Kind::Variable, 0)?;
        self.streams.insert(handle, Stream { descriptor, access, ..Stream::default() });
        Ok(handle)
    }

    pub fn close_stream(&mut self, handle: u64) -> Flow<bool> {
        let flushed = self.flush(handle)?;
        let stream = self.streams.remove(&handle).unwrap_or_default();
        let closed = self.close(stream.descriptor);
        Ok(self.note(closed).is_some() && flushed)
    }

    pub fn stream(&mut self, handle: u64) -> Flow<&mut Stream> {
        self.streams
            .get_mut(&handle)
            .ok_or_else(|| Fault::Memory.because("this is not an open `FILE`"))
    }

    /// Keeps the error, if `result` is one.
    fn note<T>(&mut self, result: io::Result<T>) -> Option<T> {
        result.map_err(|error| self.error = Some(error)).ok()
    }

    /// Like `note`, for the errors that `ferror` reports.
    fn note_on<T>(&mut self, handle: u64, result: io::Result<T>) -> Flow<Option<T>> {
        self.stream(handle)?.failed |= result.is_err();
        Ok(self.note(result))
    }

    /// Tells whether the stream was opened for writing. If not, it has now failed.
    pub fn check_writes(&mut self, handle: u64) -> Flow<bool> {
        let allowed = self.stream(handle)?.access.writes;
        Ok(allowed || self.note_on::<()>(handle, Err(bad_descriptor()))?.is_some())
    }

    pub fn put(&mut self, handle: u64, bytes: &[u8]) -> Flow<bool> {
        if bytes.is_empty() || !self.check_writes(handle)? {
            return Ok(bytes.is_empty());
        }
        self.give_back_unread(handle)?;
        let stream = self.stream(handle)?;
        let held = stream.unwritten.len();
        stream.unwritten.extend_from_slice(bytes);
        let total = stream.unwritten.len();
        let room = if std::mem::replace(&mut stream.writing, true) { BUFFER_SIZE } else { 0 };
        let blocks = if total > room { total - total % BUFFER_SIZE } else { 0 };
        let due = match stream.buffering {
            Buffering::Blocks => blocks,
            Buffering::Lines => {
                let last_line_feed = bytes.iter().rposition(|&byte| byte == b'\n');
                last_line_feed.map_or(0, |index| held + index + 1).max(blocks)
            }
            Buffering::Unbuffered => total,
        };
        self.pass_on(handle, due)
    }

    /// Writes the first `count` bytes that the stream holds back, or all if it holds fewer.
    fn pass_on(&mut self, handle: u64, count: usize) -> Flow<bool> {
        let stream = self.stream(handle)?;
        let bytes: Vec<u8> = stream.unwritten.drain(..count.min(stream.unwritten.len())).collect();
        if bytes.is_empty() {
            return Ok(true);
        }
        let descriptor = stream.descriptor;
        let result = self.write(descriptor, &bytes)?;
        Ok(self.note_on(handle, result)?.is_some())
    }

    /// Moves the descriptor back over what the stream has read ahead, if it can seek.
    fn give_back_unread(&mut self, handle: u64) -> Flow<()> {
        let stream = self.stream(handle)?;
        let (descriptor, ahead) = (stream.descriptor, stream.unread.len() as i64);
        if ahead > 0 && self.seek(descriptor, -ahead, libc::SEEK_CUR).is_ok() {
            self.stream(handle)?.unread.clear();
        }
        Ok(())
    }

    /// Brings the descriptor to where the program takes the stream to be.
    pub fn flush(&mut self, handle: u64) -> Flow<bool> {
        self.give_back_unread(handle)?;
        self.pass_on(handle, usize::MAX)
    }

    /// Writes what every stream holds back, the newest stream first.
    pub fn flush_all(&mut self) -> Flow<bool> {
        let handles: Vec<u64> = self.streams.keys().rev().copied().collect();
        handles
            .into_iter()
            .try_fold(true, |well, handle| Ok(self.pass_on(handle, usize::MAX)? && well))
    }

    /// As `fseek`.
    pub fn seek_stream(&mut self, handle: u64, offset: i64, origin: i32) -> Flow<bool> {
        if !self.pass_on(handle, usize::MAX)? {
            return Ok(false);
        }
        let stream = self.stream(handle)?;
        let ahead = if origin == libc::SEEK_CUR { stream.unread.len() as i64 } else { 0 };
        let descriptor = stream.descriptor;
        let result = self.seek(descriptor, offset.saturating_sub(ahead), origin);
        let moved = self.note(result).is_some();
        if moved {
            let stream = self.stream(handle)?;
            stream.unread.clear();
            (stream.at_end, stream.writing) = (false, false);
        }
        Ok(moved)
    }

    /// As `ftell`.
    pub fn position(&mut self, handle: u64) -> Flow<Option<u64>> {
        let stream = self.stream(handle)?;
        let (held, ahead) = (stream.unwritten.len() as u64, stream.unread.len() as u64);
        let origin =
            if stream.access.appends && held > 0 { libc::SEEK_END } else { libc::SEEK_CUR };
        let descriptor = stream.descriptor;
        let result = self.seek(descriptor, 0, origin);
        Ok(self.note(result).map(|position| (position + held).wrapping_sub(ahead)))
    }

    /// The next byte of a stream, unless it has ended or failed. The byte stays unread.
    pub fn peek(&mut self, handle: u64) -> Flow<Option<u8>> {
        let stream = self.stream(handle)?;
        if !stream.unread.is_empty() || stream.at_end {
            return Ok(stream.unread.front().copied());
        }
        let (descriptor, access, buffering) = (stream.descriptor, stream.access, stream.buffering);
        self.pass_on(handle, usize::MAX)?;
        // A prompt must show before the program waits for its answer.
        let output = self.standard[1];
        if buffering != Buffering::Blocks
            && self.streams.get(&output).is_some_and(|output| output.buffering == Buffering::Lines)
        {
            self.pass_on(output, usize::MAX)?;
        }
        let mut buffer = vec![0; if buffering == Buffering::Unbuffered { 1 } else { BUFFER_SIZE }];
        let result =
            if access.reads { self.read(descriptor, &mut buffer) } else { Err(bad_descriptor()) };
        let count = self.note_on(handle, result)?;
        let stream = self.stream(handle)?;
        (stream.at_end, stream.writing) = (count == Some(0), false);
        stream.unread.extend(&buffer[..count.unwrap_or(0)]);
        Ok(stream.unread.front().copied())
    }

    /// Takes the byte that `peek` shows.
    pub fn get(&mut self, handle: u64) -> Flow<Option<u8>> {
        self.peek(handle)?;
        Ok(self.stream(handle)?.unread.pop_front())
    }
}
