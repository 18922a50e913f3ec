//! The one definition of arithmetic, shared by the front ends, the optimizer and the interpreter.
//!
//! Operands and results are constants as [`Type`] describes them: bits above the width are zero.

use crate::{Op, Type};

/// Computes a pure or trapping operation, or returns `None` if it traps.
///
/// `from` is the type of the first operand and `to` that of the result. For vectors this is
/// the work of one lane, and so of constants; a `pack` of unequal constants gives `None`.
///
/// # Panics
///
/// If `op` is neither pure nor trapping, or has more operands than `args`.
#[inline]
pub fn evaluate(op: Op, from: Type, to: Type, args: &[u64]) -> Option<u64> {
    let signed = |index: usize| from.signed(args[index]);
    let real = |index: usize| to_real(from, args[index]);
    let count = || args[1] as u32 % from.bits();
    let truth =
        |holds: bool| if to.is_vector() { u64::from(holds).wrapping_neg() } else { holds.into() };
    let bits = match op {
        Op::Add | Op::PtrAdd => args[0].wrapping_add(args[1]),
        Op::Sub => args[0].wrapping_sub(args[1]),
        Op::Mul => args[0].wrapping_mul(args[1]),
        Op::SMulHigh => ((i128::from(signed(0)) * i128::from(signed(1))) >> from.bits()) as u64,
        Op::UMulHigh => ((u128::from(args[0]) * u128::from(args[1])) >> from.bits()) as u64,
        Op::SDiv | Op::SRem if args[0] == from.sign_bit() && signed(1) == -1 => return None,
        Op::SDiv => signed(0).checked_div(signed(1))? as u64,
        Op::SRem => signed(0).checked_rem(signed(1))? as u64,
        Op::UDiv => args[0].checked_div(args[1])?,
        Op::URem => args[0].checked_rem(args[1])?,
        Op::Neg => args[0].wrapping_neg(),
        Op::And => args[0] & args[1],
        Op::Or => args[0] | args[1],
        Op::Xor => args[0] ^ args[1],
        Op::Not => !args[0],
        Op::Shl => args[0] << count(),
        Op::LShr => args[0] >> count(),
        Op::AShr => (signed(0) >> count()) as u64,
        Op::Rotl => (args[0] << count()) | (args[0] >> ((from.bits() - count()) % from.bits())),
        Op::Clz => (args[0].leading_zeros() - (64 - from.bits())).into(),
        Op::Ctz => args[0].trailing_zeros().min(from.bits()).into(),
        Op::Popcount => args[0].count_ones().into(),
        Op::Eq => truth(args[0] == args[1]),
        Op::Ne => truth(args[0] != args[1]),
        Op::SLt => truth(signed(0) < signed(1)),
        Op::SLe => truth(signed(0) <= signed(1)),
        Op::ULt => truth(args[0] < args[1]),
        Op::ULe => truth(args[0] <= args[1]),
        // A double has more than twice a single's precision, so for these five operations
        // rounding first to double and then to single equals rounding once.
        Op::FAdd => from_real(to, real(0) + real(1)),
        Op::FSub => from_real(to, real(0) - real(1)),
        Op::FMul => from_real(to, real(0) * real(1)),
        Op::FDiv => from_real(to, real(0) / real(1)),
        Op::FSqrt => from_real(to, real(0).sqrt()),
        Op::FNeg => args[0] ^ from.sign_bit(),
        Op::FAbs => args[0] & !from.sign_bit(),
        Op::FEq => truth(real(0) == real(1)),
        Op::FNe => truth(real(0) != real(1)),
        Op::FLt => truth(real(0) < real(1)),
        Op::FLe => truth(real(0) <= real(1)),
        Op::ZExt | Op::Trunc | Op::Bitcast | Op::PtrToInt | Op::IntToPtr => args[0],
        Op::SExt => signed(0) as u64,
        // Going through a double here would round twice.
        Op::IntToFloat if to.lane() == Type::F32 => (signed(0) as f32).to_bits().into(),
        Op::IntToFloat => (signed(0) as f64).to_bits(),
        Op::FloatToInt => truncate(real(0), to),
        Op::FloatToFloat => from_real(to, real(0)),
        Op::Select => args[if args[0] != 0 { 1 } else { 2 }],
        Op::Splat | Op::Extract => args[0],
        Op::Pack => args.iter().all(|&lane| lane == args[0]).then_some(args[0])?,
        Op::Blend => args[0] & args[1] | !args[0] & args[2],
        _ => panic!("`{}` is not arithmetic", op.name()),
    };
    Some(bits & to.mask())
}

/// The number that a constant of a float type stands for.
pub fn to_real(ty: Type, bits: u64) -> f64 {
    if ty.lane() == Type::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// The constant of a float type that is nearest to `real`.
pub fn from_real(ty: Type, real: f64) -> u64 {
    if ty.lane() == Type::F32 { (real as f32).to_bits().into() } else { real.to_bits() }
}

fn truncate(real: f64, to: Type) -> u64 {
    let limit = to.sign_bit() as f64;
    if (-limit..limit).contains(&real.trunc()) { real as i64 as u64 } else { to.sign_bit() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn binary(op: Op, ty: Type, a: i64, b: i64) -> Option<i64> {
        evaluate(op, ty, ty, &[a as u64 & ty.mask(), b as u64 & ty.mask()]).map(|r| ty.signed(r))
    }

    #[test]
    fn signed_division_matches_rust_on_every_pair_of_bytes() {
        for a in i8::MIN..=i8::MAX {
            for b in i8::MIN..=i8::MAX {
                let at_8_bits = |op| binary(op, Type::I8, a.into(), b.into());
                assert_eq!(at_8_bits(Op::SDiv), a.checked_div(b).map(i64::from));
                assert_eq!(at_8_bits(Op::SRem), a.checked_rem(b).map(i64::from));
            }
        }
    }

    #[test]
    fn shift_counts_wrap_at_the_width() {
        assert_eq!(binary(Op::Shl, Type::I8, 1, 9), Some(2));
        assert_eq!(binary(Op::AShr, Type::I32, i32::MIN.into(), 31), Some(-1));
        assert_eq!(binary(Op::Rotl, Type::I16, -32767, 1), Some(3));
        assert_eq!(binary(Op::Rotl, Type::I64, 5, 64), Some(5));
    }

    #[test]
    fn bits_are_counted_within_the_width() {
        let counts =
            |bits| [Op::Clz, Op::Ctz, Op::Popcount].map(|op| binary(op, Type::I16, bits, 0));
        assert_eq!(counts(0), [16, 16, 0].map(Some));
        assert_eq!(counts(0b1011000), [9, 3, 3].map(Some));
        assert_eq!(counts(-1), [0, 0, 16].map(Some));
    }

    #[test]
    fn floats_out_of_range_convert_to_the_least_integer() {
        let convert = |real: f64| evaluate(Op::FloatToInt, Type::F64, Type::I32, &[real.to_bits()]);
        assert_eq!(convert(2147483647.9), Some(0x7fff_ffff));
        assert_eq!(convert(2147483648.0), Some(0x8000_0000));
        assert_eq!(convert(f64::NAN), Some(0x8000_0000));
        assert_eq!(convert(-1.9), Some(0xffff_ffff));
    }
}
