//! Replaces a load by the value that an earlier store or load shows to be in memory.
//!
//! A short list of known contents flows through the blocks in reverse postorder. A join keeps
//! what every predecessor knows, with a phi where they differ; a loop header keeps what no write
//! of the loop can change. The list's fixed length keeps the pass linear. Loads of read-only data
//! become constants, and a store of what is already there goes.

use mplc_ir::{
    Block, Effect, Function, Handle, Inst, Linkage, Op, Substitution, SymbolKind, Table, Type,
    Value,
};
use rustc_hash::FxHashSet;

use crate::analysis::{Access, Aliases, FlowAnalyses, LoopAccesses};
use crate::context::Context;

const MOST_KNOWN: usize = 32;

/// Contents of memory, the oldest first.
type Known = Vec<(Access, Value)>;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function.placed().any(|value| function[value].op == Op::Load) {
        return false;
    }
    let flow = context.flow(function);
    let mut pass = Forwarder {
        aliases: context.aliases(function),
        at_end: Table::filled(function.blocks.len(), Known::new()),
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

/// A phi's operands are older than it, so one sweep from the newest finds all that are used.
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
    at_end: Table<Block, Known>,
    substitution: Substitution,
    /// Phis that join known contents. They are put in their blocks only if they get used.
    phis: Vec<(Block, Value)>,
}

impl Forwarder<'_> {
    fn visit(&mut self, function: &mut Function, block: Block) {
        let mut known = self.at_start(function, block);
        for index in 0..function.blocks[block].len() {
            let value = function.blocks[block][index];
            let mut access = self.aliases.access(function, value);
            if let Some(access) = &mut access {
                // A pointer that was loaded twice is one base.
                let base = self.aliases.address(self.substitution.resolve(access.address.base));
                access.address.base = base.base;
                access.address.offset = access.address.offset.wrapping_add(base.offset);
            }
            let held = access.and_then(|access| lookup(&known, access));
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
                known.retain(|&(other, _)| !self.aliases.may_write(function, value, other));
            }
            if let Some(access) = access {
                known.drain(..(known.len() + 1).saturating_sub(MOST_KNOWN));
                known.push((access, content));
            }
        }
        self.at_end[block] = known;
    }

    fn at_start(&mut self, function: &mut Function, block: Block) -> Known {
        let predecessors = self.flow.cfg.predecessors(block);
        let Some(&first) = predecessors.first() else { return Known::new() };
        let mut known = self.at_end[first].clone();
        if self.flow.starts_cycle(block) && !known.is_empty() {
            let loops = self.flow.loops();
            let entered_once = |&id: &_| {
                loops[id].header == block && loops[id].latches.len() + 1 == predecessors.len()
            };
            let Some(id) = loops.innermost(block).filter(entered_once) else { return Known::new() };
            let body = LoopAccesses::new(function, self.flow, &self.aliases, id);
            known.retain(|&(access, _)| !body.may_write(function, &self.aliases, access));
        } else if predecessors.len() > 1 {
            known.retain_mut(|(access, content)| {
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
        known
    }

    /// What the access reads, if it lies in data that never changes.
    fn read_only(&self, function: &mut Function, access: Access) -> Option<Value> {
        let declaration =
            &self.context.program.module.symbols[function.as_symbol(access.address.base)?];
        let SymbolKind::Data(data) = &declaration.kind else { return None };
        if data.writable
            || access.ty.is_vector()
            || declaration.linkage == Linkage::Import
            || !self.aliases.is_always_readable(function, access)
        {
            return None;
        }
        let (start, size) = (access.address.offset as u64, access.ty.bytes());
        let next_pointer =
            data.pointers.get(data.pointers.partition_point(|&(at, _)| at + 8 <= start));
        if let Some(&(at, target)) = next_pointer.filter(|&&(at, _)| at < start + size) {
            return (at == start && access.ty == Type::Ptr)
                .then(|| function.symbol_address(target));
        }
        let byte = |at: u64| u64::from(data.bytes.get(at as usize).copied().unwrap_or(0));
        Some(function.constant(
            access.ty,
            (start..start + size).rev().fold(0, |bits, at| bits << 8 | byte(at)),
        ))
    }
}

fn lookup(known: &Known, access: Access) -> Option<Value> {
    known.iter().find(|entry| entry.0 == access).map(|entry| entry.1)
}
