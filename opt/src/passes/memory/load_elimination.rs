//! Redundant load elimination, with store-to-load forwarding: replaces a load by the value that an
//! earlier store or load shows to be in memory.
//!
//! A list of available memory contents flows through the blocks in reverse postorder. A write
//! removes the entries that it may alias. A join keeps what is available in every predecessor, with
//! a phi where the values differ, and a loop header keeps what no write in the loop can change.
//! Loads of read-only data become constants, and a store of the value that is already there is
//! removed.
//!
//! ```text
//! store p, x            store p, x
//! a = load p      =>    b = add x, 1
//! b = add a, 1
//! ```
//!
//! The two accesses must have the same base, offset and type. The list has a fixed maximum length,
//! which keeps the pass linear.

use mplc_ir::{Block, Effect, Function, Handle, Inst, Op, Substitution, Table, Type, Value};
use rustc_hash::FxHashSet;

use crate::analysis::{Access, Aliases, FlowAnalyses, LoopAccesses};
use crate::context::Context;

const MOST_AVAILABLE: usize = 32;

/// The available contents of memory, oldest first.
type Available = Vec<(Access, Value)>;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function.placed().any(|value| function[value].op == Op::Load) {
        return false;
    }
    let flow = context.flow(function);
    let mut pass = Forwarder {
        aliases: context.aliases(function),
        at_end: Table::filled(function.blocks.len(), Available::new()),
        substitution: Substitution::default(),
        phis: Vec::new(),
        context,
        flow: &flow,
    };
    for &block in flow.cfg.order() {
        pass.visit(function, block);
    }
    let Forwarder { substitution, phis, .. } = pass;
    let changed = substitution.apply(function);
    if changed {
        place_used_phis(function, &phis);
    }
    changed
}

/// Inserts the new phis that are used into their blocks. A phi's operands are older than the phi,
/// so one sweep from newest to oldest finds them all.
fn place_used_phis(function: &mut Function, phis: &[(Block, Value)]) {
    let Some(&(_, oldest)) = phis.first() else { return };
    let operands = function.placed().flat_map(|value| &function[value].args);
    let mut used: FxHashSet<Value> =
        operands.copied().filter(|arg| arg.index() >= oldest.index()).collect();
    for &(block, phi) in phis.iter().rev() {
        if used.contains(&phi) {
            used.extend(&function[phi].args);
            function.blocks[block].insert(0, phi);
        }
    }
}

struct Forwarder<'a> {
    context: &'a Context<'a>,
    flow: &'a FlowAnalyses,
    aliases: Aliases<'a>,
    at_end: Table<Block, Available>,
    substitution: Substitution,
    /// Phis that join known contents. They are put in their blocks only if they get used.
    phis: Vec<(Block, Value)>,
}

impl Forwarder<'_> {
    /// Eliminates the redundant accesses of one block, and records what is available at its end.
    fn visit(&mut self, function: &mut Function, block: Block) {
        let mut available = self.at_start(function, block);
        for index in 0..function.blocks[block].len() {
            let value = function.blocks[block][index];
            let mut access = self.aliases.access(function, value);
            if let Some(access) = &mut access {
                // The base may itself be an eliminated load. Use its replacement, so that equal
                // addresses compare equal.
                let base = self.aliases.address(self.substitution.resolve(access.address.base));
                access.address.base = base.base;
                access.address.offset = access.address.offset.wrapping_add(base.offset);
            }
            let held = access.and_then(|access| lookup(&available, access));
            let content = match (function[value].op, access) {
                (Op::Load, Some(access)) => match held.or_else(|| self.read_only(function, access))
                {
                    Some(content) => {
                        self.substitution.replace(value, content);
                        continue;
                    }
                    None => value,
                },
                (Op::Store, _) => self.substitution.resolve(function[value].args[1]),
                _ => value,
            };
            if held == Some(content) {
                // Nothing uses a store, so replacing it only takes it out of its block.
                self.substitution.replace(value, content);
                continue;
            }
            if function[value].op.effect() == Effect::Writes {
                available.retain(|&(other, _)| !self.aliases.may_write(function, value, other));
            }
            if let Some(access) = access {
                available.drain(..(available.len() + 1).saturating_sub(MOST_AVAILABLE));
                available.push((access, content));
            }
        }
        self.at_end[block] = available;
    }

    /// The contents that are available on entry to `block`.
    fn at_start(&mut self, function: &mut Function, block: Block) -> Available {
        let predecessors = self.flow.cfg.predecessors(block);
        let Some(&first) = predecessors.first() else { return Available::new() };
        let mut available = self.at_end[first].clone();
        if self.flow.starts_cycle(block) && !available.is_empty() {
            let loops = self.flow.loops();
            let entered_once = |&id: &_| {
                loops[id].header == block && loops[id].latches.len() + 1 == predecessors.len()
            };
            let Some(id) = loops.innermost(block).filter(entered_once) else {
                return Available::new();
            };
            let body = LoopAccesses::new(function, self.flow, &self.aliases, id);
            available.retain(|&(access, _)| !body.may_write(function, &self.aliases, access));
        } else if predecessors.len() > 1 {
            available.retain_mut(|(access, content)| {
                let held = |&from: &Block| Some((from, lookup(&self.at_end[from], *access)?));
                let Some(incoming) = predecessors.iter().map(held).collect::<Option<Vec<_>>>()
                else {
                    return false;
                };
                if incoming.iter().any(|(_, other)| other != content) {
                    *content = function.add(Inst::phi(access.ty, incoming, function[*content].pos));
                    self.phis.push((block, *content));
                }
                true
            });
        }
        available
    }

    /// The constant that the access reads, if it lies in read-only data.
    fn read_only(&self, function: &mut Function, access: Access) -> Option<Value> {
        let data = self.context.program.constant_data(function.as_symbol(access.address.base)?)?;
        if access.ty.is_vector() || !self.aliases.is_always_readable(function, access) {
            return None;
        }
        let (start, size) = (access.address.offset as u64, access.ty.bytes());
        // Only the linker knows the bytes of an address, so one can only be loaded whole.
        let next_pointer =
            data.pointers.get(data.pointers.partition_point(|&(at, _)| at + 8 <= start));
        if let Some(&(at, target)) = next_pointer.filter(|&&(at, _)| at < start + size) {
            return (at == start && access.ty == Type::Ptr && data.addend(at) == 0)
                .then(|| function.symbol_address(target));
        }
        let byte = |at: u64| u64::from(data.bytes.get(at as usize).copied().unwrap_or(0));
        let little_endian = (start..start + size).rev().fold(0, |bits, at| bits << 8 | byte(at));
        Some(function.constant(access.ty, little_endian))
    }
}

fn lookup(available: &Available, access: Access) -> Option<Value> {
    available.iter().find(|entry| entry.0 == access).map(|entry| entry.1)
}
