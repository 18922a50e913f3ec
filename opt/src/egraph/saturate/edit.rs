//! Writes the schedules of a round into the function.
//!
//! All the edits are made at once, since each schedule names its points by the blocks as they were.

use mplc_ir::{Block, Function, Inst, Op, Substitution, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::places::Point;
use super::regions::Region;
use super::schedule::Schedule;
use crate::egraph::language::Node;

#[derive(Default)]
pub struct Edits {
    substitution: Substitution,
    removed: FxHashSet<Value>,
    /// The new instructions of each block, each with the rank of its point.
    added: FxHashMap<Block, Vec<(u32, Value)>>,
}

impl Edits {
    /// Notes that the schedule takes the place of the region, and returns its instructions.
    pub fn replace(
        &mut self,
        function: &mut Function,
        region: &Region,
        schedule: &Schedule,
    ) -> Vec<Value> {
        let (mut values, mut added) = (Vec::<Value>::new(), Vec::new());
        for step in &schedule.steps {
            let args: Vec<Value> = step.operands.iter().map(|&it| values[it]).collect();
            let pos = function[step.origin].pos;
            values.push(match step.node {
                _ if !step.is_needed => step.origin,
                Node::Leaf(value) => value,
                Node::Constant(ty, bits) => function.constant(ty, bits),
                Node::Apply { op, ty, .. } => {
                    let inst = match step.gate {
                        Some(gate) => {
                            Inst::phi(ty, gate.arms.into_iter().zip(args[1..].iter().copied()), pos)
                        }
                        None => Inst::new(op, ty, &args, pos),
                    };
                    // An instruction that stays the same keeps its name, so that a diff shows it so.
                    let is_same = function[step.origin] == inst && !added.contains(&step.origin);
                    let value = if is_same { step.origin } else { function.add(inst) };
                    self.added.entry(step.point.block).or_default().push((step.point.rank, value));
                    added.push(value);
                    value
                }
            });
        }
        self.removed.extend(&region.values);
        for (&root, &step) in region.roots.iter().zip(&schedule.roots) {
            self.substitution.replace(root, values[step]);
        }
        added
    }

    pub fn apply(mut self, function: &mut Function) {
        for block in function.blocks.handles() {
            let old = function.blocks[block]
                .iter()
                .enumerate()
                .map(|(index, &it)| (Point::rank_of(index), it));
            let mut insts: Vec<(u32, Value)> =
                old.filter(|(_, it)| !self.removed.contains(it)).collect();
            insts.extend(self.added.remove(&block).unwrap_or_default());
            insts.sort_by_key(|&(rank, value)| (function[value].op != Op::Phi, rank));
            function.blocks[block] = insts.into_iter().map(|(_, value)| value).collect();
        }
        self.substitution.apply(function);
        function.forget_wrap_hints();
    }
}
