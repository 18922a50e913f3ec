//! Where constants and addresses, which the IR does not place, get into registers.
//!
//! By default that happens right at each use, so none is live for long. The exception is an
//! innermost loop without calls: it gets its first few in registers before it starts.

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

pub struct Constants {
    /// For each loop that may keep constants, the one node that enters it.
    preheaders: Table<LoopId, Option<NodeId>>,
    hoisted: FxHashMap<NodeId, Vec<(Value, VReg)>>,
    pool: FxHashMap<Constant, u32>,
}

impl Constants {
    pub fn new(function: &Function, layout: &Layout) -> Self {
        let preheaders = layout.loops.iter().map(|(_, span)| preheader(function, layout, span));
        Self {
            preheaders: preheaders.collect(),
            hoisted: Default::default(),
            pool: Default::default(),
        }
    }
}

fn preheader(function: &Function, layout: &Layout, span: &LoopSpan) -> Option<NodeId> {
    let blocks = layout.nodes[span.nodes.clone()].iter().filter(|node| node.edge_to.is_none());
    let mut insts = blocks.flat_map(|node| &function.blocks[node.block]);
    if span.has_inner_loop || insts.any(|&value| function[value].op == Op::Call) {
        return None;
    }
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
        let preheader = self.constants.preheaders[self.layout[self.node].in_loop?]?;
        let hoisted = self.constants.hoisted.get(&preheader).map_or(&[][..], Vec::as_slice);
        if let Some(&(_, reg)) = hoisted.iter().find(|&&(other, _)| other == value) {
            return Some(reg);
        }
        let class = class_of(self.ty(value));
        let limit = if class == RegClass::Int { HOISTED_INTEGERS } else { HOISTED_FLOATS };
        if hoisted.iter().filter(|(_, reg)| reg.class() == class).count() == limit {
            return None;
        }
        let reg = self.temporary(class);
        self.constants.hoisted.entry(preheader).or_default().push((value, reg));
        Some(reg)
    }

    /// Emits the constants that a loop has asked the current node for.
    pub(super) fn hoisted_constants(&mut self) {
        for (value, reg) in self.constants.hoisted.remove(&self.node).unwrap_or_default() {
            self.materialize(value, reg);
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
