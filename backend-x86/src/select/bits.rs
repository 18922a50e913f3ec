//! Selects bit counts (`clz`, `ctz`, `popcount`), shifts of bit fields and of pairs of words, and
//! the mask idioms that BMI1 and BMI2 have instructions for.
//!
//! ```text
//! y = sub x, 1;  z = and x, y    =>    blsr z, x
//! ```
//!
//! Plain x86-64 counts zeros with `bsr` or `bsf`, and ones with shifts and masks.

use mplc_ir::{Op, Type, Value};
use regalloc2::{RegClass, VReg};

use super::Selector;
use crate::encode::Mnemonic::{self, *};
use crate::encode::Size;
use crate::mir::Arg;

impl Selector<'_> {
    /// Emits `to = value & mask` as one instruction if the mask is of a kind that has one.
    pub(super) fn mask_by_bmi(&mut self, to: VReg, value: Value, mask: Value) -> bool {
        let (inst, size) = (&self.function[mask], Size::of(self.ty(mask)));
        if !self.is_absorbable(mask, inst.op) {
            return false;
        }
        if let Some(count) = self.low_ones(mask) {
            let count = self.reg(count);
            let count = self.step(And, Size::Dword, count, Arg::Imm((inst.ty.bits() - 1).into()));
            let args = [Arg::Def(to), self.source(value, size), Arg::Use(count)];
            self.emit(Bzhi, size, &args);
            return true;
        }
        let (mnemonic, operands) = match (inst.op, &inst.args[..]) {
            (Op::Not, &[inverted]) if self.immediate(value).is_none() => {
                (Andn, &[Arg::Def(to), Arg::Use(self.reg(inverted)), self.source(value, size)][..])
            }
            (Op::Neg, &[same]) if same == value => {
                (Blsi, &[Arg::Def(to), Arg::Any(self.reg(value))][..])
            }
            _ if self.one_more_than(mask) == Some(value) => {
                (Blsr, &[Arg::Def(to), Arg::Any(self.reg(value))][..])
            }
            _ => return false,
        };
        self.emit(mnemonic, size, operands);
        true
    }

    /// If `value` is `x - 1`, returns `x`.
    fn one_more_than(&self, value: Value) -> Option<Value> {
        match (self.function[value].op, &self.function[value].args[..]) {
            (Op::Add, &[x, step] | &[step, x]) if self.immediate(step) == Some(-1) => Some(x),
            (Op::Sub, &[x, step]) if self.immediate(step) == Some(1) => Some(x),
            _ => None,
        }
    }

    /// If `mask` is `(1 << n) - 1`, returns `n`.
    fn low_ones(&self, mask: Value) -> Option<Value> {
        let power = self.one_more_than(mask).filter(|&it| self.is_absorbable(it, Op::Shl))?;
        let [one, count] = self.operands(power);
        (self.immediate(one) == Some(1)).then_some(count)
    }

    /// Emits a two-address instruction whose result is a temporary.
    pub(super) fn step(&mut self, mnemonic: Mnemonic, size: Size, left: VReg, right: Arg) -> VReg {
        let to = self.temporary(RegClass::Int);
        self.update(mnemonic, size, to, left, right);
        to
    }

    /// `value`, zero-extended to the size that it is computed in.
    fn padded(&mut self, value: Value) -> Arg {
        match Size::of(self.ty(value)) {
            size @ (Size::Dword | Size::Qword) => self.source(value, size),
            _ => Arg::Any(self.extended(value, false)),
        }
    }

    pub(super) fn count_zeros(&mut self, value: Value) {
        let ([a], ty, to) = (self.operands(value), self.ty(value), self.result(value));
        let (size, width) = (Size::for_computing(ty), ty.bits());
        let is_leading = self.function[value].op == Op::Clz;
        if self.has_bmi(Size::of(ty)) {
            let from = self.padded(a);
            return self.emit(if is_leading { Lzcnt } else { Tzcnt }, size, &[Arg::Def(to), from]);
        }
        if !is_leading {
            // A processor without `tzcnt` takes it for `bsf`, and many of the others run it faster.
            return self.scan(if width >= 32 { Tzcnt } else { Bsf }, to, a, width);
        }
        // Inverting the bits of a position counts it from the top.
        let position = self.temporary(RegClass::Int);
        self.scan(Bsr, position, a, 2 * width - 1);
        self.update(Xor, Size::Dword, to, position, Arg::Imm((width - 1).into()));
    }

    /// Finds the position of a one bit. If there is none, `bsr` and `bsf` leave their destination as
    /// it is, which is `for_zero`.
    pub(super) fn scan(&mut self, mnemonic: Mnemonic, to: VReg, value: Value, for_zero: u32) {
        let from = self.padded(value);
        let for_zero = self.constant(Type::I32, for_zero.into());
        self.update(mnemonic, Size::for_computing(self.ty(value)), to, for_zero, from);
    }

    /// Selects `value = count ^ ones` as `bsr`, if that turns a `clz` back into a position.
    pub(super) fn highest_bit(&mut self, value: Value, mut count: Value, ones: Value) -> bool {
        if self.is_absorbable(count, Op::Trunc) && self.ty(count) != Type::I1 {
            [count] = self.operands(count);
        }
        let width = self.ty(count).bits();
        let applies = self.is_absorbable(count, Op::Clz)
            && self.function.as_constant(ones) == Some(u64::from(width) - 1)
            && !self.options.cpu.is_v3();
        if applies {
            self.scan(Bsr, self.result(value), self.function[count].args[0], 2 * width - 1);
        }
        applies
    }

    /// Selects `value = word | (1 << n)` as `bts`, and `value = word & ~(1 << n)` as `btr`.
    pub(super) fn change_bit(&mut self, value: Value, word: Value, mask: Value) -> bool {
        let (mnemonic, bit) = match (self.function[value].op, &self.function[mask].args[..]) {
            (Op::Or, _) => (Bts, mask),
            (Op::And, &[bit]) if self.is_absorbable(mask, Op::Not) => (Btr, bit),
            (Op::And, &[bit, ones])
                if self.is_absorbable(mask, Op::Xor) && self.immediate(ones) == Some(-1) =>
            {
                (Btr, bit)
            }
            _ => return false,
        };
        let size = Size::of(self.ty(value));
        if size < Size::Dword || !self.is_absorbable(bit, Op::Shl) {
            return false;
        }
        let [one, position] = self.operands(bit);
        let applies =
            self.immediate(one) == Some(1) && self.function.as_constant(position).is_none();
        if applies {
            let (word, position) = (self.reg(word), self.shift_count(position));
            self.update(mnemonic, size, self.result(value), word, Arg::Use(position));
        }
        applies
    }

    /// Selects `value = (low >> n) | (high << (width - n))` as `shrd`.
    pub(super) fn double_shift(&mut self, value: Value, low: Value, high: Value) -> bool {
        let (size, width) = (Size::of(self.ty(value)), u64::from(self.ty(value).bits()));
        let parts = self
            .absorbed_with_constant(low, Op::LShr)
            .zip(self.absorbed_with_constant(high, Op::Shl));
        let Some(((low, down), (high, up))) = parts else { return false };
        if size != Size::Qword || !(1..width).contains(&down) || up != width - down || low == high {
            return false;
        }
        let (mnemonic, kept, entering, count) =
            if self.dies(low) { (Shrd, low, high, down) } else { (Shld, high, low, up) };
        let kept = Arg::Update(self.reg(kept), self.result(value));
        let args = [kept, Arg::Use(self.reg(entering)), Arg::Imm(count as i64)];
        self.emit(mnemonic, size, &args);
        true
    }

    /// Selects `value = ((x >> down) & mask) << up` with one shift, as when a field of an
    /// instruction word indexes an array.
    pub(super) fn move_field(&mut self, value: Value, mut field: Value, up: u32) -> bool {
        if self.is_absorbable(field, Op::ZExt) {
            [field] = self.operands(field);
        }
        let (shifted, mask) = match self.absorbed_with_constant(field, Op::And) {
            Some(masked) => masked,
            None if self.is_absorbable(field, Op::Trunc) => {
                (self.function[field].args[0], self.ty(field).mask())
            }
            None => return false,
        };
        let Some((x, down)) = self.absorbed_with_constant(shifted, Op::LShr) else { return false };
        let (ty, up) = (self.ty(x), u64::from(up));
        let fits = up < 31 && mask >> (31 - up) == 0 && (up..ty.bits().into()).contains(&down);
        if !fits || ty.bits() < 32 {
            return false;
        }
        let mut moved = self.reg(x);
        if down > up {
            moved = self.step(Shr, Size::of(ty), moved, Arg::Imm((down - up) as i64));
        }
        self.update(And, Size::Dword, self.result(value), moved, Arg::Imm((mask << up) as i64));
        true
    }

    /// Selects `popcount`. Without `popcnt`, the bits are summed in parallel, in fields of two,
    /// four and eight bits. A multiplication then adds up the bytes in the top one.
    pub(super) fn count_ones(&mut self, value: Value) {
        let ([a], to) = (self.operands(value), self.result(value));
        let size = Size::for_computing(self.ty(value));
        if self.has_bmi(size) {
            let args = [Arg::Def(to), self.padded(a)];
            return self.emit(Popcnt, size, &args);
        }
        let bits = if self.ty(a).bits() < 32 { self.extended(a, false) } else { self.reg(a) };
        let [odd, pairs, nibbles, ones] = [0x55, 0x33, 0x0f, 0x01].map(|byte| match size {
            Size::Dword => Arg::Imm(byte * 0x0101_0101),
            _ => self.pooled_scalar(Type::I64, byte as u64 * 0x0101_0101_0101_0101),
        });
        let upper = self.step(Shr, size, bits, Arg::Imm(1));
        let upper = self.step(And, size, upper, odd);
        let twos = self.step(Sub, size, bits, Arg::Use(upper));
        let upper = self.step(Shr, size, twos, Arg::Imm(2));
        let [upper, lower] = [upper, twos].map(|it| self.step(And, size, it, pairs));
        let fours = self.step(Add, size, lower, Arg::Use(upper));
        let upper = self.step(Shr, size, fours, Arg::Imm(4));
        let eights = self.step(Add, size, fours, Arg::Use(upper));
        let eights = self.step(And, size, eights, nibbles);
        let gathered = self.temporary(RegClass::Int);
        match ones {
            Arg::Imm(_) => self.emit(Imul, size, &[Arg::Def(gathered), Arg::Use(eights), ones]),
            _ => self.update(Imul, size, gathered, eights, ones),
        }
        self.update(Shr, size, to, gathered, Arg::Imm(if size == Size::Dword { 24 } else { 56 }));
    }
}
