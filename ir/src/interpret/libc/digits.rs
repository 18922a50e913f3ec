//! The exact digits of a `double` or a `long double`, for `printf`.
//!
//! A binary fraction always ends in decimal too, since 2^-n = 5^n / 10^n. So all digits are
//! computed first, and rounding is then done on the text.

use crate::Type;

/// A finite number without its sign: `significand` times 2 to the power `exponent`.
#[derive(Clone, Copy)]
pub struct Magnitude {
    significand: u64,
    exponent: i32,
    /// How many hexadecimal digits of the significand glibc shows after the point.
    hexadecimal_places: usize,
}

/// Whether the `f64` or `f80` is negative, and its magnitude or else `"inf"` or `"nan"`.
pub fn decompose(ty: Type, bits: u128) -> (bool, Result<Magnitude, &'static str>) {
    // Of the two, only the x87 format stores the bit before the point.
    let (stored, fraction_bits, exponent_bits) =
        if ty == Type::F80 { (64, 63, 15) } else { (52, 52, 11) };
    let is_negative = bits >> (stored + exponent_bits) & 1 != 0;
    let highest = (1 << exponent_bits) - 1;
    let (biased, fraction) = ((bits >> stored) as i32 & highest, bits % (1 << fraction_bits));
    let magnitude = Magnitude {
        significand: (bits % (1 << stored)) as u64 | u64::from(biased != 0) << fraction_bits,
        exponent: biased.max(1) - highest / 2 - fraction_bits,
        hexadecimal_places: fraction_bits as usize / 4,
    };
    let special = if fraction == 0 { "inf" } else { "nan" };
    (is_negative, if biased == highest { Err(special) } else { Ok(magnitude) })
}

impl Magnitude {
    /// The digit before the point, those after it, and the power of two. The first digit holds the
    /// bits that the others leave: for a `double` only the hidden bit, which rounding can make 2.
    pub fn hexadecimal(self, precision: Option<usize>) -> (String, String, i32) {
        let Self { significand, exponent, hexadecimal_places: all } = self;
        let needed = all.saturating_sub(significand.trailing_zeros() as usize / 4);
        let places = precision.unwrap_or(needed);
        let kept = places.min(all);
        let (significand, unit) = (u128::from(significand), 1 << (4 * (all - kept)));
        let (whole, rest) = (significand / unit, significand % unit);
        let mut rounded = whole + u128::from(2 * rest + whole % 2 > unit);
        let mut power = if significand == 0 { 0 } else { exponent + 4 * all as i32 };
        if rounded >> (4 * kept) > 0xf {
            (rounded, power) = (rounded >> 4, power + 4);
        }
        let digits = format!("{rounded:00$x}", kept + 1);
        (digits[..1].into(), format!("{:0<places$}", &digits[1..]), power)
    }

    pub fn decimal(self) -> Decimal {
        const LIMB: u128 = 10u128.pow(18);
        let significand = u128::from(self.significand);
        let mut limbs = vec![significand % LIMB, significand / LIMB];
        let (base, mut left) = (if self.exponent < 0 { 5u128 } else { 2 }, self.exponent.abs());
        while left > 0 && significand != 0 {
            let (factor, mut carry) = (base.pow(left.min(25) as u32), 0);
            for limb in &mut limbs {
                let product = *limb * factor + carry;
                (*limb, carry) = (product % LIMB, product / LIMB);
            }
            limbs.extend((carry != 0).then_some(carry));
            left -= 25;
        }
        let digits: String = limbs.iter().rev().map(|limb| format!("{limb:018}")).collect();
        let digits = digits.trim_start_matches('0');
        let power =
            if digits.is_empty() { 0 } else { digits.len() as i32 - 1 + self.exponent.min(0) };
        Decimal { digits: digits.trim_end_matches('0').into(), power }
    }
}

pub struct Decimal {
    /// Without zeros at either end.
    digits: String,
    /// The power of ten that the first digit stands for.
    pub power: i32,
}

impl Decimal {
    /// The first `count` digits, rounded to even. A carry out of the first makes them one more.
    fn rounded(&self, count: i32) -> String {
        let Ok(count) = usize::try_from(count) else { return String::new() };
        let (kept, rest) = self.digits.split_at(count.min(self.digits.len()));
        if rest < "5" || (rest == "5" && !kept.ends_with(['1', '3', '5', '7', '9'])) {
            return format!("{kept:0<count$}");
        }
        let mut raised = kept.trim_end_matches('9').to_owned();
        let zeros = "0".repeat(count - raised.len());
        let last = raised.pop().unwrap_or('0');
        format!("{raised}{}{zeros}", char::from(last as u8 + 1))
    }

    /// The number with so many `decimals` after the point.
    pub fn fixed(&self, decimals: usize) -> String {
        let digits = self.rounded(self.power + 1 + decimals as i32);
        with_point(format!("{digits:0>0$}", decimals + 1), decimals)
    }

    /// The same with one digit before the point, and the power of ten that goes with it.
    pub fn scientific(&self, decimals: usize) -> (String, i32) {
        let mut digits = self.rounded(decimals as i32 + 1);
        let power = self.power + i32::from(digits.len() > decimals + 1);
        digits.truncate(decimals + 1);
        (with_point(digits, decimals), power)
    }
}

fn with_point(mut digits: String, decimals: usize) -> String {
    if decimals > 0 {
        digits.insert(digits.len() - decimals, '.');
    }
    digits
}
