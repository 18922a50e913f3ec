//! Analysis of direct recursion: what a function passes to itself, and whether those calls can be
//! repeated or shared.
//!
//! An argument is described as a [`Term`], a parameter plus a constant. Terms compose, which gives
//! the arguments of deeper calls in terms of the outermost parameters.
//!
//! ```text
//! f(n, k) calls f(n - 1, 0)        the terms are n - 1 and 0; one level deeper, n - 2 and 0
//! ```
//!
//! Offsets wrap, as the IR's arithmetic does. Mutual recursion is not looked at.

use mplc_ir::{Block, Effect, Function, Op, Table, Type, Value};

use crate::analysis::Program;

/// An argument that is a parameter plus a constant, or the constant alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub param: Option<usize>,
    pub offset: u64,
}

impl Term {
    /// `value` as a term, if it is one.
    pub fn of(function: &Function, mut value: Value) -> Option<Self> {
        let (ty, mut offset) = (function[value].ty, 0u64);
        let param = loop {
            let (inst, bits) = (&function[value], |arg: Value| function.as_constant(arg));
            let (rest, step) = match (inst.op, &inst.args[..]) {
                (Op::Param, _) => break function.params().iter().position(|&it| it == value),
                (Op::Const, _) => {
                    offset = offset.wrapping_add(bits(value)?);
                    break None;
                }
                (Op::Add, &[a, b]) if bits(a).is_some() => (b, bits(a)?),
                (Op::Add | Op::PtrAdd, &[a, b]) => (a, bits(b)?),
                (Op::Sub, &[a, b]) => (a, bits(b)?.wrapping_neg()),
                _ => return None,
            };
            (value, offset) = (rest, offset.wrapping_add(step));
        };
        Some(Self { param, offset: offset & ty.mask() })
    }

    /// The arguments of a call, if all are terms.
    pub fn arguments(function: &Function, call: Value) -> Option<Vec<Self>> {
        function[call].args[1..].iter().map(|&arg| Self::of(function, arg)).collect()
    }

    /// This term, of type `ty`, with `arguments` substituted for the parameters.
    pub fn within(self, arguments: &[Self], ty: Type) -> Self {
        let Some(base) = self.param.map(|index| arguments[index]) else { return self };
        Self { offset: base.offset.wrapping_add(self.offset) & ty.mask(), ..base }
    }
}

/// Whether `value` is a call of the function itself, with one argument for each parameter.
pub fn calls_itself(function: &Function, value: Value) -> bool {
    function.direct_callee(value) == Some(function.symbol)
        && function[value].signature() == Some(&function.signature)
        && !function.signature.variadic
}

/// Whether each activation needs its own frame: it has a slot or other stack memory, a by-value
/// argument, or a place to which `longjmp` can return.
pub fn needs_own_frame(function: &Function, program: &Program) -> bool {
    crate::analysis::frame_size(function) > 0
        || program.is_resumable(function)
        || program.graph.uses_own_frame(function.symbol)
}

/// Whether a call that returns has had no side effects, so that a second one would give the same
/// result. Effects on the way to a trap, such as printing a message, do not count, unless a
/// recursive call follows and could observe them.
pub fn only_computes(function: &Function, program: &Program) -> bool {
    let is_harmless = |&value: &Value| match function[value].op {
        Op::Call => {
            calls_itself(function, value) || program.call_effects(function, value).repeatable
        }
        op => op.effect() != Effect::Writes,
    };
    function.live_blocks().all(|block| {
        let mut from_first_effect = function.blocks[block].iter().skip_while(|it| is_harmless(it));
        match function[function.terminator(block)].op {
            Op::Trap => !from_first_effect.any(|&value| calls_itself(function, value)),
            _ => from_first_effect.next().is_none(),
        }
    })
}

/// Whether one activation can make two of these calls, or one of them twice.
pub fn can_make_several(function: &Function, calls: &[Value]) -> bool {
    let count = |block: Block| function.blocks[block].iter().filter(|v| calls.contains(v)).count();
    let callers: Vec<Block> = function.live_blocks().filter(|&block| count(block) > 0).collect();
    let mut follows_call = Table::filled(function.blocks.len(), false);
    let mut pending = callers.clone();
    while let Some(block) = pending.pop() {
        for &next in function.successors(block) {
            pending.extend((!std::mem::replace(&mut follows_call[next], true)).then_some(next));
        }
    }
    callers.iter().any(|&block| follows_call[block] || count(block) > 1)
}

/// The size that a function may reach by being inlined into itself.
pub const LARGEST_INLINED: usize = 160;

/// Whether a recursive function is small enough to be inlined into itself.
pub fn is_small_recursion(function: &Function) -> bool {
    function.size() <= LARGEST_INLINED / 2 && crate::analysis::frame_size(function) == 0
}
