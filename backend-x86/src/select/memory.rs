//! Selects loads, stores, `copy` and `fill`.
//!
//! A load, an operation and a store to the same address become one read-modify-write instruction:
//!
//! ```text
//! x = load p;  y = add x, 1;  store p, y    =>    add [p], 1
//! ```
//!
//! A `copy` or `fill` of a small constant length is expanded into moves. Any other calls `memmove`
//! or `memset`.

use mplc_ir::{Op, Type, Value};
use regalloc2::{RegClass, VReg};
use smallvec::SmallVec;

use super::Selector;
use super::float::by_precision;
use super::integer::two_address_mnemonic;
use crate::encode::{Mnemonic, Size};
use crate::mir::{Address, Arg};

/// The most bytes that are copied or filled without a call: eight `xmm` registers' worth.
pub const INLINE_BYTES: u64 = 128;

/// Covers `length` bytes with pieces of one size, of which the last may overlap the one before.
/// Returns that size and the offsets.
fn pieces(length: u64) -> (u64, impl Iterator<Item = i32>) {
    let size = 1 << length.clamp(1, 16).ilog2();
    (size, (0..length.div_ceil(size)).map(move |piece| (piece * size).min(length - size) as i32))
}

impl Selector<'_> {
    /// The instruction that moves a piece of this many bytes to memory.
    fn piece_move(&self, bytes: u64) -> (Mnemonic, Size) {
        if bytes == 16 {
            (Mnemonic::Movups, self.xmm())
        } else {
            (Mnemonic::Mov, Size::from_bytes(bytes))
        }
    }

    pub(super) fn load(&mut self, value: Value) {
        let from = Arg::Mem(self.address(self.function[value].args[0]));
        self.load_into(self.result(value), self.ty(value), from);
    }

    /// Loads a scalar, or a vector that fills its register.
    pub(super) fn load_into(&mut self, to: VReg, ty: Type, from: Arg) {
        if ty.is_vector() {
            self.emit(Mnemonic::Movups, self.width(ty), &[Arg::Def(to), from]);
        } else if ty.is_float() {
            let mnemonic = by_precision(ty, Mnemonic::Movss, Mnemonic::Movsd);
            self.emit(mnemonic, self.xmm(), &[Arg::Def(to), from]);
        } else {
            self.extend_from(Size::of(ty), false, to, from);
        }
    }

    pub(super) fn store(&mut self, store: Value) {
        let [pointer, value] = self.operands(store);
        let address = self.address(pointer);
        let size = Size::of(self.ty(value));
        match self.modification(pointer, value) {
            Some((mnemonic, Some(operand))) => {
                let operand = self.register_or_immediate(operand);
                self.emit(mnemonic, size, &[Arg::Mem(address), operand]);
            }
            Some((mnemonic, None)) => self.emit(mnemonic, size, &[Arg::Mem(address)]),
            None => self.store_to(address, value),
        }
    }

    /// If storing `value` at `pointer` is a read-modify-write, its instruction and its other
    /// operand.
    fn modification(&self, pointer: Value, value: Value) -> Option<(Mnemonic, Option<Value>)> {
        let inst = &self.function[value];
        let is_old = |x: Value| self.is_foldable_load(x) && self.function[x].args[0] == pointer;
        match (inst.op, &inst.args[..]) {
            _ if self.infos[value].uses > 1 => None,
            (Op::Neg, &[a]) if is_old(a) => Some((Mnemonic::Neg, None)),
            (Op::Not, &[a]) if is_old(a) => Some((Mnemonic::Not, None)),
            (op, &[a, b]) if is_old(a) => Some((two_address_mnemonic(op)?, Some(b))),
            (op, &[a, b]) if is_old(b) && op.is_commutative() => {
                Some((two_address_mnemonic(op)?, Some(a)))
            }
            _ => None,
        }
    }

    fn register_or_immediate(&mut self, value: Value) -> Arg {
        match self.immediate(value) {
            Some(number) => Arg::Imm(number.into()),
            None => Arg::Use(self.shared_reg(value)),
        }
    }

    /// Stores a scalar, or a vector that fills its register.
    pub(super) fn store_to(&mut self, address: Address, value: Value) {
        let (ty, to) = (self.ty(value), Arg::Mem(address));
        if ty.is_vector() {
            let args = [to, Arg::Use(self.shared_reg(value))];
            return self.emit(Mnemonic::Movups, self.width(ty), &args);
        }
        if !ty.is_float() {
            let value = self.register_or_immediate(value);
            return self.emit(Mnemonic::Mov, Size::of(ty), &[to, value]);
        }
        match self.function.as_constant(value).map(|bits| i32::try_from(ty.signed(bits))) {
            Some(Ok(bits)) => self.emit(Mnemonic::Mov, Size::of(ty), &[to, Arg::Imm(bits.into())]),
            _ => {
                let args = [to, Arg::Use(self.shared_reg(value))];
                self.emit(by_precision(ty, Mnemonic::Movss, Mnemonic::Movsd), self.xmm(), &args);
            }
        }
    }

    fn inline_length(&self, length: Value) -> Option<u64> {
        self.function.as_constant(length).filter(|&length| length <= INLINE_BYTES)
    }

    pub(super) fn copy(&mut self, value: Value) {
        let [to, from, length] = self.operands(value);
        if let Some(length) = self.inline_length(length) {
            let (to, from) = (self.address(to), self.address(from));
            return self.copy_inline(to, from, length);
        }
        let args = [to, from, length].map(|arg| self.reg(arg));
        self.call_library(self.symbols.memmove, args);
    }

    /// Copies `length` bytes with moves. All loads come before all stores, since the ranges may
    /// overlap.
    pub(super) fn copy_inline(&mut self, to: Address, from: Address, length: u64) {
        let (bytes, offsets) = pieces(length);
        let (mnemonic, size) = self.piece_move(bytes);
        let mut held = SmallVec::<[(i32, VReg); 8]>::new();
        for offset in offsets {
            let reg = self.temporary(if bytes == 16 { RegClass::Float } else { RegClass::Int });
            match Arg::Mem(from.plus(offset)) {
                piece if bytes == 16 => self.emit(mnemonic, size, &[Arg::Def(reg), piece]),
                piece => self.extend_from(size, false, reg, piece),
            }
            held.push((offset, reg));
        }
        for (offset, reg) in held {
            self.emit(mnemonic, size, &[Arg::Mem(to.plus(offset)), Arg::Use(reg)]);
        }
    }

    pub(super) fn fill(&mut self, value: Value) {
        let [to, byte, length] = self.operands(value);
        let Some(length) = self.inline_length(length) else {
            let args = [self.reg(to), self.extended(byte, false), self.reg(length)];
            return self.call_library(self.symbols.memset, args);
        };
        let is_constant = self.function.as_constant(byte).is_some();
        let (bytes, offsets) = pieces(length);
        let (to, pattern) = (self.address(to), self.repeated(byte, bytes));
        let (mnemonic, size) = self.piece_move(if is_constant { bytes } else { bytes.min(8) });
        for offset in offsets {
            self.emit(mnemonic, size, &[Arg::Mem(to.plus(offset)), pattern]);
            if bytes == 16 && !is_constant {
                self.emit(mnemonic, size, &[Arg::Mem(to.plus(offset + 8)), pattern]);
            }
        }
    }

    /// An operand with `byte` in each of `count` bytes, or in eight if it is not a constant.
    fn repeated(&mut self, byte: Value, count: u64) -> Arg {
        const ONES: u64 = u64::MAX / 0xff;
        let Some(known) = self.function.as_constant(byte) else {
            let (ones, byte) = (self.constant(Type::I64, ONES), self.extended(byte, false));
            let product = self.temporary(RegClass::Int);
            self.update(Mnemonic::Imul, Size::Qword, product, ones, Arg::Any(byte));
            return Arg::Use(product);
        };
        let pattern = known * ONES;
        match (count, known) {
            (16, _) => Arg::Use(self.constant(Type::I64x2, pattern)),
            (8, 1..0xff) => Arg::Use(self.constant(Type::I64, pattern)),
            _ => Arg::Imm(pattern as i64 >> (64 - 8 * count)),
        }
    }
}
