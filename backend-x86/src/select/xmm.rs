//! Hides the difference between the two-address instructions of SSE and the three-address ones of
//! AVX.
//!
//! Scalar floats and vectors are selected as if every instruction had three addresses. Here that
//! becomes `vaddsd c, a, b` for AVX, and for SSE an `addsd` that overwrites `a`.

use mplc_ir::{Type, Value};
use regalloc2::{RegClass, VReg};

use super::float::by_precision;
use super::{Args, Selector};
use crate::encode::Mnemonic::{self, *};
use crate::encode::Size;
use crate::mir::Arg;

/// The bitwise instructions for one kind of data. Integers and floats each have their own, and
/// using the wrong kind costs a delay between execution units.
pub struct Logic {
    pub and: Mnemonic,
    /// Inverts its first operand.
    pub and_not: Mnemonic,
    pub or: Mnemonic,
}

impl Logic {
    pub fn of(ty: Type) -> Self {
        if ty.lane().is_float() {
            Self { and: Andps, and_not: Andnps, or: Orps }
        } else {
            Self { and: Pand, and_not: Pandn, or: Por }
        }
    }
}

impl Selector<'_> {
    pub(super) fn has_avx(&self) -> bool {
        self.options.cpu.is_v3()
    }

    pub(super) fn xmm(&self) -> Size {
        Size::of_xmm(self.options.cpu)
    }

    /// The size of the instructions that work on a float or a vector of this type.
    pub(super) fn width(&self, ty: Type) -> Size {
        if ty.bytes() == 32 { Size::Ymm } else { self.xmm() }
    }

    /// A register for the operand that SSE overwrites and AVX only reads.
    pub(super) fn left(&mut self, value: Value) -> VReg {
        if self.has_avx() { self.shared_reg(value) } else { self.reg(value) }
    }

    /// The operands of a binary operation, last the one that is best taken from memory.
    pub(super) fn xmm_operands(&self, value: Value) -> [Value; 2] {
        let [a, b] = self.ordered_operands(value);
        let can_swap = self.has_avx() && self.function[value].op.is_commutative();
        if can_swap && self.is_foldable_load(a) && !self.is_foldable_load(b) {
            [b, a]
        } else {
            [a, b]
        }
    }

    /// Emits `to = left <mnemonic> rest`.
    pub(super) fn combine_into(
        &mut self,
        to: VReg,
        mnemonic: Mnemonic,
        size: Size,
        left: VReg,
        rest: &[Arg],
    ) {
        let mut args = Args::new();
        if size == Size::Sse {
            let is_left = |arg| arg == Arg::Any(left) || arg == Arg::Use(left);
            args.push(Arg::Update(left, to));
            args.extend(rest.iter().map(|&arg| if is_left(arg) { Arg::Again } else { arg }));
        } else {
            args.extend([Arg::Def(to), Arg::Use(left)]);
            args.extend_from_slice(rest);
        }
        self.emit(mnemonic, size, &args);
    }

    /// [`Selector::combine_into`] a new register.
    pub(super) fn combine(
        &mut self,
        mnemonic: Mnemonic,
        size: Size,
        left: VReg,
        rest: &[Arg],
    ) -> VReg {
        let to = self.temporary(RegClass::Float);
        self.combine_into(to, mnemonic, size, left, rest);
        to
    }

    /// [`Selector::combine`] for two registers.
    pub(super) fn pair(&mut self, mnemonic: Mnemonic, size: Size, left: VReg, right: VReg) -> VReg {
        self.combine(mnemonic, size, left, &[Arg::Use(right)])
    }

    /// Emits an instruction that overwrites no operand even in SSE, and returns its result.
    pub(super) fn produce(&mut self, mnemonic: Mnemonic, size: Size, operands: &[Arg]) -> VReg {
        let to = self.temporary(RegClass::Float);
        let args: Args = [Arg::Def(to)].iter().chain(operands).copied().collect();
        self.emit(mnemonic, size, &args);
        to
    }

    /// Emits an idiom such as `xorps to, to`, whose result does not depend on what `to` held.
    pub(super) fn regardless(&mut self, mnemonic: Mnemonic, size: Size, to: VReg) {
        let args = [Arg::Def(to), Arg::Again, Arg::Again];
        self.emit(mnemonic, size, if size == Size::Sse { &args[..2] } else { &args });
    }

    /// Makes `reg`, the result of the sequence just emitted, the register of `value`.
    pub(super) fn define(&mut self, value: Value, reg: VReg) {
        let to = self.result(value);
        let is_own = self.code.insts.len() > self.root_start;
        if !(is_own && self.code.redirect(reg, to)) {
            self.emit(Movaps, self.width(self.ty(value)), &[Arg::Def(to), Arg::Use(reg)]);
        }
    }

    /// A bitwise select: takes the bits of `ones` where `mask` has ones, and those of `zeros`
    /// elsewhere. `by_lane` promises that each lane of the mask is all ones or all zeros.
    pub(super) fn blend_registers(
        &mut self,
        ty: Type,
        mask: VReg,
        ones: Arg,
        zeros: VReg,
        by_lane: bool,
    ) -> VReg {
        let (size, logic) = (self.width(ty), Logic::of(ty));
        if by_lane && self.has_avx() {
            let mnemonic =
                if ty.bits() < 32 { Vpblendvb } else { by_precision(ty, Vblendvps, Vblendvpd) };
            return self.combine(mnemonic, size, zeros, &[ones, Arg::Use(mask)]);
        }
        let kept = match ones {
            Arg::Use(ones) | Arg::Any(ones) => self.pair(logic.and, size, ones, mask),
            memory => self.combine(logic.and, size, mask, &[memory]),
        };
        let other = self.pair(logic.and_not, size, mask, zeros);
        self.pair(logic.or, size, kept, other)
    }
}
