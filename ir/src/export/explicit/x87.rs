//! Makes `f80` a float like any other, as it is in LLVM. Its intrinsics become plain operations,
//! which our own verifier would refuse, and its lanes are reached through memory.

use super::Rewriter;
use crate::Type::{F64, F80, I1, I16, I32, I64, Ptr, Void};
use crate::runtime::Intrinsic;
use crate::{Inst, Op, Pos, SlotLayout, Value};

impl Rewriter<'_> {
    /// What stands for a call of `intrinsic`, if that is one of x87 arithmetic.
    pub(super) fn x87_operation(&mut self, intrinsic: Intrinsic, call: &Inst) -> Option<Inst> {
        let args = &call.args[1..];
        let op = match intrinsic {
            Intrinsic::F80Add => Op::FAdd,
            Intrinsic::F80Sub => Op::FSub,
            Intrinsic::F80Mul => Op::FMul,
            Intrinsic::F80Div => Op::FDiv,
            Intrinsic::F80Compare => return Some(self.x87_compare(args[0], args[1])),
            Intrinsic::F80To(I64) => return Some(self.x87_to_int(args[0])),
            Intrinsic::F80From(I64) => Op::IntToFloat,
            Intrinsic::F80From(_) | Intrinsic::F80To(_) => Op::FloatToFloat,
            _ => return None,
        };
        Some(Inst::new(op, call.ty, args, Pos::NONE))
    }

    fn x87_compare(&mut self, a: Value, b: Value) -> Inst {
        let [equal, greater, less, unordered] =
            [1, 2, 4, 8].map(|it| self.function.constant(I32, it));
        let mut code = unordered;
        for (operands, outcome) in [([a, b], less), ([b, a], greater)] {
            let holds = self.add(Op::FLt, I1, &operands);
            code = self.add(Op::Select, I32, &[holds, outcome, code]);
        }
        Inst::new(Op::Select, I32, &[self.add(Op::FEq, I1, &[a, b]), equal, code], Pos::NONE)
    }

    fn x87_to_int(&mut self, real: Value) -> Inst {
        let [below, above] = [-1.0, 1.0].map(|sign| {
            let limit = self.function.constant(F64, (sign * I64.sign_bit() as f64).to_bits());
            self.add(Op::FloatToFloat, F80, &[limit])
        });
        let halves = [[below, real], [real, above]].map(|pair| self.add(Op::FLt, I1, &pair));
        let (fits, converted) =
            (self.add(Op::And, I1, &halves), self.add(Op::FloatToInt, I64, &[real]));
        let least = self.function.constant(I64, I64.sign_bit());
        Inst::new(Op::Select, I64, &[fits, converted, least], Pos::NONE)
    }

    /// The addresses of the two lanes of a new slot.
    fn x87_lanes(&mut self) -> [Value; 2] {
        let slot = self.function.slots.push(SlotLayout { size: 16, align: 16 });
        let (low, offset) = (self.function.slot_address(slot), self.function.constant(I64, 8));
        [low, self.add(Op::PtrAdd, Ptr, &[low, offset])]
    }

    pub(super) fn x87_pack(&mut self, lanes: [Value; 2]) -> Inst {
        let places = self.x87_lanes();
        for (place, lane) in places.into_iter().zip(lanes) {
            self.add(Op::Store, Void, &[place, lane]);
        }
        Inst::new(Op::Load, F80, &places[..1], Pos::NONE)
    }

    pub(super) fn x87_extract(&mut self, real: Value, lane: usize) -> Inst {
        let [low, high] = self.x87_lanes();
        self.add(Op::Store, Void, &[low, real]);
        match lane {
            0 => Inst::new(Op::Load, I64, &[low], Pos::NONE),
            _ => Inst::new(Op::ZExt, I64, &[self.add(Op::Load, I16, &[high])], Pos::NONE),
        }
    }
}
