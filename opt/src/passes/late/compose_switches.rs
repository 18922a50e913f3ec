//! Composes a `switch` with the constant table that its index comes from, so that one look-up does
//! the work of two. An interpreter's `goto *labels[opcode]` arrives in this form.
//!
//! ```text
//! constant @table = 2, 0, 2
//! n = load table[i];  switch n, a, b, c    =>    switch i, c, a, c
//! ```
//!
//! The entry may pass through a phi, if all its operands come from the same table. An index beyond
//! the table would have been a bad access, so it may go anywhere.

use mplc_ir::{Block, Function, Inst, Op, Symbol, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::use_counts;
use crate::context::Context;
use crate::utils::insert_before_terminator;

/// The most entries in a table.
const ENTRIES: u64 = 512;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let is_switch = |&block: &Block| function[function.terminator(block)].op == Op::Switch;
    let blocks: Vec<Block> = function.live_blocks().filter(is_switch).collect();
    if blocks.is_empty() {
        return false;
    }
    let (uses, mut changed) = (use_counts(function), false);
    for block in blocks {
        let subject = function[function.terminator(block)].args[0];
        let is_converted = matches!(function[subject].op, Op::ZExt | Op::PtrToInt);
        let entry = if is_converted { function[subject].args[0] } else { subject };
        // An entry that is needed anyway gains nothing from a larger jump table.
        if uses[subject] == 1 && uses[entry] == 1 {
            changed |= compose(function, context, block, entry).is_some();
        }
    }
    changed
}

fn compose(function: &mut Function, context: &Context, block: Block, entry: Value) -> Option<()> {
    let is_phi = function.phis(block).contains(&entry);
    let loads = if is_phi { &function[entry].args[..] } else { &[entry] };
    let lookups: Vec<_> = loads.iter().map(|&it| as_lookup(function, it)).collect::<Option<_>>()?;
    let table = lookups.first()?.0;
    let (data, size) = (context.program.constant_data(table)?, function[entry].ty.bytes());
    let count = data.size / size;
    let is_plain = data.pointers.is_empty() && (1..=ENTRIES).contains(&count);
    if !is_plain || lookups.iter().any(|&(other, _)| other != table) {
        return None;
    }
    let (old, pos) = (function.successors(block), function[entry].pos);
    let target = |index: u64| {
        let byte = |at: u64| data.bytes.get((index * size + at) as usize).copied().unwrap_or(0);
        let number = (0..size).rev().fold(0, |high, at| high << 8 | usize::from(byte(at)));
        old[number.min(old.len() - 1)]
    };
    let mut targets: Vec<Block> = (0..count).map(target).collect();
    targets.push(targets[0]);
    for dropped in function.distinct_successors(block) {
        if !targets.contains(&dropped) {
            function.edit_phis(dropped, |phi| _ = phi.remove_incoming(block));
        }
    }
    let indexes = lookups.iter().map(|&(_, index)| index);
    let index = match is_phi {
        true => {
            let incoming = function[entry].blocks().iter().copied().zip(indexes).collect();
            merged_index(function, block, incoming)
        }
        false => lookups[0].1,
    };
    let switch = function.terminator(block);
    function[switch] = Inst::terminator(Op::Switch, &[index], &targets, pos);
    Some(())
}

/// If `value` loads an element of a global array, the array and the index.
fn as_lookup(function: &Function, value: Value) -> Option<(Symbol, Value)> {
    let operands = |value: Value, op| (function[value].op == op).then(|| &function[value].args[..]);
    let &[table, offset] = operands(operands(value, Op::Load)?[0], Op::PtrAdd)? else {
        return None;
    };
    let (table, scale) = (function.as_symbol(table)?, function[value].ty.bytes().ilog2());
    if scale == 0 {
        return Some((table, offset));
    }
    let &[index, count] = operands(offset, Op::Shl)? else { return None };
    // The shift must not be what brings the index into range.
    let is_narrow = matches!(function[index].op, Op::ZExt | Op::SExt);
    (is_narrow && function.as_constant(count) == Some(scale.into())).then_some((table, index))
}

/// A phi of the indexes. If the block has one of the same numbers at another width, as it has where
/// the handlers read the opcode, that saves a register.
fn merged_index(function: &mut Function, block: Block, incoming: Vec<(Block, Value)>) -> Value {
    let narrow =
        |value: Value| if function[value].op == Op::ZExt { function[value].args[0] } else { value };
    let wanted: FxHashMap<Block, Value> =
        incoming.iter().map(|&(from, index)| (from, narrow(index))).collect();
    let is_same = |phi: &Value| {
        function[*phi].incoming().all(|(from, it)| wanted.get(&from) == Some(&narrow(it)))
    };
    let pos = function[function.terminator(block)].pos;
    match function.phis(block).iter().copied().find(is_same) {
        Some(phi) if function[phi].ty.bits() >= 32 => phi,
        Some(phi) => {
            insert_before_terminator(function, block, Inst::new(Op::ZExt, Type::I64, &[phi], pos))
        }
        None => {
            let phi = function.add(Inst::phi(Type::I64, incoming, pos));
            function.blocks[block].insert(0, phi);
            phi
        }
    }
}
