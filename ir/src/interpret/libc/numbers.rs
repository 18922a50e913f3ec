//! Reads numbers from the start of a text, for the `strto` functions and for `scanf`.

use super::is_space;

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

/// Reads a 64-bit integer. A `base` of zero lets a prefix choose it.
pub fn integer(text: &[u8], base: u32, signed: bool) -> Reading {
    let (start, negative) = lead(text);
    let (start, base) = match (base, &text[start..]) {
        (0 | 16, [b'0', b'x' | b'X', digit, ..]) if digit.is_ascii_hexdigit() => (start + 2, 16),
        (0, [b'0', ..]) => (start, 8),
        (0, _) => (start, 10),
        (2..=36, _) => (start, base),
        _ => return Reading::default(),
    };
    let digits = text[start..].iter().map_while(|&byte| char::from(byte).to_digit(base));
    let (count, size) = digits.fold((0, 0i128), |(count, size), digit| {
        (count + 1, size.saturating_mul(base.into()).saturating_add(digit.into()))
    });
    let exact = if negative { -size } else { size };
    let value = match signed {
        true => exact.clamp(i64::MIN.into(), i64::MAX.into()),
        false if size > u64::MAX.into() => u64::MAX.into(),
        false => exact,
    };
    let length = if count == 0 { 0 } else { start + count };
    Reading { bits: value as u64, length, out_of_range: value != exact }
}

/// Reads a decimal number, an infinity or a NaN, as a float if `single` and else as a double.
pub fn real(text: &[u8], single: bool) -> Reading {
    let (start, negative) = lead(text);
    let rest = &text[start..];
    let starts =
        |word: &&[u8]| rest.get(..word.len()).is_some_and(|own| own.eq_ignore_ascii_case(word));
    let word = [&b"infinity"[..], b"inf", b"nan"].into_iter().find(starts);
    let length = word.map_or_else(|| decimal_length(rest), <[u8]>::len);
    let spelled = String::from_utf8_lossy(&rest[..length]);
    let (Ok(double), Ok(float)) = (spelled.parse::<f64>(), spelled.parse::<f32>()) else {
        return Reading::default();
    };
    let (bits, infinite) = match single {
        true => (u64::from(float.to_bits()) | u64::from(negative) << 31, float.is_infinite()),
        false => (double.to_bits() | u64::from(negative) << 63, double.is_infinite()),
    };
    Reading { bits, length: start + length, out_of_range: infinite && word.is_none() }
}

fn decimal_length(text: &[u8]) -> usize {
    let digits =
        |from: usize| from + text[from..].iter().take_while(|b| b.is_ascii_digit()).count();
    let mut end = digits(0);
    if text.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    match text[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2),
        _ => end,
    }
}
