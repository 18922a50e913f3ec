//! The formats of `printf`: `%`, then flags, width, precision, length and conversion.

use super::Args;
use crate::Type;
use crate::interpret::memory::Memory;
use crate::interpret::{Fault, Flow, Stop};

/// The largest width or precision, which keeps within what Rust's own formatting takes.
const MAX_FIELD: usize = 60_000;

/// The text for the format and the arguments that come next in `args`.
pub fn format(memory: &Memory, args: &mut Args) -> Flow<Vec<u8>> {
    let mut rest = memory.text(args.int()?)?;
    let mut output = Vec::new();
    while let Some(&byte) = rest.split_off_first() {
        if byte == b'%' {
            Field::parse(&mut rest, args)?.write(memory, args, &mut output)?;
        } else {
            output.push(byte);
        }
    }
    Ok(output)
}

/// Takes the longest prefix of `rest` whose bytes are all in `set`.
fn take<'a>(rest: &mut &'a [u8], set: &[u8]) -> &'a [u8] {
    let (taken, after) = rest.split_at(rest.iter().take_while(|byte| set.contains(byte)).count());
    *rest = after;
    taken
}

/// Takes the digits that open `rest`, if there are any, and returns their value.
pub fn take_number(rest: &mut &[u8]) -> Option<i64> {
    let digits = take(rest, b"0123456789").iter().map(|digit| i64::from(digit - b'0'));
    digits.reduce(|number, digit| number.saturating_mul(10).saturating_add(digit))
}

/// Takes a length modifier, and returns the integer type that it stands for.
pub fn take_length(rest: &mut &[u8]) -> Type {
    match take(rest, b"hljzt") {
        b"" => Type::I32,
        b"h" => Type::I16,
        b"hh" => Type::I8,
        _ => Type::I64,
    }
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
    length: Type,
    conversion: u8,
}

impl<'a> Field<'a> {
    fn parse(rest: &mut &'a [u8], args: &mut Args) -> Flow<Self> {
        let mut number = |rest: &mut &[u8]| match rest.strip_prefix(b"*") {
            Some(after) => {
                *rest = after;
                args.int().map(|bits| i64::from(bits as i32))
            }
            None => Ok(take_number(rest).unwrap_or(0)),
        };
        let flags = take(rest, b"-+ #0'");
        let width = number(rest)?;
        let precision =
            if take(rest, b".").is_empty() { None } else { number(rest)?.try_into().ok() };
        let length = take_length(rest);
        let conversion = rest.split_off_first().copied().unwrap_or(0);
        let digits = precision.filter(|_| conversion != b's').unwrap_or(0);
        if digits.max(width.unsigned_abs() as usize) > MAX_FIELD {
            let message =
                format!("the interpreter's limit for a width or precision is {MAX_FIELD}");
            return Err(Fault::Unsupported.because(message));
        }
        Ok(Self { flags, width, precision, length, conversion })
    }

    fn has(&self, flag: u8) -> bool {
        self.flags.contains(&flag)
    }

    fn write(&self, memory: &Memory, args: &mut Args, output: &mut Vec<u8>) -> Flow<()> {
        match self.conversion {
            b'%' => output.push(b'%'),
            b'c' => self.pad("", &[args.int()? as u8], false, output),
            b's' => {
                let limit = self.precision.map_or(u64::MAX, |limit| limit as u64);
                let text = match args.int()? {
                    0 if limit >= 6 => b"(null)",
                    address => memory.text_within(address, limit)?,
                };
                self.pad("", text, false, output);
            }
            b'p' => match args.int()? {
                0 => self.pad("", b"(nil)", false, output),
                address => self.pad("0x", format!("{address:x}").as_bytes(), true, output),
            },
            b'd' | b'i' | b'u' | b'o' | b'x' | b'X' => self.integer(args.int()?, output),
            b'f' | b'F' | b'e' | b'E' | b'g' | b'G' => self.real(args.double()?, output),
            other => return Err(unknown_conversion(other)),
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

    fn integer(&self, bits: u64, output: &mut Vec<u8>) {
        let bits = bits & self.length.mask();
        let signed = self.length.signed(bits);
        let marked = |prefix| if self.has(b'#') && bits != 0 { prefix } else { "" };
        let (prefix, digits) = match self.conversion {
            b'u' => ("", bits.to_string()),
            b'o' => ("", format!("{bits:o}")),
            b'x' => (marked("0x"), format!("{bits:x}")),
            b'X' => (marked("0X"), format!("{bits:X}")),
            _ => (self.sign(signed < 0), signed.unsigned_abs().to_string()),
        };
        let digits = digits.trim_start_matches('0');
        let mut least = self.precision.unwrap_or(1);
        if self.conversion == b'o' && self.has(b'#') {
            least = least.max(digits.len() + 1);
        }
        self.pad(prefix, format!("{digits:0>least$}").as_bytes(), self.precision.is_none(), output);
    }

    fn real(&self, value: f64, output: &mut Vec<u8>) {
        let mut body = match value.abs() {
            size if size.is_nan() => "nan".into(),
            f64::INFINITY => "inf".into(),
            size => self.finite(size),
        };
        if self.conversion.is_ascii_uppercase() {
            body.make_ascii_uppercase();
        }
        self.pad(self.sign(value.is_sign_negative()), body.as_bytes(), value.is_finite(), output);
    }

    fn finite(&self, size: f64) -> String {
        let precision = self.precision.unwrap_or(6);
        let fixed = |decimals: usize| (format!("{size:.decimals$}"), None);
        let style = self.conversion.to_ascii_lowercase();
        let (mut digits, exponent) = match style {
            b'f' => fixed(precision),
            b'e' => scientific(size, precision),
            _ => match scientific(size, precision.max(1) - 1) {
                (_, Some(exponent)) if (-4..precision.max(1) as i32).contains(&exponent) => {
                    fixed((precision.max(1) as i32 - 1 - exponent) as usize)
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

/// The digits and the exponent of `size` with one digit before the point.
fn scientific(size: f64, decimals: usize) -> (String, Option<i32>) {
    let text = format!("{size:.decimals$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or_default();
    (digits.into(), exponent.parse().ok())
}
