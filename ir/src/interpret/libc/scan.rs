//! The formats of `scanf`: integers, floats, `%s` and `%c`, with `*`, width and length.

use super::format::{take_length, take_number, unknown_conversion};
use super::{Args, FAILURE, is_space, numbers};
use crate::Type;
use crate::interpret::Flow;
use crate::interpret::machine::Machine;

/// Where the input comes from.
pub enum Source {
    Stream(u64),
    /// The address of the next byte of a C string.
    Text(u64),
}

impl Source {
    fn next(&mut self, machine: &mut Machine) -> Flow<Option<u8>> {
        match self {
            Self::Stream(stream) => machine.libc.files.get(*stream),
            Self::Text(address) => {
                let byte = machine.memory.load(*address, Type::I8)? as u8;
                *address += u64::from(byte != 0);
                Ok((byte != 0).then_some(byte))
            }
        }
    }

    fn give_back(&mut self, machine: &mut Machine, bytes: &[u8]) -> Flow<()> {
        match self {
            Self::Stream(stream) => {
                let unread = &mut machine.libc.files.stream(*stream)?.unread;
                bytes.iter().rev().for_each(|&byte| unread.push_front(byte));
            }
            Self::Text(address) => *address -= bytes.len() as u64,
        }
        Ok(())
    }

    /// Takes at most `limit` bytes, for as long as `accepts` them.
    fn take(
        &mut self,
        machine: &mut Machine,
        limit: usize,
        accepts: impl Fn(u8) -> bool,
    ) -> Flow<Vec<u8>> {
        let mut bytes = Vec::new();
        while bytes.len() < limit
            && let Some(byte) = self.next(machine)?
        {
            if !accepts(byte) {
                self.give_back(machine, &[byte])?;
                break;
            }
            bytes.push(byte);
        }
        Ok(bytes)
    }

    fn has_ended(&mut self, machine: &mut Machine) -> Flow<bool> {
        let next = self.next(machine)?;
        self.give_back(machine, next.as_slice()).map(|()| next.is_none())
    }
}

/// Reads `source` by the format that comes next in `args`, and returns what `scanf` does.
pub fn scan(machine: &mut Machine, mut source: Source, args: &mut Args) -> Flow<u64> {
    let format = machine.memory.text(args.int()?)?.to_vec();
    let (mut rest, mut assigned) = (&format[..], 0);
    while let Some(&byte) = rest.split_off_first() {
        let matched = if is_space(byte) {
            source.take(machine, usize::MAX, is_space).map(|_| true)?
        } else if byte != b'%' || skip(&mut rest, b'%') {
            !source.take(machine, 1, |next| next == byte)?.is_empty()
        } else {
            let wanted = !skip(&mut rest, b'*');
            let field = read_field(machine, &mut source, &mut rest)?;
            if let Some(bytes) = field.as_ref().filter(|_| wanted) {
                machine.memory.write(args.int()?, bytes)?;
                assigned += 1;
            }
            field.is_some()
        };
        if !matched {
            return Ok(if assigned == 0 && source.has_ended(machine)? {
                FAILURE
            } else {
                assigned
            });
        }
    }
    Ok(assigned)
}

fn skip(rest: &mut &[u8], byte: u8) -> bool {
    rest.strip_prefix(&[byte]).map(|after| *rest = after).is_some()
}

/// Reads the field that `format` starts with, and returns the bytes to store if the input fits.
fn read_field(
    machine: &mut Machine,
    source: &mut Source,
    format: &mut &[u8],
) -> Flow<Option<Vec<u8>>> {
    let width = take_number(format).map(|width| width as usize);
    let length = take_length(format);
    let conversion = format.split_off_first().copied().unwrap_or(0);
    if conversion == b'c' {
        let bytes = source.take(machine, width.unwrap_or(1), |_| true)?;
        return Ok((!bytes.is_empty()).then_some(bytes));
    }
    source.take(machine, usize::MAX, is_space)?;
    let in_number = |byte: u8| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte);
    let accepts = |byte| if conversion == b's' { !is_space(byte) } else { in_number(byte) };
    let word = source.take(machine, width.unwrap_or(usize::MAX), accepts)?;
    let reading = match conversion {
        b's' => return Ok((!word.is_empty()).then(|| [&word[..], &[0]].concat())),
        b'd' => numbers::integer(&word, 10, true),
        b'i' => numbers::integer(&word, 0, true),
        b'u' => numbers::integer(&word, 10, false),
        b'o' => numbers::integer(&word, 8, false),
        b'x' | b'X' => numbers::integer(&word, 16, false),
        b'f' | b'e' | b'g' => numbers::real(&word, length != Type::I64),
        other => return Err(unknown_conversion(other)),
    };
    source.give_back(machine, &word[reading.length..])?;
    Ok((reading.length > 0).then(|| reading.bits.to_le_bytes()[..length.bytes() as usize].into()))
}
