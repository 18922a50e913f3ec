//! The instructions of SSE and SSE2 that C's headers cannot say in plain vector code, lane by lane.

use mplc_ir::runtime::Intrinsic;
use mplc_ir::{Op, Type};

use super::Call;
use crate::llvm::body::Body;
use crate::llvm::body::operand::{Class, Typed};
use crate::llvm::lower::{Int, Lowering, Parts};
use crate::llvm::syntax::Ty;

/// Whether `ty` is a vector of this class that fills an `xmm` register.
fn is_register(class: Class, ty: Ty) -> bool {
    class.holds(ty) && ty.bits() == 128 && ty.lanes() > 1 && ty.lane().bits() >= 8
}

impl<'a> Body<'_, 'a> {
    pub(super) fn x86_intrinsic(&mut self, call: &Call<'_, 'a>) -> Option<Typed<'a>> {
        let name = call.name.strip_prefix("x86.sse2.").or(call.name.strip_prefix("x86.sse."))?;
        let (code, result) = (&mut self.code, call.result);
        let parts = match (name, call.args) {
            ("pause", []) if result.matches(Ty::Void) => Parts::new(),
            ("mfence" | "lfence" | "sfence", []) if result.matches(Ty::Void) => {
                code.call_intrinsic(Intrinsic::Fence, &[])
            }
            ("pmovmskb.128" | "movmsk.ps" | "movmsk.pd", [a]) if result.matches(Ty::Int(32)) => {
                sign_mask(code, a)?.words
            }
            (_, [a]) if is_register(Class::Float, a.ty) => convert(code, name, a, result)?,
            (_, [a, b]) if is_register(Class::Float, a.ty) => {
                let is_uniform = a.ty.matches(b.ty) && a.ty.matches(result);
                is_uniform.then(|| min_or_max(code, name, a, b))??
            }
            (_, [a, b]) if is_register(Class::Int, a.ty) && is_register(Class::Int, result) => {
                let (name, bits) = (name.split('.').next()?, result.lane().bits());
                let mut parts = Parts::new();
                for lane in (0..result.lanes()).filter(|_| Class::Int.holds(b.ty)) {
                    let wide = integer_lane(code, name, a, b, lane, bits)?;
                    parts.extend(code.resize(Op::ZExt, &wide, bits).words);
                }
                parts
            }
            _ => return None,
        };
        (parts.len() == result.part_count()).then_some(Typed { ty: result, parts })
    }
}

/// The highest bit of each lane.
fn sign_mask(code: &mut Lowering, vector: &Typed) -> Option<Int> {
    if !is_register(Class::Int, vector.ty) && !is_register(Class::Float, vector.ty) {
        return None;
    }
    let (lane_type, bits) = (vector.ty.lane(), vector.ty.lane().bits());
    let mut mask = code.int_constant(32, 0);
    for lane in 0..vector.ty.lanes() {
        let int = Int::new(bits, &code.bitcast(lane_type, vector.lane(lane), Ty::Int(bits)));
        let sign = code.int_with_constant(Op::LShr, &int, i64::from(bits) - 1);
        let sign = code.resize(Op::ZExt, &sign, 32);
        let placed = code.int_with_constant(Op::Shl, &sign, lane as i64);
        mask = code.int_binary(Op::Or, &mask, &placed);
    }
    Some(mask)
}

/// Gives the second operand for a NaN or a tie. The scalar forms change only the first lane.
fn min_or_max(code: &mut Lowering, name: &str, a: &Typed, b: &Typed) -> Option<Parts> {
    let (operation @ ("min" | "max"), form) = name.split_once('.')? else { return None };
    let lanes = if form.starts_with('p') { a.ty.lanes() } else { 1 };
    let mut parts = a.parts.clone();
    for (own, &other) in parts.iter_mut().zip(&b.parts).take(lanes) {
        let (low, high) = if operation == "min" { (*own, other) } else { (other, *own) };
        let wins = code.binary(Op::FLt, low, high);
        *own = code.select(wins, *own, other);
    }
    Some(parts)
}

/// The conversions of floats. With `cvtt` they round toward zero, and missing lanes are zero.
fn convert(code: &mut Lowering, name: &str, a: &Typed, result: Ty) -> Option<Parts> {
    let (op, ty) = match (name, result.lane()) {
        ("cvtpd2ps", Ty::Float(Type::F32)) => (Op::FloatToFloat, Type::F32),
        (_, int @ Ty::Int(32 | 64)) if name.starts_with("cvt") => (Op::FloatToInt, int.part_type()),
        _ => return None,
    };
    let mut parts = code.zero(result);
    for (part, &(mut real)) in parts.iter_mut().zip(&a.parts) {
        if op == Op::FloatToInt && !name.starts_with("cvtt") {
            real = code.call_math("rint", &[real], code.ty(real));
        }
        *part = code.emit(op, ty, &[real]);
    }
    Some(parts)
}

/// One lane, of `bits` bits, of the instruction `name`. It is computed in 64 bits.
fn integer_lane(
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
            let op = match &name[..4] {
                "psll" => Op::Shl,
                "psrl" => Op::LShr,
                _ => Op::AShr,
            };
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
