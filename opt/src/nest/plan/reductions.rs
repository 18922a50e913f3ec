//! Reduction recognition: finds carried integers that only accumulate, by an associative and
//! commutative operation.
//!
//! Each lane can then keep a partial result, and the lanes are combined after the loop.
//!
//! ```text
//! s = 0; for i { s += a[i] }
//! v = {0,0,0,0}; for i by 4 { v += a[i..i+4] }; s = v[0] + v[1] + v[2] + v[3]
//! ```
//!
//! Sums, products, bitwise operations, minima and maxima qualify, also under a select.
//! Floating-point sums never do, since their order affects the result.

use mplc_ir::{Inst, Op, Value};
use rustc_hash::FxHashSet;

use crate::nest::{Nest, ROOT};

/// The operation of a reduction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reduction {
    By(Op),
    /// Keeps the least, or the greatest, in the order of this comparison.
    Least(Op),
    Greatest(Op),
}

impl Reduction {
    /// The value that each lane starts from. A minimum or maximum starts from the phi's own.
    pub fn identity(self) -> Option<u64> {
        match self {
            Self::By(Op::Mul) => Some(1),
            Self::By(Op::And) => Some(u64::MAX),
            Self::By(_) => Some(0),
            _ => None,
        }
    }
}

/// The reduction that a carried phi of the root is, if the loop uses it only to accumulate.
pub fn reduction_of(nest: &Nest, phi: Value) -> Option<Reduction> {
    // `partial` has the values that hold a partial result, and `tests` the comparisons of one.
    let mut partial: FxHashSet<Value> = FxHashSet::from_iter([phi]);
    let mut tests = FxHashSet::default();
    let mut reduction = None;
    for (value, _) in nest.values().filter(|&(value, _)| value != phi) {
        let inst = nest.inst(value);
        let is_partial = |index: usize| partial.contains(&inst.args[index]);
        let step = match inst.op {
            _ if !inst.args.iter().any(|arg| partial.contains(arg) || tests.contains(arg)) => {
                continue;
            }
            Op::Select if tests.contains(&inst.args[0]) => extreme(nest.inst(inst.args[0]), inst),
            _ if inst.args.iter().any(|arg| tests.contains(arg)) => None,
            Op::Select if !is_partial(0) && is_partial(1) && is_partial(2) => {
                partial.insert(value);
                continue;
            }
            Op::SLt | Op::SLe | Op::ULt | Op::ULe => {
                tests.insert(value);
                continue;
            }
            Op::Add | Op::Mul | Op::And | Op::Or | Op::Xor if is_partial(0) != is_partial(1) => {
                Some(Reduction::By(inst.op))
            }
            Op::Sub if !is_partial(1) => Some(Reduction::By(Op::Add)),
            _ => None,
        };
        // Every step must be the same operation.
        let step = step?;
        if *reduction.get_or_insert(step) != step {
            return None;
        }
        partial.insert(value);
    }
    let takes_part = |&other: &Value| {
        let next = nest.operands_of_phi(other)[1];
        partial.contains(&next) || tests.contains(&next)
    };
    // The partial result must flow back into this phi, and into no other.
    let is_closed = || nest.carried(ROOT).filter(takes_part).eq([phi]);
    reduction.filter(|_| nest.inst(phi).ty.is_int() && is_closed())
}

/// Recognizes a minimum or a maximum: a select between the two sides of its own comparison.
fn extreme(test: &Inst, select: &Inst) -> Option<Reduction> {
    let order = if matches!(test.op, Op::SLt | Op::SLe) { Op::SLt } else { Op::ULt };
    match (&test.args[..], &select.args[1..]) {
        (&[a, b], &[x, y]) if (a, b) == (x, y) => Some(Reduction::Least(order)),
        (&[a, b], &[x, y]) if (a, b) == (y, x) => Some(Reduction::Greatest(order)),
        _ => None,
    }
}
