//! How constants, byte strings and symbol names are spelled. Each writer sits beside its reader,
//! and the pair loses nothing.

use std::fmt::Write;

use crate::Type;
use crate::arithmetic::{from_real, to_real};

/// The words that stand for constants, and so cannot name a value.
pub const RESERVED: [&str; 5] = ["true", "false", "null", "inf", "nan"];

/// The bits of the NaN that is spelled `nan`. Any other is spelled as its bits.
fn plain_nan(ty: Type) -> u64 {
    if ty == Type::F32 { 0x7fc0_0000 } else { 0x7ff8_0000_0000_0000 }
}

/// The text of the constant of type `ty` that has these bits.
pub fn write_constant(ty: Type, bits: u64) -> String {
    let ty = ty.lane();
    match ty {
        Type::I1 => (bits != 0).to_string(),
        Type::Ptr if bits == 0 => "null".into(),
        Type::Ptr => format!("{bits:#x}"),
        Type::F32 | Type::F64 if bits == plain_nan(ty) => "nan".into(),
        Type::F32 | Type::F64 if to_real(ty, bits).is_nan() => format!("{bits:#x}"),
        Type::F32 => format!("{:?}", f32::from_bits(bits as u32)),
        Type::F64 => format!("{:?}", f64::from_bits(bits)),
        _ => ty.signed(bits).to_string(),
    }
}

/// The bits of the constant of type `ty` that `word` spells, if it spells one.
pub fn read_constant(ty: Type, word: &str) -> Option<u64> {
    let ty = ty.lane();
    if let Some(digits) = word.strip_prefix("0x") {
        return u64::from_str_radix(digits, 16).ok().filter(|&bits| bits <= ty.mask());
    }
    match (ty, word) {
        (Type::I1, "true") => Some(1),
        (Type::I1, "false") | (Type::Ptr, "null") => Some(0),
        (Type::F32 | Type::F64, "nan") => Some(plain_nan(ty)),
        (Type::F32, _) => word.parse::<f32>().ok().map(|real| real.to_bits().into()),
        (Type::F64, _) => word.parse().ok().map(|real| from_real(ty, real)),
        _ => {
            let range = -i128::from(ty.sign_bit())..=i128::from(ty.mask());
            let number = word.parse().ok().filter(|number| range.contains(number))?;
            Some(number as u64 & ty.mask())
        }
    }
}

pub fn write_string(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for &byte in bytes {
        match byte {
            0 => text.push_str("\\0"),
            b'\n' => text.push_str("\\n"),
            b'\t' => text.push_str("\\t"),
            b'"' | b'\\' => text.extend(['\\', byte.into()]),
            b' '..=b'~' => text.push(byte.into()),
            _ => _ = write!(text, "\\x{byte:02x}"),
        }
    }
    text + "\""
}

/// The bytes of a string with its quotes, unless it has a wrong escape.
pub fn read_string(quoted: &str) -> Option<Vec<u8>> {
    let mut rest = quoted[1..quoted.len() - 1].bytes();
    let mut bytes = Vec::new();
    while let Some(byte) = rest.next() {
        if byte != b'\\' {
            bytes.push(byte);
            continue;
        }
        bytes.push(match rest.next()? {
            b'0' => 0,
            b'n' => b'\n',
            b't' => b'\t',
            plain @ (b'"' | b'\\') => plain,
            b'x' => {
                let mut digit = || char::from(rest.next()?).to_digit(16);
                (digit()? * 16 + digit()?) as u8
            }
            _ => return None,
        });
    }
    Some(bytes)
}

/// Whether `byte` can be part of a name without quotes.
pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'%' | b'$')
}

pub fn write_symbol(name: &str) -> String {
    if !name.is_empty() && name.bytes().all(is_name_byte) {
        format!("@{name}")
    } else {
        format!("@{}", write_string(name.as_bytes()))
    }
}

/// The name in a symbol token, unless its quoted form is malformed.
pub fn read_symbol(token: &str) -> Option<String> {
    let name = &token[1..];
    if name.starts_with('"') {
        String::from_utf8(read_string(name)?).ok()
    } else {
        Some(name.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn constants_of_every_type_read_back_exactly() {
        let mut bits = 1u64;
        for ty in Type::SCALARS {
            let edges = [0, 1, ty.mask(), ty.sign_bit(), plain_nan(ty), plain_nan(ty) + 1];
            let infinities = [from_real(ty, f64::INFINITY), from_real(ty, f64::NEG_INFINITY)];
            let scattered = std::iter::repeat_with(|| {
                bits = bits.wrapping_mul(6364136223846793005).wrapping_add(1);
                bits.rotate_left(32)
            });
            for bits in edges.into_iter().chain(infinities).chain(scattered.take(5000)) {
                let bits = bits & ty.mask();
                assert_eq!(read_constant(ty, &write_constant(ty, bits)), Some(bits));
            }
        }
    }

    #[test]
    fn an_integer_must_fit_as_signed_or_as_unsigned() {
        let read = |word| read_constant(Type::I8, word);
        assert_eq!([read("-128"), read("255")], [Some(0x80), Some(0xff)]);
        assert_eq!([read("-129"), read("256"), read("0x100")], [None; 3]);
    }

    #[test]
    fn every_byte_survives_a_string() {
        let bytes: Vec<u8> = (0..=255).chain([0, b'1']).collect();
        assert_eq!(read_string(&write_string(&bytes)), Some(bytes));
    }
}
