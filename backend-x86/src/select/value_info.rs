//! The analysis before selection: one forward pass finds each value's use count, position, loop,
//! and whether it lives across a call.
//!
//! Positions follow the block order of the [`MachineCfg`], so what is said here about live ranges
//! is an estimate, which only steers heuristics.
//!
//! The pass also numbers the virtual registers. A value that needs no code, such as a truncation,
//! is an *alias*: it shares the register of the value that already holds its bits.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Block, Detail, Effect, Function, Op, Param, Table, Type, Value};
use regalloc2::{RegClass, VReg};
use rustc_hash::FxHashMap;

use super::upper_bits::UpperBits;
use crate::abi::{Arguments, Location};
use crate::mir::cfg::{MachineBlockId, MachineCfg};
use crate::symbols::Symbols;

#[derive(Clone, Copy, Default)]
pub struct ValueInfo {
    /// Its virtual register. Constants and addresses have none. A call with several results has
    /// consecutive registers, starting with this one. Divisions get them in pairs: an even one for
    /// the quotient, and the next for the remainder.
    pub register: Option<VReg>,
    pub is_alias: bool,
    pub uses: u32,
    /// Whether the code for another instruction does its work too.
    pub is_covered: bool,
    /// For one half of a product, the later instruction for the other half, which it covers.
    pub other_half: Option<Value>,
    /// Whether something other than the address of a load or a store needs it.
    pub is_data: bool,
    /// The last instruction before it in its block that writes memory.
    pub last_write: Option<Value>,
    /// The index of its machine block. A parameter has that of the entry.
    pub block: u32,
    /// Its position among all the instructions, in block order.
    pub position: u32,
    pub in_loop: Option<LoopId>,
    /// Whether a phi reads it.
    pub feeds_phi: bool,
    /// The phi that receives it in the next iteration of a loop.
    pub next_of: Option<Value>,
    /// How many calls come before it in block order, not counting a loop's cold calls.
    calls_before: u32,
    /// Whether it seems to live across a call: one lies between it and a user in block order, or a
    /// phi links it to a value of which that is true.
    pub spans_call: bool,
    /// Whether it is a phi, or is computed from one by operations that could all work in the phi's
    /// register, as the updates of an accumulator can.
    pub follows_phi: bool,
}

pub struct ValueInfos {
    values: Table<Value, ValueInfo>,
    pub upper_bits: UpperBits,
    pub register_count: usize,
    /// Where each parameter arrives.
    pub params: FxHashMap<Value, Location>,
    /// For each block, what its jump passes to phis.
    pub jump_args: Vec<Vec<Value>>,
    /// For each signedness, dividend and divisor, the block and quotient register of the latest
    /// such division. A remainder can share its instruction.
    divisions: FxHashMap<(bool, Value, Value), (Block, usize)>,
    /// For each pair of factors, the latest half of their product that has no partner yet.
    products: FxHashMap<(Value, Value), Value>,
}

impl std::ops::Index<Value> for ValueInfos {
    type Output = ValueInfo;

    fn index(&self, value: Value) -> &ValueInfo {
        &self.values[value]
    }
}

impl std::ops::IndexMut<Value> for ValueInfos {
    fn index_mut(&mut self, value: Value) -> &mut ValueInfo {
        &mut self.values[value]
    }
}

pub fn class_of(ty: Type) -> RegClass {
    if ty.is_float() || ty.is_vector() { RegClass::Float } else { RegClass::Int }
}

impl ValueInfos {
    pub fn new(function: &Function, cfg: &MachineCfg, symbols: &Symbols) -> Self {
        let mut infos = ValueInfos {
            values: Table::filled(function.value_count(), ValueInfo::default()),
            upper_bits: UpperBits::new(function, cfg),
            register_count: 0,
            params: FxHashMap::default(),
            jump_args: vec![Vec::new(); cfg.blocks.len()],
            divisions: FxHashMap::default(),
            products: FxHashMap::default(),
        };
        infos.add_params(function);
        let (mut calls, mut position) = (0, 0);
        for id in cfg.ids().filter(|&id| cfg[id].edge_to.is_none()) {
            let block = &cfg[id];
            let mut last_write = None;
            for &value in &function.blocks[block.ir_block] {
                let op = function[value].op;
                (infos[value].last_write, infos[value].in_loop) = (last_write, block.in_loop);
                infos.values[value].block = id.raw_u32();
                if op.effect() == Effect::Writes {
                    last_write = Some(value);
                }
                infos.pair_product(function, value);
                for (index, &arg) in function[value].args.iter().enumerate() {
                    infos.values[arg].uses += u32::from(!infos[value].is_covered);
                    infos[arg].is_data |=
                        index > 0 || !matches!(op, Op::Load | Op::Store | Op::PtrAdd);
                    let is_defined = infos[arg].register.is_some();
                    infos.values[arg].spans_call |= is_defined && infos[arg].calls_before < calls;
                }
                calls += u32::from(symbols.is_call(function, value) && !block.is_cold_in_loop());
                position += 1;
                infos.values[value].position = position;
                infos.values[value].calls_before = calls;
                infos.trace_phis(function, cfg, block.ir_block, value);
                infos.assign_register(function, cfg, block.ir_block, value);
            }
        }
        for block in cfg.blocks.iter().rev().filter(|block| block.edge_to.is_none()) {
            for &phi in function.phis(block.ir_block) {
                let is_shared =
                    |&arg: &Value| infos[arg].next_of == Some(phi) && infos[arg].spans_call;
                infos.values[phi].spans_call |= function[phi].args.iter().any(is_shared);
                for &arg in &function[phi].args {
                    infos.values[arg].spans_call |= infos[phi].spans_call;
                }
            }
        }
        infos
    }

    fn add_params(&mut self, function: &Function) {
        let mut arguments = Arguments::default();
        for (&value, &param) in function.params().iter().zip(&function.signature.params) {
            self.params.insert(value, arguments.assign(param));
            if let Param::Scalar(ty) = param {
                self.values[value].register = Some(VReg::new(self.reserve(1), class_of(ty)));
            }
        }
    }

    fn trace_phis(&mut self, function: &Function, cfg: &MachineCfg, ir_block: Block, value: Value) {
        let inst = &function[value];

        self.values[value].follows_phi = match inst.op {
            Op::Phi => true,
            Op::Load | Op::Call => false,
            _ => inst.args.iter().any(|&arg| self[arg].follows_phi && function[arg].ty == inst.ty),
        };
        if inst.op == Op::Phi {
            for (from, arg) in inst.incoming() {
                self.values[arg].feeds_phi = true;
                if self[arg].register.is_none() {
                    self.values[arg].next_of = Some(value);
                }
                if let Some(block) = cfg.last_on_edge(from, ir_block).map(MachineBlockId::index) {
                    self.jump_args[block].push(arg);
                }
            }
        }
    }

    /// Lets one instruction compute both halves of a 64-bit product.
    fn pair_product(&mut self, function: &Function, value: Value) {
        let inst = &function[value];
        if !matches!(inst.op, Op::Mul | Op::UMulHigh | Op::SMulHigh) || inst.ty != Type::I64 {
            return;
        }
        let factors = (inst.args[0].min(inst.args[1]), inst.args[0].max(inst.args[1]));
        let is_other_half = |&first: &Value| {
            (function[first].op == Op::Mul) != (inst.op == Op::Mul)
                && self.values[first].block == self.values[value].block
        };
        match self.products.remove(&factors).filter(is_other_half) {
            Some(first) => (self[first].other_half, self[value].is_covered) = (Some(value), true),
            None => _ = self.products.insert(factors, value),
        }
    }

    fn reserve(&mut self, count: usize) -> usize {
        self.register_count += count;
        self.register_count - count
    }

    fn assign_register(
        &mut self,
        function: &Function,
        cfg: &MachineCfg,
        ir_block: Block,
        value: Value,
    ) {
        let inst = &function[value];
        let of_operand = || self[inst.args[0]].register.map(VReg::vreg);
        let (number, is_alias) = match (inst.op, &inst.detail) {
            _ if inst.ty == Type::Void => return,
            (Op::Result, Detail::Index(index)) => {
                (of_operand().expect("a call has registers") + index, true)
            }
            (Op::Call, Detail::Signature(signature)) => {
                (self.reserve(signature.results.len()), false)
            }
            (Op::SDiv | Op::UDiv | Op::SRem | Op::URem, _) => {
                let key = (matches!(inst.op, Op::SDiv | Op::SRem), inst.args[0], inst.args[1]);
                let (quotient, is_shared) = self.division(cfg, ir_block, key);
                (quotient + usize::from(matches!(inst.op, Op::SRem | Op::URem)), is_shared)
            }
            _ => match self.upper_bits.keeps_register(function, value).then(of_operand).flatten() {
                Some(number) => (number, true),
                None => (self.reserve(1), false),
            },
        };
        self.values[value].register = Some(VReg::new(number, class_of(inst.ty)));
        self.values[value].is_alias = is_alias;
    }

    /// The register of a quotient, and whether an earlier instruction has already computed it.
    fn division(
        &mut self,
        cfg: &MachineCfg,
        ir_block: Block,
        key: (bool, Value, Value),
    ) -> (usize, bool) {
        match self.divisions.get(&key) {
            Some(&(earlier, quotient)) if cfg.dominators.dominates(earlier, ir_block) => {
                (quotient, true)
            }
            _ => {
                self.reserve(self.register_count % 2);
                let quotient = self.reserve(2);
                self.divisions.insert(key, (ir_block, quotient));
                (quotient, false)
            }
        }
    }
}
