//! Mod/ref analysis: a summary, for each function, of the memory that a call may read or write.
//!
//! The summaries of the C library come from a table (see [`super::libc`]). Those of the module's
//! own functions are inferred here, as the union of what their instructions do. Accesses to a
//! function's own slots and allocations do not count, because they did not exist before the call.
//!
//! ```text
//! get(p):     return load p        reads: Arguments, writes: Nothing
//! set(x):     store @g, x          reads: Nothing,   writes: Anything
//! square(x):  return mul x, x      pure
//! ```
//!
//! Callees should be summarized before their callers; one that is not may do anything. No attempt
//! is made to prove termination: a function with a loop or a recursion may fail to return.

use std::borrow::Borrow;

use mplc_ir::{Attribute, Attributes, Function, Op, Type, Value};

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

/// The mod/ref summary of a function: what a call of it may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModRef {
    pub reads: Reach,
    pub writes: Reach,
    /// It may capture a pointer argument: keep it somewhere, or return it.
    pub captures: bool,
    /// Its result is a new object.
    pub allocates: bool,
    /// It frees its first argument, and does nothing else.
    pub frees: bool,
    /// It always returns to its caller.
    pub returns: bool,
    /// It may return a second time, as `setjmp` does.
    pub returns_twice: bool,
    /// A call whose result is not used can be left out.
    pub removable: bool,
    /// A second call with the same arguments and memory can reuse the result of the first.
    pub repeatable: bool,
}

impl ModRef {
    /// A function whose result depends only on its arguments, and that has no side effects.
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

    /// The summary, with what the attributes of the function promise or warn of.
    pub fn with_attributes(self, attributes: Attributes) -> Self {
        let returns = attributes.has(Attribute::WillReturn);
        let reader = Self { captures: true, returns, removable: returns, ..Self::PURE };
        match () {
            () if attributes.has(Attribute::ReturnsTwice) => {
                Self { returns_twice: true, ..Self::UNKNOWN }
            }
            () if self != Self::UNKNOWN => self,
            () if attributes.has(Attribute::ReadNone) => reader,
            () if attributes.has(Attribute::ReadOnly) => Self { reads: Reach::Anything, ..reader },
            () => self,
        }
    }

    /// Whether two calls with equal arguments give equal results, whatever happens in between.
    pub fn is_constant(self) -> bool {
        self.repeatable && self.reads == Reach::Nothing
    }

    /// Infers one summary for all the functions of a strongly connected component of the call
    /// graph, and records it in `program`.
    pub fn infer(functions: &[impl Borrow<Function>], program: &mut Program) {
        let functions: Vec<&Function> = functions.iter().map(Borrow::borrow).collect();
        let Some(first) = functions.first() else { return };
        // The body of a weak function may not be the one that runs, and that of a variadic one
        // reaches its further arguments in ways that are not seen.
        let is_opaque = |function: &&Function| {
            let attributes = program.module.attributes(function.symbol);
            attributes.has(Attribute::Weak)
                || attributes.has(Attribute::ReturnsTwice)
                || function.signature.variadic
        };
        if functions.iter().any(is_opaque) {
            return;
        }
        let recursive = program.graph.is_recursive(first.symbol);
        if recursive {
            // A call within the component adds no reads or writes to the union. But it may never
            // return, and it may pass pointers along.
            let inner = Self { returns: false, removable: false, captures: true, ..Self::PURE };
            functions.iter().for_each(|function| program.effects[function.symbol] = inner);
        }
        let mut summary = Self::PURE;
        for function in &functions {
            // A large cycle soon does everything, and then the other members can add nothing.
            if summary != Self::UNKNOWN {
                summary.include_body(function, program);
            }
        }
        // A recursive call may have been given any pointer, not only the arguments.
        for reach in [&mut summary.reads, &mut summary.writes] {
            if recursive && *reach == Reach::Arguments {
                *reach = Reach::Anything;
            }
        }
        summary.allocates &= !recursive;
        summary.repeatable &= summary.writes == Reach::Nothing;
        summary.removable &= summary.writes == Reach::Nothing && summary.returns;
        functions.iter().for_each(|function| program.effects[function.symbol] = summary);
    }

    /// Widens the summary to cover everything that the body of `function` does.
    fn include_body(&mut self, function: &Function, program: &Program) {
        let flow = FlowAnalyses::new(function);
        let aliases = Aliases::new(function, program, &flow);
        self.returns &= !flow.has_cycle();
        self.captures |= aliases.escapes(Object::ARGUMENTS);
        self.allocates = allocates(function, &aliases);
        let reach_of = |pointer: Value| match aliases.object(pointer) {
            Object::Slot(_) | Object::Heap(_) => Reach::Nothing,
            Object::Argument(_) => Reach::Arguments,
            Object::Global(_) | Object::Unknown => Reach::Anything,
        };
        for value in function.placed() {
            let (read, written) = aliases.reach(function, value);
            let widest = |reach: Reach, writing| match reach {
                Reach::Arguments => {
                    super::alias::pointers(function, value, writing).map(reach_of).max()
                }
                other => Some(other),
            };
            self.reads = self.reads.max(widest(read, false).unwrap_or(Reach::Nothing));
            self.writes = self.writes.max(widest(written, true).unwrap_or(Reach::Nothing));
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

/// Whether the function behaves like `malloc`: it returns null or a new object to which it keeps no
/// pointer.
fn allocates(function: &Function, aliases: &Aliases) -> bool {
    let ends = function.live_blocks().map(|block| &function[function.terminator(block)]);
    let results = ends.filter(|end| end.op == Op::Return).flat_map(|end| &end.args);
    let mut objects = results.filter(|&&result| function.as_constant(result) != Some(0)).peekable();
    function.signature.results == [Type::Ptr]
        && objects.peek().is_some()
        && objects.all(|&result| aliases.is_new(result))
}
