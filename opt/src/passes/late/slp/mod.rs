//! SLP vectorization (superword-level parallelism): does like operations of one block in the lanes
//! of a vector.
//!
//! ```text
//! a[0] = b[0] * k;  a[1] = b[1] * k    =>    a[0..2] = b[0..2] * splat(k)
//! ```
//!
//! It works bottom-up from a *seed*: stores to adjacent items, or float divisions or square roots,
//! which all wait for the same unit of the processor. [`tree`] follows their operands as long as
//! these are alike too, and weighs the result. [`schedule`] reorders the block so that each bundle
//! of scalars stands together, unless a dependence forbids that. Each lane does exactly what its
//! scalar did, so floating-point results do not change.

mod schedule;
mod tree;

use std::cell::OnceCell;

use mplc_ir::{Block, Function, Op, Table, Type, Value};
use rustc_hash::FxHashMap;

use self::tree::{Scope, Tree, split_offset};
use crate::analysis::{Aliases, use_counts};
use crate::context::Context;
use crate::utils::is_cold;

/// How many instructions and pairs of them the pass may look at in one function.
const EFFORT: usize = 200_000;

struct Vectorizer<'a> {
    context: &'a Context<'a>,
    aliases: OnceCell<Aliases<'a>>,
    uses: Option<Table<Value, u32>>,
    /// The index of each instruction of the current block. It is empty until it is needed.
    positions: FxHashMap<Value, usize>,
    effort: usize,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let (aliases, uses, positions) = Default::default();
    let mut pass = Vectorizer { context, aliases, uses, positions, effort: EFFORT };
    let mut changed = false;
    for block in function.live_blocks().filter(|&it| !is_cold(function, it)).collect::<Vec<_>>() {
        pass.positions = FxHashMap::default();
        let mut has_slow_vectors = false;
        for run in seeds(function, block) {
            let is_slow = function[run[0]].op != Op::Store;
            if pass.visit(function, block, &run) {
                changed = true;
                has_slow_vectors |= is_slow;
            }
        }
        if has_slow_vectors {
            schedule::start_slow_first(function, block);
        }
    }
    changed
}

/// The runs of instructions from which seeds are cut: stores in the order of their addresses, then
/// divisions and square roots in the order of the block.
fn seeds(function: &Function, block: Block) -> Vec<Vec<Value>> {
    let (mut stores, mut slow) = (Vec::new(), Vec::new());
    for &value in &function.blocks[block] {
        let inst = &function[value];
        match inst.op {
            Op::Store if !function[inst.args[1]].ty.is_vector() => {
                let (base, offset) = split_offset(function, inst.args[0]);
                stores.push((base, function[inst.args[1]].ty, offset, value));
            }
            Op::FDiv | Op::FSqrt if inst.ty.is_float() => slow.push((inst.op, inst.ty, value)),
            _ => {}
        }
    }
    stores.sort_by_key(|&(base, ty, offset, _)| (base, ty, offset));
    slow.sort_by_key(|&(op, ty, _)| (op, ty));
    let adjacent =
        stores.chunk_by(|a, b| (a.0, a.1, a.2.wrapping_add(a.1.bytes() as i64)) == (b.0, b.1, b.2));
    let stores =
        adjacent.filter(|run| run.len() > 1).map(|run| run.iter().map(|it| it.3).collect());
    let alike = slow.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
    stores
        .chain(alike.filter(|run| run.len() > 1).map(|run| run.iter().map(|it| it.2).collect()))
        .collect()
}

impl Vectorizer<'_> {
    /// Tries the widest seed at each place of the run, and then narrower ones.
    fn visit(&mut self, function: &mut Function, block: Block, mut run: &[Value]) -> bool {
        let mut changed = false;
        while run.len() > 1 && self.effort > 0 {
            let lane = function[*function[run[0]].args.last().expect("a seed has operands")].ty;
            let is_useful = |&lanes: &usize| {
                let bytes = lanes * lane.bytes() as usize;
                // Two narrow integers are no faster in a vector than in general registers.
                let is_wide = bytes >= 16 || lanes >= 4 || lane == Type::F32;
                is_wide && lanes <= run.len() && bytes <= self.context.cpu.vector_bytes()
            };
            let widths: Vec<usize> = [32, 16, 8, 4, 2].into_iter().filter(is_useful).collect();
            let done = widths
                .into_iter()
                .find(|&lanes| self.vectorize(function, block, &run[..lanes]).is_some());
            changed |= done.is_some();
            run = &run[done.unwrap_or(1)..];
        }
        changed
    }

    fn vectorize(&mut self, function: &mut Function, block: Block, seed: &[Value]) -> Option<()> {
        // Most stores are of unrelated values, which is seen without any analysis.
        let stored = |&it: &Value| function[it].args.get(1).map(|&value| function[value].op);
        let is_mixed = seed.iter().any(|it| stored(it) != stored(&seed[0]));
        if function[seed[0]].op == Op::Store && is_mixed {
            return None;
        }
        if self.positions.is_empty() {
            self.positions.extend(function.blocks[block].iter().copied().zip(0..));
            self.effort = self.effort.saturating_sub(self.positions.len());
        }
        let uses = self.uses.get_or_insert_with(|| use_counts(function));
        let scope = Scope { function, positions: &self.positions, uses, cpu: self.context.cpu };
        let tree = Tree::new(&scope, seed, &mut self.effort)?;
        let aliases = self.aliases.get_or_init(|| self.context.aliases(function));
        let (window, steps) = schedule::order(&scope, aliases, block, &tree, &mut self.effort)?;
        let (pos, lanes) = (function[seed[0]].pos, seed.len());
        self.context.remark(pos, || format!("does {lanes} like operations in one vector"));
        let code = tree.emit(function, &steps, uses);
        function.blocks[block].splice(window, code);
        self.positions.clear();
        Some(())
    }
}
