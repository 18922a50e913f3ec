//! Recognizes integer reductions: carried values that only gather, by an operation whose order does
//! not matter. Each lane can then gather for itself, and the lanes are combined after the loop.
//!
//! Floating-point sums are never reductions, since their order shows in the result.

use mplc_ir::{Inst, Op, Value};
use rustc_hash::FxHashSet;

use crate::nest::{Nest, ROOT};

/// How a reduction gathers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fold {
    By(Op),
    /// Keeps the least, or the greatest, in the order of this comparison.
    Least(Op),
    Greatest(Op),
}

impl Fold {
    /// What a lane starts from. Without one it starts from the loop's own first value.
    pub fn identity(self) -> Option<u64> {
        match self {
            Self::By(Op::Mul) => Some(1),
            Self::By(Op::And) => Some(u64::MAX),
            Self::By(_) => Some(0),
            _ => None,
        }
    }
}

/// The fold of a carried phi of the root, if all that depends on it in the loop only gathers.
pub fn fold_of(nest: &Nest, phi: Value) -> Option<Fold> {
    let mut partial: FxHashSet<Value> = FxHashSet::from_iter([phi]);
    let mut tests = FxHashSet::default();
    let mut fold = None;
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
                Some(Fold::By(inst.op))
            }
            Op::Sub if !is_partial(1) => Some(Fold::By(Op::Add)),
            _ => None,
        };
        (*fold.get_or_insert(step?) == step?).then_some(())?;
        partial.insert(value);
    }
    let takes_part = |&other: &Value| {
        let next = nest.operands_of_phi(other)[1];
        partial.contains(&next) || tests.contains(&next)
    };
    fold.filter(|_| nest.inst(phi).ty.is_int() && nest.carried(ROOT).filter(takes_part).eq([phi]))
}

/// The fold of a select between the two sides of its own test.
fn extreme(test: &Inst, select: &Inst) -> Option<Fold> {
    let order = if matches!(test.op, Op::SLt | Op::SLe) { Op::SLt } else { Op::ULt };
    match (&test.args[..], &select.args[1..]) {
        (&[a, b], &[x, y]) if (a, b) == (x, y) => Some(Fold::Least(order)),
        (&[a, b], &[x, y]) if (a, b) == (y, x) => Some(Fold::Greatest(order)),
        _ => None,
    }
}
