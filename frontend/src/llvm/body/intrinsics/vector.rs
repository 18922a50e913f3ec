//! The intrinsics that work across lanes: reductions, and those of SSE2 that C's headers cannot say
//! in plain vector code.

use mplc_ir::Op;

use super::Call;
use super::float::float_lane;
use super::integer::integer_lane;
use crate::llvm::body::Body;
use crate::llvm::body::operand::{Class, Typed};
use crate::llvm::lower::{Int, Lowering, Parts};
use crate::llvm::syntax::Ty;

impl<'a> Body<'_, 'a> {
    pub(super) fn vector_intrinsic(&mut self, call: &Call<'_, 'a>) -> Option<Typed<'a>> {
        if let Some(name) = call.name.strip_prefix("vector.reduce.") {
            return self.reduce(name, call.args);
        }
        let (name, [a, b]) = (call.name.strip_prefix("x86.sse2.")?, call.args) else { return None };
        let is_register = |ty: Ty| Class::Int.holds(ty) && ty.bits() == 128 && ty.lanes() > 1;
        if !is_register(a.ty) || !is_register(call.result) || !Class::Int.holds(b.ty) {
            return None;
        }
        let mut parts = Parts::new();
        for lane in 0..call.result.lanes() {
            let bits = call.result.lane().bits();
            let result = sse2_lane(&mut self.code, name.split('.').next()?, a, b, lane, bits)?;
            parts.extend(self.code.resize(Op::ZExt, &result, bits).words);
        }
        Some(Typed { ty: call.result, parts })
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

/// One lane, of `bits` bits, of the instruction `name`. It is computed in 64 bits.
fn sse2_lane(
    code: &mut Lowering,
    name: &str,
    a: &Typed,
    b: &Typed,
    lane: usize,
    bits: u32,
) -> Option<Int> {
    let is_signed =
        matches!(name, "psra" | "psrai" | "pmulh" | "pmadd") || name.starts_with("pack");
    let extension = if is_signed { Op::SExt } else { Op::ZExt };
    let wide =
        |code: &mut Lowering, from: &Typed, lane| code.resize(extension, &from.int(lane), 64);
    let combined = |code: &mut Lowering, op: Op, lane: usize| {
        let (a, b) = (wide(code, a, lane), wide(code, b, lane));
        code.int_binary(op, &a, &b)
    };
    // The lanes of the operands that lie in the same bytes as this lane of the result.
    let ratio = (bits / a.ty.lane().bits()) as usize;
    let beneath = ratio * lane..ratio * (lane + 1);
    Some(match name {
        "psll" | "pslli" | "psrl" | "psrli" | "psra" | "psrai" => {
            let count = Int::new(b.ty.bits(), &code.bitcast(b.ty, &b.parts, Ty::Int(b.ty.bits())));
            let (count, value) = (code.resize(Op::ZExt, &count, 64), wide(code, a, lane));
            let op = [Op::LShr, Op::AShr, Op::Shl]
                [usize::from(is_signed) + 2 * usize::from(name.starts_with("psll"))];
            let shifted = code.int_binary(op, &value, &count);
            // Unlike a scalar shift, one by the width or more leaves only zeros or signs.
            let is_within = code.compare_with_constant(Op::ULt, &count, bits.into());
            let beyond = if is_signed {
                code.int_with_constant(op, &value, 63)
            } else {
                code.int_constant(64, 0)
            };
            code.int_select(is_within, &shifted, &beyond)
        }
        "pmulh" | "pmulhu" => {
            let product = combined(code, Op::Mul, lane);
            code.int_with_constant(Op::LShr, &product, bits.into())
        }
        "pavg" => {
            let sum = combined(code, Op::Add, lane);
            let sum = code.int_with_constant(Op::Add, &sum, 1);
            code.int_with_constant(Op::LShr, &sum, 1)
        }
        "pmadd" | "psad" => beneath.fold(code.int_constant(64, 0), |total, lane| {
            let mut term = combined(code, if name == "psad" { Op::Sub } else { Op::Mul }, lane);
            if name == "psad" {
                term = code.absolute(&term);
            }
            code.int_binary(Op::Add, &total, &term)
        }),
        "packsswb" | "packssdw" | "packuswb" if bits < 32 => {
            let value = wide(code, if lane < a.ty.lanes() { a } else { b }, lane);
            let least = if name == "packuswb" { 0 } else { -1 << (bits - 1) };
            let [least, greatest] =
                [least, least + (1 << bits) - 1].map(|it| code.int_constant(64, it));
            let raised = code.min_or_max(Op::SLt, true, &value, &least);
            code.min_or_max(Op::SLt, false, &raised, &greatest)
        }
        _ => return None,
    })
}
