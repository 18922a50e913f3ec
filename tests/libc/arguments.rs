//! Edge values and random values that several generators share.

use fastrand::Rng;

pub const INTEGERS: [i64; 14] =
    [0, 1, -1, 8, 127, 128, 255, 256, -32768, 65535, 0x7fff_ffff, -0x8000_0000, i64::MAX, i64::MIN];

/// Zeros, ties, the limits of both formats, and the borders of `%g`'s two styles.
#[rustfmt::skip]
pub const REALS: [f64; 30] = [
    0.0, -0.0, 1.0, -1.0, 0.5, -0.5, 1.5, 2.5, 0.125, -2.0, 27.0, 9.5, 1000.0, -1000.0, 1e-4,
    9.9999995e-5, 999_999.5, 1e19, -1e19, 1e-40, 3e38, 1.96875, 5e-324, 1e-310, f64::MIN_POSITIVE,
    f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, -f64::NAN,
];

/// The bits of zeros, one, a tie, the limits of the format, infinity and NaN.
#[rustfmt::skip]
pub const LONG_DOUBLES: [u128; 11] = [
    0, 1 << 79, 0x3fff_8000 << 48, 0x4000_a000 << 48, 0xc002_f800 << 48, 1, u64::MAX as u128 >> 1,
    0x0001_8000 << 48, 0x7ffe_ffff_ffff_ffff_ffff, 0x7fff_8000 << 48, 0xffff_c000 << 48,
];

/// Texts that are integers in some base, or start like one. `|` separates them.
const INTEGER_TEXTS: &str = "| |0|-0|+7|-|+|+-1|- 1| \t\x0b\n42 |0x|0X1f|0xg|-0x|-0x10|00x1|017|089\
    |zz|1e3|255|256|2147483647|2147483648|-2147483649|4294967296|9223372036854775807\
    |9223372036854775808|-9223372036854775808|-9223372036854775809|18446744073709551615\
    |18446744073709551616|-18446744073709551615|-18446744073709551616|0xffffffffffffffffff\
    |999999999999999999999999999999999999999999999|(nil)|(nix)";

const REAL_TEXTS: &str = "| |.|-.|.e1|1.|.5|-0|+0.0e9|1e|1e+|1e+x|1e-2x|100ergs|1.2.3|1e2e3|1e2.5\
    |inf|-INF|infi|infinit|Infinity|infinityx|in|ix|nan|-NaN|na|nx|nan(|nan()|nan(12)|nan(0x1f)\
    |nan(a_b)|nan(1 )|nan(0xfffffffffffff)|0x|0x.|0xg|0x.p1|0xp1|0x10|0X1.8P1|0x.8|0x1p|0x1p-|-0x0p9\
    |0x1p1023|0x1p1024|0x1.fffffffffffff8p1023|0x1.fffffffffffff7p1023|0x1p-1074|0x1p-1075\
    |0x1.00000000000000000001p-1075|0x1.8p-1074|0x1.fffffffffffffp-1023|0x1.fffffffffffff8p-1023\
    |0x1.00000000000008p0|0x1.00000000000018p0|0x1.000000000000080000001p0|0x1.000001p0|0x1p-149\
    |0x1p-150|0x1.fffffep-127|0x1.ffffffp-127|0x1p99999999999999999999|0x1p-99999999999999999999\
    |1e308|1e309|1e-400|0e-400|0e999999999999999999999|1e999999999999999999999|1e-999999999999999999\
    |4.9e-324|2.4703282292062327e-324|2.4703282292062328e-324|2.2250738585072011e-308\
    |2.2250738585072012e-308|2.2250738585072013e-308|1.7976931348623158e308|1.7976931348623159e308\
    |9007199254740993|9007199254740993.0000000001|3.4028235e38|3.4028236e38|1e-45|7e-46\
    |1.1754943e-38|1.17549433e-38|16777217|1.00000005960464477539062501";

pub fn integer_texts() -> Vec<String> {
    INTEGER_TEXTS.split('|').map(String::from).collect()
}

pub fn real_texts() -> Vec<String> {
    // Subnormal numbers that are written exactly do not underflow.
    let exact = [5e-324, 2f64.powi(-149)].map(|tiny| format!("{tiny:.800e}"));
    REAL_TEXTS.split('|').map(String::from).chain(exact).collect()
}

pub fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

/// At most `limit` bytes from `alphabet`.
pub fn word(rng: &mut Rng, alphabet: &[u8], limit: usize) -> Vec<u8> {
    (0..rng.usize(..=limit)).map(|_| pick(rng, alphabet)).collect()
}

pub fn ascii_word(rng: &mut Rng, alphabet: &str, limit: usize) -> String {
    String::from_utf8(word(rng, alphabet.as_bytes(), limit)).unwrap()
}

pub fn integer(rng: &mut Rng) -> i64 {
    if rng.bool() { pick(rng, &INTEGERS) } else { rng.i64(..) >> rng.u32(..64) }
}

pub fn real(rng: &mut Rng) -> f64 {
    match rng.u8(..5) {
        0 => pick(rng, &REALS),
        1 => f64::from_bits(rng.u64(..)),
        2 => f64::from(rng.i16(..)) / 64.0,
        _ => (rng.f64() - 0.4) * 10f64.powi(rng.i32(-1..4)),
    }
}

/// The bits of a normal number, with rubbish above the 80th.
pub fn long_double(rng: &mut Rng) -> u128 {
    let exponent = if rng.u8(..8) == 0 { rng.u128(1..0x7fff) } else { rng.u128(0x3fe0..0x4050) };
    let significand = 1 << 63 | rng.u64(..) << pick(rng, &[0, 0, 40, 58]);
    rng.u128(..) << 79 | exponent << 64 | u128::from(significand)
}

/// A number in decimal or hexadecimal, often near the limits of a format.
pub fn real_text(rng: &mut Rng) -> String {
    let sign = pick(rng, &["", "", "-", "+"]);
    let (prefix, digits, marker, powers) = match rng.bool() {
        true => ("", "00123456789", 'e', [0, 38, -42, 305, -315]),
        false => ("0x", "00008ff17A", 'p', [0, 125, -138, 1020, -1050]),
    };
    let (whole, fraction) = (ascii_word(rng, digits, 3), ascii_word(rng, digits, 20));
    format!("{sign}{prefix}{whole}.{fraction}{marker}{}", pick(rng, &powers) + rng.i32(-25..25))
}
