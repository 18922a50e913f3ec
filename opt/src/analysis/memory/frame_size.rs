//! Frame size estimate: how much stack memory one activation of a function needs for its own data.
//!
//! Passes that make frames larger, such as inlining, consult it. Spills, saved registers and
//! padding are not counted, because only the back end knows them.

use mplc_ir::{Function, Param, Table};

/// The size in bytes of the slots that the function uses, plus its by-value (`bytes`) parameters.
pub fn frame_size(function: &Function) -> u64 {
    let copied = function.signature.params.iter().map(|&param| match param {
        Param::Bytes(size) => u64::from(size).max(1),
        Param::Scalar(_) => 0,
    });
    if function.slots.is_empty() {
        return copied.sum();
    }
    let mut sizes = Table::filled(function.slots.len(), 0);
    for &arg in function.placed().flat_map(|value| &function[value].args) {
        if let Some(slot) = function.as_slot(arg) {
            sizes[slot] = function.slots[slot].size.max(1);
        }
    }
    sizes.iter().map(|(_, &size)| size).chain(copied).fold(0, u64::saturating_add)
}
