//! Turns the fields of stack slots into SSA values.
//!
//! A slot qualifies if it is only loaded and stored, at constant offsets, and any two accesses
//! cover the same bytes or none in common. Each such field becomes a variable.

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

/// The same bits as a value of another type of the same size.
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
