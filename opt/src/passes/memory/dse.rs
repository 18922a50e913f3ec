//! Dead store elimination (DSE): removes writes that nothing can read.
//!
//! There are two kinds. A backward scan of each block finds the stores that a later store
//! overwrites before anything may read them. A liveness analysis of objects finds the non-escaping
//! slots and allocations whose contents no live instruction reads, and all writes to those are
//! removed. So is the `free` of such an allocation, which leaves its `malloc` to `dce`.
//!
//! ```text
//! store p, 1
//! store p, 2                      =>    store p, 2
//! q = call @malloc(8)                   q = call @malloc(8)
//! store q, 3;  call @free(q)
//! ```
//!
//! An overwritten store is found only within one block, and only if the later store has the same
//! address and type.

use mplc_ir::{Effect, Function, Op, Table, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{Access, Aliases, Object, Reach, Users};
use crate::context::Context;

/// The most later stores that the backward scan remembers.
const MOST_PENDING: usize = 16;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function.placed().any(|value| written(function, context, value).is_some()) {
        return false;
    }
    let aliases = context.aliases(function);
    let read = read_objects(function, context, &aliases);
    let is_unread = |object: Object| aliases.is_private(object) && !read.contains(&object);
    let before = function.size();
    for block in function.blocks.handles() {
        let mut overwritten: Vec<Access> = Vec::new();
        let mut insts = std::mem::take(&mut function.blocks[block]);
        insts.reverse();
        insts.retain(|&value| {
            let target =
                written(function, context, value).and_then(|index| function[value].args.get(index));
            let stored =
                aliases.access(function, value).filter(|_| function[value].op == Op::Store);
            if target.is_some_and(|&pointer| is_unread(aliases.object(pointer)))
                || stored.is_some_and(|access| overwritten.contains(&access))
            {
                return false;
            }
            overwritten.retain(|&access| !aliases.may_read(function, value, access));
            overwritten.extend(stored.filter(|_| overwritten.len() < MOST_PENDING));
            true
        });
        insts.reverse();
        function.blocks[block] = insts;
    }
    let changed = function.size() != before;
    if changed {
        remove_readers(function, &aliases, is_unread);
    }
    changed
}

/// Removes the dead instructions that read an unread object, and everything that depends on them.
/// They would now see uninitialized memory, and could fault on it.
fn remove_readers(function: &mut Function, aliases: &Aliases, is_unread: impl Fn(Object) -> bool) {
    let reads_unread = |&value: &Value| {
        aliases.reach(function, value).0 != Reach::Nothing
            && function[value].args.iter().any(|&pointer| is_unread(aliases.object(pointer)))
    };
    let mut worklist: Vec<Value> = function.placed().filter(reads_unread).collect();
    if worklist.is_empty() {
        return;
    }
    let users = Users::new(function);
    let mut is_dead = Table::filled(function.value_count(), false);
    while let Some(value) = worklist.pop() {
        if !std::mem::replace(&mut is_dead[value], true) {
            worklist.extend(users.of(value));
        }
    }
    function
        .blocks
        .entries_mut()
        .iter_mut()
        .for_each(|insts| insts.retain(|&value| !is_dead[value]));
}

/// The index of the operand that the instruction writes through or frees, if that is its only
/// effect.
fn written(function: &Function, context: &Context, value: Value) -> Option<usize> {
    match function[value].op {
        Op::Store | Op::Fill | Op::Copy => Some(0),
        Op::Call if context.program.call_effects(function, value).frees => Some(1),
        _ => None,
    }
}

/// The objects that some live instruction reads. A write to a non-escaping object becomes live only
/// once that object is found to be read.
fn read_objects(function: &Function, context: &Context, aliases: &Aliases) -> FxHashSet<Object> {
    let mut waiting: FxHashMap<Object, Vec<Value>> = FxHashMap::default();
    let mut worklist = Vec::new();
    for value in function.placed().filter(|&value| !context.program.is_removable(function, value)) {
        let target =
            written(function, context, value).and_then(|index| function[value].args.get(index));
        let object = target.map(|&pointer| aliases.object(pointer));
        match object.filter(|&object| aliases.is_private(object)) {
            Some(object) => waiting.entry(object).or_default().push(value),
            None => worklist.push(value),
        }
    }
    let mut is_live = Table::filled(function.value_count(), false);
    let mut read = FxHashSet::default();
    while let Some(value) = worklist.pop() {
        if std::mem::replace(&mut is_live[value], true) {
            continue;
        }
        let inst = &function[value];
        worklist.extend(&inst.args);
        // A comparison counts as a read: it keeps the `malloc` alive, so the `free` has to stay.
        if !inst.op.is_comparison() && !matches!(inst.op.effect(), Effect::Reads | Effect::Writes) {
            continue;
        }
        let target = written(function, context, value);
        let others = inst.args.iter().enumerate().filter(|&(index, _)| Some(index) != target);
        // `realloc` has effects of its own, so it stays, and so must the `free` of its result.
        let own = (!context.program.is_removable(function, value)).then_some(&value);
        for object in others.map(|(_, arg)| arg).chain(own).map(|&pointer| aliases.object(pointer))
        {
            if read.insert(object) {
                worklist.extend(waiting.remove(&object).unwrap_or_default());
            }
        }
    }
    read
}
