//! The inliner's cost model: how large a callee would be at one call, once its arguments are folded
//! into it.
//!
//! The callee is walked from its entry with the constants that the call passes. An instruction that
//! folds costs nothing, nor does a block that a folded branch no longer reaches. Accesses of a slot
//! of the caller are free as well, since inlining lets mem2reg remove them.
//!
//! ```text
//! f(x, mode):  branch mode, fast, slow        `call @f(a, true)` pays for `fast` alone
//! ```

use mplc_ir::{Effect, Function, Op, Table, Value, arithmetic};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::chosen_target;
use crate::analysis::code_size;

/// What inlining would make of a value of the callee.
#[derive(Clone, Copy, PartialEq)]
enum Known {
    Bits(u64),
    /// An address in a slot of the caller.
    Slot,
    /// The address of a function or of data.
    Symbol,
}

/// What a call through a known function pointer is worth, as it may be inlined in turn.
const DIRECT_CALL_BONUS: usize = 15;

/// The size of the callee's copy at `call`, or `None` as soon as it exceeds `limit`.
pub fn inlined_size(
    caller: &Function,
    call: Value,
    callee: &Function,
    limit: usize,
) -> Option<usize> {
    let passed = |(&param, &arg): (&Value, &Value)| {
        let base = if caller[arg].op == Op::PtrAdd { caller[arg].args[0] } else { arg };
        let known = match caller[base].op {
            Op::Slot => Known::Slot,
            Op::Symbol if base == arg => Known::Symbol,
            _ => Known::Bits(caller.as_constant(arg)?),
        };
        Some((param, known))
    };
    let mut known: FxHashMap<Value, Known> =
        callee.params().iter().zip(&caller[call].args[1..]).filter_map(passed).collect();
    let mut is_reached = Table::filled(callee.blocks.len(), false);
    let mut pending = vec![callee.entry()];
    let (mut size, mut bonus, mut steps) = (0, 0, 0);
    while let Some(block) = pending.pop() {
        for &value in &callee.blocks[block] {
            let inst = &callee[value];
            let of =
                |arg: &Value| callee.as_constant(*arg).map(Known::Bits).or(known.get(arg).copied());
            let first = inst.args.first().and_then(of);
            let mut targets = SmallVec::<[_; 2]>::from_slice(inst.blocks());
            match (inst.op, first) {
                (Op::Phi, _) => continue,
                (Op::Branch | Op::Switch, Some(Known::Bits(bits))) => {
                    targets = SmallVec::from_slice(&[chosen_target(callee, value, bits)]);
                }
                (Op::Load | Op::Store, Some(Known::Slot)) => {}
                _ => match fold(
                    callee,
                    value,
                    &inst.args.iter().map(of).collect::<SmallVec<[_; 4]>>(),
                ) {
                    Some(result) => _ = known.insert(value, result),
                    None => size += code_size(callee, value),
                },
            }
            if inst.op == Op::Call && first == Some(Known::Symbol) {
                bonus = DIRECT_CALL_BONUS;
            }
            // Free instructions take time too, and many calls of a large function must stay cheap.
            steps += 1;
            if size > limit + bonus || steps > 8 * limit + 64 {
                return None;
            }
            pending.extend(
                targets.into_iter().filter(|&to| !std::mem::replace(&mut is_reached[to], true)),
            );
        }
    }
    Some(size.saturating_sub(bonus))
}

/// What an instruction becomes, given what is known of its operands.
fn fold(callee: &Function, value: Value, operands: &[Option<Known>]) -> Option<Known> {
    let inst = &callee[value];
    match (inst.op, operands) {
        (Op::PtrAdd, [Some(Known::Slot), Some(Known::Bits(_))]) => Some(Known::Slot),
        (Op::Eq | Op::Ne, [Some(Known::Slot | Known::Symbol), Some(Known::Bits(0))]) => {
            Some(Known::Bits((inst.op == Op::Ne).into()))
        }
        (op, _) if matches!(op.effect(), Effect::Pure | Effect::Traps) && !inst.ty.is_vector() => {
            let bits = |operand: &Option<Known>| match operand {
                Some(Known::Bits(bits)) => Some(*bits),
                _ => None,
            };
            let bits: SmallVec<[u64; 4]> = operands.iter().map(bits).collect::<Option<_>>()?;
            arithmetic::evaluate(op, callee[inst.args[0]].ty, inst.ty, &bits).map(Known::Bits)
        }
        _ => None,
    }
}
