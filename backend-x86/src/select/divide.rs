//! Division. One instruction gives both the quotient and the remainder.
//!
//! It always runs at the width of the operands, because that is what makes the processor trap on
//! the least integer divided by -1.

use mplc_ir::{Op, Type, Value};
use regalloc2::{RegClass, VReg};

use super::Selector;
use crate::mir::Arg;
use crate::x86::{Mnemonic, Reg, Size};

impl Selector<'_> {
    pub(super) fn divide(&mut self, value: Value) {
        let ([a, b], size) = (self.operands(value), Size::of(self.ty(value)));
        let signed = matches!(self.function[value].op, Op::SDiv | Op::SRem);
        let mnemonic = if signed { Mnemonic::Idiv } else { Mnemonic::Div };
        let pair = self.result(value).vreg() & !1;
        let [quotient, remainder] = [pair, pair + 1].map(|number| VReg::new(number, RegClass::Int));
        let divisor = self.source(b, size);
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
