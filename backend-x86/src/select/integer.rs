//! Selects integer arithmetic, shifts and changes of width.
//!
//! A value narrower than 32 bits is computed in 32 bits, which avoids writing part of a register.
//! That is right only where the low bits of the result do not depend on the unspecified upper bits
//! of the operands, as in an addition but not in a right shift.

use mplc_ir::{Op, Type, Value};
use regalloc2::{RegClass, VReg};

use super::Selector;
use super::address::{DISPLACEMENT_LIMIT, Sum};
use crate::encode::{Mnemonic, Reg, Size};
use crate::mir::Arg;

/// The instruction for an operation that x86 has in a two-address form with a memory destination.
pub fn two_address_mnemonic(op: Op) -> Option<Mnemonic> {
    match op {
        Op::Add | Op::PtrAdd => Some(Mnemonic::Add),
        Op::Sub => Some(Mnemonic::Sub),
        Op::And => Some(Mnemonic::And),
        Op::Or => Some(Mnemonic::Or),
        Op::Xor => Some(Mnemonic::Xor),
        _ => None,
    }
}

impl Selector<'_> {
    fn two_address(&mut self, mnemonic: Mnemonic, value: Value) {
        let ([a, b], size) = (self.ordered_operands(value), self.computing_size(value));
        let (left, right) = (self.reg(a), self.source_or_immediate(b, size));
        self.update(mnemonic, size, self.result(value), left, right);
    }

    /// Whether the three-address instructions of BMI1 and BMI2 can be used at this size.
    pub(super) fn has_bmi(&self, size: Size) -> bool {
        self.options.cpu.is_v3() && size >= Size::Dword
    }

    fn lea(&mut self, value: Value, sum: Sum) {
        let address = Arg::Mem(self.realize(sum));
        let size = self.computing_size(value);
        self.emit(Mnemonic::Lea, size, &[Arg::Def(self.result(value)), address]);
    }

    /// Selects an addition. It becomes a `lea` if that folds more than one operation, or may save
    /// copying an operand.
    pub(super) fn add(&mut self, value: Value) {
        let [left, right] = self.operands(value);
        if self.is_absorbable(right, Op::Neg) {
            let ([negated], size) = (self.operands(right), self.computing_size(value));
            let (left, right) = (self.reg(left), self.source(negated, size));
            return self.update(Mnemonic::Sub, size, self.result(value), left, right);
        }
        let sum = self.match_addition(value);
        let [a, b] = self.ordered_operands(value);
        let is_operand = |term: Value| term == a || term == b;
        let absorbs = !sum.base.is_some_and(is_operand)
            || sum.index.is_some_and(|(index, scale)| scale > 1 || !is_operand(index));
        let folds_load = self.load_behind(b, self.computing_size(value)).is_some();
        let keeps_left =
            !self.dies(a) || self.fixed_base(a).is_some() || self.immediate(b).is_some();
        let is_far = self.immediate(b).is_some_and(|b| i64::from(b).abs() > DISPLACEMENT_LIMIT);
        if !is_far && (absorbs || (keeps_left && !folds_load)) {
            self.lea(value, sum);
        } else {
            self.two_address(Mnemonic::Add, value);
        }
    }

    pub(super) fn subtract(&mut self, value: Value) {
        let [a, b] = self.operands(value);
        if self.ty(value) == Type::I32
            && self.immediate(a) == Some(31)
            && self.is_absorbable(b, Op::Clz)
            && !self.options.cpu.is_v3()
        {
            return self.scan(
                Mnemonic::Bsr,
                self.result(value),
                self.function[b].args[0],
                u32::MAX,
            );
        }
        match self.immediate(b).and_then(i32::checked_neg) {
            Some(displacement) if !self.dies(a) => {
                self.lea(value, Sum { base: Some(a), index: None, displacement });
            }
            _ => self.two_address(Mnemonic::Sub, value),
        }
    }

    pub(super) fn bitwise(&mut self, value: Value) {
        let (op, [a, b]) = (self.function[value].op, self.ordered_operands(value));
        let (to, size) = (self.result(value), Size::of(self.ty(value)));
        if op == Op::And
            && self.has_bmi(size)
            && (self.mask_by_bmi(to, a, b) || self.mask_by_bmi(to, b, a))
        {
            return;
        }
        if (op == Op::Or && (self.double_shift(value, a, b) || self.double_shift(value, b, a)))
            || (op == Op::Xor && self.highest_bit(value, a, b))
            || self.change_bit(value, a, b)
            || self.change_bit(value, b, a)
        {
            return;
        }
        match (op, self.function.as_constant(b)) {
            (Op::Xor, Some(mask)) if mask == self.ty(value).mask() => {
                self.invert(value, a);
            }
            (Op::And, Some(mask @ (0xff | 0xffff | 0xffff_ffff))) => {
                let size = Size::from_bytes(u64::from(mask.count_ones()) / 8);
                let from = self.source(a, size);
                self.extend_from(size, false, to, from);
            }
            (Op::And, Some(mask @ ..=0xffff_ffff)) if self.ty(value) == Type::I64 => {
                let left = self.reg(a);
                self.update(Mnemonic::And, Size::Dword, to, left, Arg::Imm((mask as i32).into()));
            }
            _ => self.two_address(two_address_mnemonic(op).expect("a bitwise operation"), value),
        }
    }

    pub(super) fn complement(&mut self, value: Value) {
        let [a] = self.operands(value);
        if self.function[value].op == Op::Not {
            return self.invert(value, a);
        }
        let update = Arg::Update(self.reg(a), self.result(value));
        self.emit(Mnemonic::Neg, Size::for_computing(self.ty(value)), &[update]);
    }

    fn invert(&mut self, value: Value, operand: Value) {
        let update = Arg::Update(self.reg(operand), self.result(value));
        match self.ty(value) {
            Type::I1 => self.emit(Mnemonic::Xor, Size::Dword, &[update, Arg::Imm(1)]),
            ty => self.emit(Mnemonic::Not, Size::for_computing(ty), &[update]),
        }
    }

    pub(super) fn multiply(&mut self, value: Value) {
        let ([a, b], size) = (self.ordered_operands(value), self.computing_size(value));
        match (self.function.as_constant(b), self.immediate(b)) {
            (Some(factor), _) if factor.is_power_of_two() => {
                self.shift_left(value, a, factor.ilog2())
            }
            (Some(factor @ (3 | 5 | 9)), _) => {
                let index = Some((a, factor as u8 - 1));
                self.lea(value, Sum { base: Some(a), index, displacement: 0 });
            }
            (_, Some(factor)) => {
                let args =
                    [Arg::Def(self.result(value)), self.source(a, size), Arg::Imm(factor.into())];
                self.emit(Mnemonic::Imul, size, &args);
            }
            _ => self.two_address(Mnemonic::Imul, value),
        }
    }

    pub(super) fn multiply_high(&mut self, value: Value) {
        let ([a, b], ty, to) = (self.ordered_operands(value), self.ty(value), self.result(value));
        let signed = self.function[value].op == Op::SMulHigh;
        if ty == Type::I64 {
            return self.wide_multiply([a, b], signed, None, to);
        }
        let product = self.widened_product([a, b], signed);
        self.update(Mnemonic::Shr, Size::Qword, to, product, Arg::Imm(ty.bits().into()));
    }

    /// The whole product of two integers of at most 32 bits.
    fn widened_product(&mut self, [a, b]: [Value; 2], signed: bool) -> VReg {
        let left = self.extended(a, signed);
        let Some(factor) = self.immediate(b).filter(|&factor| signed || factor >= 0) else {
            let right = Arg::Any(self.extended(b, signed));
            return self.step(Mnemonic::Imul, Size::Qword, left, right);
        };
        let product = self.temporary(RegClass::Int);
        self.emit(
            Mnemonic::Imul,
            Size::Qword,
            &[Arg::Def(product), Arg::Any(left), Arg::Imm(factor.into())],
        );
        product
    }

    /// Selects both halves of a product, of which `first` comes first.
    pub(super) fn full_product(&mut self, first: Value) {
        let second = self.infos[first].other_half.expect("the product has two halves");
        let is_low = self.function[first].op == Op::Mul;
        let (low, high) = if is_low { (first, second) } else { (second, first) };
        if !self.is_wanted(high) {
            return self.multiply(low);
        }
        let signed = self.function[high].op == Op::SMulHigh;
        let (low, high) = (self.result(low), self.result(high));
        self.wide_multiply(self.ordered_operands(first), signed, Some(low), high);
    }

    fn wide_multiply(&mut self, [a, b]: [Value; 2], signed: bool, low: Option<VReg>, high: VReg) {
        let is_constant = self.function.as_constant(b).is_some();
        if !signed && self.has_bmi(Size::Qword) {
            let (a, b) = if is_constant { (b, a) } else { (a, b) };
            let (left, right) = (self.shared_reg(a), self.source(b, Size::Qword));
            // Given the same register for both halves of the product, `mulx` keeps the high half.
            let low = low.map_or(Arg::Again, Arg::Def);
            let args = [Arg::Def(high), low, right, Arg::In(left, Reg::RDX)];
            return self.emit(Mnemonic::Mulx, Size::Qword, &args);
        }
        // `rax` is overwritten, so it gets the operand that is cheapest to lose.
        let is_cheaper = (is_constant || self.is_in_memory(b)) && !self.dies(a);
        let (a, b) = if is_cheaper { (b, a) } else { (a, b) };
        let (left, right) = (self.reg(a), self.source(b, Size::Qword));
        let low = low.unwrap_or_else(|| self.temporary(RegClass::Int));
        let args =
            [right, Arg::In(left, Reg::RAX), Arg::Out(low, Reg::RAX), Arg::Out(high, Reg::RDX)];
        self.emit(if signed { Mnemonic::Imul } else { Mnemonic::Mul }, Size::Qword, &args);
    }

    fn shift_left(&mut self, value: Value, operand: Value, count: u32) {
        let size = self.computing_size(value);
        match count {
            0 => self.copy_register(value, operand),
            _ if self.move_field(value, operand, count) => {}
            1 => self.lea(
                value,
                Sum { base: Some(operand), index: Some((operand, 1)), displacement: 0 },
            ),
            2 | 3 if !self.dies(operand) => {
                self.lea(
                    value,
                    Sum { base: None, index: Some((operand, 1 << count)), displacement: 0 },
                );
            }
            _ => {
                let size = if count < 32 { size } else { Size::Qword };
                let from = self.reg(operand);
                self.update(Mnemonic::Shl, size, self.result(value), from, Arg::Imm(count.into()));
            }
        }
    }

    fn copy_register(&mut self, value: Value, from: Value) {
        let args = [Arg::Def(self.result(value)), Arg::Any(self.reg(from))];
        self.emit(Mnemonic::Mov, Size::for_computing(self.ty(value)), &args);
    }

    pub(super) fn shift(&mut self, value: Value) {
        let ([a, count], ty, to) = (self.operands(value), self.ty(value), self.result(value));
        let (mnemonic, three_address) = match self.function[value].op {
            Op::Shl => (Mnemonic::Shl, Some(Mnemonic::Shlx)),
            Op::LShr => (Mnemonic::Shr, Some(Mnemonic::Shrx)),
            Op::AShr => (Mnemonic::Sar, Some(Mnemonic::Sarx)),
            _ => (Mnemonic::Rol, None),
        };
        let size = Size::of(ty);
        let three_address = three_address.filter(|_| self.has_bmi(size));
        match (
            self.function.as_constant(count).map(|count| count as u32 % ty.bits()),
            three_address,
        ) {
            (Some(0), _) => self.copy_register(value, a),
            (Some(count), _) if mnemonic == Mnemonic::Shl => self.shift_left(value, a, count),
            // A division by a constant ends so.
            (Some(count), _)
                if mnemonic == Mnemonic::Shr
                    && ty != Type::I64
                    && self.is_absorbable(a, Op::UMulHigh) =>
            {
                let product = self.widened_product(self.ordered_operands(a), false);
                self.update(
                    mnemonic,
                    Size::Qword,
                    to,
                    product,
                    Arg::Imm((ty.bits() + count).into()),
                );
            }
            (Some(count), _) if mnemonic == Mnemonic::Rol && self.has_bmi(size) => {
                let args =
                    [Arg::Def(to), self.source(a, size), Arg::Imm((ty.bits() - count).into())];
                self.emit(Mnemonic::Rorx, size, &args);
            }
            (Some(count), _) => {
                let is_short = mnemonic != Mnemonic::Rol
                    && count < 32
                    && self.significant_bits(a) <= if mnemonic == Mnemonic::Shr { 32 } else { 31 }
                    && self.infos.upper_bits.is_extended(
                        self.function,
                        a,
                        mnemonic == Mnemonic::Sar,
                    );
                let (from, size) = (self.reg(a), if is_short { Size::Dword } else { size });
                self.update(mnemonic, size, to, from, Arg::Imm(count.into()));
            }
            (None, Some(mnemonic)) => {
                let args = [Arg::Def(to), self.source(a, size), Arg::Use(self.shift_count(count))];
                self.emit(mnemonic, size, &args);
            }
            (None, None) => {
                let (from, count) = (self.reg(a), self.shift_count(count));
                self.update(mnemonic, size, to, from, Arg::Pinned(count, Reg::RCX));
            }
        }
    }

    /// A register with the count of a shift. The processor takes the count modulo 32 or 64. So a
    /// narrower shift needs a mask, and a mask that the program puts on a wide one can be dropped.
    pub(super) fn shift_count(&mut self, count: Value) -> VReg {
        let mask = u64::from(self.ty(count).bits() - 1);
        if mask < 31 {
            let (from, masked) = (self.reg(count), self.temporary(RegClass::Int));
            self.update(Mnemonic::And, Size::Dword, masked, from, Arg::Imm(mask as i64));
            return masked;
        }
        let keeps_count = |x| self.function.as_constant(x).is_some_and(|bits| bits & mask == mask);
        match self.function[count].args[..] {
            [x, kept] if self.is_absorbable(count, Op::And) && keeps_count(kept) => self.reg(x),
            _ => self.reg(count),
        }
    }

    /// The conversions among integers and pointers that are not aliases.
    pub(super) fn resize(&mut self, value: Value) {
        let ([a], to) = (self.operands(value), self.result(value));
        match self.function[value].op {
            Op::ZExt => self.extend_into(to, a, false, Size::Qword),
            Op::SExt => self.extend_into(to, a, true, Size::for_computing(self.ty(value))),
            Op::Trunc if self.ty(value) == Type::I1 => {
                let from = self.reg(a);
                self.update(Mnemonic::And, Size::Dword, to, from, Arg::Imm(1));
            }
            _ => self.materialize(a, to),
        }
    }

    /// A register that holds `value`, extended to 64 bits.
    pub(super) fn extended(&mut self, value: Value, signed: bool) -> VReg {
        if self.infos.upper_bits.is_extended(self.function, value, signed) {
            return self.reg(value);
        }
        let to = self.temporary(RegClass::Int);
        self.extend_into(to, value, signed, Size::Qword);
        to
    }

    /// Extends `value` to `size`, which is 32 or 64 bits, with zeros above.
    fn extend_into(&mut self, to: VReg, value: Value, signed: bool, size: Size) {
        let ty = self.ty(value);
        let signed = signed && !self.infos.upper_bits.is_non_negative(self.function, value);
        if let Some(bits) = self.function.as_constant(value) {
            let kept = if size == Size::Dword { Type::I32 } else { Type::I64 };
            let bits = if signed { ty.signed(bits) as u64 & kept.mask() } else { bits };
            self.load_constant(Type::I64, bits, to);
        } else if signed && ty == Type::I1 {
            let bit = self.extended(value, false);
            self.emit(Mnemonic::Neg, size, &[Arg::Update(bit, to)]);
        } else {
            let from = self.source(value, Size::of(ty));
            let (mnemonic, widest) = extension(Size::of(ty), signed);
            self.emit(mnemonic, widest.min(size), &[Arg::Def(to), from]);
        }
    }

    /// Fills all 64 bits of `to` from an operand of the given size.
    pub(super) fn extend_from(&mut self, size: Size, signed: bool, to: VReg, from: Arg) {
        let (mnemonic, size) = extension(size, signed);
        self.emit(mnemonic, size, &[Arg::Def(to), from]);
    }
}

/// The instruction that fills a register from an operand of this size.
fn extension(from: Size, signed: bool) -> (Mnemonic, Size) {
    match (from, signed) {
        (Size::Byte, false) => (Mnemonic::Movzx8, Size::Dword),
        (Size::Word, false) => (Mnemonic::Movzx16, Size::Dword),
        (Size::Byte, true) => (Mnemonic::Movsx8, Size::Qword),
        (Size::Word, true) => (Mnemonic::Movsx16, Size::Qword),
        (Size::Dword, true) => (Mnemonic::Movsxd, Size::Qword),
        _ => (Mnemonic::Mov, from),
    }
}
