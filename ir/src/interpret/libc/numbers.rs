//! Reads numbers from the start of a text, for the `strto` functions and for `scanf`.

use super::{Dialect, is_space};

/// A number, and how many bytes it took. Without a number, both are zero.
#[derive(Debug, Default, PartialEq)]
pub struct Reading {
    pub bits: u64,
    pub length: usize,
    pub out_of_range: bool,
}

/// The length of the spaces and the sign that open `text`, and whether the sign is a minus.
fn lead(text: &[u8]) -> (usize, bool) {
    let spaces = text.iter().take_while(|&&byte| is_space(byte)).count();
    let sign = text.get(spaces);
    (spaces + usize::from(matches!(sign, Some(b'+' | b'-'))), sign == Some(&b'-'))
}

/// The values of the digits that open `text`.
fn digits(text: &[u8], base: u32) -> impl Iterator<Item = u8> {
    text.iter().map_while(move |&byte| char::from(byte).to_digit(base).map(|digit| digit as u8))
}

/// Reads a 64-bit integer in a `base` from 2 to 36. A `base` of zero lets a prefix choose it.
pub fn integer(text: &[u8], base: u32, signed: bool, dialect: Dialect) -> Reading {
    let (start, negative) = lead(text);
    let (start, base) = match (base, &text[start..]) {
        (0 | 16, [b'0', b'x' | b'X', digit, ..]) if digit.is_ascii_hexdigit() => (start + 2, 16),
        (0 | 2, [b'0', b'b' | b'B', b'0' | b'1', ..]) if dialect == Dialect::C23 => (start + 2, 2),
        (0, [b'0', ..]) => (start, 8),
        (0, _) => (start, 10),
        _ => (start, base),
    };
    let (count, size) = digits(&text[start..], base).fold((0, 0i128), |(count, size), digit| {
        (count + 1, size.saturating_mul(base.into()).saturating_add(digit.into()))
    });
    let exact = if negative { -size } else { size };
    let (value, out_of_range) = match signed {
        true => (exact.clamp(i64::MIN.into(), i64::MAX.into()), i64::try_from(exact).is_err()),
        false if size > u64::MAX.into() => (u64::MAX.into(), true),
        false => (exact, false),
    };
    let length = if count == 0 { 0 } else { start + count };
    Reading { bits: value as u64, length, out_of_range }
}

/// One of the binary formats of IEEE 754.
#[derive(Clone, Copy, PartialEq)]
pub struct Format {
    fraction_bits: u32,
    exponent_bits: u32,
}

impl Format {
    pub const SINGLE: Self = Self { fraction_bits: 23, exponent_bits: 8 };
    pub const DOUBLE: Self = Self { fraction_bits: 52, exponent_bits: 11 };

    fn least_normal(self) -> u64 {
        1 << self.fraction_bits
    }

    fn infinity(self) -> u64 {
        ((1 << self.exponent_bits) - 1) << self.fraction_bits
    }

    /// The power of two that the least positive number has.
    fn least_power(self) -> i64 {
        2 - (1 << (self.exponent_bits - 1)) - i64::from(self.fraction_bits)
    }

    /// The bits of the number nearest to the decimal `digits` times ten to the `power`.
    fn nearest(self, digits: &[u8], power: i64) -> u64 {
        let spelled: String = digits.iter().map(|&digit| char::from(b'0' + digit)).collect();
        let spelled = format!("0.{spelled}e{}", power + digits.len() as i64);
        match self {
            Self::SINGLE => spelled.parse().map_or(0, f32::to_bits).into(),
            _ => spelled.parse().map_or(0, f64::to_bits),
        }
    }
}

/// Reads a decimal or hexadecimal number, an infinity or a NaN.
///
/// A number is out of range if it overflows, or if it underflows as IEEE 754 defines that: it
/// cannot be held exactly, and rounded to the full precision it is below the least normal number.
pub fn real(text: &[u8], format: Format) -> Reading {
    let (start, negative) = lead(text);
    let rest = &text[start..];
    let starts = |word: &[u8]| rest.get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word));
    let size = if starts(b"inf") {
        let length = if starts(b"infinity") { 8 } else { 3 };
        Reading { bits: format.infinity(), length, out_of_range: false }
    } else if starts(b"nan") {
        not_a_number(rest, format)
    } else if starts(b"0x")
        && let Some(numeral) = Numeral::parse(&rest[2..], 16)
    {
        let (bits, out_of_range) = numeral.round_hexadecimal(format);
        Reading { bits, length: 2 + numeral.length, out_of_range }
    } else if let Some(numeral) = Numeral::parse(rest, 10) {
        let (bits, out_of_range) = numeral.round_decimal(format);
        Reading { bits, length: numeral.length, out_of_range }
    } else {
        return Reading::default();
    };
    let sign = u64::from(negative) << (format.fraction_bits + format.exponent_bits);
    Reading { bits: size.bits | sign, length: start + size.length, ..size }
}

/// Reads `nan` or `nan(WORD)`. A word that is an integer gives the payload.
fn not_a_number(text: &[u8], format: Format) -> Reading {
    let quiet = format.infinity() | format.least_normal() >> 1;
    let inside = text[3..].strip_prefix(b"(").unwrap_or_default();
    let length = inside.iter().take_while(|&&b| b.is_ascii_alphanumeric() || b == b'_').count();
    if inside.get(length) != Some(&b')') {
        return Reading { bits: quiet, length: 3, out_of_range: false };
    }
    let word = integer(&inside[..length], 0, false, Dialect::C99);
    let payload = if word.length == length { word.bits % format.least_normal() } else { 0 };
    Reading { bits: quiet | payload, length: length + "nan()".len(), ..word }
}

/// A finite number as it is written: an integer, times a power of ten or, in base 16, of two.
struct Numeral {
    /// Without leading zeros, so zero has none.
    digits: Vec<u8>,
    power: i64,
    length: usize,
}

impl Numeral {
    fn parse(text: &[u8], base: u32) -> Option<Self> {
        let (marker, power_per_digit) = if base == 16 { (b'p', 4) } else { (b'e', 1) };
        let mut all: Vec<u8> = digits(text, base).collect();
        let (whole, mut length) = (all.len(), all.len());
        if text.get(whole) == Some(&b'.') {
            all.extend(digits(&text[whole + 1..], base));
            length = all.len() + 1;
        }
        if all.is_empty() {
            return None;
        }
        let mut power = -power_per_digit * (all.len() - whole) as i64;
        if let [letter, exponent @ ..] = &text[length..]
            && letter.to_ascii_lowercase() == marker
            && let [b'0'..=b'9', ..] | [b'+' | b'-', b'0'..=b'9', ..] = exponent
        {
            let exponent = integer(exponent, 10, true, Dialect::C99);
            // No text has enough digits to make up for more, and the sums below cannot overflow.
            power += (exponent.bits as i64).clamp(-1 << 40, 1 << 40);
            length += 1 + exponent.length;
        }
        all.drain(..all.iter().take_while(|&&digit| digit == 0).count());
        Some(Self { digits: all, power, length })
    }

    /// The bits of the nearest number, and whether it is out of range.
    fn round_decimal(&self, format: Format) -> (u64, bool) {
        let bits = format.nearest(&self.digits, self.power);
        if bits > format.least_normal() || self.digits.is_empty() {
            return (bits, bits == format.infinity());
        }
        // Twice the number is rounded to the full precision wherever the answer is in doubt.
        let tiny = format.nearest(&doubled(&self.digits), self.power) < 2 * format.least_normal();
        let rounded = match format {
            Format::SINGLE => f32::from_bits(bits as u32).into(),
            _ => f64::from_bits(bits),
        };
        // No double has more than 767 significant digits.
        let exact = Self::parse(format!("{rounded:.767e}").as_bytes(), 10)
            .is_some_and(|rounded| rounded.significant_digits() == self.significant_digits());
        (bits, tiny && !exact)
    }

    fn significant_digits(&self) -> &[u8] {
        &self.digits[..self.digits.iter().rposition(|&digit| digit != 0).map_or(0, |last| last + 1)]
    }

    /// The bits of the nearest number, and whether it is out of range.
    fn round_hexadecimal(&self, format: Format) -> (u64, bool) {
        if self.digits.is_empty() {
            return (0, false);
        }
        // Of the digits far below the precision it only matters whether any is not zero.
        let (head, tail) = self.digits.split_at(self.digits.len().min(16));
        let head = head.iter().fold(0u128, |value, &digit| value << 4 | u128::from(digit));
        let value = head << 1 | u128::from(tail.iter().any(|&digit| digit != 0));
        let power = self.power + 4 * tail.len() as i64 - 1;
        // The number as a multiple of two to the `unit`, with ties to even, and whether exactly.
        let in_units = |unit: i64| {
            let Ok(shift @ 1..) = u32::try_from((unit - power).min(100)) else {
                return ((value << (power - unit)) as u64, true);
            };
            let (whole, rest, half) = (value >> shift, value % (1 << shift), 1 << (shift - 1));
            (whole as u64 + u64::from(rest > half || rest == half && whole % 2 == 1), rest == 0)
        };
        let full_unit = power + i64::from(value.ilog2()) - i64::from(format.fraction_bits);
        let unit = full_unit.max(format.least_power());
        let (significand, exact) = in_units(unit);
        // The significand's leading one adds to the exponent, and so does a carry out of it.
        let exponent = (unit - format.least_power()).min(1 << format.exponent_bits) as u64;
        let bits = ((exponent << format.fraction_bits) + significand).min(format.infinity());
        let carry = i64::from(in_units(full_unit).0 == 2 * format.least_normal());
        let tiny = full_unit + carry < format.least_power();
        (bits, bits == format.infinity() || tiny && !exact)
    }
}

/// The decimal digits of twice the number.
fn doubled(digits: &[u8]) -> Vec<u8> {
    let padded = [&[0], digits, &[0]].concat();
    padded.windows(2).map(|pair| 2 * pair[0] % 10 + pair[1] / 5).collect()
}
