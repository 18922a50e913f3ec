//! Vector operation legalization: replaces each vector operation that selection has no sequence
//! for.
//!
//! A few are expressed with other vector operations, such as `ne` as the `not` of `eq`. The rest
//! are scalarized, that is, done lane by lane:
//!
//! ```text
//! z = smulh i64x2 x, y     =>    z0 = smulh i64 x[0], y[0];  z1 = smulh i64 x[1], y[1]
//!                                z = pack i64x2 z0, z1
//! ```
//!
//! Every vector must already fit a register, which [`split_vectors`](super::split_vectors) sees to.

use mplc_ir::{Function, Inst, Op, Type, Value};

use super::rewriter::{Rewriter, rewrite_vectors};
use crate::Cpu;

pub fn expand(function: &mut Function, cpu: Cpu) {
    rewrite_vectors(function, |rewriter, value, _| {
        let inst = rewriter.function[value].clone();
        let legal = restated(rewriter, &inst, cpu);
        rewriter.define(value, legal);
    });
}

fn has_sequence(function: &Function, inst: &Inst, cpu: Cpu) -> bool {
    use Op::*;
    let bits = inst.ty.bits();
    match inst.op {
        SMulHigh | UMulHigh => matches!(bits, 16 | 32),
        Shl | LShr | AShr => match function[inst.args[1]].op {
            Const => true,
            Splat => bits > 8,
            _ => bits >= 32 && cpu.is_v3(),
        },
        IntToFloat => function[inst.args[0]].ty.bits() == 32,
        FloatToInt => bits == 32,
        Rotl | Clz | Ctz | Popcount => false,
        _ => true,
    }
}

/// An instruction with the same result as `inst` that selection can handle. Any instructions that
/// it depends on are emitted first.
fn restated(rewriter: &mut Rewriter, inst: &Inst, cpu: Cpu) -> Inst {
    let ty = inst.ty;
    let mut opposite = |op, a, b| {
        let opposite = rewriter.emit(op, ty, &[b, a]);
        rewriter.inst(Op::Not, ty, &[opposite])
    };
    match (inst.op, &inst.args[..]) {
        (Op::Ne, &[a, b]) => opposite(Op::Eq, b, a),
        (Op::SLe, &[a, b]) => opposite(Op::SLt, a, b),
        (Op::ULe, &[a, b]) => opposite(Op::ULt, a, b),
        _ if has_sequence(rewriter.function, inst, cpu) => inst.clone(),
        (Op::Rotl, &[a, count])
            if has_sequence(rewriter.function, &Inst { op: Op::Shl, ..inst.clone() }, cpu) =>
        {
            let back = negated(rewriter, count);
            let parts = [(Op::Shl, count), (Op::LShr, back)]
                .map(|(op, by)| rewriter.emit(op, ty, &[a, by]));
            rewriter.inst(Op::Or, ty, &parts)
        }
        (Op::IntToFloat, &[a]) if ty.lane() == Type::F64 => long_to_double(rewriter, a, ty),
        _ => {
            let one = |index| {
                let args: Vec<_> = inst.args.iter().map(|&arg| rewriter.lane(arg, index)).collect();
                rewriter.emit(inst.op, ty.lane(), &args)
            };
            let lanes: Vec<_> = (0..ty.lanes()).map(one).collect();
            rewriter.inst(Op::Pack, ty, &lanes)
        }
    }
}

/// Negates `value`, keeping a constant a constant and a splat a splat, since shifts by those are
/// cheaper.
fn negated(rewriter: &mut Rewriter, value: Value) -> Value {
    let ty = rewriter.function[value].ty;
    if let Some(bits) = rewriter.function.as_constant(value) {
        return rewriter.function.constant(ty, bits.wrapping_neg());
    }
    if rewriter.function[value].op != Op::Splat {
        return rewriter.emit(Op::Neg, ty, &[value]);
    }
    let lane = rewriter.emit(Op::Neg, ty.lane(), &[rewriter.function[value].args[0]]);
    rewriter.emit(Op::Splat, ty, &[lane])
}

/// Converts `i64` lanes to `f64` without a conversion instruction. Each 32-bit half is placed in
/// the low mantissa bits of a double with a fixed exponent; the upper half is first made unsigned
/// by adding 2^31. Subtracting the terms that this adds is exact, so only the final sum rounds.
fn long_to_double(rewriter: &mut Rewriter, long: Value, ty: Type) -> Inst {
    let [two_52, two_63, two_84] = [52, 63, 84].map(|power| (1_u128 << power) as f64);
    let low = rewriter.with_constant(Op::And, long, 0xffff_ffff);
    let low = rewriter.with_constant(Op::Or, low, two_52.to_bits());
    let high = rewriter.with_constant(Op::LShr, long, 32);
    let high = rewriter.with_constant(Op::Xor, high, two_84.to_bits() | 1 << 31);
    let [low, high] = [low, high].map(|bits| rewriter.emit(Op::Bitcast, ty, &[bits]));
    let high = rewriter.with_constant(Op::FSub, high, (two_84 + two_63 + two_52).to_bits());
    rewriter.inst(Op::FAdd, ty, &[high, low])
}
