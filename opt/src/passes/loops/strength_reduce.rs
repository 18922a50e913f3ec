//! Loop strength reduction (LSR): replaces the multiplications in addresses by additions.
//!
//! Scalar evolution gives an address in an innermost loop as `{start,+,stride}`. If the stride is 1,
//! 2, 4 or 8 times the step of a 64-bit induction variable, the x86-64 addressing mode does the
//! work, from a base that is computed before the loop. Any other stride gets a pointer induction
//! variable, which each iteration advances by an addition.
//!
//! ```text
//! for j { load a + (i*n + j)*8 }    =>    row = a + i*n*8; for j { load row + j*8 }
//! for i { load a + (i*n + j)*8 }    =>    p = a + j*8;     for i { load p; p += n*8 }
//! ```
//!
//! Addresses that differ by a constant are one *stream*, and share a register.

use std::cell::OnceCell;

use mplc_ir::analysis::{Loop, LoopId};
use mplc_ir::{Block, Cursor, Function, Inst, Op, Table, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::{
    Atom, FlowAnalyses, InductionVariable, Polynomial, Recurrence, ScalarEvolution, def_blocks,
    loop_predecessor,
};
use crate::context::Context;
use crate::nest::Expander;

/// More new pointers than this would not all get registers.
const MOST_STREAMS: usize = 8;
/// How many instructions in a row are searched for an extension.
const LONGEST_ADDRESS: usize = 5;

/// An address without its constant part.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Stream {
    /// `base + (counter << shift)`.
    Indexed { base: Polynomial, counter: Value, shift: u32 },
    /// A pointer of its own.
    Stepped { start: Polynomial, stride: Polynomial },
}

/// The loads and stores that get a new address: a stream and an offset from it.
type Plan = FxHashMap<Value, (Stream, i64)>;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let tables = OnceCell::new();
    let mut changed = false;
    for (id, found) in flow.loops().iter() {
        let Some(entry) = loop_predecessor(&flow, found) else { continue };
        let counts = |&phi: &Value| {
            function[phi].ty != Type::Ptr
                && Recurrence::new(function, phi, found.latches[0]).is_some()
        };
        if found.blocks.iter().all(|&block| flow.loops().innermost(block) == Some(id))
            && function.phis(found.header).iter().any(counts)
        {
            let plan = plan(function, &flow, tables.get_or_init(|| def_blocks(function)), id);
            changed |= !plan.is_empty();
            rewrite(function, found, entry, &plan);
        }
    }
    changed
}

fn plan(
    function: &Function,
    flow: &FlowAnalyses,
    def_blocks: &Table<Value, Option<Block>>,
    id: LoopId,
) -> Plan {
    let found = &flow.loops()[id];
    let mut evolution = ScalarEvolution::new(function, flow, def_blocks, vec![id]);
    let phis = function.phis(found.header).iter().filter(|&&phi| function[phi].ty == Type::I64);
    let inductions =
        phis.filter_map(|&phi| InductionVariable::new(function, phi, found.latches[0]));
    let counters: Vec<_> =
        inductions.filter_map(|it| Some((it, evolution.certain(it.phi, 0)?))).collect();
    let is_inside = |value: Value| {
        def_blocks.get(value).copied().flatten().is_some_and(|it| flow.loops().contains(id, it))
    };
    let (mut plan, mut streams) = (Plan::default(), Vec::new());
    for &access in found.blocks.iter().flat_map(|&block| &function.blocks[block]) {
        if !matches!(function[access].op, Op::Load | Op::Store) {
            continue;
        }
        // An address that starts from a pointer of the loop has been reduced already.
        let pointer = function[access].args[0];
        let base_of = |&it: &Value| {
            (function[it].op == Op::PtrAdd && is_inside(it)).then(|| function[it].args[0])
        };
        if std::iter::successors(Some(pointer), base_of)
            .take(LONGEST_ADDRESS)
            .last()
            .is_some_and(is_inside)
        {
            continue;
        }
        let Some(address) = evolution.certain(pointer, 0).filter(|it| it.moves_in(0)) else {
            continue;
        };
        let (stream, offset) = stream_of(&address, &counters);
        let is_plain = matches!(&stream, Stream::Indexed { base, .. } if base.terms().len() == 1);
        if is_plain && !has_extension(function, pointer, &is_inside, LONGEST_ADDRESS) {
            continue;
        }
        if !streams.contains(&stream) {
            if streams.len() == MOST_STREAMS {
                continue;
            }
            streams.push(stream.clone());
        }
        plan.insert(access, (stream, offset));
    }
    plan
}

/// Splits an address into a stream and an offset. Of the counters that can index it, the one that
/// leaves the simplest base is taken.
fn stream_of(address: &Polynomial, counters: &[(InductionVariable, Polynomial)]) -> (Stream, i64) {
    let stride = address.stride(0);
    let variable_part = |whole: &Polynomial| whole - &whole.offset().into();
    let indexed = counters.iter().filter_map(|(counter, own)| {
        let shift =
            (0..4).find(|shift| stride.as_constant() == Some(counter.step.wrapping_shl(*shift)))?;
        Some((address - &(own * (1 << shift)), counter.phi, shift))
    });
    match indexed.min_by_key(|(base, ..)| (variable_part(base).terms().len(), base.offset() != 0)) {
        Some((base, counter, shift)) => {
            (Stream::Indexed { base: variable_part(&base), counter, shift }, base.offset())
        }
        None => {
            let start = variable_part(&address.without(Atom::Iteration(0)));
            (Stream::Stepped { start, stride }, address.offset())
        }
    }
}

/// Whether the loop extends an integer on the way to `value`.
fn has_extension(
    function: &Function,
    value: Value,
    is_inside: &impl Fn(Value) -> bool,
    reach: usize,
) -> bool {
    let inst = &function[value];
    let in_operand = |&arg: &Value| has_extension(function, arg, is_inside, reach - 1);
    is_inside(value)
        && reach > 0
        && inst.op != Op::Phi
        && (inst.op == Op::SExt || inst.args.iter().any(in_operand))
}

/// Gives each access of the plan its new address.
fn rewrite(function: &mut Function, found: &Loop, entry: Block, plan: &Plan) {
    let pos = function[function.terminator(entry)].pos;
    let mut expander = Expander::new(function, entry, pos);
    let mut pointers: FxHashMap<&Stream, Value> = FxHashMap::default();
    let accesses = found.blocks.iter().flat_map(|&block| &expander.function.blocks[block]);
    for (stream, _) in accesses.filter_map(|access| plan.get(access)).collect::<Vec<_>>() {
        pointers.entry(stream).or_insert_with(|| start_stream(&mut expander, found, entry, stream));
    }
    for &block in found.blocks.iter().filter(|_| !plan.is_empty()) {
        for value in std::mem::take(&mut function.blocks[block]) {
            if let Some((stream, offset)) = plan.get(&value) {
                let pos = function[value].pos;
                let mut cursor = Cursor::new(function, block, pos);
                let mut address = pointers[stream];
                if let &Stream::Indexed { counter, shift, .. } = stream {
                    let scaled = cursor.with_constant(Op::Shl, counter, shift.into());
                    address = cursor.binary(Op::PtrAdd, address, scaled);
                }
                let offset = cursor.function.constant(Type::I64, *offset as u64);
                address = cursor.binary(Op::PtrAdd, address, offset);
                let hints = function.hints(value);
                function[value].args[0] = address;
                function.set_hints(value, hints);
            }
            function.blocks[block].push(value);
        }
    }
}

/// Emits the base of a stream before the loop, or a new pointer phi that advances with it.
fn start_stream(expander: &mut Expander, found: &Loop, entry: Block, stream: &Stream) -> Value {
    let (start, stride) = match stream {
        Stream::Indexed { base, .. } => return expander.value(base, Type::Ptr),
        Stream::Stepped { start, stride } => {
            (expander.value(start, Type::Ptr), expander.value(stride, Type::I64))
        }
    };
    expander.current = found.header;
    let phi = expander.phi(Type::Ptr, [(entry, start)]);
    let next = expander
        .place(found.latches[0], Inst::new(Op::PtrAdd, Type::Ptr, &[phi, stride], expander.pos));
    expander.function[phi].add_incoming(found.latches[0], next);
    phi
}
