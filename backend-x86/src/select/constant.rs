//! Where constants and addresses, which the IR does not place, get into registers.
//!
//! By default that happens right at each use, so none is live for long. The exception is an
//! innermost loop without calls: it gets its first few in registers before it starts.
//!
//! Such a loop also gets its own copy of each outside value that lives across a call. The original
//! competes for the few callee-saved registers and may well be spilled; the copy can have any.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Op, Table, Type, Value};
use regalloc2::{RegClass, VReg};
use rustc_hash::FxHashMap;

use super::Selector;
use super::facts::class_of;
use crate::layout::{Layout, LoopSpan, NodeId};
use crate::mir::{Address, Arg, Base, Constant};
use crate::x86::{Mnemonic, Size, Target};

/// How many registers of each class a loop may spend on constants.
const HOISTED_INTEGERS: usize = 4;
const HOISTED_FLOATS: usize = 8;
/// Copies are made while the loop has fewer than this many hoisted registers of their class.
const COPIES: usize = 8;

pub struct Constants {
    /// For each loop, whether it makes a call.
    makes_call: Table<LoopId, bool>,
    /// For each loop that may keep constants, the one node that enters it.
    preheaders: Table<LoopId, Option<NodeId>>,
    hoisted: FxHashMap<NodeId, Vec<(Value, VReg)>>,
    pool: FxHashMap<Constant, u32>,
}

impl Constants {
    pub fn new(function: &Function, layout: &Layout) -> Self {
        let mut makes_call = Table::filled(layout.loops.len(), false);
        for node in layout.nodes.iter().filter(|node| node.edge_to.is_none()) {
            if let Some(id) = node.in_loop {
                makes_call[id] |=
                    function.blocks[node.block].iter().any(|&v| function[v].op == Op::Call);
            }
        }
        let mut preheaders = Table::default();
        for (id, span) in layout.loops.iter() {
            if let Some(parent) = span.parent {
                makes_call[parent] |= makes_call[id];
            }
            preheaders
                .push(preheader(layout, span).filter(|_| !span.has_inner_loop && !makes_call[id]));
        }
        Self { makes_call, preheaders, hoisted: Default::default(), pool: Default::default() }
    }
}

fn preheader(layout: &Layout, span: &LoopSpan) -> Option<NodeId> {
    let predecessors = layout.nodes[span.nodes.start].predecessors.iter().copied();
    let mut entries = predecessors.filter(|node| !span.nodes.contains(&node.index()));
    entries.next().filter(|_| entries.next().is_none())
}

impl Selector<'_> {
    /// A register that gets the unplaced `value` before the current loop, if that is worthwhile.
    pub(super) fn hoist(&mut self, value: Value) -> Option<VReg> {
        if self.facts[value].register.is_some() {
            return None;
        }
        self.before_loop(
            value,
            if self.ty(value).is_float() { HOISTED_FLOATS } else { HOISTED_INTEGERS },
        )
    }

    /// The current loop's own copy of `value`, if it should have one.
    pub(super) fn loop_copy(&mut self, value: Value) -> Option<VReg> {
        let (id, fact) = (self.layout[self.node].in_loop?, self.facts[value]);
        let outlives_calling_round = self.layout.loops[id].parent.is_some_and(|parent| {
            self.constants.makes_call[parent] && fact.in_loop != Some(parent)
        });
        let needs_copy = fact.in_loop != Some(id) && (fact.spans_call() || outlives_calling_round);
        needs_copy.then(|| self.before_loop(value, COPIES))?
    }

    fn before_loop(&mut self, value: Value, limit: usize) -> Option<VReg> {
        let preheader = self.constants.preheaders[self.layout[self.node].in_loop?]?;
        let hoisted = self.constants.hoisted.get(&preheader).map_or(&[][..], Vec::as_slice);
        if let Some(&(_, reg)) = hoisted.iter().find(|&&(other, _)| other == value) {
            return Some(reg);
        }
        let class = class_of(self.ty(value));
        if hoisted.iter().filter(|(_, reg)| reg.class() == class).count() >= limit {
            return None;
        }
        let reg = self.temporary(class);
        self.constants.hoisted.entry(preheader).or_default().push((value, reg));
        Some(reg)
    }

    /// Emits the constants and copies that a loop has asked the current node for.
    pub(super) fn hoisted_constants(&mut self) {
        for (value, to) in self.constants.hoisted.remove(&self.node).unwrap_or_default() {
            match (self.facts[value].register, to.class()) {
                (None, _) => self.materialize(value, to),
                (Some(from), RegClass::Int) => {
                    self.emit(Mnemonic::Mov, Size::Qword, &[Arg::Def(to), Arg::Any(from)]);
                }
                (Some(from), _) => {
                    self.emit(Mnemonic::Movups, Size::Implied, &[Arg::Def(to), Arg::Any(from)])
                }
            }
        }
    }

    /// Puts a constant or an address into `to`.
    pub(super) fn materialize(&mut self, value: Value, to: VReg) {
        if let Some(bits) = self.function.as_constant(value) {
            return self.load_constant(self.ty(value), bits, to);
        }
        let (mnemonic, base) = match (self.fixed_base(value), self.function.as_symbol(value)) {
            (Some(base), _) => (Mnemonic::Lea, base),
            (None, Some(symbol)) => (Mnemonic::Mov, Address::at(Base::Rip(Target::Got(symbol)))),
            (None, None) => unreachable!("an unplaced value is a constant or an address"),
        };
        self.emit(mnemonic, Size::Qword, &[Arg::Def(to), Arg::Mem(base)]);
    }

    pub(super) fn load_constant(&mut self, ty: Type, bits: u64, to: VReg) {
        match (bits, ty.is_float(), u32::try_from(bits)) {
            (0, true, _) => self.emit(Mnemonic::Xorps, Size::Implied, &[Arg::Def(to), Arg::Again]),
            (0, false, _) => self.emit(Mnemonic::Xor, Size::Dword, &[Arg::Def(to), Arg::Again]),
            (_, true, _) => {
                let constant = self.pooled(bits.into(), ty.bytes() as usize);
                self.load_into(to, ty, constant);
            }
            (_, false, Ok(low)) => {
                self.emit(
                    Mnemonic::Mov,
                    Size::Dword,
                    &[Arg::Def(to), Arg::Imm((low as i32).into())],
                );
            }
            _ => self.emit(Mnemonic::Mov, Size::Qword, &[Arg::Def(to), Arg::Imm(bits as i64)]),
        }
    }

    /// A new register that holds a constant.
    pub(super) fn constant(&mut self, ty: Type, bits: u64) -> VReg {
        let reg = self.temporary(class_of(ty));
        self.load_constant(ty, bits, reg);
        reg
    }

    /// A memory operand that holds the low `size` bytes of `bits`.
    pub(super) fn pooled(&mut self, bits: u128, size: usize) -> Arg {
        let list = &mut self.code.constants;
        let index =
            *self.constants.pool.entry(Constant { bits, size }).or_insert_with_key(|&new| {
                list.push(new);
                list.len() as u32 - 1
            });
        Arg::Mem(Address::at(Base::Rip(Target::Constant(index))))
    }
}
