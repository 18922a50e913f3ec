//! Turns the fields of stack slots into SSA values.
//!
//! A slot qualifies if it is only loaded and stored, at constant offsets, and any two accesses
//! cover the same bytes or none in common. Each such field becomes a variable.

use std::collections::BTreeMap;

use mplc_ir::{Function, Inst, Op, Slot, SsaUpdater, Table, Type, Value};

use crate::analysis::{Access, Aliases};
use crate::context::Context;

/// The type of the first access at each offset.
pub type Fields = BTreeMap<i64, Type>;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if function.slots.is_empty() {
        return false;
    }
    let aliases = Aliases::new(function, context);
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

/// The fields of each slot that qualifies, if the instructions that pass `excused` are ignored.
pub fn fields(
    function: &Function,
    aliases: &Aliases,
    excused: impl Fn(Value) -> bool,
) -> Table<Slot, Option<Fields>> {
    // When a call returns again, memory holds what was stored last, which no phi can say.
    let none_yet = (!aliases.is_resumable()).then(Fields::new);
    let mut slots = Table::filled(function.slots.len(), none_yet);
    for value in function.placed() {
        let inst = &function[value];
        for (index, &arg) in inst.args.iter().enumerate() {
            let Some(slot) = function.as_slot(aliases.address(arg).base) else { continue };
            let Some(fields) = &mut slots[slot] else { continue };
            let fits = match aliases.access(function, value) {
                Some(access) if index == 0 => {
                    aliases.is_always_readable(function, access)
                        && !access.ty.is_vector()
                        && add_field(fields, access.address.offset, access.ty)
                }
                _ => {
                    excused(value)
                        || (inst.op == Op::PtrAdd && function.as_constant(inst.args[1]).is_some())
                }
            };
            if !fits {
                slots[slot] = None;
            }
        }
    }
    slots
}

/// Adds a field, unless it overlaps another in part.
pub fn add_field(fields: &mut Fields, offset: i64, ty: Type) -> bool {
    match fields.range(..offset + ty.bytes() as i64).next_back() {
        Some((&start, other)) if start + other.bytes() as i64 > offset => {
            start == offset && other.bytes() == ty.bytes()
        }
        _ => fields.insert(offset, ty).is_none(),
    }
}
