//! Loops whose number of trips can be computed on entry, and the values in them that
//! move by a constant on each trip.
//!
//! A stride holds in the wrapping arithmetic of its value's type. That of an extension holds only
//! while its operand does not wrap, which whoever relies on it has to check.

use mplc_ir::analysis::Loop;
use mplc_ir::{Block, Function, Op, Type, Value};
use rustc_hash::FxHashMap;

use super::{Comparison, Counter, entry_of};
use crate::context::Flow;

/// Strides stay below this, so that one times a number of trips cannot overflow.
const STRIDE_LIMIT: u64 = 1 << 24;
/// Larger loops gain little, and the bound keeps walks over a body shallow.
const LARGEST_BODY: usize = 64;

/// A loop that goes on while `test` holds, whose two sides draw closer by 1 on each trip. Its blocks
/// form one line, which only that test and `checks` can leave.
pub struct CountedLoop {
    /// The preheader.
    pub entry: Block,
    pub header: Block,
    pub latch: Block,
    /// The instructions in order, without phis and terminators.
    pub body: Vec<Value>,
    pub test: Comparison,
    /// What else must hold to stay in the loop, such as an index being in bounds. Each orders two
    /// values that have strides and are narrower than 64 bits.
    pub checks: Vec<Comparison>,
    /// An entry for each instruction of the loop.
    strides: FxHashMap<Value, Option<i64>>,
}

impl CountedLoop {
    pub fn new(function: &Function, flow: &Flow, found: &Loop) -> Option<Self> {
        let (header, latch) = (found.header, *found.blocks.last()?);
        let entry = entry_of(flow, found).filter(|&entry| function.successors(entry).len() == 1)?;
        let insts = || found.blocks.iter().flat_map(|&block| &function.blocks[block]).copied();
        let follows = |pair: &[Block]| {
            flow.cfg.predecessors(pair[1]) == [pair[0]] && function.phis(pair[1]).is_empty()
        };
        if insts().nth(LARGEST_BODY).is_some()
            || found.latches != [latch]
            || !found.blocks.windows(2).all(follows)
        {
            return None;
        }
        let test = Comparison::on_edge(function, latch, header)?;
        let staying = |pair: &[Block]| Comparison::on_edge(function, pair[0], pair[1]);
        let checks = found.blocks.windows(2).map(staying).collect::<Option<_>>()?;
        let computes = |&value: &Value| !matches!(function[value].op, Op::Phi | Op::Branch);
        let body = insts().filter(computes).collect();
        let strides = insts().map(|value| (value, None)).collect();
        let mut counted = Self { entry, header, latch, body, test, checks, strides };
        for value in insts() {
            let stride = counted.derive(function, value);
            counted.strides.insert(value, stride.filter(|s| s.unsigned_abs() < STRIDE_LIMIT));
        }
        match (test.op, counted.stride(test.left)?, counted.stride(test.right)?) {
            (Op::Eq, ..) => return None,
            (_, 1, 0) | (_, 0, -1) => {}
            (Op::Ne, 0, 1) | (Op::Ne, -1, 0) => {
                counted.test = Comparison { left: test.right, right: test.left, ..test };
            }
            _ => return None,
        }
        let is_foreseeable = |&Comparison { op, left, right }: &Comparison| {
            !matches!(op, Op::Eq | Op::Ne)
                && function[left].ty != Type::I64
                && counted.stride(left).and(counted.stride(right)).is_some()
        };
        counted.checks.iter().all(is_foreseeable).then_some(counted)
    }

    pub fn contains(&self, value: Value) -> bool {
        self.strides.contains_key(&value)
    }

    /// How much the value grows from one trip to the next.
    pub fn stride(&self, value: Value) -> Option<i64> {
        self.strides.get(&value).copied().unwrap_or(Some(0))
    }

    fn derive(&self, function: &Function, value: Value) -> Option<i64> {
        let inst = &function[value];
        let stride = |index: usize| self.stride(inst.args[index]);
        let constant = |index: usize| Some(inst.ty.signed(function.as_constant(inst.args[index])?));
        match inst.op {
            Op::Phi if inst.ty == Type::Ptr => {
                let next = &function[inst.incoming_from(self.latch)?];
                let advances = next.op == Op::PtrAdd && next.args[0] == value;
                Some(function.as_constant(*next.args.get(1).filter(|_| advances)?)? as i64)
            }
            Op::Phi => Some(Counter::new(function, value, self.latch)?.step),
            Op::Add | Op::PtrAdd => Some(stride(0)? + stride(1)?),
            Op::Sub => Some(stride(0)? - stride(1)?),
            Op::Mul => {
                let product = |a, b| stride(a)?.checked_mul(constant(b)?);
                product(0, 1).or_else(|| product(1, 0))
            }
            Op::Shl => {
                let count =
                    constant(1).filter(|&n| (0..inst.ty.bits().min(32).into()).contains(&n));
                Some(stride(0)? << count?)
            }
            Op::Trunc | Op::ZExt | Op::SExt if function[inst.args[0]].ty != Type::I1 => stride(0),
            _ => None,
        }
    }
}
