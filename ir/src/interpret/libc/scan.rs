//! The formats of `scanf`.
//!
//! The input is read with one byte of lookahead, and nothing that was taken is put back. So a
//! field takes all that could still become a number, and converts the part that is one: `%f`
//! takes `100e` from `100ergs` and gives 100, as glibc 2.36 does.

use libc::{EBADF, ERANGE};

use super::format::{Length, converts_float, skip, take_number, take_position, unknown_conversion};
use super::numbers::{self, Format, Reading};
use super::{Args, Dialect, FAILURE, errno, is_space, set_errno};
use crate::Type;
use crate::interpret::machine::Machine;
use crate::interpret::memory::Kind;
use crate::interpret::{Fault, Flow, Stop};

/// Where the input comes from.
pub enum Source {
    Stream(u64),
    /// The address of a C string.
    Text(u64),
}

/// Why a scan ends before its format does.
enum Failure {
    EndOfInput,
    Mismatch,
    Stop(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

/// Reads `source` by the format that comes next in `args`, and returns what `scanf` does.
pub fn scan(machine: &mut Machine, source: Source, args: &mut Args, dialect: Dialect) -> Flow<u64> {
    let format = machine.memory.text(args.int()?)?.to_vec();
    if let Source::Stream(stream) = source
        && !machine.libc.files.stream(stream)?.access.reads
    {
        return set_errno(machine, EBADF).map(|()| FAILURE);
    }
    let (taken, room, assigned, errno_at_end) = Default::default();
    let mut scanner = Scanner { machine, source, dialect, taken, room, assigned, errno_at_end };
    match scanner.follow(&format, args) {
        Err(Failure::Stop(stop)) => Err(stop),
        Err(Failure::EndOfInput) if scanner.assigned == 0 => Ok(FAILURE),
        _ => Ok(scanner.assigned),
    }
}

struct Scanner<'a, 'm, 'h> {
    machine: &'a mut Machine<'m, 'h>,
    source: Source,
    dialect: Dialect,
    taken: u64,
    /// How many more bytes the current field may take.
    room: u64,
    assigned: u64,
    /// `errno` as it was when the input ended. glibc restores it at each further attempt to read.
    errno_at_end: Option<i32>,
}

impl Scanner<'_, '_, '_> {
    fn peek(&mut self) -> Flow<Option<u8>> {
        if let Some(code) = self.errno_at_end {
            return set_errno(self.machine, code).map(|()| None);
        }
        let next = match self.source {
            Source::Stream(stream) => self.machine.libc.files.peek(stream)?,
            Source::Text(start) => {
                Some(self.machine.memory.load(start + self.taken, Type::I8)? as u8)
                    .filter(|&byte| byte != 0)
            }
        };
        if next.is_none() {
            super::stdio::pass_on_errno(self.machine)?;
            self.errno_at_end = Some(errno(self.machine)?);
        }
        Ok(next)
    }

    /// Takes the next byte if the field has room for it and `accepts` it.
    fn take_if(&mut self, accepts: impl Fn(u8) -> bool) -> Flow<Option<u8>> {
        if self.room == 0 {
            return Ok(None);
        }
        let next = self.peek()?.filter(|&byte| accepts(byte));
        if next.is_some() {
            (self.taken, self.room) = (self.taken + 1, self.room - 1);
            if let Source::Stream(stream) = self.source {
                self.machine.libc.files.get(stream)?;
            }
        }
        Ok(next)
    }

    fn take_while(&mut self, accepts: impl Fn(u8) -> bool) -> Flow<Vec<u8>> {
        std::iter::from_fn(|| self.take_if(&accepts).transpose()).collect()
    }

    /// Takes one of the `choices`, in either case.
    fn take_one_of(&mut self, choices: &[u8]) -> Flow<Option<u8>> {
        self.take_if(|byte| choices.contains(&byte.to_ascii_lowercase()))
    }

    /// Takes `word` in either case. A byte that differs is taken too.
    fn take_word(&mut self, word: &[u8]) -> Result<(), Failure> {
        for letter in word {
            let next = self.take_if(|_| true)?;
            next.filter(|next| next.eq_ignore_ascii_case(letter)).ok_or(Failure::Mismatch)?;
        }
        Ok(())
    }

    fn skip_spaces(&mut self) -> Flow<()> {
        self.room = u64::MAX;
        self.take_while(is_space).map(drop)
    }

    /// Starts a field of at most `width` bytes, which needs some input.
    fn start_field(&mut self, width: u64) -> Result<(), Failure> {
        self.room = width;
        self.peek()?.map(drop).ok_or(Failure::EndOfInput)
    }

    fn literal(&mut self, byte: u8) -> Result<(), Failure> {
        self.start_field(1)?;
        self.take_if(|next| next == byte)?.map(drop).ok_or(Failure::Mismatch)
    }

    fn follow(&mut self, mut format: &[u8], args: &mut Args) -> Result<(), Failure> {
        let (mut targets, mut next_target) = (Vec::new(), 0);
        loop {
            let spaces = format.iter().take_while(|&&byte| is_space(byte)).count();
            format = &format[spaces..];
            if !skip(&mut format, b'%') {
                if spaces > 0 {
                    self.skip_spaces()?;
                }
                let Some(&byte) = format.split_off_first() else { return Ok(()) };
                self.literal(byte)?;
                continue;
            }
            let field = Field::parse(&mut format, self.dialect)?;
            if spaces > 0 || !b"[cn".contains(&field.conversion) {
                // glibc skips these with `errno` cleared, which shows if the input ends here.
                let saved = errno(self.machine)?;
                set_errno(self.machine, 0)?;
                self.skip_spaces()?;
                set_errno(self.machine, saved)?;
            }
            if field.conversion == b'%' {
                self.literal(b'%')?;
                continue;
            }
            let mut bytes = self.read(&field, &mut format)?;
            if field.suppressed {
                continue;
            }
            if field.allocates && b"cs[".contains(&field.conversion) {
                let address = self.machine.memory.reserve(Kind::Heap, bytes.len() as u64)?;
                self.machine.memory.write(address, &bytes)?;
                bytes = address.to_le_bytes().into();
            }
            let index = field.position.unwrap_or(next_target);
            next_target += usize::from(field.position.is_none());
            while targets.len() <= index {
                targets.push(args.int()?);
            }
            self.machine.memory.write(targets[index], &bytes)?;
            self.assigned += u64::from(field.conversion != b'n');
        }
    }

    /// Reads a field, and returns the bytes to store. The set of a `%[` is still in `format`.
    fn read(&mut self, field: &Field, format: &mut &[u8]) -> Result<Vec<u8>, Failure> {
        let stored = |bits: u64, ty: Type| bits.to_le_bytes()[..ty.bytes() as usize].to_vec();
        let (conversion, ty) = (field.conversion, field.length.integer());
        if conversion == b'n' {
            return Ok(stored(self.taken, ty));
        }
        field.length.check_served(conversion)?;
        if field.length == Length::LongLong && converts_float(conversion) {
            let message = "the interpreter's `scanf` does not have `long double`";
            return Err(Fault::Unsupported.because(message).into());
        }
        let set = if conversion == b'[' { take_set(format)? } else { [false; 256] };
        self.start_field(field.width.unwrap_or(if conversion == b'c' { 1 } else { u64::MAX }))?;
        let text = |bytes: Vec<u8>| match bytes.is_empty() {
            true => Err(Failure::Mismatch),
            false => Ok([bytes, vec![0]].concat()),
        };
        let (reading, ty) = match conversion {
            b'c' => return Ok(self.take_while(|_| true)?),
            b's' => return text(self.take_while(|byte| !is_space(byte))?),
            b'[' => return text(self.take_while(|byte| set[usize::from(byte)])?),
            b'd' => (self.integer(10, true)?, ty),
            b'i' => (self.integer(0, true)?, ty),
            b'u' => (self.integer(10, false)?, ty),
            b'o' => (self.integer(8, false)?, ty),
            b'x' | b'X' => (self.integer(16, false)?, ty),
            b'b' => (self.integer(2, false)?, ty),
            b'p' if self.room >= 5 && self.take_one_of(b"(")?.is_some() => {
                return self.take_nil().map(|()| stored(0, Type::Ptr));
            }
            b'p' => (self.integer(16, false)?, Type::Ptr),
            b'a' | b'A' | b'e'..=b'g' | b'E'..=b'G' => match ty {
                Type::I64 => (numbers::real(&self.take_real()?, Format::DOUBLE), Type::F64),
                _ => (numbers::real(&self.take_real()?, Format::SINGLE), Type::F32),
            },
            other => return Err(unknown_conversion(other).into()),
        };
        if reading.out_of_range {
            set_errno(self.machine, ERANGE)?;
        }
        if reading.length == 0 { Err(Failure::Mismatch) } else { Ok(stored(reading.bits, ty)) }
    }

    /// Takes the rest of `(nil)`, which is how `printf` shows a null pointer.
    fn take_nil(&mut self) -> Result<(), Failure> {
        b"nil)".iter().try_for_each(|&b| self.take_one_of(&[b])?.map(drop).ok_or(Failure::Mismatch))
    }

    fn integer(&mut self, mut base: u32, signed: bool) -> Flow<Reading> {
        let mut text = Vec::from_iter(self.take_one_of(b"+-")?);
        if self.take_one_of(b"0")?.is_some() {
            text.push(b'0');
            let allows_binary = matches!((base, self.dialect), (2, _) | (0, Dialect::C23));
            if matches!(base, 0 | 16) && self.take_one_of(b"x")?.is_some() {
                base = 16;
            } else if allows_binary && self.take_one_of(b"b")?.is_some() {
                base = 2;
            } else if base == 0 {
                base = 8;
            }
        }
        let base = if base == 0 { 10 } else { base };
        text.extend(self.take_while(|byte| char::from(byte).is_digit(base))?);
        // glibc looks past an integer even if it fills its field, and so may meet the end.
        self.peek()?;
        Ok(numbers::integer(&text, base, signed, Dialect::C99))
    }

    fn take_real(&mut self) -> Result<Vec<u8>, Failure> {
        let mut text = Vec::from_iter(self.take_one_of(b"+-")?);
        if self.take_one_of(b"n")?.is_some() {
            return self.take_word(b"an").map(|()| [&text[..], b"nan"].concat());
        }
        if self.take_one_of(b"i")?.is_some() {
            self.take_word(b"nf")?;
            if self.take_one_of(b"i")?.is_some() {
                self.take_word(b"nity")?;
            }
            return Ok([&text[..], b"inf"].concat());
        }
        let mut digits = Vec::from_iter(self.take_one_of(b"0")?);
        let hexadecimal = !digits.is_empty() && self.room > 1 && self.take_one_of(b"x")?.is_some();
        if hexadecimal {
            text.extend(b"0x");
            digits.clear();
        }
        let (base, marker) = if hexadecimal { (16, b"p") } else { (10, b"e") };
        let is_digit = |byte| char::from(byte).is_digit(base);
        digits.extend(self.take_while(is_digit)?);
        digits.extend(self.take_one_of(b".")?);
        digits.extend(self.take_while(is_digit)?);
        if digits.is_empty() {
            return Err(Failure::Mismatch);
        }
        text.extend(&digits);
        if digits != b"."
            && let Some(marker) = self.take_one_of(marker)?
        {
            text.push(marker);
            text.extend(self.take_one_of(b"+-")?);
            text.extend(self.take_while(|byte| byte.is_ascii_digit())?);
        }
        Ok(text)
    }
}

/// What follows a `%` in the format.
struct Field {
    /// The index of the argument to store through, if the format names it as in `%2$d`.
    position: Option<usize>,
    suppressed: bool,
    width: Option<u64>,
    /// Whether the argument receives the address of a new text, as with `%ms`.
    allocates: bool,
    length: Length,
    conversion: u8,
}

impl Field {
    fn parse(format: &mut &[u8], dialect: Dialect) -> Result<Self, Failure> {
        let position = take_position(format);
        let suppressed = super::format::take(format, b"*'").contains(&b'*');
        let width = take_number(format).filter(|&width| width > 0).map(|width| width as u64);
        // Before C99 gave `%a` to floats, glibc had given it the meaning of today's `m`.
        let old_spelling = dialect == Dialect::Gnu && matches!(format, [b'a', b's' | b'[', ..]);
        let allocates = skip(format, if old_spelling { b'a' } else { b'm' });
        let length = Length::take(format);
        let &conversion = format.split_off_first().ok_or(Failure::Mismatch)?;
        Ok(Self { position, suppressed, width, allocates, length, conversion })
    }
}

/// Takes the rest of a `%[`, and tells for each byte whether it is in the set.
fn take_set(format: &mut &[u8]) -> Result<[bool; 256], Failure> {
    let inverted = skip(format, b'^');
    // A bracket that comes first is a member.
    let length = 1 + format.iter().skip(1).position(|&b| b == b']').ok_or(Failure::Mismatch)?;
    let members = &format[..length];
    *format = &format[length + 1..];
    let mut set = [inverted; 256];
    for (index, &member) in members.iter().enumerate() {
        let (first, last) = match members.get(index.wrapping_sub(1)..index + 2) {
            Some(&[first, b'-', last]) if first <= last => (first, last),
            _ => (member, member),
        };
        set[usize::from(first)..=usize::from(last)].fill(!inverted);
    }
    Ok(set)
}
