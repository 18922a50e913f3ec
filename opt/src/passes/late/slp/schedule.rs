//! Bundle scheduling: orders a stretch of a block so that the scalars of each bundle stand together.
//!
//! It is a topological sort of the dependence graph, in which a bundle counts as one node. The
//! instructions are taken in their old order, and each first pulls in what it depends on. If a bundle
//! turns out to depend on itself, there is no such order.
//!
//! ```text
//! x = fdiv a, b;  s = fadd s, x;  c = fmul a, a;  y = fdiv c, b
//! c = fmul a, a;  (x, y) = fdiv (a, c), (b, b);  s = fadd s, x
//! ```

use std::ops::Range;

use mplc_ir::{Block, Effect, Function, Op, Value};
use rustc_hash::FxHashSet;

use super::tree::{Scope, Tree};
use crate::analysis::Aliases;

/// The most instructions from the first scalar of a tree to its last. It bounds the recursion.
const LONGEST_WINDOW: usize = 400;

/// One item of the new order.
#[derive(Clone, Copy)]
pub enum Step {
    Scalar(Value),
    Bundle(usize),
}

#[derive(Clone, Copy)]
enum State {
    Waiting,
    Open,
    Done,
}

struct Scheduler<'a> {
    scope: &'a Scope<'a>,
    aliases: &'a Aliases<'a>,
    tree: &'a Tree,
    /// The position in the block at which `window` starts.
    start: usize,
    window: &'a [Value],
    /// For each instruction of the window: its step, and how far that has come.
    steps: Vec<(Step, State)>,
    /// The instructions of the window that are not pure, by index.
    effects: Vec<usize>,
    order: Vec<Step>,
}

/// The stretch of the block that the tree lies in, and the new order for it.
pub fn order(
    scope: &Scope,
    aliases: &Aliases,
    block: Block,
    tree: &Tree,
    effort: &mut usize,
) -> Option<(Range<usize>, Vec<Step>)> {
    let widened = tree.widened();
    let members = || {
        widened.iter().flat_map(|&it| {
            tree.bundles[it].lanes.iter().map(move |lane| (scope.positions[lane], it))
        })
    };
    let range = members().min()?.0..members().max()?.0 + 1;
    let window = Some(&scope.function.blocks[block][range.clone()])
        .filter(|it| it.len() <= LONGEST_WINDOW)?;
    let mut steps: Vec<_> =
        window.iter().map(|&value| (Step::Scalar(value), State::Waiting)).collect();
    members().for_each(|(position, bundle)| steps[position - range.start].0 = Step::Bundle(bundle));
    let has_effect = |&index: &usize| scope.function[window[index]].op.effect() != Effect::Pure;
    let effects: Vec<usize> = (0..window.len()).filter(has_effect).collect();
    *effort = effort.checked_sub(window.len() + effects.len().pow(2) / 8)?;
    let mut scheduler = Scheduler {
        scope,
        aliases,
        tree,
        start: range.start,
        window,
        steps,
        effects,
        order: Vec::new(),
    };
    (0..window.len()).try_for_each(|index| scheduler.place(index))?;
    Some((range, scheduler.order))
}

impl Scheduler<'_> {
    fn index_of(&self, value: Value) -> Option<usize> {
        self.scope.positions.get(&value)?.checked_sub(self.start)
    }

    /// Puts an instruction, or its bundle, next in the order, after all that it depends on.
    fn place(&mut self, index: usize) -> Option<()> {
        let step = match self.steps[index] {
            (step, State::Waiting) => step,
            (_, State::Open) => return None,
            (_, State::Done) => return Some(()),
        };
        let members: Vec<usize> = match step {
            Step::Scalar(_) => vec![index],
            Step::Bundle(it) => {
                self.tree.bundles[it].lanes.iter().filter_map(|&lane| self.index_of(lane)).collect()
            }
        };
        members.iter().for_each(|&member| self.steps[member].1 = State::Open);
        for &member in &members {
            self.dependences(member).into_iter().try_for_each(|earlier| self.place(earlier))?;
        }
        members.iter().for_each(|&member| self.steps[member].1 = State::Done);
        self.order.push(step);
        Some(())
    }

    /// The instructions of the window that have to come before this one, and are not yet placed.
    fn dependences(&self, index: usize) -> Vec<usize> {
        let (value, inst) = (self.window[index], &self.scope.function[self.window[index]]);
        let effects = if inst.op.effect() == Effect::Pure { &[][..] } else { &self.effects };
        let earlier = effects.iter().copied().take_while(|&other| other < index);
        let pending = earlier.filter(|&other| !matches!(self.steps[other].1, State::Done));
        let conflicts = pending.filter(|&other| self.conflict(self.window[other], value));
        inst.args.iter().filter_map(|&arg| self.index_of(arg)).chain(conflicts).collect()
    }

    /// Whether two instructions with effects must keep their order. Only loads and stores may swap.
    fn conflict(&self, a: Value, b: Value) -> bool {
        let function = self.scope.function;
        match (function[a].op, function[b].op) {
            (Op::Load, Op::Load) => false,
            (Op::Store, Op::Load | Op::Store) => self.aliases.may_modify(function, a, b),
            (Op::Load, Op::Store) => self.aliases.may_modify(function, b, a),
            _ => true,
        }
    }
}

/// Starts the divisions and square roots of each stretch of pure instructions as early as their
/// operands allow, so that the processor can do the rest while it waits for them.
pub fn start_slow_first(function: &mut Function, block: Block) {
    let is_pure = |value: Value| function[value].op.effect() == Effect::Pure;
    let mut order = Vec::new();
    for stretch in function.blocks[block].chunk_by(|&a, &b| is_pure(a) && is_pure(b)) {
        for stretch in stretch.chunks(LONGEST_WINDOW) {
            let mut urgent = FxHashSet::default();
            for &value in stretch.iter().rev() {
                if matches!(function[value].op, Op::FDiv | Op::FSqrt) || urgent.contains(&value) {
                    urgent.extend(function[value].args.iter().chain([&value]).copied());
                }
            }
            let (first, rest): (Vec<Value>, Vec<Value>) =
                stretch.iter().partition(|it| urgent.contains(*it));
            order.extend(first.into_iter().chain(rest));
        }
    }
    function.blocks[block] = order;
}
