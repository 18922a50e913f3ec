//! The values of number literals and of the escapes in Text.

use mplc_ir::{Handle, Type};

use crate::mpl::number::{Class, NUMBERS, Number};
use crate::mpl::schema::SchemaId;

const MALFORMED: &str = "malformed number; the forms are `42`, `0x2An8`, `1.5` and `1.5e-3r32`";

/// The schema and bits of a literal, or what is wrong with it.
pub fn number(literal: &str) -> Result<(SchemaId, u64), String> {
    let (digits, suffix) = literal.split_at(literal.find(['i', 'n', 'r']).unwrap_or(literal.len()));
    let is_real = !digits.contains('x') && digits.contains(['.', 'e', 'E']);
    let suffix = match suffix {
        "" if is_real => "r64",
        "" => "i32",
        written => written,
    };
    let row = NUMBERS.iter().position(|number| number.suffix == suffix).ok_or(MALFORMED)?;
    let number = &NUMBERS[row];
    let bits =
        if number.class == Class::Real { real(digits, number) } else { whole(digits, number) };
    Ok((SchemaId::new(row), bits?))
}

fn whole(literal: &str, number: &Number) -> Result<u64, String> {
    let (sign, digits) = literal.strip_prefix('-').map_or((1, literal), |digits| (-1, digits));
    let (radix, digits) = digits.strip_prefix("0x").map_or((10, digits), |digits| (16, digits));
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        return Err(MALFORMED.into());
    }
    let range = i128::from(number.ty.signed(number.min()))..=i128::from(number.max());
    match i128::from_str_radix(digits, radix).map(|magnitude| sign * magnitude) {
        Ok(value) if range.contains(&value) => Ok(value as u64 & number.ty.mask()),
        _ => Err(format!(
            "this number is out of range: {} holds {} to {}",
            number.name,
            range.start(),
            range.end()
        )),
    }
}

fn real(digits: &str, number: &Number) -> Result<u64, String> {
    let parsed = match number.ty {
        Type::F32 => digits.parse().map(|real: f32| (real.is_finite(), real.to_bits().into())),
        _ => digits.parse().map(|real: f64| (real.is_finite(), real.to_bits())),
    };
    let has_decimals = |(_, after): (&str, &str)| after.starts_with(|c: char| c.is_ascii_digit());
    match parsed {
        Ok((true, bits)) if digits.split_once('.').is_none_or(has_decimals) => Ok(bits),
        Ok((false, _)) => Err(format!("this number is out of range for {}", number.name)),
        _ => Err(MALFORMED.into()),
    }
}

/// Appends the escape that `after_backslash` starts with, and returns its length.
pub fn escape(after_backslash: &str, bytes: &mut Vec<u8>) -> Option<usize> {
    let first = after_backslash.chars().next()?;
    match first {
        'n' => bytes.push(b'\n'),
        'r' => bytes.push(b'\r'),
        't' => bytes.push(b'\t'),
        '\\' | '"' | '«' | '»' => bytes.extend(after_backslash[..first.len_utf8()].bytes()),
        _ if first.is_ascii_hexdigit() => {
            bytes.push(u8::from_str_radix(after_backslash.get(..2)?, 16).ok()?);
            return Some(2);
        }
        _ => return None,
    }
    Some(first.len_utf8())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(literal: &str) -> Option<String> {
        number(literal).ok().map(|(schema, bits)| NUMBERS[schema.index()].show(bits))
    }

    #[test]
    fn literals_read_back_as_written() {
        for literal in ["-128i8", "255n8", "-2147483648", "18446744073709551615n64", "1.0e-7r32"] {
            assert_eq!(shown(literal).as_deref(), Some(literal));
        }
        assert_eq!(shown("0xfFn8").as_deref(), Some("255n8"));
        assert_eq!(shown("0x1e").as_deref(), Some("30"));
        assert_eq!(shown("3.0e2").as_deref(), Some("300.0"));
        assert_eq!(shown("0.861048r32").as_deref(), Some("0.86105r32"));
    }

    #[test]
    fn malformed_and_oversized_literals_are_refused() {
        for literal in ["128i8", "-1n8", "2147483648", "1.", "1+", "0x", "1.5i8", "1e999", "2n"] {
            assert_eq!(shown(literal), None, "{literal}");
        }
    }
}
