//! Memory SSA: treats all of memory as one variable, and puts that variable in SSA form.
//!
//! Each instruction that may write defines a new *state* of memory, and a phi joins the states where
//! paths meet. Following the states upward visits the writes that may reach an instruction, and
//! skips all other code. Whether such a write matters is a question for alias analysis.
//!
//! ```text
//! b0:  store p, 1          1 = def(entry)
//!      branch c, b1, b2
//! b1:  store q, 2          2 = def(1)
//! b2:                      3 = phi [b0: 1], [b1: 2]
//!      x = load p          use(3)
//! ```
//!
//! Every loop header gets a phi, needed or not, so one sweep in reverse postorder builds the form.
//! It is a snapshot: it stays right if writes are removed, but not if they are added or moved.

use mplc_ir::{Block, Effect, Function, Table, Value};

use crate::analysis::{Aliases, FlowAnalyses, Reach};

/// One version of all memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryState {
    /// As the function found it.
    Entry,
    /// After this instruction.
    Def(Value),
    /// At the start of this block, whose predecessors leave it in different states.
    Phi(Block),
}

/// The state of memory at each point of a function.
pub struct MemorySsa {
    before: Table<Value, MemoryState>,
    at_start: Table<Block, MemoryState>,
    at_end: Table<Block, MemoryState>,
}

impl MemorySsa {
    pub fn new(function: &Function, flow: &FlowAnalyses, aliases: &Aliases) -> Self {
        let mut before = Table::filled(function.value_count(), MemoryState::Entry);
        let mut at_start = Table::filled(function.blocks.len(), MemoryState::Entry);
        let mut at_end = at_start.clone();
        for &block in flow.cfg.order() {
            let mut incoming = flow.cfg.predecessors(block).iter().map(|&from| at_end[from]);
            let mut state = incoming.next().unwrap_or(MemoryState::Entry);
            if flow.starts_cycle(block) || incoming.any(|other| other != state) {
                state = MemoryState::Phi(block);
            }
            at_start[block] = state;
            for &value in &function.blocks[block] {
                before[value] = state;
                if function[value].op.effect() == Effect::Writes
                    && aliases.reach(function, value).1 != Reach::Nothing
                {
                    state = MemoryState::Def(value);
                }
            }
            at_end[block] = state;
        }
        Self { before, at_start, at_end }
    }

    /// The state that an instruction finds.
    pub fn before(&self, inst: Value) -> MemoryState {
        self.before[inst]
    }

    pub fn at_start(&self, block: Block) -> MemoryState {
        self.at_start[block]
    }

    /// The state that a block leaves, which is its operand of the phis that follow.
    pub fn at_end(&self, block: Block) -> MemoryState {
        self.at_end[block]
    }
}
