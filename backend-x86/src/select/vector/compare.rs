//! Selects vector comparisons, blends, minimums and maximums.
//!
//! A comparison gives a mask, in which each lane is all ones or all zeros. For integers the
//! processor has only "equal" and signed "greater", so the other comparisons are built from those.

use mplc_ir::{Op, Type, Value};
use regalloc2::VReg;

use super::multiply::ODD_DWORDS;
use super::{Selector, by_lane};
use crate::encode::Mnemonic::{self, *};
use crate::encode::Size;
use crate::mir::Arg;
use crate::select::float::{by_precision, predicate};
use crate::select::xmm::Logic;

/// How many instructions deep a mask is looked into.
const MASK_DEPTH: u32 = 4;

impl Selector<'_> {
    pub(super) fn compare_lanes(&mut self, value: Value) -> VReg {
        let (op, [a, b]) = (self.function[value].op, self.xmm_operands(value));
        let ty = self.ty(a);
        if let Some(predicate) = predicate(op) {
            let (left, right) = (self.left(a), self.vector_source(b));
            return self.combine(
                by_precision(ty, Cmpps, Cmppd),
                self.width(ty),
                left,
                &[right, predicate],
            );
        }
        match op {
            Op::Eq if ty.bits() == 64 && !self.has_avx() => {
                let halves = self.packed_on(Pcmpeqd, a, b);
                let swapped = self.shuffle(Size::Sse, halves, 0b10_11_00_01);
                self.pair(Pand, Size::Sse, halves, swapped)
            }
            Op::Eq => self.packed_on(by_lane(ty, [Pcmpeqb, Pcmpeqw, Pcmpeqd, Pcmpeqq]), a, b),
            Op::SLt => {
                let (left, right) = (self.left(b), self.vector_source(a));
                self.greater(ty, left, right)
            }
            // Flipping the sign bits turns the unsigned order into the signed one.
            _ => {
                let [a, b] = [a, b].map(|it| match self.function.as_constant(it) {
                    Some(bits) => self.constant(ty, bits ^ ty.sign_bit()),
                    None => self.with_constant(Pxor, it, ty.sign_bit()),
                });
                self.greater(ty, b, Arg::Use(a))
            }
        }
    }

    /// The mask of the lanes in which `a` is greater than `b`, as signed numbers.
    fn greater(&mut self, ty: Type, a: VReg, b: Arg) -> VReg {
        let size = self.width(ty);
        if ty.bits() < 64 || self.has_avx() {
            return self.combine(by_lane(ty, [Pcmpgtb, Pcmpgtw, Pcmpgtd, Pcmpgtq]), size, a, &[b]);
        }
        // Where the upper dwords are equal, the lower ones decide. The upper dword of `b - a` is
        // then their borrow: all ones if `a` is greater.
        let difference = self.produce(Movaps, size, &[b]);
        let difference = self.pair(Psubq, size, difference, a);
        let equal = self.combine(Pcmpeqd, size, a, &[b]);
        let by_lower = self.pair(Pand, size, difference, equal);
        let by_upper = self.combine(Pcmpgtd, size, a, &[b]);
        let either = self.pair(Por, size, by_lower, by_upper);
        self.shuffle(size, either, ODD_DWORDS)
    }

    pub(super) fn blend(&mut self, value: Value) -> VReg {
        let ([mut mask, mut ones, mut zeros], ty) = (self.operands(value), self.ty(value));
        if self.function[mask].op == Op::Not {
            (mask, ones, zeros) = (self.function[mask].args[0], zeros, ones);
        }
        if let Some(mnemonic) = self.extremum(mask, ones, zeros) {
            let swaps = !ty.lane().is_float() && self.infos[value].next_of == Some(zeros);
            let (a, b) = if swaps { (zeros, ones) } else { (ones, zeros) };
            return self.packed_on(mnemonic, a, b);
        }
        let is_zero = |it| self.function.as_constant(it) == Some(0);
        if is_zero(zeros) {
            return self.packed_on(Logic::of(ty).and, mask, ones);
        }
        if is_zero(ones) {
            return self.packed_on(Logic::of(ty).and_not, mask, zeros);
        }
        let by_lane = self.is_lane_mask(mask, MASK_DEPTH);
        let (mask, ones, zeros) =
            (self.left(mask), self.vector_source(ones), self.shared_reg(zeros));
        self.blend_registers(ty, mask, ones, zeros, by_lane)
    }

    /// The minimum or maximum instruction, if `mask` compares `ones` with `zeros` so as to pick
    /// one.
    fn extremum(&self, mask: Value, ones: Value, zeros: Value) -> Option<Mnemonic> {
        let test = &self.function[mask];
        let pair = match (test.op, self.ty(ones).bits()) {
            (Op::FLt, 32) => [Minps, Maxps],
            (Op::FLt, _) => [Minpd, Maxpd],
            (Op::SLt, 16) => [Pminsw, Pmaxsw],
            (Op::ULt, 8) => [Pminub, Pmaxub],
            _ if !self.has_avx() => return None,
            (Op::SLt, 8) => [Pminsb, Pmaxsb],
            (Op::SLt, 32) => [Pminsd, Pmaxsd],
            (Op::ULt, 16) => [Pminuw, Pmaxuw],
            (Op::ULt, 32) => [Pminud, Pmaxud],
            _ => return None,
        };
        [[ones, zeros], [zeros, ones]].iter().position(|it| test.args[..] == *it).map(|at| pair[at])
    }

    /// Whether each lane of `value` is plainly all ones or all zeros.
    fn is_lane_mask(&self, value: Value, depth: u32) -> bool {
        let inst = &self.function[value];
        match inst.op {
            _ if inst.ty == Type::I1 => true,
            Op::And | Op::Or | Op::Xor | Op::Not | Op::SExt | Op::Trunc | Op::Splat | Op::Blend => {
                depth > 0 && inst.args.iter().all(|&arg| self.is_lane_mask(arg, depth - 1))
            }
            Op::Const => self
                .function
                .as_constant(value)
                .is_some_and(|bits| bits == 0 || bits == inst.ty.mask()),
            op => op.is_comparison(),
        }
    }
}
