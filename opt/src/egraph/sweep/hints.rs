//! Which promises that arithmetic does not wrap survive the sweep.
//!
//! The e-graph knows nothing of `!nsw` and `!nuw`, and equates terms in wrapping arithmetic. A
//! promise was made for the uses that an instruction had. So it stays on an instruction that still
//! does the same sum, and goes when the value gets a use that did not depend on it before.

use mplc_ir::{Function, Hints, Inst, Op, Value};

use super::{Output, is_arithmetic};

/// Notes that `value` goes into the new term of `user`.
pub fn reuse(function: &mut Function, output: &mut Output, value: Value, user: Value) {
    let (old, new) = (&function[user], &function[value]);
    let leads_to = |&arg: &Value| {
        arg == value || (is_arithmetic(&function[arg]) && function[arg].args.contains(&value))
    };
    if (old.op, &old.args) == (new.op, &new.args) {
        function.intersect_wrap_hints(value, user);
    } else if !old.args.iter().any(leads_to) {
        let mut pending = vec![value];
        while let Some(value) = pending.pop() {
            if is_arithmetic(&function[value]) && output.unhinted.insert(value) {
                function.set_hints(value, Hints::default());
                pending.extend(&function[value].args);
            }
        }
    }
}

/// Makes `inst` the instruction of `value`.
pub fn rewrite(function: &mut Function, value: Value, inst: Inst) {
    let old = &function[value];
    if *old == inst {
        return;
    }
    let mut hints = Hints::default();
    hints.no_signed_wrap = function.hints(value).no_signed_wrap
        && linear_form(function, old)
            .is_some_and(|form| Some(form) == linear_form(function, &inst));
    function[value] = inst;
    function.set_hints(value, hints);
}

/// An operation with a constant as `(x, factor, offset)`, which stands for `x * factor + offset` in
/// mathematical integers. So `sub x, 2` has the form of `add x, -2`, and `mul x, 4` of `shl x, 2`.
fn linear_form(function: &Function, inst: &Inst) -> Option<(Value, i128, i128)> {
    let &[a, b] = &inst.args[..] else { return None };
    let is_swapped = inst.op.is_commutative() && function[a].op == Op::Const;
    let (x, constant) = if is_swapped { (b, a) } else { (a, b) };
    let constant = i128::from(inst.ty.signed(function.as_constant(constant)?));
    match inst.op {
        Op::Add => Some((x, 1, constant)),
        Op::Sub => Some((x, 1, -constant)),
        Op::Mul => Some((x, constant, 0)),
        Op::Shl => Some((x, 1 << constant.rem_euclid(inst.ty.bits().into()), 0)),
        _ => None,
    }
}
