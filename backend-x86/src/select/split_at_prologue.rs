//! Keeps the paths that return without a call out of the callee-saved registers.
//!
//! A parameter that lives across a call would get such a register from the first instruction on,
//! and every path would need the frame. So the nodes on call-free paths to a return count as
//! *early*, and a node that leaves them is a *gate*. Code behind a gate reads a copy of each early
//! value, made at the gate:
//!
//! ```text
//! if n < 2 { return n };  n2 = n;  call f;  use n2
//! ```

use mplc_ir::{Function, Op, Value};
use regalloc2::VReg;

use super::Selector;
use super::split_at_loops::Point;
use crate::frame::shrink_wrap::{Wrapping, shrink_wrap};
use crate::mir::cfg::{Layout, NodeId};

/// The most copies of each class at one gate.
const COPIES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Region {
    Early,
    /// Every path to it leaves the early nodes through this gate.
    Behind(NodeId),
    Other,
}

/// The region of each node.
pub fn regions(function: &Function, layout: &Layout) -> Vec<Region> {
    let has = |op, id: NodeId| {
        let insts = &function.blocks[layout[id].block];
        layout[id].edge_to.is_none() && insts.iter().any(|&value| function[value].op == op)
    };
    let mut regions = vec![Region::Other; layout.nodes.len()];
    let wrappings = shrink_wrap(layout, |id| has(Op::Call, id), |id| has(Op::Return, id));
    if wrappings[0] != Wrapping::Bare || !layout.ids().any(|id| has(Op::Call, id)) {
        return regions;
    }
    let gates: Vec<_> =
        layout.ids().filter(|id| wrappings[id.index()] == Wrapping::Opens).collect();
    for id in layout.ids() {
        regions[id.index()] = match wrappings[id.index()] {
            Wrapping::Bare => Region::Early,
            _ => match gates.iter().find(|&&gate| layout.dominates(gate, id)) {
                Some(&gate) => Region::Behind(gate),
                None => Region::Other,
            },
        };
    }
    regions
}

impl Selector<'_> {
    /// The copy of the placed `value` that `node` should read, if it lies behind a gate.
    pub(super) fn gate_copy(&mut self, value: Value, node: NodeId) -> Option<VReg> {
        let (Region::Behind(gate), fact) = (self.regions[node.index()], self.facts[value]) else {
            return None;
        };
        let is_early = self.regions[fact.node as usize] == Region::Early;
        let may_meet_call = fact.spans_call || self.layout[node].in_loop.is_some();
        (is_early && may_meet_call).then(|| self.request(Point::Start(gate), value, COPIES))?
    }
}
