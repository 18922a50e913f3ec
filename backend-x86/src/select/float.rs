//! Floating point, in the scalar instructions of SSE2.
//!
//! A scalar instruction keeps the rest of its destination, and so waits for whatever wrote it
//! last. Here the destination is always an operand or was just cleared. Bitwise instructions read
//! 16 bytes, so they get registers or constants of that size, never a load or a spill slot.

use mplc_ir::{Op, Type, Value};
use regalloc2::{RegClass, VReg};

use super::Selector;
use crate::mir::Arg;
use crate::x86::Mnemonic::{self, *};
use crate::x86::Size;

pub fn by_precision(ty: Type, single: Mnemonic, double: Mnemonic) -> Mnemonic {
    if ty == Type::F32 { single } else { double }
}

impl Selector<'_> {
    /// Emits `to = a <mnemonic> b`.
    fn scalar(&mut self, mnemonic: Mnemonic, to: VReg, a: Value, b: Value) {
        let (left, right) = (self.reg(a), self.source(b, Size::of(self.ty(b))));
        self.update(mnemonic, Size::Implied, to, left, right);
    }

    pub(super) fn float_binary(&mut self, value: Value) {
        let (single, double) = match self.function[value].op {
            Op::FAdd => (Addss, Addsd),
            Op::FSub => (Subss, Subsd),
            Op::FMul => (Mulss, Mulsd),
            _ => (Divss, Divsd),
        };
        let [a, b] = self.ordered_operands(value);
        self.scalar(by_precision(self.ty(value), single, double), self.result(value), a, b);
    }

    pub(super) fn float_sign(&mut self, value: Value) {
        let ([a], sign) = (self.operands(value), self.ty(value).sign_bit());
        let (mnemonic, mask) = match self.function[value].op {
            Op::FNeg => (Xorps, sign),
            _ => (Andps, sign - 1),
        };
        let (from, mask) = (self.reg(a), self.pooled(mask.into(), 16));
        self.update(mnemonic, Size::Implied, self.result(value), from, mask);
    }

    pub(super) fn float_unary(&mut self, value: Value) {
        let [a] = self.operands(value);
        let mnemonic = match self.function[value].op {
            Op::FSqrt => by_precision(self.ty(a), Sqrtss, Sqrtsd),
            _ => by_precision(self.ty(a), Cvtss2sd, Cvtsd2ss),
        };
        let from = self.reg(a);
        self.update(mnemonic, Size::Implied, self.result(value), from, Arg::Again);
    }

    /// The conversions between an integer and a float.
    pub(super) fn change_class(&mut self, value: Value) {
        let ([a], ty, to) = (self.operands(value), self.ty(value), self.result(value));
        let from_size = Size::of(self.ty(a));
        match self.function[value].op {
            Op::IntToFloat => {
                let (from, cleared) = (self.source(a, from_size), self.constant(ty, 0));
                self.update(by_precision(ty, Cvtsi2ss, Cvtsi2sd), from_size, to, cleared, from);
            }
            Op::FloatToInt => {
                let args = [Arg::Def(to), self.source(a, from_size)];
                self.emit(by_precision(self.ty(a), Cvttss2si, Cvttsd2si), Size::of(ty), &args);
            }
            _ if self.is_foldable_load(a) => {
                let from = self.source(a, from_size);
                self.load_into(to, ty, from);
            }
            _ => {
                let args = [Arg::Def(to), Arg::Use(self.reg(a))];
                self.emit(Movd, from_size, &args);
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
        let [kept, other] = [(); 2].map(|()| self.temporary(RegClass::Float));
        let chosen = self.reg(if_true);
        self.update(Andps, Size::Implied, kept, chosen, Arg::Use(mask));
        self.masked(Andnps, other, mask, if_false);
        self.update(Orps, Size::Implied, to, kept, Arg::Use(other));
    }

    fn masked(&mut self, mnemonic: Mnemonic, to: VReg, mask: VReg, value: Value) {
        let value = Arg::Use(self.shared_reg(value));
        self.update(mnemonic, Size::Implied, to, mask, value);
    }

    /// A register with all the bits of a `ty` set if `condition` is true, and else with none.
    fn mask(&mut self, condition: Value, ty: Type) -> VReg {
        let mask = self.temporary(RegClass::Float);
        let predicate = match self.function[condition].op {
            Op::FEq => Some(0),
            Op::FLt => Some(1),
            Op::FLe => Some(2),
            Op::FNe => Some(4),
            _ => None,
        };
        match (predicate, &self.function[condition].args[..]) {
            (Some(predicate), &[a, b]) if self.ty(a) == ty && self.is_in_this_loop(condition) => {
                let (left, right) = (self.reg(a), self.source(b, Size::of(ty)));
                let args = [Arg::Update(left, mask), right, Arg::Imm(predicate)];
                self.emit(by_precision(ty, Cmpss, Cmpsd), Size::Implied, &args);
            }
            _ => {
                let (bit, spread) =
                    (self.extended(condition, false), self.temporary(RegClass::Int));
                self.emit(Neg, Size::Qword, &[Arg::Update(bit, spread)]);
                self.emit(Movd, Size::Qword, &[Arg::Def(mask), Arg::Use(spread)]);
            }
        }
        mask
    }
}
