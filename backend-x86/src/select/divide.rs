//! Selects division and remainder. One `div` or `idiv` gives both.
//!
//! It runs at the width of the operands, because only then does the processor trap on the least
//! integer divided by -1, as the IR requires. The exception is 64-bit operands that are known to
//! fit 32 unsigned bits, which many processors divide several times faster in 32.

use mplc_ir::{Op, Type, Value};
use regalloc2::{RegClass, VReg};

use super::Selector;
use crate::encode::{Mnemonic, Reg, Size};
use crate::mir::Arg;

impl Selector<'_> {
    pub(super) fn divide(&mut self, value: Value) {
        let [a, b] = self.operands(value);
        let is_narrow = self.ty(value) == Type::I64
            && self.significant_bits(a).max(self.significant_bits(b)) <= 32;
        let size = if is_narrow { Size::Dword } else { Size::of(self.ty(value)) };
        let signed = matches!(self.function[value].op, Op::SDiv | Op::SRem) && !is_narrow;
        let mnemonic = if signed { Mnemonic::Idiv } else { Mnemonic::Div };
        let pair = self.result(value).vreg() & !1;
        let [quotient, remainder] = [pair, pair + 1].map(|number| VReg::new(number, RegClass::Int));
        let divisor = if is_narrow { Arg::Any(self.shared_reg(b)) } else { self.source(b, size) };
        if size == Size::Byte {
            // The dividend is all of `ax`, and the remainder arrives in its upper byte.
            let dividend = Arg::In(self.extended(a, signed), Reg::RAX);
            self.emit(mnemonic, size, &[divisor, dividend, Arg::Out(quotient, Reg::RAX)]);
            if self.wanted[remainder.vreg()] {
                self.update(Mnemonic::Shr, Size::Dword, remainder, quotient, Arg::Imm(8));
            }
            return;
        }
        let low = Arg::In(self.reg(a), Reg::RAX);
        let high = if signed {
            let sign = self.temporary(RegClass::Int);
            self.emit(Mnemonic::Cdq, size, &[low, Arg::Out(sign, Reg::RDX)]);
            sign
        } else {
            self.constant(Type::I32, 0)
        };
        let results = [Arg::Out(quotient, Reg::RAX), Arg::Out(remainder, Reg::RDX)];
        self.emit(mnemonic, size, &[divisor, low, Arg::In(high, Reg::RDX), results[0], results[1]]);
    }
}
