//! Selects loads, stores, `copy` and `fill`.
//!
//! A load, an operation and a store to the same address become one read-modify-write instruction:
//!
//! ```text
//! x = load p;  y = add x, 1;  store p, y    =>    inc [p]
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

/// A one in each byte.
const ONES: u64 = u64::MAX / 0xff;

/// Covers `length` bytes with pieces, each an offset and a size. The last is the smallest that
/// holds what the others leave, and may overlap the one before.
fn pieces(length: u64) -> impl Iterator<Item = (i32, u64)> {
    let size = 1 << length.clamp(1, 16).ilog2();
    (0..length.div_ceil(size)).map(move |piece| {
        let own = (length - piece * size).next_power_of_two().min(size);
        ((piece * size).min(length - own) as i32, own)
    })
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
        if self.infos.upper_bits.is_signed_load(self.function, value) {
            return self.extend_from(Size::of(self.ty(value)), true, self.result(value), from);
        }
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
        match self.modification(store, value).filter(|_| self.infos[value].uses == 1) {
            Some((Mnemonic::Add, Some(step))) if matches!(self.immediate(step), Some(1 | -1)) => {
                let is_up = self.immediate(step) == Some(1);
                self.emit(
                    if is_up { Mnemonic::Inc } else { Mnemonic::Dec },
                    size,
                    &[Arg::Mem(address)],
                );
            }
            Some((mnemonic, Some(operand))) => {
                let operand = self.register_or_immediate(operand);
                self.emit(mnemonic, size, &[Arg::Mem(address), operand]);
            }
            Some((mnemonic, None)) => self.emit(mnemonic, size, &[Arg::Mem(address)]),
            None => self.store_to(address, value),
        }
    }

    /// If the `store` of `value` is a read-modify-write, its instruction and its other
    /// operand.
    pub(super) fn modification(
        &self,
        store: Value,
        value: Value,
    ) -> Option<(Mnemonic, Option<Value>)> {
        let inst = &self.function[value];
        let is_old = |x: Value| self.is_foldable_load(x) && self.access(x) == self.access(store);
        match (inst.op, &inst.args[..]) {
            (Op::Neg, &[a]) if is_old(a) => Some((Mnemonic::Neg, None)),
            (Op::Not, &[a]) if is_old(a) => Some((Mnemonic::Not, None)),
            (op, &[a, b]) if is_old(a) => Some((two_address_mnemonic(op)?, Some(b))),
            (op, &[a, b]) if is_old(b) && op.is_commutative() => {
                Some((two_address_mnemonic(op)?, Some(a)))
            }
            _ => None,
        }
    }

    pub(super) fn register_or_immediate(&mut self, value: Value) -> Arg {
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
        let mut held = SmallVec::<[VReg; 8]>::new();
        for (offset, bytes) in pieces(length) {
            let (mnemonic, size) = self.piece_move(bytes);
            let reg = self.temporary(if bytes == 16 { RegClass::Float } else { RegClass::Int });
            match Arg::Mem(from.plus(offset)) {
                piece if bytes == 16 => self.emit(mnemonic, size, &[Arg::Def(reg), piece]),
                piece => self.extend_from(size, false, reg, piece),
            }
            held.push(reg);
        }
        for ((offset, bytes), reg) in pieces(length).zip(held) {
            let (mnemonic, size) = self.piece_move(bytes);
            self.emit(mnemonic, size, &[Arg::Mem(to.plus(offset)), Arg::Use(reg)]);
        }
    }

    pub(super) fn fill(&mut self, value: Value) {
        let [to, byte, length] = self.operands(value);
        let Some(length) = self.inline_length(length) else {
            let args = [self.reg(to), self.extended(byte, false), self.reg(length)];
            return self.call_library(self.symbols.memset, args);
        };
        let to = self.address(to);
        if let Some(byte) = self.function.as_constant(byte) {
            return self.fill_with_constant(to, byte, length);
        }
        let (ones, byte) = (self.constant(Type::I64, ONES), self.extended(byte, false));
        let pattern = Arg::Use(self.step(Mnemonic::Imul, Size::Qword, ones, Arg::Any(byte)));
        for (offset, bytes) in pieces(length) {
            for word in (offset..offset + bytes as i32).step_by(8) {
                self.emit(
                    Mnemonic::Mov,
                    Size::from_bytes(bytes),
                    &[Arg::Mem(to.plus(word)), pattern],
                );
            }
        }
    }

    pub(super) fn fill_with_constant(&mut self, to: Address, byte: u64, length: u64) {
        let pattern = byte * ONES;
        let (mut vector, mut word) = (None, None);
        for (offset, bytes) in pieces(length) {
            let from = match (bytes, byte) {
                (16, _) => {
                    Arg::Use(*vector.get_or_insert_with(|| self.constant(Type::I64x2, pattern)))
                }
                (8, 1..0xff) => {
                    Arg::Use(*word.get_or_insert_with(|| self.constant(Type::I64, pattern)))
                }
                _ => Arg::Imm(pattern as i64 >> (64 - 8 * bytes)),
            };
            let (mnemonic, size) = self.piece_move(bytes);
            self.emit(mnemonic, size, &[Arg::Mem(to.plus(offset)), from]);
        }
    }
}
