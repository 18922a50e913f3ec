//! What a call may do: looked up for the C library, inferred for the module's own functions.

use std::borrow::Borrow;

use mplc_ir::{Function, Op, Type, Value};

use crate::analysis::{Aliases, FlowAnalyses, Object, Program};

/// How much of the caller's memory a call may read, or write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    Nothing,
    /// The objects that its pointer arguments point into.
    Arguments,
    /// Those, and every object whose address has escaped.
    Anything,
}

/// A summary of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModRef {
    pub reads: Reach,
    pub writes: Reach,
    /// It may keep a pointer argument, or return it.
    pub captures: bool,
    /// Its result is a new object.
    pub allocates: bool,
    /// It ends the life of its first argument, and does nothing else.
    pub frees: bool,
    /// It always comes back.
    pub returns: bool,
    /// It may come back a second time, as `setjmp` does.
    pub returns_twice: bool,
    /// A call whose result is not used can be left out.
    pub removable: bool,
    /// A second call with the same arguments and memory adds nothing to the first.
    pub repeatable: bool,
}

impl ModRef {
    /// A function of its arguments alone.
    pub const PURE: Self = Self {
        reads: Reach::Nothing,
        writes: Reach::Nothing,
        captures: false,
        allocates: false,
        frees: false,
        returns: true,
        returns_twice: false,
        removable: true,
        repeatable: true,
    };

    /// A function that may do anything.
    pub const UNKNOWN: Self = Self {
        reads: Reach::Anything,
        writes: Reach::Anything,
        captures: true,
        returns: false,
        removable: false,
        repeatable: false,
        ..Self::PURE
    };

    /// Whether two calls with equal arguments give equal results, whatever happens in between.
    pub fn is_constant(self) -> bool {
        self.repeatable && self.reads == Reach::Nothing
    }

    /// Gives the functions of one component of the call graph one summary that covers them all.
    pub fn infer(functions: &[impl Borrow<Function>], program: &mut Program) {
        let functions: Vec<&Function> = functions.iter().map(Borrow::borrow).collect();
        let Some(first) = functions.first() else { return };
        let recursive = program.graph.is_recursive(first.symbol);
        if recursive {
            // Calls within the component add nothing to the union, except that they may go on for
            // ever and may pass pointers along.
            let inner = Self { returns: false, removable: false, captures: true, ..Self::PURE };
            functions.iter().for_each(|function| program.effects[function.symbol] = inner);
        }
        let mut all = Self::PURE;
        for function in &functions {
            all.include_body(function, program);
        }
        for reach in [&mut all.reads, &mut all.writes] {
            if recursive && *reach == Reach::Arguments {
                *reach = Reach::Anything;
            }
        }
        all.allocates &= !recursive;
        all.repeatable &= all.writes == Reach::Nothing;
        all.removable &= all.writes == Reach::Nothing && all.returns;
        functions.iter().for_each(|function| program.effects[function.symbol] = all);
    }

    fn include_body(&mut self, function: &Function, program: &Program) {
        let flow = FlowAnalyses::new(function);
        let aliases = Aliases::new(function, program, &flow);
        self.returns &= !flow.has_cycle();
        self.captures |= aliases.escapes(Object::ARGUMENTS);
        self.allocates = allocates(function, &aliases);
        let through = |pointer: Value| match aliases.object(pointer) {
            Object::Slot(_) | Object::Heap(_) => Reach::Nothing,
            Object::Argument(_) => Reach::Arguments,
            Object::Global(_) | Object::Unknown => Reach::Anything,
        };
        for value in function.placed() {
            let (read, written) = aliases.reach(function, value);
            let worst = |reach: Reach, writing| match reach {
                Reach::Arguments => {
                    super::alias::pointers(function, value, writing).map(through).max()
                }
                other => Some(other),
            };
            self.reads = self.reads.max(worst(read, false).unwrap_or(Reach::Nothing));
            self.writes = self.writes.max(worst(written, true).unwrap_or(Reach::Nothing));
            self.returns &= function[value].op != Op::Trap;
            if function[value].op == Op::Call {
                let callee = program.call_effects(function, value);
                self.returns &= callee.returns;
                self.removable &= callee.removable;
                self.repeatable &= callee.repeatable;
            }
        }
    }
}

/// Whether the function's only result is always null or an object that it has made and kept nowhere.
fn allocates(function: &Function, aliases: &Aliases) -> bool {
    let ends = function.live_blocks().map(|block| &function[function.terminator(block)]);
    let results = ends.filter(|end| end.op == Op::Return).flat_map(|end| &end.args);
    let mut objects = results.filter(|&&result| function.as_constant(result) != Some(0)).peekable();
    function.signature.results == [Type::Ptr]
        && objects.peek().is_some()
        && objects.all(|&result| aliases.is_new(result))
}
