//! Rewrites a module so that it means the same when each operation is read by LLVM's rules.
//!
//! ```text
//! q = sdiv i32 a, b    becomes    call @guard(b == 0 or (a == MIN and b == -1))
//!                                 q = sdiv i32 a, b
//! ```
//!
//! Nothing is added where a constant operand shows that it is not needed. The result has no
//! unreachable block, `neg`, `not`, `splat` or `blend`, and no intrinsic for lifetimes or for `f80`.

mod support;
mod x87;

use std::sync::Arc;

pub use support::provide_pretended_write;

use crate::arithmetic::from_real;
use crate::runtime::{
    Intrinsic, MemoryRoutines, add_memory_routines, calls_that_return_twice,
    defines_memory_routine, save_live_values,
};
use crate::{
    Block, Detail, Function, Inst, Module, Op, Pos, Signature, Slot, SlotLayout, Symbol,
    SymbolKind, Type, Value,
};

/// LLVM returns further floats in x87 registers, which change the bits of some NaNs.
const FLOAT_RESULTS: usize = 2;

pub struct Explicit {
    pub module: Module,
    /// It raises SIGFPE if its `i1` is true. There is none unless a division needs it.
    guard: Option<Symbol>,
    /// What copies and fills, if the module defines the C library's functions for that itself.
    /// LLVM must then not make calls of them out of loops.
    pub stand_ins: Option<MemoryRoutines>,
}

pub fn make_explicit(module: &Module) -> Explicit {
    let mut explicit = Explicit { module: module.clone(), guard: None, stand_ins: None };
    if defines_memory_routine(module) {
        explicit.stand_ins = Some(add_memory_routines(&mut explicit.module));
    }
    for declaration in explicit.module.symbols.entries_mut() {
        let align = declaration.data_alignment();
        match &mut declaration.kind {
            SymbolKind::Function(signature) => choose_carriers(signature),
            SymbolKind::Data(data) => data.align = align.unwrap_or(data.align),
        }
    }
    let mut functions = std::mem::take(&mut explicit.module.functions);
    for function in &mut functions {
        function.remove_unreachable_blocks();
        let resumable_calls = calls_that_return_twice(&explicit.module, function);
        if !resumable_calls.is_empty() {
            expose_slots(function);
            save_live_values(function, &resumable_calls);
        }
        choose_carriers(&mut function.signature);
        for block in function.blocks.handles() {
            let mut rewriter = Rewriter { explicit: &mut explicit, function, block };
            for value in std::mem::take(&mut rewriter.function.blocks[block]) {
                if rewriter.is_lifetime_mark(value) {
                    continue;
                }
                rewriter.rewrite(value);
                rewriter.function.blocks[block].push(value);
            }
        }
    }
    explicit.module.functions.splice(0..0, functions);
    explicit
}

/// After a second return LLVM promises nothing of a slot that only the function can reach.
fn expose_slots(function: &mut Function) {
    let slots: Vec<Slot> = function.slots.handles().collect();
    let sink = function.slots.push(SlotLayout { size: 8, align: 8 });
    let sink = function.slot_address(sink);
    let expose = |slot| {
        let args = [sink, function.slot_address(slot)];
        function.add(Inst::new(Op::VolatileStore, Type::Void, &args, Pos::NONE))
    };
    let stores: Vec<Value> = slots.into_iter().map(expose).collect();
    let entry = function.entry();
    function.blocks[entry].splice(0..0, stores);
}

/// Gives results the types in which LLVM returns them as we do. It extends an `i1` only if that
/// is the one result, so among several it becomes a byte.
fn choose_carriers(signature: &mut Arc<Signature>) {
    if signature.results.len() > 1 && signature.results.contains(&Type::I1) {
        let results = Arc::make_mut(signature).results.iter_mut();
        results.filter(|ty| **ty == Type::I1).for_each(|ty| *ty = Type::I8);
    }
    if signature.results.len() > FLOAT_RESULTS {
        let results = Arc::make_mut(signature).results.iter_mut();
        let in_xmm = results.filter(|ty| ty.is_float() || super::has_lanes(**ty));
        for ty in in_xmm.skip(FLOAT_RESULTS).filter(|ty| ty.is_float()) {
            *ty = if *ty == Type::F32 { Type::I32 } else { Type::I64 };
        }
    }
}

/// Appends to a block what must come before an instruction, and changes the instruction to suit.
struct Rewriter<'a> {
    explicit: &'a mut Explicit,
    function: &'a mut Function,
    block: Block,
}

impl Rewriter<'_> {
    fn intrinsic(&self, value: Value) -> Option<Intrinsic> {
        Intrinsic::called_by(&self.explicit.module, self.function, value)
    }

    /// LLVM's marks promise more than ours: that a slot is dead until the first, and undefined after.
    fn is_lifetime_mark(&self, value: Value) -> bool {
        matches!(self.intrinsic(value), Some(Intrinsic::LifetimeStart | Intrinsic::LifetimeEnd))
    }

    fn rewrite(&mut self, value: Value) {
        let mut inst = self.function[value].clone();
        if let Some(operation) = self.intrinsic(value).and_then(|it| self.x87_operation(it, &inst))
        {
            self.function[value] = operation;
            return;
        }
        let ty = inst.ty;
        match inst.op {
            Op::Neg => {
                inst.op = Op::Sub;
                inst.args.insert(0, self.function.constant(ty, 0));
            }
            Op::Not => {
                inst.op = Op::Xor;
                inst.args.push(self.function.constant(ty, u64::MAX));
            }
            Op::Shl | Op::LShr | Op::AShr => inst.args[1] = self.count(ty, inst.args[1]),
            Op::SDiv | Op::SRem | Op::UDiv | Op::URem => self.guard_division(&inst),
            Op::Splat | Op::Pack if ty == Type::F80 => {
                inst = self.x87_pack([inst.args[0], inst.args[inst.args.len() - 1]]);
            }
            Op::Extract if self.function[inst.args[0]].ty == Type::F80 => {
                let Detail::Index(lane) = inst.detail else { unreachable!("it names a lane") };
                inst = self.x87_extract(inst.args[0], lane);
            }
            Op::Splat => {
                inst.op = Op::Pack;
                inst.args.resize(ty.lanes() as usize, inst.args[0]);
            }
            Op::Blend => inst = self.blend(ty, inst.args[0], [inst.args[1], inst.args[2]]),
            Op::FloatToInt => inst = self.float_to_int(inst),
            Op::Call => {
                if let Detail::Signature(signature) = &mut inst.detail {
                    choose_carriers(signature);
                }
                // No attribute extends an `i1` among the further arguments of a variadic call.
                let fixed = inst.signature().map_or(0, |signature| signature.params.len());
                for arg in &mut inst.args[1 + fixed..] {
                    if self.function[*arg].ty == Type::I1 {
                        *arg = self.add(Op::ZExt, Type::I32, &[*arg]);
                    }
                }
            }
            Op::Copy | Op::Fill => {
                if let Some(MemoryRoutines { copy, fill, .. }) = self.explicit.stand_ins {
                    let callee = if inst.op == Op::Copy { copy } else { fill };
                    inst = support::call(&self.explicit.module, self.function, callee, &inst.args);
                }
            }
            Op::Result => inst = self.result(inst),
            Op::Return => {
                for (index, arg) in inst.args.iter_mut().enumerate() {
                    let carrier = self.function.signature.results[index];
                    if carrier != self.function[*arg].ty {
                        let op = if carrier == Type::I8 { Op::ZExt } else { Op::Bitcast };
                        *arg = self.add(op, carrier, &[*arg]);
                    }
                }
            }
            _ => {}
        }
        self.function[value] = inst;
    }

    fn add(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.function.append(self.block, Inst::new(op, ty, args, Pos::NONE))
    }

    fn equals(&mut self, value: Value, bits: u64) -> Value {
        let constant = self.function.constant(self.function[value].ty, bits);
        self.add(Op::Eq, Type::I1, &[value, constant])
    }

    /// A shift count modulo the width.
    fn count(&mut self, ty: Type, count: Value) -> Value {
        let mask = u64::from(ty.bits() - 1);
        if let Some(bits) = self.function.as_constant(count) {
            return self.function.constant(ty, bits & mask);
        }
        let mask = self.function.constant(ty, mask);
        self.add(Op::And, ty, &[count, mask])
    }

    fn guard_division(&mut self, division: &Inst) {
        let (ty, dividend, divisor) = (division.ty, division.args[0], division.args[1]);
        let signed = matches!(division.op, Op::SDiv | Op::SRem);
        let is_safe = |bits| bits != 0 && !(signed && bits == ty.mask());
        if self.function.as_constant(divisor).is_some_and(is_safe) {
            return;
        }
        let mut traps = self.equals(divisor, 0);
        if signed {
            let halves = [self.equals(dividend, ty.sign_bit()), self.equals(divisor, ty.mask())];
            let overflows = self.add(Op::And, Type::I1, &halves);
            traps = self.add(Op::Or, Type::I1, &[traps, overflows]);
        }
        let Explicit { module, guard, .. } = self.explicit;
        let guard = *guard.get_or_insert_with(|| support::add_division_guard(module));
        let call = support::call(module, self.function, guard, &[traps]);
        self.function.append(self.block, call);
    }

    /// `b ^ ((a ^ b) & mask)`, on integers.
    fn blend(&mut self, ty: Type, mask: Value, arms: [Value; 2]) -> Inst {
        let bits = ty.lane_mask_type();
        let [a, b] =
            arms.map(|arm| if ty == bits { arm } else { self.add(Op::Bitcast, bits, &[arm]) });
        let differing = self.add(Op::Xor, bits, &[a, b]);
        let chosen = self.add(Op::And, bits, &[differing, mask]);
        let blended = Inst::new(Op::Xor, bits, &[b, chosen], Pos::NONE);
        if ty == bits {
            return blended;
        }
        Inst::new(Op::Bitcast, ty, &[self.function.append(self.block, blended)], Pos::NONE)
    }

    /// Out of range LLVM's conversion gives poison, which a select that passes it over ignores. A
    /// blend would not, so such lanes become the least integer before they are converted.
    fn float_to_int(&mut self, conversion: Inst) -> Inst {
        let (ty, float) = (conversion.ty, conversion.args[0]);
        let (from, limit) = (self.function[float].ty, ty.sign_bit() as f64);
        let [above, lowest] =
            [limit, -limit].map(|it| self.function.constant(from, from_real(from, it)));
        let magnitude = self.add(Op::FAbs, from, &[float]);
        let fits = self.add(Op::FLt, from.comparison_type(), &[magnitude, above]);
        if ty.is_vector() {
            let in_range = self.blend(from, fits, [float, lowest]);
            let in_range = self.function.append(self.block, in_range);
            return Inst::new(Op::FloatToInt, ty, &[in_range], Pos::NONE);
        }
        let converted = self.function.append(self.block, conversion);
        let least = self.function.constant(ty, ty.sign_bit());
        Inst::new(Op::Select, ty, &[fits, converted, least], Pos::NONE)
    }

    /// Its call comes earlier in the block, and so already has the new signature.
    fn result(&mut self, result: Inst) -> Inst {
        let signature = self.function[result.args[0]].signature();
        let (Some(signature), &Detail::Index(index)) = (signature, &result.detail) else {
            unreachable!("a result has a call and an index")
        };
        let (carrier, ty) = (signature.results[index], result.ty);
        if carrier == ty {
            return result;
        }
        let bits = self.function.append(self.block, Inst { ty: carrier, ..result });
        Inst::new(if ty == Type::I1 { Op::Trunc } else { Op::Bitcast }, ty, &[bits], Pos::NONE)
    }
}
