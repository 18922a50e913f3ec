//! Removes writes that nothing can read: those that a later store of the same block overwrites,
//! and all writes to a slot or an allocation that is never read and never escapes. The `free` of
//! such an allocation goes too, which leaves its `malloc` to dead code elimination.

use mplc_ir::{Effect, Function, Op, Value};
use rustc_hash::FxHashSet;

use crate::analysis::{Access, Aliases, Object};
use crate::context::Context;

/// How many later stores are remembered.
const MOST_PENDING: usize = 16;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let written = |function: &Function, value: Value| match function[value].op {
        Op::Store | Op::Fill | Op::Copy => Some(0),
        Op::Call if context.program.call_effects(function, value).frees => Some(1),
        _ => None,
    };
    if !function.placed().any(|value| written(function, value).is_some()) {
        return false;
    }
    let aliases = Aliases::new(function, context);
    let mut read: FxHashSet<Object> = FxHashSet::default();
    // A comparison counts as a read: it keeps the `malloc` alive, so the `free` has to stay.
    let looks =
        |op: Op| op.is_comparison() || matches!(op.effect(), Effect::Reads | Effect::Writes);
    for value in function.placed().filter(|&value| looks(function[value].op)) {
        let target = written(function, value);
        let others =
            function[value].args.iter().enumerate().filter(|&(index, _)| Some(index) != target);
        read.extend(others.map(|(_, &arg)| aliases.object(arg)));
        // `realloc` has effects of its own, so it stays, and so must the `free` of its result.
        if !context.program.is_removable(function, value) {
            read.insert(aliases.object(value));
        }
    }
    let is_unread = |object: Object| aliases.is_private(object) && !read.contains(&object);
    let before = function.size();
    for block in function.blocks.handles() {
        let mut overwritten: Vec<Access> = Vec::new();
        let mut insts = std::mem::take(&mut function.blocks[block]);
        insts.reverse();
        insts.retain(|&value| {
            let target = written(function, value).and_then(|index| function[value].args.get(index));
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
    function.size() != before
}
