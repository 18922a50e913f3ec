//! File descriptors, and the buffered streams of `<stdio.h>` on top of them.
//!
//! Output is held back much as C holds it, so a program that mixes `printf` with `write`, or ends
//! in `_exit`, shows what it shows natively.

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::io::{self, Read, Write};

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

#[derive(Default)]
pub struct Stream {
    pub descriptor: usize,
    pub unread: VecDeque<u8>,
    unwritten: Vec<u8>,
    pub at_end: bool,
    pub failed: bool,
}

pub struct Files<'h> {
    /// The streams `stdin`, `stdout` and `stderr`.
    pub standard: [u64; 3],
    host: Host<'h>,
    descriptors: Vec<Descriptor>,
    /// By the address that the program knows each as.
    streams: BTreeMap<u64, Stream>,
}

fn bad_descriptor() -> io::Error {
    const EBADF: i32 = 9;
    io::Error::from_raw_os_error(EBADF)
}

impl<'h> Files<'h> {
    pub fn new(host: Host<'h>) -> Self {
        let descriptors = vec![Descriptor::Input, Descriptor::Output, Descriptor::Errors];
        Self { standard: [0; 3], host, descriptors, streams: BTreeMap::new() }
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
        match sink.write_all(bytes).and_then(|()| sink.flush()) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Stop::Quit(BROKEN_PIPE)),
            result => Ok(result.map(|()| bytes.len())),
        }
    }

    pub fn open_stream(&mut self, descriptor: usize, memory: &mut Memory) -> Flow<u64> {
        let handle = memory.reserve(Kind::Variable, 0)?;
        self.streams.insert(handle, Stream { descriptor, ..Stream::default() });
        Ok(handle)
    }

    /// Tells whether all went well, as the other operations on a stream do.
    pub fn close_stream(&mut self, handle: u64) -> Flow<bool> {
        let flushed = self.flush(handle)?;
        let stream = self.streams.remove(&handle).unwrap_or_default();
        Ok(self.close(stream.descriptor).is_ok() && flushed)
    }

    pub fn stream(&mut self, handle: u64) -> Flow<&mut Stream> {
        self.streams
            .get_mut(&handle)
            .ok_or_else(|| Fault::Memory.because("this is not an open `FILE`"))
    }

    pub fn put(&mut self, handle: u64, bytes: &[u8]) -> Flow<bool> {
        let [_, output, errors] = self.standard;
        let ends_line = handle == output && self.host.line_buffered && bytes.contains(&b'\n');
        let unwritten = &mut self.stream(handle)?.unwritten;
        unwritten.extend_from_slice(bytes);
        let due = handle == errors || ends_line || unwritten.len() >= BUFFER_SIZE;
        if due { self.flush(handle) } else { Ok(true) }
    }

    pub fn flush(&mut self, handle: u64) -> Flow<bool> {
        let stream = self.stream(handle)?;
        let (descriptor, bytes) = (stream.descriptor, std::mem::take(&mut stream.unwritten));
        let written = bytes.is_empty() || self.write(descriptor, &bytes)?.is_ok();
        self.stream(handle)?.failed |= !written;
        Ok(written)
    }

    pub fn flush_all(&mut self) -> Flow<bool> {
        let handles: Vec<u64> = self.streams.keys().copied().collect();
        handles.into_iter().try_fold(true, |well, handle| Ok(self.flush(handle)? && well))
    }

    /// The next byte of a stream, unless it has ended or failed.
    pub fn get(&mut self, handle: u64) -> Flow<Option<u8>> {
        let stream = self.stream(handle)?;
        if !stream.unread.is_empty() || stream.at_end {
            return Ok(stream.unread.pop_front());
        }
        let (descriptor, mut buffer) = (stream.descriptor, [0; BUFFER_SIZE]);
        if self.host.line_buffered {
            // A prompt must show before the program waits for its answer.
            self.flush_all()?;
        }
        let result = self.read(descriptor, &mut buffer);
        let stream = self.stream(handle)?;
        match result {
            Ok(0) => stream.at_end = true,
            Ok(count) => stream.unread.extend(&buffer[..count]),
            Err(_) => stream.failed = true,
        }
        Ok(stream.unread.pop_front())
    }
}
