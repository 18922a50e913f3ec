//! Selects `f80` arithmetic, on the register stack of the x87.
//!
//! An `f80` lives in an `xmm` register like any vector, and the x87 stack is empty between IR
//! instructions, so the allocator need not know of it. Only memory connects the two:
//!
//! ```text
//! movups [s], a;  fld [s];  movups [s], b;  fld [s];  faddp;  fstp [s];  movups c, [s]
//! ```
//!
//! That scratch memory is the area for stack arguments, which is free except just before a call.

use mplc_ir::{Type, Value};
use regalloc2::{RegClass, VReg};

use super::Selector;
use super::address::stack_argument;
use crate::encode::Mnemonic::{self, *};
use crate::encode::{Cond, Size};
use crate::mir::{Address, Area, Arg};

/// The bits of the control word that make the x87 round toward zero.
const TOWARD_ZERO: i64 = 0xc00;

impl Selector<'_> {
    fn scratch(&mut self) -> Address {
        self.code.outgoing_bytes = self.code.outgoing_bytes.max(Some(Type::F80.bytes()));
        stack_argument(Area::Outgoing, 0)
    }

    fn x87(&mut self, mnemonic: Mnemonic, address: Address) {
        self.emit(mnemonic, Size::Implied, &[Arg::Mem(address)]);
    }

    /// Pushes an `f80`, an `f64` or an `i64`.
    pub(super) fn x87_push(&mut self, value: Value) {
        let mnemonic = match self.ty(value) {
            Type::F64 => Fld64,
            Type::I64 => Fild64,
            _ => Fld80,
        };
        if self.is_foldable_load(value) {
            let address = self.address(self.function[value].args[0]);
            return self.x87(mnemonic, address);
        }
        let scratch = self.scratch();
        self.store_to(scratch, value);
        self.x87(mnemonic, scratch);
    }

    /// Pops the top of the stack into `to`, as a `ty`.
    pub(super) fn x87_pop(&mut self, to: VReg, ty: Type) {
        if !self.wanted[to.vreg()] {
            return self.emit(FstpTop, Size::Implied, &[]);
        }
        let scratch = self.scratch();
        match ty {
            Type::F32 => self.x87(Fstp32, scratch),
            Type::F64 => self.x87(Fstp64, scratch),
            Type::I64 => self.x87_truncate(scratch),
            _ => self.x87(Fstp80, scratch),
        }
        self.load_into(to, ty, Arg::Mem(scratch));
    }

    /// Pops an integer into memory. Before SSE3, truncation takes a change of the rounding mode.
    fn x87_truncate(&mut self, to: Address) {
        let (old_mode, new_mode) = (to.plus(8), to.plus(10));
        let [old, new] = [(); 2].map(|()| self.temporary(RegClass::Int));
        self.x87(Fnstcw, old_mode);
        self.load_into(old, Type::I16, Arg::Mem(old_mode));
        self.update(Or, Size::Dword, new, old, Arg::Imm(TOWARD_ZERO));
        self.emit(Mov, Size::Word, &[Arg::Mem(new_mode), Arg::Use(new)]);
        self.x87(Fldcw, new_mode);
        self.x87(Fistp64, to);
        self.x87(Fldcw, old_mode);
    }

    pub(super) fn x87_binary(&mut self, mnemonic: Mnemonic, call: Value) {
        let [_, a, b] = self.operands(call);
        self.x87_push(a);
        self.x87_push(b);
        self.emit(mnemonic, Size::Implied, &[]);
        self.x87_pop(self.result(call), Type::F80);
    }

    pub(super) fn x87_convert(&mut self, call: Value) {
        let [_, operand] = self.operands(call);
        self.x87_push(operand);
        self.x87_pop(self.result(call), self.ty(call));
    }

    /// A NaN sets all three flags, so the test for it comes last and overrides the others.
    pub(super) fn x87_compare(&mut self, call: Value) {
        let [_, a, b] = self.operands(call);
        self.x87_push(b);
        self.x87_push(a);
        let [equal, greater, less, unordered] = [1, 2, 4, 8].map(|it| self.constant(Type::I32, it));
        self.emit(Fucomip, Size::Implied, &[]);
        self.emit(FstpTop, Size::Implied, &[]);
        let [unequal, ordered] = [(); 2].map(|()| self.temporary(RegClass::Int));
        let result = self.result(call);
        self.update(Cmov(Cond::Below), Size::Dword, unequal, greater, Arg::Use(less));
        self.update(Cmov(Cond::Equal), Size::Dword, ordered, unequal, Arg::Use(equal));
        self.update(Cmov(Cond::Parity), Size::Dword, result, ordered, Arg::Use(unordered));
    }
}
