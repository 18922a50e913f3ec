//! Add-recurrences: header phis to which each iteration adds something.
//!
//! ```text
//! i = phi [entry: 0], [latch: next]
//! half = add i, 4
//! next = sub half, k                       start 0, addends +4 and -k
//! ```
//!
//! This is the one place that recognizes them. It looks at instructions alone, so it is cheap enough
//! for any pass. One whose addends are constants is a basic [`InductionVariable`].

use mplc_ir::analysis::Loop;
use mplc_ir::{Block, Function, Op, Value};
use smallvec::SmallVec;

use crate::analysis::FlowAnalyses;

/// How many additions are looked at, on the way from the next value back to the phi.
const MOST_ADDITIONS: usize = 16;

/// The block from which a loop is entered, if there is just one and the loop has one latch.
pub fn loop_predecessor(flow: &FlowAnalyses, found: &Loop) -> Option<Block> {
    match flow.cfg.predecessors(found.header) {
        &[entry, _] => Some(entry),
        _ => None,
    }
}

/// An integer or a pointer with `next = phi + addends`. It may wrap, unless the hints deny that.
pub struct Recurrence {
    pub init: Value,
    pub next: Value,
    /// Each with its sign, 1 or -1. They need not be invariant.
    pub addends: SmallVec<[(Value, i64); 2]>,
    /// Whether every addition has the hint `!nsw`.
    pub no_signed_wrap: bool,
    /// The same for `!nuw`.
    pub no_unsigned_wrap: bool,
}

impl Recurrence {
    /// Recognizes a header phi. `latch` is the loop's only latch.
    pub fn new(function: &Function, phi: Value, latch: Block) -> Option<Self> {
        let [a, b] = function[phi].args[..] else { return None };
        let (init, next) = if function[phi].blocks()[1] == latch { (a, b) } else { (b, a) };
        let addends = SmallVec::new();
        let mut found = Self { init, next, addends, no_signed_wrap: true, no_unsigned_wrap: true };
        let is_scalar = !function[phi].ty.is_vector();
        (is_scalar && found.trace(function, next, phi, &mut { MOST_ADDITIONS })).then_some(found)
    }

    /// Whether additions lead from `phi` to `sum`. If so, they are recorded.
    fn trace(&mut self, function: &Function, sum: Value, phi: Value, budget: &mut usize) -> bool {
        let inst = &function[sum];
        let (sides, sign) = match inst.op {
            _ if sum == phi => return true,
            _ if *budget == 0 => return false,
            Op::Add => (0..2, 1),
            Op::PtrAdd => (0..1, 1),
            Op::Sub => (0..1, -1),
            _ => return false,
        };
        *budget -= 1;
        let direct = sides.clone().find(|&side| inst.args[side] == phi);
        let mut leads_on = |&side: &usize| self.trace(function, inst.args[side], phi, budget);
        let Some(side) = direct.or_else(|| { sides }.find(&mut leads_on)) else { return false };
        self.addends.push((inst.args[1 - side], sign));
        self.no_signed_wrap &= function.hints(sum).no_signed_wrap && inst.op != Op::PtrAdd;
        self.no_unsigned_wrap &= function.hints(sum).no_unsigned_wrap && inst.op != Op::PtrAdd;
        true
    }
}

/// A basic induction variable: a [`Recurrence`] whose step is a constant other than 0.
#[derive(Clone, Copy, Debug)]
pub struct InductionVariable {
    pub phi: Value,
    pub init: Value,
    pub next: Value,
    pub step: i64,
    /// Whether the source promises that `phi + step` stays a signed number of its type.
    pub no_signed_wrap: bool,
    /// The same for unsigned numbers.
    pub no_unsigned_wrap: bool,
}

impl InductionVariable {
    /// Recognizes a header phi as an induction variable. `latch` is the loop's only latch.
    pub fn new(function: &Function, phi: Value, latch: Block) -> Option<Self> {
        let Recurrence { init, next, addends, no_signed_wrap, mut no_unsigned_wrap } =
            Recurrence::new(function, phi, latch)?;
        let (ty, mut step) = (function[phi].ty, 0_i64);
        for (addend, sign) in addends {
            let constant = ty.signed(function.as_constant(addend)?);
            // As an unsigned number, a negative constant is a huge step the other way.
            no_unsigned_wrap &= constant >= 0;
            step = step.checked_add(constant.checked_mul(sign)?)?;
        }
        let fits = step != 0 && ty.signed(step as u64 & ty.mask()) == step;
        fits.then_some(Self { phi, init, next, step, no_signed_wrap, no_unsigned_wrap })
    }
}
