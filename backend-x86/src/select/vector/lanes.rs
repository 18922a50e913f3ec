//! Selects `splat`, `pack` and `extract`: the instructions that build vectors, shuffle them and
//! take them apart.
//!
//! A `pack` is built recursively from its two halves. The recursion stops at a part that one
//! instruction can make: constants, equal lanes, or lanes of one other vector.

use mplc_ir::{Detail, Op, Type, Value};
use regalloc2::VReg;
use smallvec::SmallVec;

use super::{Selector, by_lane, control, transfer};
use crate::encode::Mnemonic::{self, *};
use crate::encode::Size;
use crate::mir::{Arg, Constant};

/// The instruction that moves a lane between a general register and the low end of a vector.
fn crossing(lane: Type) -> Mnemonic {
    if lane.bits() == 64 { Movq64 } else { Movd32 }
}

/// The immediate that has each index in two bits.
fn order(indexes: impl Iterator<Item = u64>) -> u8 {
    indexes.zip(0..).fold(0, |order, (index, place)| order | (index as u8 % 4) << (2 * place))
}

impl Selector<'_> {
    pub(super) fn extract(&mut self, value: Value) {
        let (vector, index) = self.as_lane(value).expect("this is an `extract`");
        let lane = self.ty(value);
        let low = self.slice(vector, index * lane.bytes());
        if lane.is_float() {
            return self.define(value, low);
        }
        self.emit(crossing(lane), self.xmm(), &[Arg::Def(self.result(value)), Arg::Use(low)]);
    }

    /// The vector and the index, if `value` is an `extract`.
    fn as_lane(&self, value: Value) -> Option<(Value, u64)> {
        let inst = &self.function[value];
        match (inst.op, &inst.detail) {
            (Op::Extract, &Detail::Index(index)) => Some((inst.args[0], index as u64)),
            _ => None,
        }
    }

    pub(super) fn upper_half(&mut self, from: VReg) -> VReg {
        self.produce(Vextractf128, Size::Ymm, &[Arg::Use(from), Arg::Imm(1)])
    }

    /// A register that starts with the bytes of `vector` from `offset` to the next multiple of 16.
    fn slice(&mut self, vector: Value, offset: u64) -> VReg {
        let whole = self.reg(vector);
        let half = if offset < 16 { whole } else { self.upper_half(whole) };
        match offset % 16 {
            0 => half,
            8 if self.ty(vector).lane().is_float() => self.pair(Unpckhpd, self.xmm(), half, half),
            bytes @ (4 | 8 | 12) => self.shuffle(self.xmm(), half, order(bytes / 4..4)),
            bytes => self.combine(Psrldq, self.xmm(), half, &[Arg::Imm(bytes as i64)]),
        }
    }

    /// The memory that the scalar `value` is loaded from, if the root may do that itself.
    fn folded(&mut self, value: Value) -> Option<Arg> {
        self.is_foldable_load(value).then(|| Arg::Mem(self.address(self.function[value].args[0])))
    }

    /// A register with the scalar `value` in its first lane.
    fn in_first_lane(&mut self, value: Value) -> VReg {
        let lane = self.ty(value);
        if lane.is_float() {
            return self.reg(value);
        }
        match (lane.bytes() >= 4).then(|| self.folded(value)).flatten() {
            Some(memory) => self.produce(transfer(lane.bytes()), self.xmm(), &[memory]),
            None => {
                let from = Arg::Use(self.reg(value));
                self.produce(crossing(lane), self.xmm(), &[from])
            }
        }
    }

    pub(super) fn splat(&mut self, value: Value, ty: Type) -> VReg {
        if let Some(bits) = self.function.as_constant(value) {
            return self.constant(ty, bits);
        }
        if self.has_avx() {
            let from = self.folded(value).unwrap_or_else(|| Arg::Use(self.in_first_lane(value)));
            let doubles = if ty.bytes() == 32 { Vbroadcastsd } else { Movddup };
            let mnemonic = by_lane(ty, [Vpbroadcastb, Vpbroadcastw, Vbroadcastss, doubles]);
            return self.produce(mnemonic, self.width(ty), &[from]);
        }
        let mut lanes = self.in_first_lane(value);
        if ty.bits() == 8 {
            lanes = self.pair(Punpcklbw, Size::Sse, lanes, lanes);
        }
        if ty.bits() <= 16 {
            lanes = self.produce(Pshuflw, Size::Sse, &[Arg::Use(lanes), control(0)]);
        }
        match ty.lane() {
            Type::F64 => self.pair(Unpcklpd, Size::Sse, lanes, lanes),
            Type::I64 => self.shuffle(Size::Sse, lanes, 0b01_00_01_00),
            _ => self.shuffle(Size::Sse, lanes, 0),
        }
    }

    /// A memory operand with these lanes, if all are constants.
    pub(super) fn pooled_lanes(&mut self, lanes: &[Value]) -> Option<Arg> {
        let bits: SmallVec<[u64; 8]> =
            lanes.iter().map(|&lane| self.function.as_constant(lane)).collect::<Option<_>>()?;
        let lane_bytes = self.ty(lanes[0]).bytes();
        let size = (lane_bytes * lanes.len() as u64).max(16);
        Some(self.pooled(Constant::new(size, lane_bytes, bits)))
    }

    /// A register that starts with these scalars.
    pub(super) fn assemble(&mut self, lanes: &[Value]) -> VReg {
        let ty = self.ty(lanes[0]).vector(lanes.len() as u32).expect("part of a vector is one");
        if let [only] = *lanes {
            return self.in_first_lane(only);
        }
        if let Some(constant) = self.pooled_lanes(lanes) {
            return self.produce(Movups, self.width(ty), &[constant]);
        }
        if let Some(rearranged) = self.rearranged(lanes, ty) {
            return rearranged;
        }
        if let Some(mixed) = self.mixed(lanes, ty) {
            return mixed;
        }
        if lanes.iter().all(|&lane| lane == lanes[0]) {
            return self.splat(lanes[0], ty);
        }
        if let Some(inserted) = self.inserted(lanes, ty) {
            return inserted;
        }
        let (low, high) = lanes.split_at(lanes.len() / 2);
        let left = self.assemble(low);
        if let Some(memory) =
            (ty.bits() == 64 && high.len() == 1).then(|| self.folded(high[0])).flatten()
        {
            return self.combine(Movhps, self.xmm(), left, &[memory]);
        }
        let right = self.assemble(high);
        self.join(ty, left, right)
    }

    /// A `ty` whose halves are at the low ends of two registers.
    pub(super) fn join(&mut self, ty: Type, low: VReg, high: VReg) -> VReg {
        let mnemonic = match (ty.bytes() / 2, ty.lane().is_float()) {
            (1, _) => Punpcklbw,
            (2, _) => Punpcklwd,
            (4, false) => Punpckldq,
            (4, true) => Unpcklps,
            (8, false) => Punpcklqdq,
            (8, true) => Unpcklpd,
            _ => return self.combine(Vinsertf128, Size::Ymm, low, &[Arg::Use(high), Arg::Imm(1)]),
        };
        self.pair(mnemonic, self.xmm(), low, high)
    }

    /// Builds a vector by inserting one lane at a time, if an instruction can insert each straight
    /// from its register or from memory.
    fn inserted(&mut self, lanes: &[Value], ty: Type) -> Option<VReg> {
        let (mnemonic, step) = match ty.lane() {
            _ if ty.bytes() == 32 || lanes.iter().any(|&it| self.as_lane(it).is_some()) => {
                return None;
            }
            Type::I16 => (Pinsrw, 1),
            _ if !self.has_avx() => return None,
            Type::F64 => return None,
            Type::F32 => (Insertps, 16),
            _ => (by_lane(ty, [Pinsrb, Pinsrw, Pinsrd, Pinsrq]), 1),
        };
        let mut vector = self.in_first_lane(lanes[0]);
        for (&lane, index) in lanes.iter().zip(0..).skip(1) {
            let from = self.folded(lane).unwrap_or_else(|| Arg::Use(self.shared_reg(lane)));
            vector = self.combine(mnemonic, self.xmm(), vector, &[from, Arg::Imm(index * step)]);
        }
        Some(vector)
    }

    /// Builds a vector from the lanes of two others: by turns, or two 32-bit lanes from each.
    fn mixed(&mut self, lanes: &[Value], ty: Type) -> Option<VReg> {
        let picks: SmallVec<[(Value, u64); 16]> =
            lanes.iter().map(|&lane| self.as_lane(lane)).collect::<Option<_>>()?;
        let (bytes, [(a, i), (b, j)]) = (ty.lane().bytes(), [picks[0], picks[1]]);
        let by_turns = (0..lanes.len() as u64 / 2).flat_map(|step| [(a, i + step), (b, j + step)]);
        let is_aligned = |index: u64| (index * bytes).is_multiple_of(ty.bytes() / 2);
        if ty.bytes() <= 16 && is_aligned(i) && is_aligned(j) && picks.iter().copied().eq(by_turns)
        {
            let [left, right] =
                [(a, i), (b, j)].map(|(from, index)| self.slice(from, index * bytes));
            let floats = if bytes == 4 { Unpcklps } else { Unpcklpd };
            let integers = by_lane(ty, [Punpcklbw, Punpcklwd, Punpckldq, Punpcklqdq]);
            return Some(self.pair(
                if ty.lane().is_float() { floats } else { integers },
                self.xmm(),
                left,
                right,
            ));
        }
        let is_one_half =
            |pair: &[(Value, u64)]| pair[0].0 == pair[1].0 && pair[0].1 / 4 == pair[1].1 / 4;
        if !(bytes == 4 && lanes.len() == 4 && picks.chunks(2).all(is_one_half)) {
            return None;
        }
        let [left, right] =
            [picks[0], picks[2]].map(|(from, index)| self.slice(from, index / 4 * 16));
        let places = control(order(picks.iter().map(|pick| pick.1)));
        Some(self.combine(Shufps, self.xmm(), left, &[Arg::Use(right), places]))
    }

    /// Builds a vector by a shuffle, if all the lanes come from one vector and the shuffle is
    /// cheap.
    fn rearranged(&mut self, lanes: &[Value], ty: Type) -> Option<VReg> {
        let (source, first) = self.as_lane(lanes[0])?;
        let index = |&lane: &Value| self.as_lane(lane).filter(|it| it.0 == source).map(|it| it.1);
        let indexes: SmallVec<[u64; 8]> = lanes.iter().map(index).collect::<Option<_>>()?;
        let lane_bytes = ty.lane().bytes();
        let half = first * lane_bytes / 16;
        let stays_in_half =
            ty.bytes() <= 16 && indexes.iter().all(|index| index * lane_bytes / 16 == half);
        if stays_in_half && indexes.iter().zip(first..).all(|(&index, next)| index == next) {
            return Some(self.slice(source, first * lane_bytes));
        }
        if lane_bytes < 4 {
            return None;
        }
        let dwords =
            indexes.iter().flat_map(|index| index * lane_bytes / 4..(index + 1) * lane_bytes / 4);
        if stays_in_half {
            let from = self.slice(source, 16 * half);
            return Some(self.shuffle(self.xmm(), from, order(dwords)));
        }
        let from = Arg::Use(self.reg(source));
        if lane_bytes == 8 {
            return Some(self.produce(
                Vpermq,
                Size::Ymm,
                &[from, control(order(indexes.iter().copied()))],
            ));
        }
        let places = self.pooled(Constant::new(32, 4, dwords));
        let places = self.produce(Movups, Size::Ymm, &[places]);
        Some(self.combine(Vpermd, Size::Ymm, places, &[from]))
    }
}
