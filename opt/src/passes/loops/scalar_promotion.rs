//! Keeps in a register a memory cell that a loop updates at an invariant address.
//!
//! The cell is loaded once before the loop, and the loop's loads become reads of a variable. If
//! nothing else in the loop can read the cell and a store is sure to run, the stores move to the
//! exits as well: `c[i] += a[k] * b[k]` then touches `c` twice in all.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Block, Function, Inst, Op, Type, Value};

use crate::analysis::{Access, Aliases, FlowAnalyses, LoopAccesses, def_blocks, loop_predecessor};
use crate::context::Context;
use crate::utils::{ScratchSlots, insert_before_terminator, simplify_loops};

/// More cells than this would not all get registers.
const MOST_CELLS: usize = 8;

/// A cell that one loop can keep in a register.
struct Cell {
    id: LoopId,
    pointer: Value,
    ty: Type,
    accesses: Vec<Value>,
    sinks_stores: bool,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function.placed().any(|value| function[value].op == Op::Store) {
        return false;
    }
    let changed = simplify_loops(function, context);
    let flow = context.flow(function);
    let cells = if flow.has_cycle() { find_cells(function, context, &flow) } else { Vec::new() };
    let mut scratch = ScratchSlots::default();
    let slots: Vec<Value> = cells.iter().map(|cell| scratch.add(function, cell.ty)).collect();
    cells.iter().zip(&slots).for_each(|(cell, &slot)| redirect(function, &flow, cell, slot));
    let mut exits = rustc_hash::FxHashMap::default();
    for (cell, &slot) in cells.iter().zip(&slots).filter(|(cell, _)| cell.sinks_stores) {
        for &block in &flow.loops()[cell.id].blocks {
            for &target in
                flow.cfg.successors(block).iter().filter(|&&to| !flow.loops().contains(cell.id, to))
            {
                let exit = *exits
                    .entry((block, target))
                    .or_insert_with(|| function.split_edge(block, target));
                transfer(function, exit, cell, cell.pointer, slot);
            }
        }
    }
    scratch.into_values(function, context) || changed
}

fn find_cells(function: &Function, context: &Context, flow: &FlowAnalyses) -> Vec<Cell> {
    let (aliases, def_blocks, loops) =
        (context.aliases(function), def_blocks(function), flow.loops());
    let mut cells = Vec::new();
    let mut taken = rustc_hash::FxHashSet::default();
    // Outer loops first: a cell kept through the whole nest saves the most.
    for (id, _) in loops.iter().rev() {
        let body = LoopAccesses::new(function, flow, &aliases, id);
        let certain = LoopAccesses::guaranteed_to_execute(function, flow, context.program, id);
        let first = cells.len();
        for &store in body.writers.iter().filter(|_| body.is_small()) {
            let Some(access) = aliases.access(function, store) else { continue };
            let pointer = function[store].args[0];
            if taken.contains(&store)
                || cells.len() - first == MOST_CELLS
                || def_blocks[pointer].is_some_and(|home| loops.contains(id, home))
            {
                continue;
            }
            let Some((accesses, is_alone)) = accesses_of(function, &aliases, &body, access) else {
                continue;
            };
            let is_sure =
                |op| accesses.iter().any(|v| function[*v].op == op && certain.contains(v));
            let (sure_store, sure_load) = (is_sure(Op::Store), is_sure(Op::Load));
            let sinks_stores = is_alone && sure_store;
            let has_loads = accesses.iter().any(|&value| function[value].op == Op::Load);
            if (sinks_stores || has_loads)
                && (sure_store || sure_load || aliases.is_always_readable(function, access))
            {
                taken.extend(accesses.iter().copied());
                cells.push(Cell { id, pointer, ty: access.ty, accesses, sinks_stores });
                context.remark_on_loop(function, &loops[id], || {
                    format!("keeps a cell of type {} in a register during the loop", access.ty)
                });
            }
        }
    }
    cells
}

/// The loads and stores of exactly these bytes, if nothing else writes them, and whether nothing
/// else reads them either.
fn accesses_of(
    function: &Function,
    aliases: &Aliases,
    body: &LoopAccesses,
    access: Access,
) -> Option<(Vec<Value>, bool)> {
    let is_own = |value: &Value| aliases.access(function, *value) == Some(access);
    if body.writers.iter().any(|w| !is_own(w) && aliases.may_write(function, *w, access)) {
        return None;
    }
    let is_alone =
        body.readers.iter().all(|r| is_own(r) || !aliases.may_read(function, *r, access));
    Some((body.readers.iter().chain(&body.writers).copied().filter(is_own).collect(), is_alone))
}

/// Makes the loop use `slot` for the cell.
fn redirect(function: &mut Function, flow: &FlowAnalyses, cell: &Cell, slot: Value) {
    let found = &flow.loops()[cell.id];
    let preheader = loop_predecessor(flow, found).expect("the loop is in canonical form");
    transfer(function, preheader, cell, slot, cell.pointer);
    for &block in &found.blocks {
        for value in std::mem::take(&mut function.blocks[block]) {
            if cell.accesses.contains(&value) {
                if function[value].op == Op::Store && !cell.sinks_stores {
                    function.append(block, function[value].clone());
                }
                function[value].args[0] = slot;
            }
            function.blocks[block].push(value);
        }
    }
}

fn transfer(function: &mut Function, block: Block, cell: &Cell, to: Value, from: Value) {
    let pos = function[cell.accesses[0]].pos;
    let content =
        insert_before_terminator(function, block, Inst::new(Op::Load, cell.ty, &[from], pos));
    insert_before_terminator(
        function,
        block,
        Inst::new(Op::Store, Type::Void, &[to, content], pos),
    );
}
