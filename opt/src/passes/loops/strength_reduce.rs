//! Loop strength reduction (LSR): replaces the multiplications in addresses by additions.
//!
//! An address in an innermost loop is split into `base + invariant + stride * i + constant`, where
//! `i` is a 64-bit induction variable. The invariant part is computed before the loop. A stride of
//! 1, 2, 4 or 8 is left to the x86-64 addressing mode. Any other stride gets a pointer induction
//! variable, which each iteration advances by an addition.
//!
//! ```text
//! for j { load a + (i*n + j)*8 }    =>    row = a + i*n*8; for j { load row + j*8 }
//! for i { load a + (i*n + j)*8 }    =>    p = a + j*8;     for i { load p; p += n*8 }
//! ```
//!
//! Everything is computed modulo 2^64, so nothing needs to be known about wrapping.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Block, Function, Inst, Op, Pos, Table, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::{FlowAnalyses, InductionVariable, def_blocks, loop_predecessor};
use crate::context::Context;
use crate::utils::insert_before_terminator;

/// How many instructions are looked at for one address.
const LARGEST_ADDRESS: usize = 24;
/// More new pointers than this would not all get registers.
const MOST_STREAMS: usize = 8;

/// A constant times an optional invariant value.
type Factor = (i64, Option<Value>);

/// An address without its constant part. Accesses with the same stream share one pointer.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Stream {
    /// The invariant pointer.
    base: Option<Value>,
    /// Invariant values, each with its factor.
    invariants: Vec<(Value, Factor)>,
    /// The phi of the induction variable, and the stride.
    induction: Option<(Value, Factor)>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let def_blocks = def_blocks(function);
    let mut changed = false;
    for (id, found) in flow.loops().iter() {
        let Some(entry) = loop_predecessor(&flow, found) else { continue };
        let is_innermost =
            found.blocks.iter().all(|&block| flow.loops().innermost(block) == Some(id));
        if is_innermost {
            let (latch, streams) = (found.latches[0], FxHashMap::default());
            let mut reducer =
                Reducer { flow: &flow, def_blocks: &def_blocks, id, entry, latch, streams };
            found.blocks.iter().for_each(|&block| changed |= reducer.visit(function, block));
        }
    }
    changed
}

struct Reducer<'a> {
    flow: &'a FlowAnalyses,
    def_blocks: &'a Table<Value, Option<Block>>,
    id: LoopId,
    entry: Block,
    latch: Block,
    /// The pointer that was made for each stream: its start, or its phi.
    streams: FxHashMap<Stream, Value>,
}

/// An address while it is being taken apart.
#[derive(Default)]
struct Parts {
    stream: Stream,
    constant: i64,
    steps: usize,
}

impl Reducer<'_> {
    fn visit(&mut self, function: &mut Function, block: Block) -> bool {
        let mut addresses = FxHashMap::default();
        for value in function.blocks[block].clone() {
            let mut parts = Parts::default();
            if matches!(function[value].op, Op::Load | Op::Store)
                && self.split(function, function[value].args[0], (1, None), &mut parts).is_some()
                && let Some(insts) = self.rebuild(function, value, parts)
            {
                addresses.insert(value, insts);
            }
        }
        let changed = !addresses.is_empty();
        for value in std::mem::take(&mut function.blocks[block]) {
            function.blocks[block]
                .extend(addresses.remove(&value).into_iter().flatten().chain([value]));
        }
        changed
    }

    /// Values newer than the analysis are this pass's own, and are not taken apart again.
    fn is_invariant(&self, value: Value) -> bool {
        self.def_blocks.get(value).is_some_and(|def_block| {
            def_block.is_none_or(|def_block| !self.flow.loops().contains(self.id, def_block))
        })
    }

    /// Adds `factor * value` to the parts, or fails if that does not have their form.
    fn split(
        &self,
        function: &Function,
        value: Value,
        factor: Factor,
        parts: &mut Parts,
    ) -> Option<()> {
        parts.steps = Some(parts.steps + 1).filter(|&steps| steps <= LARGEST_ADDRESS)?;
        let (inst, (scale, by)) = (&function[value], factor);
        let mut add = |value, scale| self.split(function, value, (scale, by), parts);
        let constant =
            |index: usize| function.as_constant(inst.args[index]).map(|bits| bits as i64);
        match inst.op {
            Op::Const if inst.ty == Type::I64 && by.is_none() => {
                parts.constant = parts
                    .constant
                    .wrapping_add(scale.wrapping_mul(function.as_constant(value)? as i64));
            }
            // A constant comes off an invariant base too, so that neighbours share one stream.
            Op::PtrAdd if constant(1).is_some() => {
                add(inst.args[0], 1).and(add(inst.args[1], 1))?
            }
            _ if self.is_invariant(value) && inst.ty == Type::Ptr => {
                parts.stream.base = Some(value)
            }
            _ if self.is_invariant(value) => parts.stream.invariants.push((value, factor)),
            Op::PtrAdd | Op::Add => add(inst.args[0], scale).and(add(inst.args[1], scale))?,
            Op::Sub => add(inst.args[0], scale).and(add(inst.args[1], scale.wrapping_neg()))?,
            Op::Shl => add(inst.args[0], scale.wrapping_shl(constant(1)? as u32))?,
            Op::Mul if constant(1).is_some() => {
                add(inst.args[0], scale.wrapping_mul(constant(1)?))?
            }
            Op::Mul if by.is_none() => {
                let side = inst.args.iter().position(|&arg| self.is_invariant(arg))?;
                self.split(function, inst.args[1 - side], (scale, Some(inst.args[side])), parts)?;
            }
            Op::Phi if *self.def_blocks.get(value)? == Some(self.flow.loops()[self.id].header) => {
                let (phi, (sum, other)) = parts.stream.induction.get_or_insert((value, (0, by)));
                *sum = sum.wrapping_add(scale);
                (inst.ty == Type::I64 && *phi == value && *other == by).then_some(())?;
            }
            _ => return None,
        }
        Some(())
    }

    /// Gives the access a new address, and returns the instructions that go before it.
    fn rebuild(
        &mut self,
        function: &mut Function,
        access: Value,
        parts: Parts,
    ) -> Option<Vec<Value>> {
        let Parts { mut stream, constant, .. } = parts;
        let (phi, stride) = stream.induction?;
        let induction = InductionVariable::new(function, phi, self.latch)?;
        let is_scalable = matches!(stride, (1 | 2 | 4 | 8, None));
        stream.invariants.sort_unstable();
        let is_known = self.streams.contains_key(&stream);
        if (is_scalable && stream.invariants.is_empty())
            || (!is_known && self.streams.len() == MOST_STREAMS)
        {
            return None;
        }
        let pos = function[access].pos;
        if !is_known {
            let pointer =
                self.start(function, &stream, (!is_scalable).then_some(induction), pos)?;
            self.streams.insert(stream.clone(), pointer);
        }
        let (mut address, mut insts) = (self.streams[&stream], Vec::new());
        let [shift, offset] = [stride.0.trailing_zeros().into(), constant as u64]
            .map(|bits| function.constant(Type::I64, bits));
        let mut emit = |op, args: [Value; 2]| {
            insts.push(function.add(Inst::new(op, function[args[0]].ty, &args, pos)));
            insts[insts.len() - 1]
        };
        if is_scalable {
            let scaled = emit(Op::Shl, [phi, shift]);
            address = emit(Op::PtrAdd, [address, scaled]);
        }
        function[access].args[0] = emit(Op::PtrAdd, [address, offset]);
        Some(insts)
    }

    /// Emits the stream's invariant part before the loop. Given an induction variable, it returns a
    /// new pointer phi that starts there and advances with it.
    fn start(
        &self,
        function: &mut Function,
        stream: &Stream,
        induction: Option<InductionVariable>,
        pos: Pos,
    ) -> Option<Value> {
        let emit = |function: &mut Function, block, op, args: [Value; 2]| {
            insert_before_terminator(
                function,
                block,
                Inst::new(op, function[args[0]].ty, &args, pos),
            )
        };
        let product = |function: &mut Function, value, (scale, by): Factor| {
            let factors = by.into_iter().chain([function.constant(Type::I64, scale as u64)]);
            factors.fold(value, |product, factor| {
                emit(function, self.entry, Op::Mul, [product, factor])
            })
        };
        let (mut pointer, (_, stride)) = (stream.base?, stream.induction?);
        for &(value, factor) in
            stream.invariants.iter().chain(&induction.map(|induction| (induction.init, stride)))
        {
            let offset = product(function, value, factor);
            pointer = emit(function, self.entry, Op::PtrAdd, [pointer, offset]);
        }
        let Some(induction) = induction else { return Some(pointer) };
        let step = function.constant(Type::I64, induction.step as u64);
        let step = product(function, step, stride);
        let phi = function.add(Inst::phi(Type::Ptr, [(self.entry, pointer)], pos));
        function.blocks[self.flow.loops()[self.id].header].insert(0, phi);
        let next = emit(function, self.latch, Op::PtrAdd, [phi, step]);
        function[phi].add_incoming(self.latch, next);
        Some(phi)
    }
}
