//! If-conversion of stores: removes the branch from a loop that filters or partitions an array.
//!
//! ```text
//! if a[j] < p { b[i] = a[j]; i += 1 }
//! c = a[j] < p;  *(c ? &b[i] : &spare) = a[j];  i += c
//! ```
//!
//! Such a branch is as hard to predict as the data. Afterwards the arm always runs. When the
//! condition is false its loads and stores go to a spare slot, so no other memory is touched.
//!
//! The loop must be a single triangle whose short arm stores and advances an index or a pointer.
//! The condition must depend on a load, and not on what earlier iterations decided.

use mplc_ir::analysis::Loop;
use mplc_ir::{Block, Cursor, Effect, Function, Inst, Op, SlotLayout, Type, Value};

use crate::analysis::{FlowAnalyses, InductionVariable};
use crate::context::Context;
use crate::utils::insert_before_terminator;

const LARGEST_ARM: usize = 12;
/// The most operations between the loads and the test.
const DEEPEST_TEST: usize = 6;

/// A branch at the end of `from` that either goes through `arm` to `join`, or straight there.
struct Filter {
    from: Block,
    arm: Block,
    join: Block,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let mut filters = Vec::new();
    for (_, found) in flow.loops().iter() {
        if let Some(filter) = find(function, &flow, found) {
            context.remark_on_loop(function, found, || "picks its items without a branch".into());
            filters.push(filter);
        }
    }
    if filters.is_empty() {
        return false;
    }
    let slot = function.slots.push(SlotLayout { size: 8, align: 8 });
    let args = [function.slot_address(slot), function.constant(Type::I64, 0)];
    let clear = Inst::new(Op::Store, Type::Void, &args, function.pos);
    insert_before_terminator(function, function.entry(), clear);
    filters.iter().for_each(|filter| convert(function, filter, args[0]));
    true
}

fn find(function: &Function, flow: &FlowAnalyses, found: &Loop) -> Option<Filter> {
    let &[from, arm, join] = &found.blocks[..] else { return None };
    let branch = &function[function.terminator(from)];
    let is_triangle = branch.op == Op::Branch
        && [[arm, join], [join, arm]].iter().any(|targets| branch.blocks() == targets)
        && function.successors(arm) == [join]
        && flow.cfg.predecessors(arm).len() == 1
        && found.latches == [join]
        && flow.cfg.predecessors(join).len() == 2;
    let insts = || function.blocks[arm].iter().map(|&value| &function[value]);
    let can_always_run = |inst: &Inst| {
        (matches!(inst.op, Op::Load | Op::Store | Op::Jump) || inst.op.effect() == Effect::Pure)
            && inst.args.iter().all(|&arg| !function[arg].ty.is_vector())
            && !inst.ty.is_vector()
    };
    let advances = |&phi: &Value| {
        let [stays, moves] = [from, arm].map(|block| function[phi].incoming_from(block));
        let step = &function[moves?];
        let is_step = matches!(step.op, Op::Add | Op::PtrAdd) && step.args[0] == stays?;
        (is_step && function[step.args[1]].op == Op::Const).then_some(())
    };
    let has_select = |&phi: &Value| function[phi].ty.is_int() || function[phi].ty == Type::Ptr;
    (is_triangle
        && function.blocks[arm].len() <= LARGEST_ARM
        && insts().all(can_always_run)
        && insts().any(|inst| inst.op == Op::Store)
        && function.phis(join).iter().all(has_select)
        && function.phis(join).iter().any(|phi| advances(phi).is_some())
        && reads_memory(function, found, branch.args[0], DEEPEST_TEST)?)
    .then_some(Filter { from, arm, join })
}

/// Whether the value depends on a load. Returns `None` if it depends on a carried value other than
/// an induction variable: without branch prediction, each iteration would wait for the last.
fn reads_memory(function: &Function, found: &Loop, value: Value, depth: usize) -> Option<bool> {
    let inst = &function[value];
    if !function.blocks[found.header].contains(&value) {
        return Some(false);
    }
    if inst.op == Op::Phi {
        return InductionVariable::new(function, value, found.latches[0]).map(|_| false);
    }
    let depth = depth.checked_sub(1).filter(|_| inst.op != Op::Call)?;
    let mut operands = inst.args.iter().map(|&arg| reads_memory(function, found, arg, depth));
    operands.try_fold(inst.op == Op::Load, |reads, operand| Some(reads | operand?))
}

fn convert(function: &mut Function, &Filter { from, arm, join }: &Filter, spare: Value) {
    let condition = function[function.terminator(from)].args[0];
    let runs_if = function.successors(from)[0] == arm;
    let choose = |cursor: &mut Cursor, in_arm, otherwise| match runs_if {
        true => cursor.select(condition, in_arm, otherwise),
        false => cursor.select(condition, otherwise, in_arm),
    };
    let mut insts = std::mem::take(&mut function.blocks[arm]);
    insts.pop();
    let mut cursor = Cursor::reopen(function, from);
    for value in insts {
        if matches!(cursor.function[value].op, Op::Load | Op::Store) {
            let address = cursor.function[value].args[0];
            cursor.function[value].args[0] = choose(&mut cursor, address, spare);
        }
        cursor.function.blocks[from].push(value);
    }
    for phi in cursor.function.phis(join).to_vec() {
        let [in_arm, otherwise] = [arm, from].map(|it| cursor.function[phi].remove_incoming(it));
        let (in_arm, otherwise) = in_arm.zip(otherwise).expect("both ways lead to the join");
        let chosen = choose(&mut cursor, in_arm, otherwise);
        cursor.function[phi].add_incoming(from, chosen);
    }
    cursor.jump(join);
}
