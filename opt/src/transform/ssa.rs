//! Puts variables that are assigned in several places into SSA form (Cytron and others).
//!
//! Phis go on the iterated dominance frontier of a variable's assignments. One walk down the
//! dominator tree then gives each use the assignment that reaches it, and only the phis that some
//! use reaches are kept. A variable that is read before any assignment is zero.

use mplc_ir::{Block, Function, Handle, Inst, Op, Pos, Substitution, Table, Type, Value, handle};
use smallvec::SmallVec;

use crate::context::Flow;

handle!(
    /// A variable.
    pub Variable, "var"
);

/// What an instruction has to do with a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Its result is assigned to the variable, and an operand that names it reads the variable.
    Defines(Variable),
    /// It is a store that stands for an assignment, and goes.
    Stores(Variable),
    /// It is a load that stands for a read, and goes.
    Loads(Variable),
}

/// Variables, and the instructions that stand for their assignments and reads.
#[derive(Default)]
pub struct Variables {
    types: Table<Variable, Type>,
    roles: Table<Value, Option<Role>>,
}

/// The phis that may be needed in each block.
type Candidates = Table<Block, Vec<(Variable, Value)>>;

impl Variables {
    pub fn add(&mut self, ty: Type) -> Variable {
        self.types.push(ty)
    }

    pub fn is_empty(&self) -> bool {
        self.types.is_empty()
    }

    pub fn set_role(&mut self, value: Value, role: Role) {
        self.roles.grow(value.index() + 1, None);
        self.roles[value] = Some(role);
    }

    pub fn role(&self, value: Value) -> Option<Role> {
        self.roles.get(value).copied().flatten()
    }

    fn named_by(&self, operand: Value) -> Option<Variable> {
        match self.role(operand) {
            Some(Role::Defines(variable)) => Some(variable),
            _ => None,
        }
    }

    /// Rewrites the function, which must have no unreachable block.
    pub fn into_ssa(self, function: &mut Function, flow: &Flow) {
        let first_candidate = function.value_count();
        let candidates = self.place_phis(function, flow);
        self.rename(function, flow, &candidates).apply(function);
        let mut used = Table::filled(function.value_count(), false);
        let mut pending: Vec<Value> = function.placed().collect();
        while let Some(user) = pending.pop() {
            for &arg in function[user].args.iter().filter(|arg| arg.index() >= first_candidate) {
                pending.extend((!std::mem::replace(&mut used[arg], true)).then_some(arg));
            }
        }
        for (block, phis) in candidates.iter().filter(|(_, phis)| !phis.is_empty()) {
            let needed = phis.iter().map(|&(_, phi)| phi).filter(|&phi| used[phi]);
            function.blocks[block].splice(0..0, needed);
        }
    }

    /// The blocks that assign each variable; none for a variable that no block reads on entry.
    fn assignments(&self, function: &Function) -> Table<Variable, SmallVec<[Block; 4]>> {
        let mut blocks = Table::filled(self.types.len(), SmallVec::<[Block; 4]>::new());
        let mut crosses_blocks = Table::filled(self.types.len(), false);
        for (block, insts) in function.blocks.iter() {
            for &value in insts {
                let inst = &function[value];
                for read in inst.args.iter().filter_map(|&arg| self.named_by(arg)) {
                    crosses_blocks[read] |=
                        inst.op == Op::Phi || blocks[read].last() != Some(&block);
                }
                match self.role(value) {
                    Some(Role::Loads(read)) => {
                        crosses_blocks[read] |= blocks[read].last() != Some(&block)
                    }
                    Some(Role::Defines(set) | Role::Stores(set)) => blocks[set].push(block),
                    None => {}
                }
            }
        }
        blocks.handles().filter(|&v| !crosses_blocks[v]).for_each(|local| blocks[local].clear());
        blocks
    }

    fn place_phis(&self, function: &mut Function, flow: &Flow) -> Candidates {
        let frontiers = frontiers(flow);
        let mut candidates: Candidates = Table::filled(function.blocks.len(), Vec::new());
        for (variable, blocks) in self.assignments(function).iter() {
            let mut pending = blocks.clone();
            while let Some(block) = pending.pop() {
                for &join in &frontiers[block] {
                    if candidates[join].last().is_none_or(|&(last, _)| last != variable) {
                        let pos =
                            function.blocks[join].first().map_or(Pos::NONE, |&v| function[v].pos);
                        let phi = function.add(Inst::phi(self.types[variable], [], pos));
                        candidates[join].push((variable, phi));
                        pending.push(join);
                    }
                }
            }
        }
        candidates
    }

    /// For each block, the phi operands that read a variable at its end.
    fn phi_reads(&self, function: &Function) -> Table<Block, Vec<(Value, usize, Variable)>> {
        let mut reads = Table::filled(function.blocks.len(), Vec::new());
        for &phi in function.live_blocks().flat_map(|block| function.phis(block)) {
            for (index, (from, arg)) in function[phi].incoming().enumerate() {
                reads[from].extend(self.named_by(arg).map(|variable| (phi, index, variable)));
            }
        }
        reads
    }

    fn rename(
        &self,
        function: &mut Function,
        flow: &Flow,
        candidates: &Candidates,
    ) -> Substitution {
        let phi_reads = self.phi_reads(function);
        let zero = |(_, &ty)| function.constant(if ty == Type::Tuple { Type::I1 } else { ty }, 0);
        let mut current: Table<Variable, Value> = self.types.iter().map(zero).collect();
        let mut undo: Vec<(u32, Variable, Value)> = Vec::new();
        let mut loads = Substitution::default();
        for &block in flow.dominators().preorder() {
            let depth = flow.dominators().depth(block);
            while let Some((_, variable, old)) = undo.pop_if(|entry| entry.0 >= depth) {
                current[variable] = old;
            }
            let mut assign = |current: &mut Table<Variable, Value>, variable, value| {
                undo.push((depth, variable, std::mem::replace(&mut current[variable], value)));
            };
            candidates[block]
                .iter()
                .for_each(|&(variable, phi)| assign(&mut current, variable, phi));
            let mut insts = std::mem::take(&mut function.blocks[block]);
            insts.retain(|&value| {
                let inst = &mut function[value];
                if inst.op != Op::Phi {
                    for arg in &mut inst.args {
                        *arg = self.named_by(*arg).map_or(*arg, |variable| current[variable]);
                    }
                }
                match self.role(value) {
                    Some(Role::Defines(variable)) => assign(&mut current, variable, value),
                    Some(Role::Stores(variable)) => {
                        assign(&mut current, variable, loads.resolve(inst.args[1]))
                    }
                    Some(Role::Loads(variable)) => loads.replace(value, current[variable]),
                    None => {}
                }
                !matches!(self.role(value), Some(Role::Stores(_)))
            });
            function.blocks[block] = insts;
            for &(phi, index, variable) in &phi_reads[block] {
                function[phi].args[index] = current[variable];
            }
            for &(variable, phi) in
                flow.cfg.successors(block).iter().flat_map(|&to| &candidates[to])
            {
                function[phi].add_incoming(block, current[variable]);
            }
        }
        loads
    }
}

/// For each block, the joins at which its dominance ends (Cooper, Harvey and Kennedy).
fn frontiers(flow: &Flow) -> Table<Block, SmallVec<[Block; 4]>> {
    let mut frontiers = Table::filled(flow.cfg.block_count(), SmallVec::<[Block; 4]>::new());
    let parent = |block| flow.dominators().parent(block);
    for &join in flow.cfg.order() {
        for &predecessor in flow.cfg.predecessors(join) {
            let mut runner = Some(predecessor);
            while let Some(block) = runner.filter(|_| runner != parent(join)) {
                if frontiers[block].last() == Some(&join) {
                    break;
                }
                frontiers[block].push(join);
                runner = parent(block);
            }
        }
    }
    frontiers
}
