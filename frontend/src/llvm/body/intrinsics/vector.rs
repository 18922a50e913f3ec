//! The reductions of vectors.

use mplc_ir::Op;

use super::Call;
use super::float::float_lane;
use super::integer::integer_lane;
use crate::llvm::body::Body;
use crate::llvm::body::operand::{Class, Typed};
use crate::llvm::lower::{Int, Parts};
use crate::llvm::syntax::Ty;

impl<'a> Body<'_, 'a> {
    pub(super) fn vector_intrinsic(&mut self, call: &Call<'_, 'a>) -> Option<Typed<'a>> {
        self.reduce(call.name.strip_prefix("vector.reduce.")?, call.args)
    }

    /// Combines the lanes from the first to the last. A sum or product of floats has a start value.
    fn reduce(&mut self, name: &str, args: &[Typed<'a>]) -> Option<Typed<'a>> {
        let (vector, start) = args.split_last()?;
        let (ty, code) = (vector.ty.lane(), &mut self.code);
        let (mut total, rest) = match start {
            [start] if start.ty.matches(ty) => (start.parts.clone(), 0),
            _ => (Parts::from_slice(vector.lane(0)), 1),
        };
        for lane in rest..vector.ty.lanes() {
            if let Ty::Int(bits) = ty {
                let operands = [Int { bits, words: total }, vector.int(lane)];
                total = match name {
                    "add" | "mul" | "and" | "or" | "xor" => {
                        code.int_binary(Op::from_name(name)?, &operands[0], &operands[1]).words
                    }
                    _ => integer_lane(code, name, &operands, bits)?.words,
                };
                continue;
            }
            let (a, b) = Class::Float.holds(ty).then(|| (total[0], vector.parts[lane]))?;
            total[0] = match name {
                "fadd" | "fmul" => code.float_binary(Op::from_name(name)?, a, b),
                "fmin" => float_lane(code, "minnum", &[a, b])?,
                "fmax" => float_lane(code, "maxnum", &[a, b])?,
                _ => float_lane(code, name.strip_prefix('f')?, &[a, b])?,
            };
        }
        Some(Typed { ty, parts: total })
    }
}
