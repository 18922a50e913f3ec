//! Selects vector multiplication.
//!
//! Most lane widths have no multiply instruction. They are built from `pmuludq`, which multiplies
//! the low dwords of each pair of 64-bit lanes into full 64-bit products.

use mplc_ir::{Op, Type, Value};
use regalloc2::VReg;

use super::{Selector, control};
use crate::encode::Mnemonic::{self, *};
use crate::encode::Size;
use crate::mir::Arg;

/// The shuffle that puts each odd dword in the place of the even one below it.
pub const ODD_DWORDS: u8 = 0b11_11_01_01;

impl Selector<'_> {
    /// Whether the upper half of each `i64` lane of `value` is plainly zero.
    fn fits_32_bits(&self, value: Value) -> bool {
        let (inst, constant) = (&self.function[value], |x| self.function.as_constant(x));
        let is_small = |x| constant(x).is_some_and(|bits| bits >> 32 == 0);
        match inst.op {
            Op::ZExt => true,
            Op::And => inst.args.iter().copied().any(is_small),
            Op::LShr => constant(inst.args[1]).is_some_and(|count| count % 64 >= 32),
            _ => is_small(value),
        }
    }

    pub(super) fn multiply_lanes(&mut self, value: Value) -> VReg {
        match self.ty(value).bits() {
            8 => self.multiply_bytes(value),
            16 => self.packed(Pmullw, value),
            32 if self.has_avx() => self.packed(Pmulld, value),
            32 => {
                let (products, _) = self.dword_products(Pmuludq, value);
                self.interleave(products, 0b10_00)
            }
            _ => self.multiply_qwords(value),
        }
    }

    pub(super) fn multiply_lanes_high(&mut self, value: Value) -> VReg {
        let (signed, size) = (self.function[value].op == Op::SMulHigh, self.width(self.ty(value)));
        if self.ty(value).bits() == 16 {
            return self.packed(if signed { Pmulhw } else { Pmulhuw }, value);
        }
        if self.has_avx() {
            let ([even, odd], _) =
                self.dword_products(if signed { Pmuldq } else { Pmuludq }, value);
            let even = self.shuffle(size, even, ODD_DWORDS);
            return self.combine(Vpblendd, size, even, &[Arg::Use(odd), control(0b1010_1010)]);
        }
        let (products, [a, b]) = self.dword_products(Pmuludq, value);
        let mut high = self.interleave(products, 0b11_01);
        // An unsigned multiplication reads a negative factor as 2^32 too large. That adds the other
        // factor to the upper half of the product, so it is subtracted again.
        let operands = self.xmm_operands(value);
        for (operand, factor, other) in [(operands[0], a, b), (operands[1], b, a)] {
            if signed && self.function.as_constant(operand).is_none_or(|bits| bits >> 31 != 0) {
                let sign = self.combine(Psrad, size, factor, &[Arg::Imm(31)]);
                let excess = self.pair(Pand, size, sign, other);
                high = self.pair(Psubd, size, high, excess);
            }
        }
        high
    }

    /// The whole products of the even lanes and of the odd ones, and the factors.
    fn dword_products(&mut self, mnemonic: Mnemonic, value: Value) -> ([VReg; 2], [VReg; 2]) {
        let (operands, size) = (self.xmm_operands(value), self.width(self.ty(value)));
        let factors = operands.map(|it| self.shared_reg(it));
        let odd = [0, 1].map(|at| match self.function[operands[at]].op {
            Op::Const | Op::Splat => factors[at],
            _ => self.shuffle(size, factors[at], ODD_DWORDS),
        });
        ([factors, odd].map(|[a, b]| self.pair(mnemonic, size, a, b)), factors)
    }

    /// Takes the two dwords that `order` names from each register, in turns.
    fn interleave(&mut self, products: [VReg; 2], order: u8) -> VReg {
        let [even, odd] = products.map(|it| self.shuffle(Size::Sse, it, order));
        self.pair(Punpckldq, Size::Sse, even, odd)
    }

    /// `low * low + ((high * low + low * high) << 32)`, less the terms that are plainly zero.
    fn multiply_qwords(&mut self, value: Value) -> VReg {
        let (operands, size) = (self.xmm_operands(value), self.width(self.ty(value)));
        let is_signed_dword = |it| {
            self.function[it].op == Op::SExt || {
                self.function.as_constant(it).is_some_and(|bits| i32::try_from(bits as i64).is_ok())
            }
        };
        if self.has_avx() && operands.into_iter().all(is_signed_dword) {
            return self.packed(Pmuldq, value);
        }
        let factors = operands.map(|it| self.shared_reg(it));
        let mut cross = None;
        for (at, operand) in operands.into_iter().enumerate() {
            if self.fits_32_bits(operand) {
                continue;
            }
            let term = match self.function.as_constant(operand) {
                Some(bits) => self.with_bits(Pmuludq, self.ty(value), factors[1 - at], bits >> 32),
                None => {
                    let high = self.shuffle(size, factors[at], ODD_DWORDS);
                    self.pair(Pmuludq, size, high, factors[1 - at])
                }
            };
            cross = Some(cross.map_or(term, |first| self.pair(Paddq, size, first, term)));
        }
        let low = self.pair(Pmuludq, size, factors[0], factors[1]);
        let Some(cross) = cross else { return low };
        let high = self.combine(Psllq, size, cross, &[Arg::Imm(32)]);
        self.pair(Paddq, size, low, high)
    }

    /// Multiplies words twice: once for their low bytes, and once for their high ones.
    fn multiply_bytes(&mut self, value: Value) -> VReg {
        let size = self.width(self.ty(value));
        let words = if size == Size::Ymm { Type::I16x16 } else { Type::I16x8 };
        let [a, b] = self.operands(value).map(|it| self.shared_reg(it));
        let low = self.pair(Pmullw, size, a, b);
        let low = self.with_bits(Pand, words, low, 0x00ff);
        let lowered = self.combine(Psrlw, size, a, &[Arg::Imm(8)]);
        let in_place = self.with_bits(Pand, words, b, 0xff00);
        let high = self.pair(Pmullw, size, lowered, in_place);
        self.pair(Por, size, low, high)
    }
}
