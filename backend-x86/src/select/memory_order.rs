//! Decides whether a load may be done later than the IR says, as it is when it becomes a memory
//! operand of its user.
//!
//! It may pass a few stores that plainly go elsewhere: to other bytes from the same base, or to
//! another object, if one of the two is a slot.
//!
//! ```text
//! x = load p;  store (p + 8), y;  z = add w, x    =>    mov [p + 8], y;  add w, [p]
//! ```

use mplc_ir::{Op, Type, Value};

use super::Selector;
use crate::encode::Size;

/// How many stores a load may pass, and how many additions are looked through in an address.
const REACH: usize = 4;

/// A byte of memory: the sum of one or two values and a constant.
#[derive(Clone, Copy, PartialEq)]
pub struct Place {
    pub terms: (Value, Option<Value>),
    pub offset: i64,
}

/// The bytes that a load or a store touches.
#[derive(Clone, Copy, PartialEq)]
pub struct Access {
    pub start: Place,
    pub length: i64,
}

impl Access {
    pub fn end(self) -> i64 {
        self.start.offset + self.length
    }

    /// Whether the two have the same terms and no byte in common.
    pub fn is_beside(self, other: Access) -> bool {
        self.start.terms == other.start.terms
            && (self.end() <= other.start.offset || other.end() <= self.start.offset)
    }
}

impl Selector<'_> {
    /// What the load or store `value` touches.
    pub(super) fn access(&self, value: Value) -> Access {
        let inst = &self.function[value];
        let ty = inst.args.get(1).map_or(inst.ty, |&stored| self.ty(stored));
        let mut offset = 0;
        let base = self.without_constants(inst.args[0], &mut offset);
        let is_sum = self.function[base].op == Op::PtrAdd;
        let terms = match self.function[base].args[..] {
            [base, index] if is_sum => {
                let [base, index] = [base, index].map(|it| self.without_constants(it, &mut offset));
                (base, Some(index))
            }
            _ => (base, None),
        };
        Access { start: Place { terms, offset }, length: ty.bytes() as i64 }
    }

    /// Adds to `offset` the constants that the 64-bit `value` adds, and returns the rest.
    fn without_constants(&self, mut value: Value, offset: &mut i64) -> Value {
        for _ in 0..REACH {
            let inst = &self.function[value];
            let (Op::Add | Op::PtrAdd, &[rest, term]) = (inst.op, &inst.args[..]) else { break };
            let Some(constant) = self.immediate(term) else { break };
            (value, *offset) = (rest, *offset + i64::from(constant));
        }
        value
    }

    fn are_disjoint(&self, a: Access, b: Access) -> bool {
        let bases = [a, b].map(|it| it.start.terms.0);
        let are_distinct_objects = matches!(
            bases.map(|base| self.function[base].op),
            [Op::Slot, Op::Slot | Op::Symbol] | [Op::Symbol, Op::Slot]
        );
        a.is_beside(b) || (are_distinct_objects && bases[0] != bases[1])
    }

    /// Whether the load `value` would still give the same at the root.
    pub(super) fn can_load_again(&self, value: Value) -> bool {
        let (load, root) = (&self.infos[value], &self.infos[self.root]);
        if self.function[value].op != Op::Load || load.block != root.block {
            return false;
        }
        let mut write = root.last_write;
        for _ in 0..=REACH {
            let Some(passed) = write.filter(|_| write != load.last_write) else { return true };
            let is_store = self.function[passed].op == Op::Store;
            if !is_store || !self.are_disjoint(self.access(value), self.access(passed)) {
                return false;
            }
            write = self.infos[passed].last_write;
        }
        false
    }

    /// Whether the load `value` can become a memory operand of the root, its only user.
    pub(super) fn is_foldable_load(&self, value: Value) -> bool {
        self.infos[value].uses == 1 && self.can_load_again(value)
    }

    /// The foldable load whose first bytes are the low `size` bytes of `value`. Between the two may
    /// lie conversions that keep those.
    pub(super) fn load_behind(&self, mut value: Value, size: Size) -> Option<Value> {
        for _ in 0..REACH {
            let inst = &self.function[value];
            match inst.op {
                _ if self.infos[value].uses != 1 || inst.ty == Type::I1 => break,
                _ if Size::of(inst.ty) < size => break,
                Op::Trunc | Op::ZExt | Op::SExt | Op::PtrToInt | Op::IntToPtr => {
                    value = inst.args[0]
                }
                _ => return self.can_load_again(value).then_some(value),
            }
        }
        None
    }

    /// Whether the scalar `value` can be read as a memory operand of its own size.
    pub(super) fn is_in_memory(&self, value: Value) -> bool {
        self.load_behind(value, Size::of(self.ty(value))).is_some()
    }
}
