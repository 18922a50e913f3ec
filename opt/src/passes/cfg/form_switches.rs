//! Switch formation and lowering: turns a chain of tests of one value against constants into a jump
//! table or a binary search.
//!
//! Dense cases become a `switch`. Sparse ones are halved by comparisons, until each part is dense
//! or has only a few cases.
//!
//! ```text
//! a: branch x == 3, three, b
//! b: branch x == 4, four, c      =>     a: switch x - 3, three, four, other, six, ..., other
//! c: branch x == 6, six, ...
//! ```
//!
//! After the first, each block of the chain must have one predecessor and only a few pure
//! instructions, which move to the head. The block stays, empty, on the way to its target, so the
//! phis there need no change.

use mplc_ir::{Block, Cursor, Effect, Function, Inst, Op, Table, Value, suits_jump_table};

use crate::analysis::{Comparison, FlowAnalyses};
use crate::context::Context;

/// A shorter chain of sparse cases is no slower than a search.
const FEWEST_FOR_SEARCH: usize = 8;
/// The most instructions that a block of the chain may have besides its branch.
const LARGEST_LINK: usize = 3;

/// A block that ends in a test of `subject` against `constant`.
#[derive(Clone, Copy)]
struct Link {
    block: Block,
    subject: Value,
    constant: i64,
    hit: Block,
    miss: Block,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    let mut is_taken = Table::filled(function.blocks.len(), false);
    let mut chains = Vec::new();
    for &block in flow.cfg.order() {
        let Some(head) = link(function, block).filter(|_| !is_taken[block]) else { continue };
        let mut chain: Vec<Link> =
            std::iter::successors(Some(head), |last| next_link(function, &flow, last)).collect();
        chain.iter().for_each(|link| is_taken[link.block] = true);
        let constants = || chain.iter().map(|link| link.constant);
        let ends = constants().min().zip(constants().max());
        if chain.len() >= FEWEST_FOR_SEARCH
            || ends.is_some_and(|(least, most)| suits_jump_table(chain.len(), least, most))
        {
            chains.push(std::mem::take(&mut chain));
        }
    }
    chains.iter().for_each(|chain| replace(function, chain));
    !chains.is_empty()
}

/// The test that ends `block`, if it compares a value with a constant for equality.
fn link(function: &Function, block: Block) -> Option<Link> {
    let &[first, second] = function.successors(block) else { return None };
    let test = Comparison::on_edge(function, block, first)?;
    let (hit, miss) = match test.op {
        Op::Eq => (first, second),
        Op::Ne => (second, first),
        _ => return None,
    };
    let against = |subject: Value, other| {
        let constant = function[subject].ty.signed(function.as_constant(other)?);
        Some(Link { block, subject, constant, hit, miss })
    };
    against(test.left, test.right).or_else(|| against(test.right, test.left))
}

/// The test that follows when `last` fails, if it can join the same chain.
fn next_link(function: &Function, flow: &FlowAnalyses, last: &Link) -> Option<Link> {
    let (_, body) = function.blocks[last.miss].split_last()?;
    let can_join = flow.cfg.predecessors(last.miss).len() == 1
        && body.len() <= LARGEST_LINK
        && body.iter().all(|&value| function[value].op.effect() == Effect::Pure);
    link(function, last.miss).filter(|next| can_join && next.subject == last.subject)
}

/// Replaces the tests of a chain by one dispatch at its head.
fn replace(function: &mut Function, chain: &[Link]) {
    let (head, last) = (chain[0], chain[chain.len() - 1]);
    let otherwise = function.split_edge(last.block, last.miss);
    let mut cases = vec![(head.constant, function.split_edge(head.block, head.hit))];
    let pos = function[function.terminator(head.block)].pos;
    function.blocks[head.block].pop();
    for link in &chain[1..] {
        let mut insts = std::mem::take(&mut function.blocks[link.block]);
        insts.pop();
        function.blocks[head.block].extend(insts);
        function.append(link.block, Inst::terminator(Op::Jump, &[], &[link.hit], pos));
        cases.push((link.constant, link.block));
    }
    // The sort is stable, so of two tests for one constant the first stays.
    cases.sort_by_key(|case| case.0);
    cases.dedup_by_key(|case| case.0);
    Cursor::new(function, head.block, pos).switch(head.subject, &cases, otherwise);
}
