//! Code sinking, the "schedule late" half of Click's global code motion: moves an instruction down
//! towards its uses, to a block that runs less often. `licm` is the other half.
//!
//! The latest place is the nearest common dominator of the uses. Going up the dominator tree from
//! there, the instruction takes the first block that is in no deeper loop than its own.
//!
//! ```text
//! b0:  x = mul a, 3                b0:  branch c, b1, b2
//!      branch c, b1, b2      =>    b1:  x = mul a, 3
//! b1:  return x                         return x
//! ```
//!
//! Sinking ends the life of the result on the way, and prolongs those of the operands. So that the
//! register pressure does not rise, at most one operand may be kept alive for it, unless it leaves a
//! loop. A load sinks if memory SSA shows no write on the way that may change it. A phi's operand
//! counts as used in the predecessor that it comes from.

use std::cell::OnceCell;

use mplc_ir::{Block, Effect, Function, Op, Table, Value};

use crate::analysis::{
    Aliases, FlowAnalyses, MemorySsa, MemoryState, RegisterPressure, def_blocks, use_counts,
};
use crate::context::Context;

/// How many steps a search up the dominator tree, or through memory SSA, may take.
const MOST_STEPS: usize = 24;
/// How deep a tree of operands is followed.
const DEEPEST_TREE: usize = 4;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if flow.cfg.order().len() == 1 {
        return false;
    }
    let mut sinker = Sinker {
        function,
        context,
        flow: &flow,
        homes: def_blocks(function),
        uses: use_counts(function),
        latest: Table::filled(function.value_count(), None),
        pressure: RegisterPressure::default(),
        memory: OnceCell::new(),
    };
    let moves = sinker.plan();
    let mut is_moved = Table::filled(function.value_count(), false);
    moves.iter().flat_map(|(_, values)| values).for_each(|&value| is_moved[value] = true);
    let changed = moves.iter().any(|(_, values)| !values.is_empty());
    for (block, values) in moves.iter().filter(|_| changed) {
        function.blocks[block].retain(|&value| !is_moved[value]);
        let start = function.phis(block).len();
        function.blocks[block].splice(start..start, values.iter().rev().copied());
    }
    changed
}

struct Sinker<'a> {
    function: &'a Function,
    context: &'a Context<'a>,
    flow: &'a FlowAnalyses,
    homes: Table<Value, Option<Block>>,
    uses: Table<Value, u32>,
    /// For each value, a block that dominates all the uses seen so far.
    latest: Table<Value, Option<Block>>,
    pressure: RegisterPressure,
    memory: OnceCell<(Aliases<'a>, MemorySsa)>,
}

impl Sinker<'_> {
    /// The instructions that move to each block, from the last to the first.
    fn plan(&mut self) -> Table<Block, Vec<Value>> {
        let function = self.function;
        for &phi in function.live_blocks().flat_map(|block| function.phis(block)) {
            function[phi].incoming().for_each(|(from, operand)| self.note_use(operand, from));
        }
        let mut moves = Table::filled(function.blocks.len(), Vec::new());
        // Go backward, so that all the users of an instruction have been placed before it is.
        for &block in self.flow.cfg.order().iter().rev() {
            for &value in function.blocks[block][function.phis(block).len()..].iter().rev() {
                let destination = self.destination(value, block);
                destination.inspect(|&to| moves[to].push(value));
                for &arg in &function[value].args {
                    self.note_use(arg, destination.unwrap_or(block));
                }
            }
        }
        moves
    }

    /// The block itself and its dominators, as far as a search may go.
    fn upward(&self, block: Block) -> impl Iterator<Item = Block> {
        std::iter::successors(Some(block), |&it| self.flow.dominators().parent(it)).take(MOST_STEPS)
    }

    fn note_use(&mut self, value: Value, block: Block) {
        let Some(home) = self.homes[value] else { return };
        let earlier = self.latest[value].unwrap_or(block);
        let common = self.upward(earlier).find(|&it| self.flow.dominators().dominates(it, block));
        self.latest[value] = Some(common.unwrap_or(home));
    }

    fn destination(&self, value: Value, block: Block) -> Option<Block> {
        let effect = self.function[value].op.effect();
        let latest =
            self.latest[value].filter(|_| matches!(effect, Effect::Pure | Effect::Reads))?;
        let loops = self.flow.loops();
        let is_no_deeper =
            |&to: &Block| loops.innermost(to).is_none_or(|id| loops.contains(id, block));
        let to = self.upward(latest).take_while(|&to| to != block).find(is_no_deeper)?;
        let pays = || {
            loops.depth(to) < loops.depth(block)
                || self.prolonged(value, (block, to), DEEPEST_TREE) <= 1
        };
        (self.keeps_its_value(value, to) && pays()).then_some(to)
    }

    /// Whether the instruction would give the same result at the start of `to`.
    fn keeps_its_value(&self, value: Value, to: Block) -> bool {
        let function = self.function;
        if function[value].op != Op::Load {
            return function[value].op.effect() == Effect::Pure;
        }
        let (aliases, memory) = self.memory.get_or_init(|| {
            let aliases = self.context.aliases(function);
            let memory = MemorySsa::new(function, self.flow, &aliases);
            (aliases, memory)
        });
        let earlier = |&state: &MemoryState| match state {
            MemoryState::Def(write) if !aliases.may_modify(function, write, value) => {
                // Its address would have to outlive the call, which is no better.
                (function[write].op != Op::Call).then(|| memory.before(write))
            }
            _ => None,
        };
        let mut states = std::iter::successors(Some(memory.at_start(to)), earlier).take(MOST_STEPS);
        states.any(|state| state == memory.before(value))
    }

    /// How many values would have to stay alive until `to`, if the instruction moved there together
    /// with the operands that only it uses.
    fn prolonged(&self, value: Value, (from, to): (Block, Block), depth: usize) -> usize {
        let count = |&arg: &Value| {
            let follows = depth > 0
                && self.uses[arg] == 1
                && self.homes[arg] == Some(from)
                && self.keeps_its_value(arg, to);
            match () {
                () if follows => self.prolonged(arg, (from, to), depth - 1).min(1),
                () => usize::from(!self.pressure.is_at_hand(self.function, self.flow, to, arg)),
            }
        };
        let variables =
            self.function[value].args.iter().filter(|&&arg| self.function[arg].op != Op::Const);
        if depth == DEEPEST_TREE && variables.clone().count() <= 1 {
            return 1;
        }
        variables.map(count).sum()
    }
}
