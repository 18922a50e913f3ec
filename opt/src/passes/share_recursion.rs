//! Unrolls a recursion that writes nothing, and computes each distinct call in it once.
//!
//! A call whose arguments are parameters plus constants has those sums as its key. In
//! `f(n) = f(n - 1) + f(n - 2)`, inlining the first call shows that `n - 2` comes twice. Each key
//! gets a flag and a value, and a call is skipped if its flag is set, so calls are left out but
//! never added or reordered. Only the first call of each key is inlined: the code grows with the
//! number of keys, while the saving grows with the number of paths to them.

use mplc_ir::{Block, Function, Inst, Op, SlotLayout, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{promote_slots, sccp, simplify_cfg};
use crate::analysis::recursion::{
    Term, calls_itself, can_make_several, only_computes, owns_memory,
};
use crate::context::Context;
use crate::transform::{Cursor, splice_calls};

/// The size that the function may reach, not counting the tests of the flags.
const LARGEST: usize = 480;
/// Each key that is inlined keeps a flag and a value alive.
const MOST_COPIES: usize = 14;

type Key = Vec<Term>;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !context.program.graph.is_recursive(function.symbol) || function.size() > LARGEST / 3 {
        return false;
    }
    let calls: Vec<Value> = function.placed().filter(|&v| key_of(function, v).is_some()).collect();
    if calls.len() < 2
        || function.signature.results.len() != 1
        || !can_make_several(function, &calls)
        || owns_memory(function)
    {
        return false;
    }
    let pos = function[calls[0]].pos;
    if !only_computes(function, context.program) {
        context.remark(pos, || "cannot share the calls of a function that has effects".into());
        return false;
    }
    let steps: Vec<Key> = calls.iter().filter_map(|&call| key_of(function, call)).collect();
    let Some(inlined) = plan(function, &steps) else {
        context.remark(pos, || "found no call that the recursion repeats".into());
        return false;
    };
    context.remark(pos, || {
        format!("unrolled the recursion into {} distinct calls, each made once", inlined.len())
    });
    unroll(function, context, inlined);
    promote_slots::run(function, context);
    sccp::run(function, context);
    context.prune(function);
    simplify_cfg::run(function, context);
    true
}

fn key_of(function: &Function, value: Value) -> Option<Key> {
    calls_itself(function, value).then(|| Term::arguments(function, value))?
}

/// The keys to inline, which are as many whole levels of the recursion as fit, if that makes some
/// call come twice.
fn plan(function: &Function, steps: &[Key]) -> Option<FxHashSet<Key>> {
    let room = MOST_COPIES.min(LARGEST / function.size() - 1);
    let compose = |outer: &Key, step: &Key| -> Key {
        let types = function.signature.params.iter().map(|param| param.ty());
        step.iter().zip(types).map(|(term, ty)| term.within(outer, ty)).collect()
    };
    let (mut inlined, mut seen) = (FxHashSet::default(), FxHashSet::default());
    let (mut level, mut repeats) = (steps.to_vec(), false);
    loop {
        let calls = level.len();
        level.retain(|key| seen.insert(key.clone()));
        repeats |= level.len() < calls;
        if level.is_empty() || inlined.len() + level.len() > room {
            return repeats.then_some(inlined);
        }
        inlined.extend(level.iter().cloned());
        level = level.iter().flat_map(|key| steps.iter().map(|it| compose(key, it))).collect();
    }
}

/// Guards the calls in the order in which they run. Those that inlining brings in come next.
fn unroll(function: &mut Function, context: &Context, mut to_inline: FxHashSet<Key>) {
    let body = function.clone();
    let mut cells: FxHashMap<Key, Cell> = FxHashMap::default();
    let mut guarded = FxHashSet::default();
    loop {
        let flow = context.flow(function);
        let first = flow.cfg.order().iter().find_map(|&block| {
            let insts = function.blocks[block].iter().enumerate();
            let mut fresh = insts.filter(|(_, value)| !guarded.contains(*value));
            fresh.find_map(|(index, &value)| Some((block, index, key_of(function, value)?)))
        });
        let Some((block, index, key)) = first else { break };
        let inlines = to_inline.remove(&key);
        let known = cells.len();
        let cell = *cells.entry(key).or_insert_with(|| Cell::new(function));
        let call = cell.guard(function, block, index);
        guarded.insert(call);
        if cells.len() > known {
            cell.clear_on_entry(function);
        }
        if inlines {
            splice_calls(function, false, |_, _, value| (value == call).then_some(&body));
            context.prune(function);
        }
    }
}

/// The slots of one key. They may hold an `i1`, since they are promoted before the pass ends.
#[derive(Clone, Copy)]
struct Cell {
    flag: Value,
    value: Value,
}

impl Cell {
    fn new(function: &mut Function) -> Self {
        let [flag, value] = [(); 2].map(|()| {
            let slot = function.slots.push(SlotLayout { size: 8, align: 8 });
            function.slot_address(slot)
        });
        Self { flag, value }
    }

    fn clear_on_entry(self, function: &mut Function) {
        let args = [self.flag, function.constant(Type::I1, 0)];
        let store = function.add(Inst::new(Op::Store, Type::Void, &args, function.pos));
        let entry = function.entry();
        function.blocks[entry].insert(0, store);
    }

    /// Makes the call at `index` run only while the flag is clear, and returns the new call.
    fn guard(self, function: &mut Function, block: Block, index: usize) -> Value {
        let original = function.blocks[block][index];
        let call = function[original].clone();
        function[original] = Inst::new(Op::Load, call.ty, &[self.value], call.pos);
        let (mut cursor, join) = Cursor::cut(function, block, index);
        let (is_known, compute) =
            (cursor.emit(Op::Load, Type::I1, &[self.flag]), cursor.function.add_block());
        cursor.branch(is_known, join, compute);
        cursor.block = compute;
        let (call, set) = (cursor.append(call), cursor.function.constant(Type::I1, 1));
        cursor.store(self.value, call);
        cursor.store(self.flag, set);
        cursor.jump(join);
        call
    }
}
