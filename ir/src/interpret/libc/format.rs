//! The formats of `printf`: `%`, then position, flags, width, precision, length and conversion.

use super::digits::{Decimal, decompose};
use super::{Args, errno, error_message};
use crate::Type;
use crate::interpret::machine::Machine;
use crate::interpret::{Fault, Flow, Stop};

/// The largest width or precision, which keeps within what Rust's own formatting takes.
const MAX_FIELD: usize = 60_000;

/// The text for the format and the arguments that come next in `args`.
pub fn format(machine: &mut Machine, args: &mut Args) -> Flow<Vec<u8>> {
    let format = machine.memory.text(args.int()?)?.to_vec();
    let mut values = Values::fetch(&format, |ty| args.further(&machine.memory, ty))?;
    let (mut rest, mut output) = (&format[..], Vec::new());
    while let Some(&byte) = rest.split_off_first() {
        if byte == b'%' {
            let field = Field::parse(&mut rest, |position, _| values.get(position))?;
            field.write(machine, &mut output)?;
        } else {
            output.push(byte);
        }
    }
    Ok(output)
}

/// The arguments of a format, which `%2$d` may use in any order.
struct Values {
    bits: Vec<u128>,
    next: usize,
}

impl Values {
    /// Only the format tells which arguments are floats, so it is read once just for that.
    fn fetch(mut format: &[u8], mut next: impl FnMut(Type) -> Flow<u128>) -> Flow<Self> {
        let (mut uses, mut in_order) = (Vec::new(), 0..);
        while let Some(&byte) = format.split_off_first() {
            if byte == b'%' {
                Field::parse(&mut format, |position, ty| {
                    uses.extend(position.or_else(|| in_order.next()).map(|at| (at, ty)));
                    0
                })?;
            }
        }
        let mut bits = Vec::new();
        uses.sort_unstable();
        for (index, ty) in uses {
            while bits.len() <= index {
                bits.push(next(if bits.len() == index { ty } else { Type::I64 })?);
            }
        }
        Ok(Self { bits, next: 0 })
    }

    fn get(&mut self, position: Option<usize>) -> u128 {
        let index = position.unwrap_or(self.next);
        self.next += usize::from(position.is_none());
        self.bits[index]
    }
}

/// Takes `byte` if `rest` starts with it.
pub fn skip(rest: &mut &[u8], byte: u8) -> bool {
    rest.strip_prefix(&[byte]).map(|after| *rest = after).is_some()
}

/// Takes the longest prefix of `rest` whose bytes are all in `set`.
pub fn take<'a>(rest: &mut &'a [u8], set: &[u8]) -> &'a [u8] {
    let (taken, after) = rest.split_at(rest.iter().take_while(|byte| set.contains(byte)).count());
    *rest = after;
    taken
}

/// Takes the digits that open `rest`, if there are any, and returns their value.
pub fn take_number(rest: &mut &[u8]) -> Option<i64> {
    let digits = take(rest, b"0123456789").iter().map(|digit| i64::from(digit - b'0'));
    digits.reduce(|number, digit| number.saturating_mul(10).saturating_add(digit))
}

/// Takes a position such as `2$`, and returns the index of the argument that it names.
pub fn take_position(rest: &mut &[u8]) -> Option<usize> {
    let mut after = *rest;
    let position = take_number(&mut after).filter(|&number| number > 0)?;
    *rest = after.strip_prefix(b"$")?;
    Some(position as usize - 1)
}

/// A length modifier, by the C type that it gives an integer.
#[derive(Clone, Copy, PartialEq)]
pub enum Length {
    Char,
    Short,
    Int,
    Long,
    LongLong,
}

impl Length {
    pub fn take(rest: &mut &[u8]) -> Self {
        match take(rest, b"hljztLq") {
            b"" => Self::Int,
            b"h" => Self::Short,
            b"hh" => Self::Char,
            b"ll" | b"L" | b"q" => Self::LongLong,
            _ => Self::Long,
        }
    }

    pub fn integer(self) -> Type {
        match self {
            Self::Char => Type::I8,
            Self::Short => Type::I16,
            Self::Int => Type::I32,
            Self::Long | Self::LongLong => Type::I64,
        }
    }

    fn real(self) -> Type {
        if self == Self::LongLong { Type::F80 } else { Type::F64 }
    }

    /// Refuses wide characters, if that is what this length makes of `conversion`.
    pub fn check_served(self, conversion: u8) -> Flow<()> {
        if matches!(self, Self::Long | Self::LongLong) && b"cs[".contains(&conversion) {
            let message = "the interpreter's formats do not have wide characters";
            return Err(Fault::Unsupported.because(message));
        }
        Ok(())
    }
}

pub fn converts_float(conversion: u8) -> bool {
    b"aefg".contains(&conversion.to_ascii_lowercase())
}

pub fn unknown_conversion(conversion: u8) -> Stop {
    let shown = conversion.escape_ascii();
    Fault::Unsupported.because(format!("the interpreter does not know the conversion `%{shown}`"))
}

struct Field<'a> {
    flags: &'a [u8],
    /// Negative if it came from a negative argument, which asks for padding on the right.
    width: i64,
    precision: Option<usize>,
    length: Length,
    conversion: u8,
    /// The bits of the argument.
    value: u128,
}

impl<'a> Field<'a> {
    /// `argument` gives the bits of an argument, from its index if the format names one and from
    /// its type.
    fn parse(
        rest: &mut &'a [u8],
        mut argument: impl FnMut(Option<usize>, Type) -> u128,
    ) -> Flow<Self> {
        let mut number = |rest: &mut &[u8]| match skip(rest, b'*') {
            true => i64::from(argument(take_position(rest), Type::I64) as i32),
            false => take_number(rest).unwrap_or(0),
        };
        let position = take_position(rest);
        let flags = take(rest, b"-+ #0'");
        let width = number(rest);
        let precision = if skip(rest, b'.') { number(rest).try_into().ok() } else { None };
        let length = Length::take(rest);
        let conversion = rest.split_off_first().copied().unwrap_or(0);
        length.check_served(conversion)?;
        let value = match conversion {
            b'%' => 0,
            b'm' if !flags.contains(&b'#') => 0,
            _ if converts_float(conversion) => argument(position, length.real()),
            _ if b"diuoxXbBcspn".contains(&conversion) => argument(position, Type::I64),
            _ => return Err(unknown_conversion(conversion)),
        };
        let digits = precision.filter(|_| conversion != b's').unwrap_or(0);
        if digits.max(width.unsigned_abs() as usize) > MAX_FIELD {
            let message =
                format!("the interpreter's limit for a width or precision is {MAX_FIELD}");
            return Err(Fault::Unsupported.because(message));
        }
        Ok(Self { flags, width, precision, length, conversion, value })
    }

    fn has(&self, flag: u8) -> bool {
        self.flags.contains(&flag)
    }

    fn write(&self, machine: &mut Machine, output: &mut Vec<u8>) -> Flow<()> {
        let limit = self.precision.unwrap_or(usize::MAX);
        match (self.conversion, self.value as u64) {
            (b'%', _) => output.push(b'%'),
            (b'c', code) => self.pad("", &[code as u8], false, output),
            (b's', 0) => self.pad("", if limit >= 6 { b"(null)" } else { b"" }, false, output),
            (b's', address) => {
                self.pad("", machine.memory.text_within(address, limit as u64)?, false, output);
            }
            (b'm', _) => {
                let message = error_message(errno(machine)?);
                self.pad("", &message[..message.len().min(limit)], false, output);
            }
            (b'n', address) => {
                machine.memory.store(address, self.length.integer(), output.len() as u64)?;
            }
            (b'p', 0) => self.pad("", b"(nil)", false, output),
            (style, _) if converts_float(style) => self.real(output),
            _ => self.integer(output),
        }
        Ok(())
    }

    /// Writes `prefix` and `body` in the field's width. Padding zeros go between the two.
    fn pad(&self, prefix: &str, body: &[u8], may_use_zeros: bool, output: &mut Vec<u8>) {
        let room = (self.width.unsigned_abs() as usize).saturating_sub(prefix.len() + body.len());
        let (before, zeros, after) = match () {
            () if self.has(b'-') || self.width < 0 => (0, 0, room),
            () if self.has(b'0') && may_use_zeros => (0, room, 0),
            () => (room, 0, 0),
        };
        let repeat = std::iter::repeat_n;
        output.extend(repeat(b' ', before).chain(prefix.bytes()).chain(repeat(b'0', zeros)));
        output.extend(body.iter().copied().chain(repeat(b' ', after)));
    }

    fn sign(&self, negative: bool) -> &'static str {
        match () {
            () if negative => "-",
            () if self.has(b'+') => "+",
            () if self.has(b' ') => " ",
            () => "",
        }
    }

    fn integer(&self, output: &mut Vec<u8>) {
        let ty = if self.conversion == b'p' { Type::I64 } else { self.length.integer() };
        let bits = self.value as u64 & ty.mask();
        let signed = ty.signed(bits);
        let pointer_prefix = [self.sign(false), "0x"].concat();
        let marked = |prefix| if self.has(b'#') && bits != 0 { prefix } else { "" };
        let (prefix, digits) = match self.conversion {
            b'u' => ("", bits.to_string()),
            b'o' => ("", format!("{bits:o}")),
            b'x' => (marked("0x"), format!("{bits:x}")),
            b'X' => (marked("0X"), format!("{bits:X}")),
            b'b' => (marked("0b"), format!("{bits:b}")),
            b'B' => (marked("0B"), format!("{bits:b}")),
            b'p' => (&*pointer_prefix, format!("{bits:x}")),
            _ => (self.sign(signed < 0), signed.unsigned_abs().to_string()),
        };
        let digits = digits.trim_start_matches('0');
        let mut least = self.precision.unwrap_or(1);
        if self.conversion == b'o' && self.has(b'#') {
            least = least.max(digits.len() + 1);
        }
        self.pad(prefix, format!("{digits:0>least$}").as_bytes(), self.precision.is_none(), output);
    }

    fn real(&self, output: &mut Vec<u8>) {
        let (is_negative, magnitude) = decompose(self.length.real(), self.value);
        let mut prefix = self.sign(is_negative).to_string();
        let mut body = match magnitude {
            Err(name) => name.into(),
            Ok(magnitude) if self.conversion.eq_ignore_ascii_case(&b'a') => {
                prefix += "0x";
                let (whole, fraction, power) = magnitude.hexadecimal(self.precision);
                let point = if !fraction.is_empty() || self.has(b'#') { "." } else { "" };
                format!("{whole}{point}{fraction}p{power:+}")
            }
            Ok(magnitude) => self.finite(&magnitude.decimal()),
        };
        if self.conversion.is_ascii_uppercase() {
            prefix.make_ascii_uppercase();
            body.make_ascii_uppercase();
        }
        self.pad(&prefix, body.as_bytes(), magnitude.is_ok(), output);
    }

    fn finite(&self, number: &Decimal) -> String {
        let precision = self.precision.unwrap_or(6);
        let fixed = |decimals| (number.fixed(decimals), None);
        let scientific = |decimals| {
            let (digits, power) = number.scientific(decimals);
            (digits, Some(power))
        };
        let style = self.conversion.to_ascii_lowercase();
        let (mut digits, exponent) = match style {
            b'f' => fixed(precision),
            b'e' => scientific(precision),
            _ => match scientific(precision.max(1) - 1) {
                (_, Some(exponent)) if (-4..precision.max(1) as i32).contains(&exponent) => {
                    fixed((precision.max(1) as i32 - 1 - exponent) as usize)
                }
                // A number that only rounding lifts out of the fixed style keeps, in glibc, the
                // decimals that it had there: none. That shows with `#`.
                (_, Some(exponent))
                    if exponent == precision.max(1) as i32 && number.power < exponent =>
                {
                    scientific(0)
                }
                other => other,
            },
        };
        match (self.has(b'#'), digits.contains('.')) {
            (true, false) => digits.push('.'),
            (false, true) if style == b'g' => {
                digits.truncate(digits.trim_end_matches('0').trim_end_matches('.').len());
            }
            _ => {}
        }
        digits + &exponent.map_or(String::new(), |exponent| format!("e{exponent:+03}"))
    }
}
