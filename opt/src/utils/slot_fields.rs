//! Slot partitioning for mem2reg and SROA: divides stack slots into fields.
//!
//! A field is a range of bytes that is only loaded and stored whole, at a constant offset. A slot
//! cannot be promoted if two accesses overlap in part, or if its address is used in any other way.

use std::collections::BTreeMap;

use mplc_ir::{Function, Op, Slot, Table, Type, Value};

use crate::analysis::Aliases;

/// The type of the first access at each offset.
pub type Fields = BTreeMap<i64, Type>;

/// The fields of each slot, or `None` for one that cannot be promoted. Uses by instructions that
/// pass `excused` are ignored.
pub fn fields(
    function: &Function,
    aliases: &Aliases,
    excused: impl Fn(Value) -> bool,
) -> Table<Slot, Option<Fields>> {
    // When `setjmp` returns again, a slot holds what was stored last, which no phi can express.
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

/// Adds a field if it is new. Returns false if it partly overlaps another.
pub fn add_field(fields: &mut Fields, offset: i64, ty: Type) -> bool {
    match fields.range(..offset + ty.bytes() as i64).next_back() {
        Some((&start, other)) if start + other.bytes() as i64 > offset => {
            start == offset && other.bytes() == ty.bytes()
        }
        _ => fields.insert(offset, ty).is_none(),
    }
}
