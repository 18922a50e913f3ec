//! Selects vector operations, in the packed instructions of SSE2 or AVX2.
//!
//! It assumes that [`legalize`](crate::legalize) has removed the operations that have no sequence
//! here. A vector of less than 16 bytes sits at the low end of its register, and only loads and
//! stores depend on its length. Each sequence returns the register of its result.

mod compare;
mod convert;
mod lanes;
mod multiply;
mod shift;

use mplc_ir::{Op, Type, Value};
use regalloc2::{RegClass, VReg};

use super::Selector;
use super::float::by_precision;
use crate::encode::Mnemonic::{self, *};
use crate::encode::Size;
use crate::mir::Arg;

/// One of the instructions for lanes of 8, 16, 32 and 64 bits.
fn by_lane(ty: Type, mnemonics: [Mnemonic; 4]) -> Mnemonic {
    mnemonics[ty.bits().ilog2() as usize - 3]
}

fn subtraction(ty: Type) -> Mnemonic {
    by_lane(ty, [Psubb, Psubw, Psubd, Psubq])
}

/// An immediate whose bits choose lanes.
fn control(bits: u8) -> Arg {
    Arg::Imm((bits as i8).into())
}

/// The instruction that moves this many bytes between memory and the low end of a register.
fn transfer(bytes: u64) -> Mnemonic {
    match bytes {
        4 => Movss,
        8 => Movsd,
        _ => Movups,
    }
}

impl Selector<'_> {
    pub(super) fn vector_instruction(&mut self, value: Value) {
        use Op::*;
        self.code.has_vectors = true;
        let (inst, ty) = (&self.function[value], self.ty(value));
        let result = match inst.op {
            Store => return self.store_vector(value),
            Extract => return self.extract(value),
            Load => self.load_vector(value),
            Splat => self.splat(inst.args[0], ty),
            Pack => self.assemble(&inst.args),
            Add => self.packed(by_lane(ty, [Paddb, Paddw, Paddd, Paddq]), value),
            Sub => self.packed(subtraction(ty), value),
            Mul => self.multiply_lanes(value),
            SMulHigh | UMulHigh => self.multiply_lanes_high(value),
            And => self.and_lanes(value),
            Or => self.packed(Por, value),
            Xor => self.packed(Pxor, value),
            Neg => {
                let (zero, operand) = (self.constant(ty, 0), self.vector_source(inst.args[0]));
                self.combine(subtraction(ty), self.width(ty), zero, &[operand])
            }
            Not => self.with_constant(Pxor, inst.args[0], ty.mask()),
            Shl | LShr | AShr => self.shift_lanes(value),
            FAdd => self.packed(by_precision(ty, Addps, Addpd), value),
            FSub => self.packed(by_precision(ty, Subps, Subpd), value),
            FMul => self.packed(by_precision(ty, Mulps, Mulpd), value),
            FDiv => self.packed(by_precision(ty, Divps, Divpd), value),
            FNeg => self.with_constant(Xorps, inst.args[0], ty.sign_bit()),
            FAbs => self.with_constant(Andps, inst.args[0], ty.sign_bit() - 1),
            FSqrt => {
                let operand = self.vector_source(inst.args[0]);
                self.produce(by_precision(ty, Sqrtps, Sqrtpd), self.width(ty), &[operand])
            }
            Blend => self.blend(value),
            op if op.is_comparison() => self.compare_lanes(value),
            _ => self.convert_lanes(value),
        };
        self.define(value, result);
    }

    /// `value` as an operand that is read at the full width of a register. SSE requires such memory
    /// to be aligned. Constants and spill slots are, but the program's own data may not be.
    fn vector_source(&mut self, value: Value) -> Arg {
        let (inst, ty) = (&self.function[value], self.ty(value));
        if self.has_avx() && ty.bytes() >= 16 && self.is_foldable_load(value) {
            return Arg::Mem(self.address(inst.args[0]));
        }
        if let Some(bits) = self.function.as_constant(value).filter(|&bits| bits != 0) {
            return self.hoist(value).map_or_else(|| self.pooled_vector(ty, bits), Arg::Any);
        }
        let stays_in_pool = self.is_in_this_loop(value) || self.infos[value].spans_call;
        match (inst.op == Op::Pack && stays_in_pool).then(|| self.pooled_lanes(&inst.args)) {
            Some(Some(constant)) => constant,
            _ => Arg::Any(self.shared_reg(value)),
        }
    }

    /// A binary operation that is one instruction.
    fn packed(&mut self, mnemonic: Mnemonic, value: Value) -> VReg {
        let [a, b] = self.xmm_operands(value);
        self.packed_on(mnemonic, a, b)
    }

    fn packed_on(&mut self, mnemonic: Mnemonic, a: Value, b: Value) -> VReg {
        let (left, right) = (self.left(a), self.vector_source(b));
        self.combine(mnemonic, self.width(self.ty(a)), left, &[right])
    }

    fn with_constant(&mut self, mnemonic: Mnemonic, value: Value, bits: u64) -> VReg {
        let from = self.reg(value);
        self.with_bits(mnemonic, self.ty(value), from, bits)
    }

    /// Combines `from`, which holds a `ty`, with `bits` in every lane.
    fn with_bits(&mut self, mnemonic: Mnemonic, ty: Type, from: VReg, bits: u64) -> VReg {
        let constant = self.pooled_vector(ty, bits);
        self.combine(mnemonic, self.width(ty), from, &[constant])
    }

    /// Rearranges each four dwords. Two bits of `order` say where one comes from.
    fn shuffle(&mut self, size: Size, from: VReg, order: u8) -> VReg {
        self.produce(Pshufd, size, &[Arg::Use(from), control(order)])
    }

    fn and_lanes(&mut self, value: Value) -> VReg {
        let [a, b] = self.operands(value);
        match [(a, b), (b, a)].into_iter().find(|&(it, _)| self.is_absorbable(it, Op::Not)) {
            Some((inverted, other)) => {
                self.packed_on(Pandn, self.function[inverted].args[0], other)
            }
            None => self.packed(Pand, value),
        }
    }

    fn load_vector(&mut self, value: Value) -> VReg {
        let (ty, from) = (self.ty(value), Arg::Mem(self.address(self.function[value].args[0])));
        if ty.bytes() > 2 {
            return self.produce(transfer(ty.bytes()), self.width(ty), &[from]);
        }
        let word = self.temporary(RegClass::Int);
        self.extend_from(Size::Word, false, word, from);
        self.produce(Movd32, self.xmm(), &[Arg::Use(word)])
    }

    fn store_vector(&mut self, store: Value) {
        let [pointer, value] = self.operands(store);
        let (ty, to) = (self.ty(value), Arg::Mem(self.address(pointer)));
        let from = Arg::Use(self.shared_reg(value));
        if ty.bytes() > 2 {
            return self.emit(transfer(ty.bytes()), self.width(ty), &[to, from]);
        }
        let word = self.temporary(RegClass::Int);
        self.emit(Movd32, self.xmm(), &[Arg::Def(word), from]);
        self.emit(Mov, Size::Word, &[to, Arg::Use(word)]);
    }
}
