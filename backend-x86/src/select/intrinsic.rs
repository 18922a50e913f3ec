//! Selects the calls of intrinsics, each as a few instructions in place of the call.
//!
//! Every atomic operation is sequentially consistent, which on x86 any locked instruction is.
//! `xchg` with memory is locked without a prefix.

use mplc_ir::runtime::Intrinsic;
use mplc_ir::{Type, Value};
use regalloc2::RegClass;

use super::Selector;
use crate::encode::Mnemonic::{self, *};
use crate::encode::{Reg, Size};
use crate::mir::{Address, Area, Arg, Base, Kind};

impl Selector<'_> {
    pub(super) fn intrinsic(&mut self, call: Value, intrinsic: Intrinsic) {
        match intrinsic {
            Intrinsic::StackAllocate => self.allocate_stack(call),
            Intrinsic::StackSave => {
                let bottom = Arg::Mem(Address::at(Base::Frame(Area::Outgoing)));
                self.emit(Lea, Size::Qword, &[Arg::Def(self.result(call)), bottom]);
            }
            Intrinsic::StackRestore => {
                let [_, mark] = self.operands(call);
                let mark = Arg::Use(self.reg(mark));
                self.code.push(Kind::StackRestore, &[mark], call);
            }
            Intrinsic::AtomicExchange(ty) => self.exchange(Xchg, ty, call),
            Intrinsic::AtomicAdd(ty) => self.exchange(LockXadd, ty, call),
            Intrinsic::AtomicCompareExchange(ty) => self.compare_exchange(ty, call),
            Intrinsic::Fence => self.emit(Mfence, Size::Implied, &[]),
            Intrinsic::F80Add => self.x87_binary(Faddp, call),
            Intrinsic::F80Sub => self.x87_binary(Fsubp, call),
            Intrinsic::F80Mul => self.x87_binary(Fmulp, call),
            Intrinsic::F80Div => self.x87_binary(Fdivp, call),
            Intrinsic::F80Compare => self.x87_compare(call),
            Intrinsic::F80From(_) | Intrinsic::F80To(_) => self.x87_convert(call),
            Intrinsic::VaStart | Intrinsic::LifetimeStart | Intrinsic::LifetimeEnd => {
                unreachable!("legalization removes `{}`", intrinsic.name())
            }
        }
    }

    /// Rounds the size up to a multiple of 16, which keeps `rsp` aligned.
    fn allocate_stack(&mut self, call: Value) {
        let [_, size] = self.operands(call);
        let size = self.reg(size);
        let [padded, rounded] = [(); 2].map(|()| self.temporary(RegClass::Int));
        self.update(Add, Size::Qword, padded, size, Arg::Imm(15));
        self.update(And, Size::Qword, rounded, padded, Arg::Imm(-16));
        self.code.push(Kind::StackAllocate, &[Arg::Update(rounded, self.result(call))], call);
    }

    /// An instruction that leaves the old contents of memory in its register operand.
    fn exchange(&mut self, mnemonic: Mnemonic, ty: Type, call: Value) {
        let [_, pointer, operand] = self.operands(call);
        let (address, operand) = (self.address(pointer), self.reg(operand));
        let args = [Arg::Mem(address), Arg::Update(operand, self.result(call))];
        self.emit(mnemonic, Size::of(ty), &args);
    }

    fn compare_exchange(&mut self, ty: Type, call: Value) {
        let [_, pointer, expected, new] = self.operands(call);
        let args = [
            Arg::Mem(self.address(pointer)),
            Arg::Use(self.shared_reg(new)),
            Arg::In(self.reg(expected), Reg::RAX),
            Arg::Out(self.result(call), Reg::RAX),
        ];
        self.emit(LockCmpxchg, Size::of(ty), &args);
    }
}
