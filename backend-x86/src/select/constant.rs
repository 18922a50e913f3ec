//! Constant materialization: loads constants and addresses, which are in no block of the IR, into
//! registers.
//!
//! By default a constant is rematerialized right before each use, so its live range is short. Only
//! neighbours share the address of a symbol. An innermost loop without calls is the exception: its
//! first few constants are hoisted into registers in the preheader.
//!
//! Floats and vectors come from the function's constant pool.

use mplc_ir::{Attribute, Symbol, Type, Value};
use regalloc2::{RegClass, VReg};

use super::Selector;
use super::value_info::class_of;
use crate::encode::{Mnemonic, Size, Target};
use crate::mir::{Address, Arg, Base, Constant, Kind};

/// How many registers of each class a loop may spend on constants.
const HOISTED_INTEGERS: usize = 4;
const HOISTED_FLOATS: usize = 8;
/// How many instructions may lie between two uses of one load of an address.
const SHARING_WINDOW: usize = 16;

impl Selector<'_> {
    /// Requests the unplaced `value` in a register before the current loop, if the loop has one to
    /// spare.
    pub(super) fn hoist(&mut self, value: Value) -> Option<VReg> {
        let is_float = class_of(self.ty(value)) == RegClass::Float;
        let limit = if is_float { HOISTED_FLOATS } else { HOISTED_INTEGERS };
        self.infos[value].register.is_none().then(|| self.before_loop(value, limit))?
    }

    /// If `value` is the address of a symbol, a register with it that the next few instructions may
    /// share. The instruction that loaded it for them moves up to the root.
    pub(super) fn nearby_address(&mut self, value: Value) -> Option<VReg> {
        self.function
            .as_symbol(value)
            .filter(|&it| !self.symbols.has(it, Attribute::ThreadLocal))?;
        let recent = self.recent_addresses.get(&value).copied();
        let insts = self.code.insts.iter().enumerate().rev().take(SHARING_WINDOW);
        let load = insts.take_while(|(_, inst)| inst.kind != Kind::CALL).find(|(_, inst)| {
            recent.is_some_and(|reg| self.code.args(inst).first() == Some(&Arg::Def(reg)))
        });
        let reg = match load.map(|(index, _)| index).zip(recent) {
            Some((index, reg)) if index >= self.root_start => return Some(reg),
            Some((index, reg)) => {
                self.code.insts.remove(index);
                self.root_start -= 1;
                reg
            }
            None => self.temporary(RegClass::Int),
        };
        self.recent_addresses.insert(value, reg);
        self.materialize(value, reg);
        Some(reg)
    }

    /// Puts a constant or an address into `to`.
    pub(super) fn materialize(&mut self, value: Value, to: VReg) {
        if let Some(bits) = self.function.as_constant(value) {
            return self.load_constant(self.ty(value), bits, to);
        }
        let (mnemonic, base) = match (self.fixed_base(value), self.function.as_symbol(value)) {
            (Some(base), _) => (Mnemonic::Lea, base),
            (None, Some(symbol)) if self.symbols.has(symbol, Attribute::ThreadLocal) => {
                return self.thread_local_address(symbol, to);
            }
            (None, Some(symbol)) => (Mnemonic::Mov, Address::at(Base::Rip(Target::Got(symbol)))),
            (None, None) => unreachable!("an unplaced value is a constant or an address"),
        };
        self.emit(mnemonic, Size::Qword, &[Arg::Def(to), Arg::Mem(base)]);
    }

    /// The initial-exec model: the global offset table holds the distance of the data from the
    /// thread pointer, which is stored at `fs:0`.
    fn thread_local_address(&mut self, symbol: Symbol, to: VReg) {
        let (thread, start) = (self.temporary(RegClass::Int), Address::at(Base::None));
        self.emit(Mnemonic::MovFs, Size::Qword, &[Arg::Def(thread), Arg::Mem(start)]);
        let distance = Address::at(Base::Rip(Target::ThreadOffset(symbol)));
        self.update(Mnemonic::Add, Size::Qword, to, thread, Arg::Mem(distance));
    }

    pub(super) fn load_constant(&mut self, ty: Type, bits: u64, to: VReg) {
        match (bits, class_of(ty) == RegClass::Float, u32::try_from(bits)) {
            (0, true, _) => self.regardless(Mnemonic::Xorps, self.width(ty), to),
            (0, false, _) => self.emit(Mnemonic::Xor, Size::Dword, &[Arg::Def(to), Arg::Again]),
            (_, true, _) if ty.is_vector() && bits == ty.mask() => {
                self.regardless(Mnemonic::Pcmpeqd, self.width(ty), to);
            }
            (_, true, _) if ty.is_vector() => {
                let args = [Arg::Def(to), self.pooled_vector(ty, bits)];
                self.emit(Mnemonic::Movups, self.width(ty), &args);
            }
            (_, true, _) => {
                let constant = self.pooled_scalar(ty, bits);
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

    pub(super) fn pooled_scalar(&mut self, ty: Type, bits: u64) -> Arg {
        self.pooled(Constant::new(ty.bytes(), ty.bytes(), [bits]))
    }

    /// A memory operand with `bits` in every lane of the register that holds a `ty`.
    pub(super) fn pooled_vector(&mut self, ty: Type, bits: u64) -> Arg {
        self.pooled(Constant::new(ty.bytes().max(16), ty.lane().bytes(), std::iter::repeat(bits)))
    }

    /// A memory operand that holds `constant`.
    pub(super) fn pooled(&mut self, constant: Constant) -> Arg {
        let list = &mut self.code.constants;
        let index = *self.pool.entry(constant).or_insert_with_key(|&new| {
            list.push(new);
            list.len() as u32 - 1
        });
        Arg::Mem(Address::at(Base::Rip(Target::Constant(index))))
    }
}
