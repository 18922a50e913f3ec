//! Splits a hard question into a few dozen easy ones.
//!
//! A shift by an unknown count, or a product with an unknown power of two, is a large circuit. With
//! the count or the power fixed it is only wiring, and there are just as many cases as bits.

use mplc_ir::Op;

use super::smt::{literal, name};
use crate::egraph::rule::{Head, Literal, Rule, TermId, Types};

/// Assertions of which one is true whenever the guards hold; none if no split would help.
pub fn split(rule: &Rule, types: &Types) -> Vec<String> {
    if let Some(power) = rule.guards.iter().find_map(|&guard| power_of_two(rule, guard)) {
        let ty = types[rule.terms[power].ty];
        let case =
            |bit: u32| format!("(assert (= {} {}))\n", name(power), literal(ty, 1u64 << bit));
        return (0..ty.bits()).map(case).collect();
    }
    let Some(count) = shift_count(rule) else { return Vec::new() };
    let width = types[rule.terms[count].ty].bits();
    let (low, count) = (width.ilog2(), name(count));
    let high = format!("(declare-const high (_ BitVec {}))", width - low);
    let case = |bits| format!("{high}\n(assert (= {count} (concat high (_ bv{bits} {low}))))\n");
    (0..width).map(case).collect()
}

/// The `c` of a guard `(eq (popcount c) 1)`.
fn power_of_two(rule: &Rule, guard: TermId) -> Option<TermId> {
    let guard = &rule.terms[guard];
    let [left, right] = <[TermId; 2]>::try_from(&guard.args[..]).ok()?.map(|id| &rule.terms[id]);
    let shape = [Head::Op(Op::Eq), Head::Op(Op::Popcount), Head::Literal(Literal::Int(1))];
    ([guard.head, left.head, right.head] == shape).then(|| left.args[0])
}

/// The first variable that is the count of a shift.
fn shift_count(rule: &Rule) -> Option<TermId> {
    let shifts = rule.terms.iter().filter(|(_, term)| {
        matches!(term.head, Head::Op(Op::Shl | Op::LShr | Op::AShr | Op::Rotl))
    });
    let mut counts = shifts.map(|(_, term)| term.args[1]);
    counts.find(|&count| matches!(rule.terms[count].head, Head::Variable(_)))
}
