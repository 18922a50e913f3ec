//! Vector type legalization: splits each 32-byte vector into two halves, for SSE2, whose registers
//! hold 16 bytes.
//!
//! ```text
//! x = load f64x4 p               x0 = load f64x2 p;  x1 = load f64x2 p + 16
//! y = fadd f64x4 x, x      =>    y0 = fadd f64x2 x0, x0;  y1 = fadd f64x2 x1, x1
//! ```
//!
//! A conversion between a 32-byte vector and a shorter one needs the shorter one cut in two, or
//! joined from two. That is written as a `pack` of its lanes, which selection turns into one
//! shuffle.

use mplc_ir::{Detail, Function, Inst, Op, Type, Value};
use rustc_hash::FxHashMap;

use super::rewriter::{Rewriter, rewrite_vectors};

const WIDE: u64 = 32;

/// The two halves of each wide value. Their handles are reserved when the value is first mentioned,
/// even before its definition, so the blocks can be visited in any order.
#[derive(Default)]
struct Halves(FxHashMap<Value, [Value; 2]>);

pub fn split(function: &mut Function) {
    let mut halves = Halves::default();
    rewrite_vectors(function, |rewriter, value, widest| match widest.bytes() {
        WIDE => halves.split(rewriter, value),
        _ => rewriter.placed.push(value),
    });
}

fn half_of(ty: Type) -> Type {
    ty.lane().vector(ty.lanes() / 2).unwrap_or(ty)
}

impl Halves {
    fn of(&mut self, rewriter: &mut Rewriter, value: Value, side: usize) -> Value {
        let ty = rewriter.function[value].ty;
        let half = half_of(ty);
        if let Some(bits) = rewriter.function.as_constant(value) {
            return rewriter.function.constant(half, bits);
        }
        if ty.bytes() == WIDE {
            let pending = rewriter.inst(Op::Trap, half, &[]);
            let reserve = || [pending.clone(), pending].map(|it| rewriter.function.add(it));
            return self.0.entry(value).or_insert_with(reserve)[side];
        }
        let first = side as u32 * half.lanes();
        let lanes: Vec<_> = (0..half.lanes()).map(|at| rewriter.lane(value, first + at)).collect();
        rewriter.emit(Op::Pack, half, &lanes)
    }

    fn split(&mut self, rewriter: &mut Rewriter, value: Value) {
        let inst = rewriter.function[value].clone();
        if let Detail::Index(lane) = inst.detail {
            let lanes = half_of(rewriter.function[inst.args[0]].ty).lanes() as usize;
            let half = self.of(rewriter, inst.args[0], lane / lanes);
            let extract = rewriter.inst(Op::Extract, inst.ty, &[half]);
            return rewriter.define(value, extract.with(Detail::Index(lane % lanes)));
        }
        let mut lanes = Vec::new();
        for side in 0..2 {
            let half = self.half_instruction(rewriter, &inst, side);
            if inst.ty.bytes() == WIDE {
                let handle = self.of(rewriter, value, side);
                rewriter.define(handle, half);
                continue;
            }
            let half = rewriter.place(half);
            lanes.extend((0..inst.ty.lanes() / 2).map(|index| rewriter.lane(half, index)));
        }
        if !lanes.is_empty() {
            rewriter.define(value, rewriter.inst(Op::Pack, inst.ty, &lanes));
        }
    }

    fn half_instruction(&mut self, rewriter: &mut Rewriter, whole: &Inst, side: usize) -> Inst {
        let mut inst = Inst { ty: half_of(whole.ty), ..whole.clone() };
        if inst.op == Op::Pack {
            let lanes = inst.ty.lanes() as usize;
            inst.args = whole.args[side * lanes..][..lanes].into();
        }
        for arg in &mut inst.args {
            match rewriter.function[*arg].ty {
                ty if ty.is_vector() => *arg = self.of(rewriter, *arg, side),
                Type::Ptr if side == 1 => {
                    let offset = rewriter.function.constant(Type::I64, WIDE / 2);
                    *arg = rewriter.emit(Op::PtrAdd, Type::Ptr, &[*arg, offset]);
                }
                _ => {}
            }
        }
        inst
    }
}
