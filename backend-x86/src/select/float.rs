//! Selects scalar floating point, in SSE2 or AVX.
//!
//! A scalar instruction leaves the rest of its destination register unchanged, which makes a *false
//! dependency* on whatever wrote that register last. To avoid it, the rest always comes from an
//! operand or from a cleared register.
//!
//! Bitwise instructions read 16 bytes, more than a float has. So their operands are registers or
//! 16-byte constants, never a folded load or a spill slot.

use mplc_ir::{Op, Type, Value};
use regalloc2::{RegClass, VReg};

use super::Selector;
use crate::encode::Mnemonic::{self, *};
use crate::encode::Size;
use crate::mir::Arg;

pub fn by_precision(ty: Type, single: Mnemonic, double: Mnemonic) -> Mnemonic {
    if ty.bits() == 32 { single } else { double }
}

/// The immediate that encodes a comparison in `cmpsd` and the instructions like it.
pub fn predicate(op: Op) -> Option<Arg> {
    match op {
        Op::FEq => Some(Arg::Imm(0)),
        Op::FLt => Some(Arg::Imm(1)),
        Op::FLe => Some(Arg::Imm(2)),
        Op::FNe => Some(Arg::Imm(4)),
        _ => None,
    }
}

impl Selector<'_> {
    /// Emits `to = a <mnemonic> b`.
    fn scalar(&mut self, mnemonic: Mnemonic, to: VReg, a: Value, b: Value) {
        let (left, right) = (self.left(a), self.source(b, Size::of(self.ty(b))));
        self.combine_into(to, mnemonic, self.xmm(), left, &[right]);
    }

    pub(super) fn float_binary(&mut self, value: Value) {
        let (single, double) = match self.function[value].op {
            Op::FAdd => (Addss, Addsd),
            Op::FSub => (Subss, Subsd),
            Op::FMul => (Mulss, Mulsd),
            _ => (Divss, Divsd),
        };
        let [a, b] = self.xmm_operands(value);
        self.scalar(by_precision(self.ty(value), single, double), self.result(value), a, b);
    }

    pub(super) fn float_sign(&mut self, value: Value) {
        let ([a], sign) = (self.operands(value), self.ty(value).sign_bit());
        let (mnemonic, mask) = match self.function[value].op {
            Op::FNeg => (Xorps, sign),
            _ => (Andps, sign - 1),
        };
        let (from, mask) = (self.reg(a), self.pooled_vector(self.ty(value), mask));
        self.combine_into(self.result(value), mnemonic, self.xmm(), from, &[mask]);
    }

    pub(super) fn float_unary(&mut self, value: Value) {
        let [a] = self.operands(value);
        let mnemonic = match self.function[value].op {
            Op::FSqrt => by_precision(self.ty(a), Sqrtss, Sqrtsd),
            _ => by_precision(self.ty(a), Cvtss2sd, Cvtsd2ss),
        };
        let from = self.reg(a);
        self.combine_into(self.result(value), mnemonic, self.xmm(), from, &[Arg::Use(from)]);
    }

    /// The conversions between an integer and a float.
    pub(super) fn change_class(&mut self, value: Value) {
        let ([a], ty, to) = (self.operands(value), self.ty(value), self.result(value));
        let from_size = Size::of(self.ty(a));
        match self.function[value].op {
            Op::IntToFloat => {
                let (from, cleared) = (self.source(a, from_size), self.constant(ty, 0));
                let single = by_precision(self.ty(a), Cvtsi2ss32, Cvtsi2ss64);
                let double = by_precision(self.ty(a), Cvtsi2sd32, Cvtsi2sd64);
                self.combine_into(
                    to,
                    by_precision(ty, single, double),
                    self.xmm(),
                    cleared,
                    &[from],
                );
            }
            Op::FloatToInt => {
                let args = [Arg::Def(to), self.source(a, from_size)];
                let single = by_precision(ty, Cvttss2si32, Cvttss2si64);
                let double = by_precision(ty, Cvttsd2si32, Cvttsd2si64);
                self.emit(by_precision(self.ty(a), single, double), self.xmm(), &args);
            }
            _ if self.is_foldable_load(a) => {
                let from = self.source(a, from_size);
                self.load_into(to, ty, from);
            }
            _ => {
                let args = [Arg::Def(to), Arg::Use(self.reg(a))];
                self.emit(by_precision(ty, Movd32, Movq64), self.xmm(), &args);
            }
        }
    }

    pub(super) fn float_select(&mut self, value: Value) {
        let [condition, if_true, if_false] = self.operands(value);
        let (ty, to, test) = (self.ty(value), self.result(value), &self.function[condition]);
        // `minsd a, b` is `a < b ? a : b` exactly, for NaN and for zeros of either sign.
        if test.op == Op::FLt && test.args[..] == [if_true, if_false] {
            return self.scalar(by_precision(ty, Minss, Minsd), to, if_true, if_false);
        }
        if test.op == Op::FLt && test.args[..] == [if_false, if_true] {
            return self.scalar(by_precision(ty, Maxss, Maxsd), to, if_true, if_false);
        }
        let mask = self.mask(condition, ty);
        let is_zero = |x| self.function.as_constant(x) == Some(0);
        if is_zero(if_false) {
            return self.masked(Andps, to, mask, if_true);
        }
        if is_zero(if_true) {
            return self.masked(Andnps, to, mask, if_false);
        }
        let [if_true, if_false] = [if_true, if_false].map(|it| self.left(it));
        let chosen = self.blend_registers(ty, mask, Arg::Use(if_true), if_false, true);
        self.define(value, chosen);
    }

    fn masked(&mut self, mnemonic: Mnemonic, to: VReg, mask: VReg, value: Value) {
        let value = Arg::Use(self.shared_reg(value));
        self.combine_into(to, mnemonic, self.xmm(), mask, &[value]);
    }

    /// A register with all the bits of a `ty` set if `condition` is true, and else with none.
    fn mask(&mut self, condition: Value, ty: Type) -> VReg {
        match (predicate(self.function[condition].op), &self.function[condition].args[..]) {
            (Some(predicate), &[a, b]) if self.ty(a) == ty && self.is_in_this_loop(condition) => {
                let (left, right) = (self.left(a), self.source(b, Size::of(ty)));
                self.combine(by_precision(ty, Cmpss, Cmpsd), self.xmm(), left, &[right, predicate])
            }
            _ => {
                let (bit, spread) =
                    (self.extended(condition, false), self.temporary(RegClass::Int));
                self.emit(Neg, Size::Qword, &[Arg::Update(bit, spread)]);
                self.produce(Movq64, self.xmm(), &[Arg::Use(spread)])
            }
        }
    }
}
