//! Where constants and addresses, which the IR does not place, get into registers.
//!
//! By default that happens right at each use, so none is live for long. The exception is an
//! innermost loop without calls: it gets its first few in registers before it starts.

use mplc_ir::{Type, Value};
use regalloc2::VReg;

use super::Selector;
use super::facts::class_of;
use crate::mir::{Address, Arg, Base, Constant};
use crate::x86::{Mnemonic, Size, Target};

/// How many registers of each class a loop may spend on constants.
const HOISTED_INTEGERS: usize = 4;
const HOISTED_FLOATS: usize = 8;

impl Selector<'_> {
    /// A register that gets the unplaced `value` before the current loop, if that is worthwhile.
    pub(super) fn hoist(&mut self, value: Value) -> Option<VReg> {
        let limit = if self.ty(value).is_float() { HOISTED_FLOATS } else { HOISTED_INTEGERS };
        self.facts[value].register.is_none().then(|| self.before_loop(value, limit))?
    }

    /// Puts a constant or an address into `to`.
    pub(super) fn materialize(&mut self, value: Value, to: VReg) {
        if let Some(bits) = self.function.as_constant(value) {
            return self.load_constant(self.ty(value), bits, to);
        }
        let (mnemonic, base) = match (self.fixed_base(value), self.function.as_symbol(value)) {
            (Some(base), _) => (Mnemonic::Lea, base),
            (None, Some(symbol)) => (Mnemonic::Mov, Address::at(Base::Rip(Target::Got(symbol)))),
            (None, None) => unreachable!("an unplaced value is a constant or an address"),
        };
        self.emit(mnemonic, Size::Qword, &[Arg::Def(to), Arg::Mem(base)]);
    }

    pub(super) fn load_constant(&mut self, ty: Type, bits: u64, to: VReg) {
        match (bits, ty.is_float(), u32::try_from(bits)) {
            (0, true, _) => self.emit(Mnemonic::Xorps, Size::Implied, &[Arg::Def(to), Arg::Again]),
            (0, false, _) => self.emit(Mnemonic::Xor, Size::Dword, &[Arg::Def(to), Arg::Again]),
            (_, true, _) => {
                let constant = self.pooled(bits.into(), ty.bytes() as usize);
                self.load_into(to, ty, constant);
            }
            (_, false, Ok(low)) => {
                self.emit(
                    Mnemonic::Mov,
                    Size::Dword,
                    &[Arg::Def(to), Arg::Imm((low as i32).into())],
                );
            }
            _ => self.emit(Mnemonic::Mov, Size::Qword, &[Arg::Def(to), Arg::Imm(bits as i64)]),
        }
    }

    /// A new register that holds a constant.
    pub(super) fn constant(&mut self, ty: Type, bits: u64) -> VReg {
        let reg = self.temporary(class_of(ty));
        self.load_constant(ty, bits, reg);
        reg
    }

    /// A memory operand that holds the low `size` bytes of `bits`.
    pub(super) fn pooled(&mut self, bits: u128, size: usize) -> Arg {
        let list = &mut self.code.constants;
        let index = *self.pool.entry(Constant { bits, size }).or_insert_with_key(|&new| {
            list.push(new);
            list.len() as u32 - 1
        });
        Arg::Mem(Address::at(Base::Rip(Target::Constant(index))))
    }
}
