//! Loop memory summary, and must-execute analysis.
//!
//! Moving a load or a store out of a loop raises two questions: may anything else in the loop touch
//! the same bytes, and would the access have run at all? This module lists a loop's readers and
//! writers for the first, and finds the instructions that are guaranteed to execute for the second.
//!
//! ```text
//! head:  x = load p            guaranteed to execute
//!        branch c, body, exit
//! body:  y = load q            not guaranteed: the loop may exit first
//!        jump head
//! ```

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Op, Value};
use rustc_hash::FxHashSet;

use crate::analysis::{Access, Aliases, FlowAnalyses, Program, Reach};

/// A loop with more readers or writers than this is assumed to touch everything, which bounds the
/// cost of a query.
const MOST_ACCESSES: usize = 200;

/// The instructions of a loop that touch memory, those of inner loops included.
pub struct LoopAccesses {
    pub readers: Vec<Value>,
    pub writers: Vec<Value>,
}

impl LoopAccesses {
    pub fn new(function: &Function, flow: &FlowAnalyses, aliases: &Aliases, id: LoopId) -> Self {
        let mut body = Self { readers: Vec::new(), writers: Vec::new() };
        for &value in flow.loops()[id].blocks.iter().flat_map(|&block| &function.blocks[block]) {
            let (reads, writes) = aliases.reach(function, value);
            body.readers.extend((reads != Reach::Nothing).then_some(value));
            body.writers.extend((writes != Reach::Nothing).then_some(value));
        }
        body
    }

    /// Whether comparing every pair of accesses is cheap enough.
    pub fn is_small(&self) -> bool {
        self.readers.len().max(self.writers.len()) <= MOST_ACCESSES
    }

    /// Whether any instruction of the loop may write a byte of `access`.
    pub fn may_write(&self, function: &Function, aliases: &Aliases, access: Access) -> bool {
        self.writers.len() > MOST_ACCESSES
            || self.writers.iter().any(|&writer| aliases.may_write(function, writer, access))
    }

    /// The instructions that run whenever the loop is entered. They come before any exit, back
    /// edge, inner cycle or call that may not return, in blocks that no edge skips.
    pub fn guaranteed_to_execute(
        function: &Function,
        flow: &FlowAnalyses,
        program: &Program,
        id: LoopId,
    ) -> FxHashSet<Value> {
        let (cfg, natural_loop) = (&flow.cfg, &flow.loops()[id]);
        let mut guaranteed = FxHashSet::default();
        // The latest block, in reverse postorder, that an edge seen so far leads to. Control may
        // skip any block before it.
        let mut furthest = 0;
        for &block in &natural_loop.blocks {
            if block != natural_loop.header && flow.starts_cycle(block) {
                break;
            }
            for &value in &function.blocks[block] {
                if function[value].op == Op::Call && !program.call_effects(function, value).returns
                {
                    return guaranteed;
                }
                guaranteed.extend((furthest <= cfg.rank(block)).then_some(value));
            }
            for &target in cfg.successors(block) {
                if target == natural_loop.header || !flow.loops().contains(id, target) {
                    return guaranteed;
                }
                furthest = furthest.max(cfg.rank(target));
            }
        }
        guaranteed
    }
}
