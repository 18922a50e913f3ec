//! Numbers and strings.

use mplc_ir::Type;
use smallvec::{SmallVec, smallvec};

use super::{Kind, Parsed, Parser, Ty};

/// The bits of a scalar, 64 at a time from the lowest. Those above its width are zero.
pub type Number = SmallVec<[u64; 2]>;

impl Parser<'_> {
    /// Reads a number of the scalar type `ty`, or `true` or `false`.
    pub fn number(&mut self, ty: Ty) -> Parsed<Number> {
        let token = self.advance();
        let number = match (ty, token.text) {
            (Ty::Int(1), "true") => Some(smallvec![1]),
            (Ty::Int(1), "false") => Some(smallvec![0]),
            _ if token.kind != Kind::Number => None,
            (Ty::Int(bits), text) => integer(text, bits),
            (Ty::Float(Type::F80), text) => {
                let bits = text.strip_prefix("0xK").filter(|digits| digits.len() == 20);
                let bits = bits.and_then(|digits| u128::from_str_radix(digits, 16).ok());
                bits.map(|bits| smallvec![bits as u64, (bits >> 64) as u64])
            }
            (Ty::Float(Type::F32), text) => double(text).map(|real| smallvec![single(real).into()]),
            (Ty::Float(_), text) => double(text).map(|real| smallvec![real.to_bits()]),
            (Ty::Foreign(name, _), _) => {
                return self.refuse_rarity(token, &format!("the type `{name}`"));
            }
            _ => None,
        };
        number.map_or_else(|| self.unexpected(token, &format!("a value of type `{ty}`")), Ok)
    }
}

/// A decimal integer, wrapped to `bits` as LLVM does.
fn integer(text: &str, bits: u32) -> Option<Number> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let mut words: Number = smallvec![0; bits.div_ceil(64) as usize];
    for digit in digits.chars() {
        multiply_add(&mut words, 10, digit.to_digit(10)?.into());
    }
    if text.starts_with('-') {
        words.iter_mut().for_each(|word| *word = !*word);
        multiply_add(&mut words, 1, 1);
    }
    *words.last_mut()? &= u64::MAX >> (bits.wrapping_neg() % 64);
    (!digits.is_empty()).then_some(words)
}

fn multiply_add(words: &mut [u64], factor: u64, mut carry: u64) {
    for word in words {
        let sum = u128::from(*word) * u128::from(factor) + u128::from(carry);
        (*word, carry) = (sum as u64, (sum >> 64) as u64);
    }
}

/// LLVM writes a `float` as the `double` of the same value.
fn double(text: &str) -> Option<f64> {
    match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(f64::from_bits),
        None => text.parse().ok(),
    }
}

/// The bits of the `float`. A cast could change the payload of a NaN.
fn single(real: f64) -> u32 {
    if !real.is_nan() {
        return (real as f32).to_bits();
    }
    let sign = u32::from(real.is_sign_negative()) << 31;
    let payload = (real.to_bits() >> 29) as u32 & 0x7f_ffff;
    sign | f32::INFINITY.to_bits() | payload.max(1)
}

/// The bytes that a string or a quoted name stands for. An escape is `\\` or `\` and two hex digits.
pub fn unescape(text: &str) -> Vec<u8> {
    let (mut bytes, mut rest) = (Vec::with_capacity(text.len()), text.as_bytes());
    let digit = |byte: &u8| char::from(*byte).to_digit(16).unwrap_or(0) as u8;
    while let [first, after @ ..] = rest {
        let (byte, skipped) = match (first, after) {
            (b'\\', [b'\\', ..]) => (b'\\', 1),
            (b'\\', [high, low, ..]) if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                (16 * digit(high) + digit(low), 2)
            }
            _ => (*first, 0),
        };
        bytes.push(byte);
        rest = &after[skipped..];
    }
    bytes
}
