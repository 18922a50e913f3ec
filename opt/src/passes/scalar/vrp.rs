//! Uses what branches and loop tests show about ranges: a value with one possibility becomes a
//! constant, which removes repeated tests and bounds checks, and a signed division of numbers that
//! are not negative becomes the cheaper unsigned one.

use mplc_ir::{Function, Op, Substitution, Value};

use crate::analysis::value_ranges;
use crate::context::Context;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let ranges = value_ranges(function, &context.flow(function));
    let mut substitution = Substitution::default();
    for value in function.placed().collect::<Vec<Value>>() {
        if let Some(bits) = ranges.facts[value].constant() {
            substitution.replace(value, function.constant(function[value].ty, bits));
        }
    }
    for &(branch, truth) in &ranges.decided_branches {
        function[branch].args[0] = function.constant(mplc_ir::Type::I1, truth);
    }
    for &division in &ranges.natural_divisions {
        function[division].op = if function[division].op == Op::SDiv { Op::UDiv } else { Op::URem };
    }
    substitution.apply(function)
        || !ranges.decided_branches.is_empty()
        || !ranges.natural_divisions.is_empty()
}
