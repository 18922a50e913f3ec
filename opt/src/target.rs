//! The target's cost model: the processor that the optimizer tunes for, and what instructions cost
//! on it.
//!
//! The figures are rough, and serve only to compare the scalar and the vector version of a loop.
//! Costs count micro-operations, and latencies count cycles.

use mplc_ir::{Function, Inst, Op, Type};

/// The processor that the code is for, which decides what is worth doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cpu {
    /// What every x86-64 processor has, up to SSE2.
    #[default]
    X86_64,
    /// The level `x86-64-v3`, which adds AVX2 and BMI2 among others.
    X86_64V3,
}

impl Cpu {
    /// The width of its vector registers.
    pub(crate) fn vector_bytes(self) -> usize {
        if self == Self::X86_64 { 16 } else { 32 }
    }
}

/// The cycles that an instruction adds to a loop-carried dependence chain.
pub fn latency(inst: &Inst) -> usize {
    match inst.op {
        Op::Phi => 0,
        Op::FAdd | Op::FSub | Op::FMul | Op::Mul => 3,
        _ => scalar_cost(inst),
    }
}

/// Roughly the micro-operations of an instruction on scalars.
pub fn scalar_cost(inst: &Inst) -> usize {
    match inst.op {
        Op::Phi | Op::Trunc | Op::PtrAdd => 0,
        Op::Mul | Op::Rotl => 2,
        Op::SMulHigh | Op::UMulHigh | Op::IntToFloat | Op::FloatToInt => 3,
        Op::Select if inst.ty.is_float() => 3,
        Op::FDiv => 18,
        Op::FSqrt => 32,
        Op::SDiv | Op::UDiv | Op::SRem | Op::URem => 60,
        _ => 1,
    }
}

/// Roughly the micro-operations of an instruction on vectors, whose first operand has lanes of type
/// `from`. Where x86-64 has no such instruction, it costs a sequence or is scalarized.
pub fn vector_cost(function: &Function, inst: &Inst, from: Type, cpu: Cpu, lanes: usize) -> usize {
    let (has_avx2, by_lanes) = (cpu != Cpu::X86_64, 5 * lanes);
    let is_fixed = inst.args.last().is_some_and(|&count| function.as_constant(count).is_some());
    match (inst.op, from) {
        (Op::Phi, _) => 0,
        (Op::Select, _) => 3 - usize::from(has_avx2),
        (Op::Mul, Type::I16) => 1,
        (Op::Mul, Type::I32) if has_avx2 => 3,
        (Op::Mul, Type::I64) => 14,
        (Op::Mul, _) | (Op::SMulHigh | Op::UMulHigh, Type::I32) => 7,
        (Op::SMulHigh | Op::UMulHigh, _) => 2 * by_lanes,
        (Op::Shl | Op::LShr | Op::AShr | Op::Rotl, _) => match from {
            _ if !(is_fixed || (has_avx2 && from.bits() >= 32)) => by_lanes,
            Type::I64 if inst.op == Op::AShr => 4,
            _ if from == Type::I8 || inst.op == Op::Rotl => 3,
            _ => 1,
        },
        (Op::IntToFloat, Type::I64) => by_lanes,
        (Op::FloatToInt, _) if inst.ty == Type::I64 => by_lanes,
        (Op::Eq | Op::Ne | Op::SLt | Op::SLe | Op::ULt | Op::ULe, Type::I64) if !has_avx2 => 7,
        (Op::ULt | Op::ULe, _) | (Op::Trunc, _) => 3,
        (Op::Ne | Op::SLe | Op::ZExt | Op::SExt | Op::Neg | Op::FloatToFloat, _) => 2,
        (Op::FDiv | Op::FSqrt | Op::IntToFloat | Op::FloatToInt, _) => scalar_cost(inst),
        (Op::Load | Op::Store | Op::Add | Op::Sub | Op::And | Op::Or | Op::Xor | Op::Not, _) => 1,
        (op, _) if op.is_comparison() || op == Op::Bitcast || inst.ty.is_float() => 1,
        _ => by_lanes,
    }
}
