//! Promotion of memory to registers (mem2reg): turns the fields of stack slots into SSA values.
//!
//! Each field becomes a variable, with its stores as definitions and its loads as uses.
//! [`SsaUpdater`] then places the phis. A field that is accessed as several types of the same size
//! gets conversions.
//!
//! ```text
//! b1:  store s0, 1;  jump b3          b1:  jump b3
//! b2:  store s0, 2;  jump b3    =>    b2:  jump b3
//! b3:  x = load s0                    b3:  x = phi [b1: 1], [b2: 2]
//! ```
//!
//! A slot qualifies if it is only loaded and stored, at constant offsets, and any two accesses
//! cover either the same bytes or disjoint ones. [`super::sroa`] and [`super::speculate_phi_loads`]
//! bring more slots into that form.

use std::collections::BTreeMap;

use mplc_ir::{Function, Inst, Op, SsaUpdater, Type, Value};

use crate::analysis::Access;
use crate::context::Context;
use crate::utils::fields;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if function.slots.is_empty() {
        return false;
    }
    let aliases = context.aliases(function);
    let fields = fields(function, &aliases, |_| false);
    let mut variables = SsaUpdater::default();
    let mut names = BTreeMap::new();
    for block in function.blocks.handles() {
        for value in std::mem::take(&mut function.blocks[block]) {
            let field = aliases.access(function, value).and_then(|Access { address, .. }| {
                let slot = function.as_slot(address.base)?;
                Some((slot, address.offset, *fields[slot].as_ref()?.get(&address.offset)?))
            });
            let Some((slot, offset, ty)) = field else {
                function.blocks[block].push(value);
                continue;
            };
            let variable =
                *names.entry((slot, offset)).or_insert_with(|| variables.add_variable(ty));
            let mut append = |function: &mut Function, inst| function.append(block, inst);
            let pos = function[value].pos;
            if function[value].op == Op::Store {
                function[value].args[1] =
                    reinterpret(function, function[value].args[1], ty, pos, &mut append);
                function.blocks[block].push(value);
                variables.replace_store(value, variable);
            } else if function[value].ty == ty {
                function.blocks[block].push(value);
                variables.replace_load(value, variable);
            } else {
                let load = function.append(block, Inst { ty, ..function[value].clone() });
                variables.replace_load(load, variable);
                // The original becomes the last conversion, so its users need not change.
                let converted = reinterpret(function, load, function[value].ty, pos, &mut append);
                function[value] = function[converted].clone();
                function.blocks[block].pop();
                function.blocks[block].push(value);
            }
        }
    }
    let changed = !variables.is_empty();
    if changed {
        let flow = context.flow(function);
        variables.finish(function, &flow.cfg, flow.dominators());
    }
    changed
}

/// Converts `value` to the type `to` of the same size, keeping its bits. `place` inserts each
/// conversion.
pub fn reinterpret(
    function: &mut Function,
    mut value: Value,
    to: Type,
    pos: mplc_ir::Pos,
    place: &mut impl FnMut(&mut Function, Inst) -> Value,
) -> Value {
    while function[value].ty != to {
        let (op, ty) = match (function[value].ty, to) {
            (Type::Ptr, _) => (Op::PtrToInt, Type::I64),
            (Type::I64, Type::Ptr) => (Op::IntToPtr, to),
            (_, Type::Ptr) => (Op::Bitcast, Type::I64),
            _ => (Op::Bitcast, to),
        };
        value = place(function, Inst::new(op, ty, &[value], pos));
    }
    value
}
