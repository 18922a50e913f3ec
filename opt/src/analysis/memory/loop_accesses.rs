//! What the body of a loop does to memory, and which of its instructions are sure to run.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Op, Value};
use rustc_hash::FxHashSet;

use crate::analysis::{Access, Aliases, FlowAnalyses, Program, Reach};

/// With more readers or writers than this, a loop is taken to touch everything. That bounds the
/// cost of a question.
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

    pub fn may_write(&self, function: &Function, aliases: &Aliases, access: Access) -> bool {
        self.writers.len() > MOST_ACCESSES
            || self.writers.iter().any(|&writer| aliases.may_write(function, writer, access))
    }

    /// The instructions that run whenever the loop is entered: those that come before any exit,
    /// inner cycle or call that may not return, in blocks that no edge jumps over.
    pub fn guaranteed_to_execute(
        function: &Function,
        flow: &FlowAnalyses,
        program: &Program,
        id: LoopId,
    ) -> FxHashSet<Value> {
        let (cfg, found) = (&flow.cfg, &flow.loops()[id]);
        let mut certain = FxHashSet::default();
        let mut furthest = 0;
        for &block in &found.blocks {
            if block != found.header && flow.starts_cycle(block) {
                break;
            }
            for &value in &function.blocks[block] {
                if function[value].op == Op::Call && !program.call_effects(function, value).returns
                {
                    return certain;
                }
                certain.extend((furthest <= cfg.rank(block)).then_some(value));
            }
            for &target in cfg.successors(block) {
                if target == found.header || !flow.loops().contains(id, target) {
                    return certain;
                }
                furthest = furthest.max(cfg.rank(target));
            }
        }
        certain
    }
}
