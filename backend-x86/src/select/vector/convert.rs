//! Selects vector conversions: extension, truncation, and changes between integers and floats.
//!
//! SSE2 can only double or halve the width of a lane, so a larger change takes several steps.

use mplc_ir::{Op, Type, Value};
use regalloc2::VReg;

use super::{Selector, control};
use crate::encode::Mnemonic::{self, *};
use crate::encode::Size;
use crate::mir::{Arg, Constant};

fn extension(from: Type, to: Type, signed: bool) -> Mnemonic {
    let pair = match (from.bits(), to.bits()) {
        (8, 16) => [Pmovzxbw, Pmovsxbw],
        (8, 32) => [Pmovzxbd, Pmovsxbd],
        (8, _) => [Pmovzxbq, Pmovsxbq],
        (16, 32) => [Pmovzxwd, Pmovsxwd],
        (16, _) => [Pmovzxwq, Pmovsxwq],
        _ => [Pmovzxdq, Pmovsxdq],
    };
    pair[usize::from(signed)]
}

impl Selector<'_> {
    pub(super) fn convert_lanes(&mut self, value: Value) -> VReg {
        let ([a], op, to) = (self.operands(value), self.function[value].op, self.ty(value));
        let from = self.ty(a);
        let mnemonic = match (op, from.bits(), to.bits()) {
            (Op::Bitcast, ..) => return self.reg(a),
            (Op::Trunc, ..) => return self.truncate_lanes(a, to),
            (Op::ZExt | Op::SExt, ..) if self.has_avx() => extension(from, to, op == Op::SExt),
            (Op::ZExt | Op::SExt, ..) => return self.extend_in_steps(a, to, op == Op::SExt),
            (Op::IntToFloat, _, 32) => Cvtdq2ps,
            (Op::IntToFloat, ..) => Cvtdq2pd,
            (Op::FloatToInt, 32, _) => Cvttps2dq,
            (Op::FloatToInt, ..) => Cvttpd2dq,
            (Op::FloatToFloat, 32, _) => Cvtps2pd,
            (Op::FloatToFloat, ..) => Cvtpd2ps,
            _ => unreachable!("`{}` is not selected for vectors", op.name()),
        };
        // A widening conversion reads only as many bytes as its operand has, and needs no
        // alignment, so it can fold a load.
        let source = if to.bits() > from.bits() && to.bytes() >= 16 && self.is_foldable_load(a) {
            Arg::Mem(self.address(self.function[a].args[0]))
        } else if to.bits() > from.bits() {
            Arg::Use(self.reg(a))
        } else {
            self.vector_source(a)
        };
        self.produce(mnemonic, self.width(from).max(self.width(to)), &[source])
    }

    /// Extends by interleaving each lane with its new upper half: zeros, or copies of its sign.
    fn extend_in_steps(&mut self, value: Value, to: Type, signed: bool) -> VReg {
        let steps = [(8, Pcmpgtb, Punpcklbw), (16, Pcmpgtw, Punpcklwd), (32, Pcmpgtd, Punpckldq)];
        let (widths, mut lanes) = (self.ty(value).bits()..to.bits(), self.reg(value));
        for (_, greater, interleave) in steps.into_iter().filter(|step| widths.contains(&step.0)) {
            let zero = self.constant(to, 0);
            let upper = if signed { self.pair(greater, Size::Sse, zero, lanes) } else { zero };
            lanes = self.pair(interleave, Size::Sse, lanes, upper);
        }
        lanes
    }

    fn truncate_lanes(&mut self, value: Value, to: Type) -> VReg {
        let (from, lanes) = (self.ty(value), self.reg(value));
        let size = self.width(from);
        if (to.bits(), size) == (32, Size::Ymm) {
            let upper = Arg::Use(self.upper_half(lanes));
            return self.combine(Shufps, Size::Xmm, lanes, &[upper, control(0b10_00_10_00)]);
        }
        if to.bits() == 32 || !self.has_avx() {
            return self.truncate_in_steps(lanes, from, to);
        }
        // `pshufb` gathers the low bytes of the lanes, but only within each 16-byte half.
        let (kept, stride) = (to.lane().bytes(), from.lane().bytes());
        let places = (0..16).map(|byte| (byte / kept * stride + byte % kept) % 16);
        let places = self.pooled(Constant::new(from.bytes().max(16), 1, places.cycle()));
        let gathered = self.combine(Pshufb, size, lanes, &[places]);
        if size != Size::Ymm {
            return gathered;
        }
        let upper = self.upper_half(gathered);
        self.join(to, gathered, upper)
    }

    /// The instructions that halve words and dwords saturate, so the lanes are made to fit first.
    fn truncate_in_steps(&mut self, mut lanes: VReg, from: Type, to: Type) -> VReg {
        let (widths, size) = (to.bits()..from.bits(), self.xmm());
        if widths.contains(&32) {
            lanes = self.shuffle(size, lanes, 0b10_00);
        }
        if widths.contains(&16) {
            lanes = self.combine(Pslld, size, lanes, &[Arg::Imm(16)]);
            lanes = self.combine(Psrad, size, lanes, &[Arg::Imm(16)]);
            lanes = self.pair(Packssdw, size, lanes, lanes);
        }
        if widths.contains(&8) {
            lanes = self.with_bits(Pand, Type::I16x8, lanes, 0xff);
            lanes = self.pair(Packuswb, size, lanes, lanes);
        }
        lanes
    }
}
