//! Selects vector shifts.
//!
//! The IR takes a count modulo the lane's width, but the instructions shift everything out when the
//! count is too large. So a count that is not a constant is masked first.

use mplc_ir::{Op, Type, Value};
use regalloc2::VReg;

use super::{Selector, by_lane, subtraction};
use crate::encode::Mnemonic::*;
use crate::mir::{Arg, Constant};
use crate::select::float::by_precision;

#[derive(Clone, Copy)]
enum Count {
    Known(u32),
    /// One for all lanes, in the low 64 bits of a register.
    Shared(VReg),
    EachLane(VReg),
}

impl Selector<'_> {
    pub(super) fn shift_lanes(&mut self, value: Value) -> VReg {
        let ([a, count], op, ty) = (self.operands(value), self.function[value].op, self.ty(value));
        let (from, count) = (self.left(a), self.count(count));
        if op != Op::AShr || matches!(ty.bits(), 16 | 32) {
            return self.shifted(op, ty, from, count);
        }
        // An arithmetic shift from a logical one: `(x ^ sign) - sign` extends the shifted sign bit.
        let (size, shifted) = (self.width(ty), self.shifted(Op::LShr, ty, from, count));
        let sign = match count {
            Count::Known(count) => self.pooled_vector(ty, ty.sign_bit() >> count),
            _ => {
                let sign = self.constant(ty, ty.sign_bit());
                Arg::Use(self.shifted(Op::LShr, ty, sign, count))
            }
        };
        let flipped = self.combine(Pxor, size, shifted, &[sign]);
        self.combine(subtraction(ty), size, flipped, &[sign])
    }

    fn count(&mut self, count: Value) -> Count {
        let (inst, ty) = (&self.function[count], self.ty(count));
        let mask = u64::from(ty.bits() - 1);
        if let Some(bits) = self.function.as_constant(count) {
            return Count::Known((bits & mask) as u32);
        }
        if !self.has_avx() || ty.bits() < 32 {
            let (lanes, first) = (self.reg(count), self.pooled(Constant::new(16, 8, [mask])));
            return Count::Shared(self.combine(Pand, self.xmm(), lanes, &[first]));
        }
        let is_small = |&it: &Value| self.function.as_constant(it).is_some_and(|bits| bits <= mask);
        let is_masked = match inst.op {
            Op::And => inst.args.iter().any(is_small),
            Op::Pack => inst.args.iter().all(is_small),
            _ => false,
        };
        Count::EachLane(if is_masked {
            self.reg(count)
        } else {
            self.with_constant(Pand, count, mask)
        })
    }

    /// Emits a shift. Bytes have no instruction, so they are shifted as words, and a mask then
    /// clears the bits that came from their neighbours.
    fn shifted(&mut self, op: Op, ty: Type, from: VReg, count: Count) -> VReg {
        let (by_one, by_each) = match op {
            Op::Shl => {
                (by_lane(ty, [Psllw, Psllw, Pslld, Psllq]), by_precision(ty, Vpsllvd, Vpsllvq))
            }
            Op::LShr => {
                (by_lane(ty, [Psrlw, Psrlw, Psrld, Psrlq]), by_precision(ty, Vpsrlvd, Vpsrlvq))
            }
            _ => (if ty.bits() == 16 { Psraw } else { Psrad }, Vpsravd),
        };
        let size = self.width(ty);
        match count {
            Count::Shared(count) => self.pair(by_one, size, from, count),
            Count::EachLane(counts) => self.pair(by_each, size, from, counts),
            Count::Known(count) => {
                let shifted = self.combine(by_one, size, from, &[Arg::Imm(count.into())]);
                if ty.bits() > 8 {
                    return shifted;
                }
                self.with_bits(
                    Pand,
                    ty,
                    shifted,
                    if op == Op::Shl { 0xff << count } else { 0xff >> count },
                )
            }
        }
    }
}
