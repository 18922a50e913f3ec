//! Call lowering: selects calls, tail calls, parameters and returns by the convention in
//! [`abi`](crate::abi).
//!
//! An argument or result in a register becomes a fixed-register constraint, and the allocator
//! inserts the moves. A stack argument is stored at the bottom of the frame, so `rsp` never moves
//! for a call.

use mplc_ir::{Function, Op, Param, Symbol, Type, Value};
use regalloc2::{RegClass, VReg};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::address::{Sum, stack_argument};
use super::memory::INLINE_BYTES;
use super::value_info::class_of;
use super::{Args, Selector};
use crate::abi::{Arguments, Location, result_registers};
use crate::encode::{Mnemonic, Reg, Size};
use crate::mir::{Address, Area, Arg, Kind};

/// Whether an address inside the frame of `function` may escape to a callee. That rules out tail
/// calls, which free the frame first.
pub fn exposes_frame(function: &Function) -> bool {
    if function.signature.params.iter().any(|param| matches!(param, Param::Bytes(_))) {
        return true;
    }
    if function.slots.is_empty() {
        return false;
    }
    // Blocks are in no particular order, so this follows each address to its users.
    let mut users: FxHashMap<Value, Vec<Value>> = FxHashMap::default();
    for user in function.placed() {
        for &pointer in function[user].args.iter().filter(|&&arg| function[arg].ty == Type::Ptr) {
            users.entry(pointer).or_default().push(user);
        }
    }
    let mut in_frame: Vec<Value> =
        users.keys().copied().filter(|&pointer| function[pointer].op == Op::Slot).collect();
    while let Some(pointer) = in_frame.pop() {
        for user in users.remove(&pointer).unwrap_or_default() {
            match function[user].op {
                Op::PtrAdd | Op::Select | Op::Phi => in_frame.push(user),
                Op::Store if function[user].args[1] != pointer => {}
                Op::Load | Op::Copy | Op::Fill => {}
                op if op.is_comparison() => {}
                _ => return true,
            }
        }
    }
    false
}

impl Selector<'_> {
    pub(super) fn parameters(&mut self) {
        let mut in_registers = Args::new();
        let mut on_stack = Vec::new();
        for &param in self.function.params() {
            let Some(reg) = self.infos[param].register else { continue };
            match self.infos.params[&param] {
                _ if !self.wanted[reg.vreg()] => {}
                Location::Reg(fixed) => in_registers.push(Arg::Out(reg, fixed)),
                Location::Stack(offset) => on_stack.push((reg, self.ty(param), offset)),
            }
        }
        self.note_vectors(self.function.params());
        self.code.push(Kind::Params, &in_registers, self.root);
        for (reg, ty, offset) in on_stack {
            self.load_into(reg, ty, Arg::Mem(stack_argument(Area::Incoming, offset)));
        }
    }

    /// Makes spills wide enough if one of `values` is a vector. A function may hand one on without
    /// any vector instruction.
    fn note_vectors(&mut self, values: &[Value]) {
        self.code.has_vectors |= values.iter().any(|&value| self.ty(value).is_vector());
    }

    pub(super) fn ret(&mut self, value: Value) {
        let function = self.function;
        let results = &function[value].args;
        self.note_vectors(results);
        for &result in results.iter().rev().filter(|&&result| function[result].ty == Type::F80) {
            self.x87_push(result);
        }
        let results = results.iter().zip(result_registers(&function.signature.results));
        let in_registers = results.filter_map(|(&result, fixed)| Some((result, fixed?)));
        let args: Args =
            in_registers.map(|(result, fixed)| Arg::In(self.reg(result), fixed)).collect();
        self.code.push(Kind::Return, &args, value);
    }

    /// The call at the end of the current block, if it can be a tail call. It must have all its
    /// arguments in registers, and be followed by a return of its result or of nothing.
    pub(super) fn tail_call(&self) -> Option<Value> {
        let (function, block) = (self.function, &self.cfg[self.block]);
        let &[.., call, last] = &function.blocks[block.ir_block][..] else { return None };
        if !self.allows_tail_calls || function[last].op != Op::Return {
            return None;
        }
        let signature =
            function[call].signature().filter(|_| self.symbols.is_call(function, call))?;
        let mut arguments = Arguments::after(&signature.params);
        for &further in &function[call].args[1 + signature.params.len()..] {
            arguments.assign(Param::Scalar(self.ty(further)));
        }
        let results = &function[last].args[..];
        // An `f80` that nobody wants must still be popped from the x87 stack.
        let discards = results.is_empty() && !signature.results.contains(&Type::F80);
        let forwards = discards || (results == [call] && signature.results.len() == 1);
        (forwards && arguments.stack == 0).then_some(call)
    }

    pub(super) fn call(&mut self, value: Value, kind: Kind) {
        let inst = &self.function[value];
        let signature = inst.signature().expect("a call has a signature");
        let mut arguments = Arguments::default();
        let mut in_registers = SmallVec::<[(Value, Reg); 8]>::new();
        let mut on_stack = Vec::new();
        self.note_vectors(&inst.args);
        for (index, &arg) in inst.args[1..].iter().enumerate() {
            let param = signature.params.get(index).copied().unwrap_or(Param::Scalar(self.ty(arg)));
            match (arguments.assign(param), param) {
                (Location::Reg(fixed), _) => in_registers.push((arg, fixed)),
                (Location::Stack(offset), Param::Scalar(_)) => on_stack.push((arg, offset)),
                (Location::Stack(offset), Param::Bytes(size)) => {
                    self.pass_bytes(stack_argument(Area::Outgoing, offset), arg, size.into());
                }
            }
        }
        for (arg, offset) in on_stack {
            self.store_to(stack_argument(Area::Outgoing, offset), arg);
        }
        let mut args = Args::new();
        args.push(match self.function.as_symbol(inst.args[0]) {
            Some(callee) => Arg::Callee(callee),
            // The epilogue must leave the address alone, and `rax` may count the float arguments.
            None if kind == Kind::TailCall => {
                let fixed = if signature.variadic { Reg::general(11) } else { Reg::RAX };
                Arg::Pinned(self.reg(inst.args[0]), fixed)
            }
            None => self.source(inst.args[0], Size::Qword),
        });
        args.extend(
            in_registers.into_iter().map(|(arg, fixed)| Arg::In(self.argument(arg), fixed)),
        );
        if signature.variadic {
            args.push(Arg::In(self.constant(Type::I32, arguments.floats.into()), Reg::RAX));
        }
        if kind == Kind::TailCall {
            return self.code.push(kind, &args, value);
        }
        let mut on_x87_stack = SmallVec::<[VReg; 2]>::new();
        for (index, fixed) in result_registers(&signature.results).enumerate() {
            let ty = signature.results[index];
            let result = VReg::new(self.result(value).vreg() + index, class_of(ty));
            self.code.has_vectors |= ty.is_vector();
            match fixed {
                Some(fixed) if self.wanted[result.vreg()] => args.push(Arg::Out(result, fixed)),
                Some(_) => {}
                None => on_x87_stack.push(result),
            }
        }
        self.emit_call(&args, arguments.stack);
        on_x87_stack.into_iter().for_each(|result| self.x87_pop(result, Type::F80));
    }

    /// A register with the argument `value`. The address of a field is computed anew if that was
    /// done before the loop, or lies in the frame or among the globals: held across calls, it would
    /// take a register or a spill slot to save one `lea`.
    fn argument(&mut self, value: Value) -> VReg {
        let inst = &self.function[value];
        let is_hoisted = self.cfg[self.block].in_loop.is_some() && !self.is_in_this_loop(value);
        if let (Op::PtrAdd, &[base, offset]) = (inst.op, &inst.args[..])
            && let Some(displacement) =
                self.immediate(offset).filter(|it| it.unsigned_abs() < 1 << 16)
            && (is_hoisted || self.fixed_base(base).is_some())
        {
            let address = self.realize(Sum { base: Some(base), index: None, displacement });
            let to = self.temporary(RegClass::Int);
            self.emit(Mnemonic::Lea, Size::Qword, &[Arg::Def(to), Arg::Mem(address)]);
            return to;
        }
        self.reg(value)
    }

    fn pass_bytes(&mut self, to: Address, from: Value, length: u64) {
        if length <= INLINE_BYTES {
            let from = self.address(from);
            return self.copy_inline(to, from, length);
        }
        let pointer = self.temporary(RegClass::Int);
        self.emit(Mnemonic::Lea, Size::Qword, &[Arg::Def(pointer), Arg::Mem(to)]);
        let args = [pointer, self.reg(from), self.constant(Type::I64, length)];
        self.call_library(self.symbols.memmove, args);
    }

    /// Calls `memmove` or `memset`.
    pub(super) fn call_library(&mut self, callee: Symbol, [first, second, third]: [VReg; 3]) {
        let args = [Arg::In(first, Reg::RDI), Arg::In(second, Reg::RSI), Arg::In(third, Reg::RDX)];
        self.emit_call(&[Arg::Callee(callee), args[0], args[1], args[2]], 0);
    }

    fn emit_call(&mut self, args: &[Arg], stack_bytes: u64) {
        self.code.outgoing_bytes = self.code.outgoing_bytes.max(Some(stack_bytes));
        self.code.push(Kind::CALL, args, self.root);
    }
}
