//! SSA construction: turns variables that are assigned many times into values and phis.
//!
//! While blocks are filled, a read that its own block cannot answer gets a placeholder. Once the
//! graph is complete, the method of Cytron and others applies: a variable needs a phi on the
//! iterated dominance frontier of the blocks that assign it, and a walk down the dominator tree
//! tells each placeholder and phi which assignment reaches it. Phis that nothing uses are dropped.
//!
//! ```text
//! a: i = 0; jump b             a: jump b
//! b: i = i + 1; jump b    =>   b: p = phi [a: 0], [b: q]; q = p + 1; jump b
//! ```
//!
//! The cost is linear in the code, the frontiers and the phis tried. A variable that is read before
//! any assignment is zero.

use mplc_ir::analysis::{Cfg, Dominators};
use mplc_ir::{Block, Builder, Function, Inst, Op, Substitution, Table, Type, Value, handle};

handle!(
    /// A variable of the source function.
    pub Variable, "variable"
);

struct Facts {
    ty: Type,
    /// Its value at the end of the last block that mentioned it.
    latest: Option<(Block, Value)>,
    /// The blocks that read it before they assign it, each with its placeholder.
    reads: Vec<(Block, Value)>,
    /// The blocks that assign it, each with its last value there.
    writes: Vec<(Block, Value)>,
}

/// The variables of one function. Each block must be filled in one go.
#[derive(Default)]
pub struct Variables {
    facts: Table<Variable, Facts>,
}

/// What the variables do in one block.
#[derive(Clone, Default)]
struct Events {
    phis: Vec<(Variable, Value)>,
    reads: Vec<(Variable, Value)>,
    writes: Vec<(Variable, Value)>,
}

impl Variables {
    pub fn declare(&mut self, ty: Type) -> Variable {
        self.facts.push(Facts { ty, latest: None, reads: Vec::new(), writes: Vec::new() })
    }

    pub fn read(&mut self, builder: &mut Builder, variable: Variable) -> Value {
        let facts = &mut self.facts[variable];
        if let Some((_, value)) = facts.latest.filter(|&(block, _)| block == builder.block) {
            return value;
        }
        let placeholder = builder.function.add(Inst::phi(facts.ty, [], builder.pos));
        facts.latest = Some((builder.block, placeholder));
        facts.reads.push((builder.block, placeholder));
        placeholder
    }

    pub fn write(&mut self, block: Block, variable: Variable, value: Value) {
        let facts = &mut self.facts[variable];
        facts.latest = Some((block, value));
        facts.writes.pop_if(|(last, _)| *last == block);
        facts.writes.push((block, value));
    }

    /// Replaces every placeholder in `function`, whose blocks must be complete.
    pub fn finish(mut self, function: &mut Function) {
        function.remove_unreachable_blocks();
        let cfg = Cfg::new(function);
        let dominators = Dominators::new(&cfg);
        for facts in self.facts.entries_mut() {
            facts.reads.retain(|&(block, _)| cfg.is_reachable(block));
            facts.writes.retain(|&(block, _)| cfg.is_reachable(block));
        }
        let events = self.place_phis(function, &cfg, &dominators);
        let mut substitution = self.rename(function, &cfg, &dominators, &events);
        insert_used_phis(function, &events, &mut substitution);
        substitution.apply(function);
    }

    fn place_phis(
        &self,
        function: &mut Function,
        cfg: &Cfg,
        dominators: &Dominators,
    ) -> Table<Block, Events> {
        let frontiers = dominance_frontiers(cfg, dominators);
        let mut events = Table::filled(cfg.block_count(), Events::default());
        for (variable, facts) in self.facts.iter() {
            let Some(&(_, first_read)) = facts.reads.first() else { continue };
            let pos = function[first_read].pos;
            for &(block, placeholder) in &facts.reads {
                events[block].reads.push((variable, placeholder));
            }
            for &(block, value) in &facts.writes {
                events[block].writes.push((variable, value));
            }
            let scope = facts.scope(dominators);
            let outside =
                |block| scope.is_some_and(|top| top == block || !dominators.dominates(top, block));
            let mut pending: Vec<Block> = facts.writes.iter().map(|&(block, _)| block).collect();
            while let Some(block) = pending.pop() {
                for &join in &frontiers[block] {
                    let phis = &mut events[join].phis;
                    if !outside(join) && phis.last().is_none_or(|&(last, _)| last != variable) {
                        phis.push((variable, function.add(Inst::phi(facts.ty, [], pos))));
                        pending.push(join);
                    }
                }
            }
        }
        events
    }

    /// Gives the phis their operands, and returns what each placeholder stands for.
    fn rename(
        &self,
        function: &mut Function,
        cfg: &Cfg,
        dominators: &Dominators,
        events: &Table<Block, Events>,
    ) -> Substitution {
        let mut current = Table::filled(self.facts.len(), None);
        // Each entry: the block that changed a variable, the variable, and its value before.
        let mut undo: Vec<(Block, Variable, Option<Value>)> = Vec::new();
        let mut substitution = Substitution::default();
        let or_zero = |function: &mut Function, value: Option<Value>, variable: Variable| {
            value.unwrap_or_else(|| function.constant(self.facts[variable].ty, 0))
        };
        for &block in dominators.preorder() {
            while let Some((_, variable, before)) =
                undo.pop_if(|(owner, ..)| !dominators.dominates(*owner, block))
            {
                current[variable] = before;
            }
            for &(variable, phi) in &events[block].phis {
                undo.push((block, variable, current[variable].replace(phi)));
            }
            for &(variable, placeholder) in &events[block].reads {
                substitution.replace(placeholder, or_zero(function, current[variable], variable));
            }
            for &(variable, value) in &events[block].writes {
                undo.push((block, variable, current[variable].replace(value)));
            }
            for &(variable, phi) in cfg.successors(block).iter().flat_map(|&to| &events[to].phis) {
                let value = or_zero(function, current[variable], variable);
                function[phi].add_incoming(block, value);
            }
        }
        substitution
    }
}

impl Facts {
    /// A block that dominates every mention of the variable and assigns it before any read. No
    /// value from outside gets past such a block, so only the blocks below it can need a phi.
    /// Without this, each counter in a nest of loops would be tried at every enclosing header.
    fn scope(&self, dominators: &Dominators) -> Option<Block> {
        let &(top, _) = self.writes.first()?;
        let encloses = self.writes.iter().all(|&(block, _)| dominators.dominates(top, block))
            && self
                .reads
                .iter()
                .all(|&(block, _)| block != top && dominators.dominates(top, block));
        encloses.then_some(top)
    }
}

/// For each block, the blocks where its dominance just ends.
fn dominance_frontiers(cfg: &Cfg, dominators: &Dominators) -> Table<Block, Vec<Block>> {
    let mut frontiers: Table<Block, Vec<Block>> = Table::filled(cfg.block_count(), Vec::new());
    for &join in cfg.order() {
        for &predecessor in cfg.predecessors(join) {
            let mut runner = Some(predecessor);
            while let Some(block) = runner
                && runner != dominators.parent(join)
                && frontiers[block].last() != Some(&join)
            {
                frontiers[block].push(join);
                runner = dominators.parent(block);
            }
        }
    }
    frontiers
}

fn insert_used_phis(
    function: &mut Function,
    events: &Table<Block, Events>,
    substitution: &mut Substitution,
) {
    let mut used = Table::filled(function.value_count(), false);
    let mut pending: Vec<Value> = function.placed().collect();
    while let Some(user) = pending.pop() {
        for &operand in &function[user].args {
            let operand = substitution.resolve(operand);
            if function[operand].op == Op::Phi && !std::mem::replace(&mut used[operand], true) {
                pending.push(operand);
            }
        }
    }
    for (block, events) in events.iter() {
        let phis = events.phis.iter().map(|&(_, phi)| phi).filter(|&phi| used[phi]);
        function.blocks[block].splice(..0, phis);
    }
}
