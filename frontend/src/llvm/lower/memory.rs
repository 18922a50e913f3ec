//! Loads, stores and stack memory for values of any type.
//!
//! An access touches just the bytes of its value: an `i24` is two bytes and then one.

use mplc_ir::runtime::Intrinsic;
use mplc_ir::{Op, SlotLayout, Type, Value};

use super::{Lowering, Parts};
use crate::llvm::syntax::Ty;

/// What the frame's own alignment provides.
const STACK_ALIGNMENT: u64 = 16;

/// Whether each part of a scalar or a vector fills a piece of memory of its own type.
fn is_stored_by_parts(leaf: Ty) -> bool {
    match leaf.lane() {
        Ty::Int(bits) => matches!(bits, 8 | 16 | 32) || bits % 64 == 0,
        lane => lane.part_type() != Type::F80,
    }
}

/// The offset and the width of each of the fewest accesses that cover a scalar or a vector.
fn pieces(leaf: Ty) -> Vec<(u64, u32)> {
    let (bytes, mut offset) = (u64::from(leaf.bits().div_ceil(8)), 0);
    let next = || {
        let size = 1 << (bytes - offset).min(8).checked_ilog2()?;
        offset += size;
        Some((offset - size, 8 * size as u32))
    };
    std::iter::from_fn(next).collect()
}

impl Lowering<'_> {
    /// `op` is `load` or `volatile_load`.
    pub fn load(&mut self, op: Op, ty: Ty, address: Value) -> Parts {
        let mut parts = Parts::new();
        ty.for_each_leaf(0, &mut |leaf, start| {
            let mut read = |ty: Type, offset: u64| {
                let address = self.builder.offset(address, start + offset);
                self.builder.emit(op, ty, &[address])
            };
            if is_stored_by_parts(leaf) {
                let part = leaf.lane().part_type();
                parts.extend((0..leaf.part_count() as u64).map(|it| read(part, it * part.bytes())));
            } else {
                let field = |(offset, width)| (read(Ty::Int(width).part_type(), offset), width);
                let fields: Vec<_> = pieces(leaf).into_iter().map(field).collect();
                parts.extend(self.value_of(leaf, &fields));
            }
        });
        parts
    }

    /// `op` is `store` or `volatile_store`.
    pub fn store(&mut self, op: Op, ty: Ty, mut parts: &[Value], address: Value) {
        ty.for_each_leaf(0, &mut |leaf, mut offset| {
            let own;
            (own, parts) = parts.split_at(leaf.part_count());
            let mut values = Parts::from_slice(own);
            if !is_stored_by_parts(leaf) {
                let widths: Vec<u32> = pieces(leaf).into_iter().map(|(_, width)| width).collect();
                let fields = self.fields_of(leaf, own);
                values = self.regroup(&fields, &widths).into_iter().map(|it| it.0).collect();
            }
            for value in values {
                let address = self.builder.offset(address, offset);
                self.builder.emit(op, Type::Void, &[address, value]);
                offset += self.ty(value).bytes();
            }
        });
    }

    /// The address of new memory in the frame.
    pub fn slot(&mut self, size: u64, align: u64) -> Value {
        let size = size.saturating_add(align.saturating_sub(STACK_ALIGNMENT));
        let layout = SlotLayout { size, align: align.min(STACK_ALIGNMENT) as u32 };
        let slot = self.builder.function.slots.push(layout);
        let address = self.builder.function.slot_address(slot);
        self.align_up(address, align)
    }

    /// The address of new stack memory, each time that the code runs.
    pub fn allocate(&mut self, mut size: Value, align: u64) -> Value {
        if align > STACK_ALIGNMENT {
            size = self.with_constant(Op::Add, size, align - STACK_ALIGNMENT);
        }
        let address = self.call_intrinsic(Intrinsic::StackAllocate, &[size])[0];
        self.align_up(address, align)
    }

    fn align_up(&mut self, address: Value, align: u64) -> Value {
        if align <= STACK_ALIGNMENT {
            return address;
        }
        let number = self.emit(Op::PtrToInt, Type::I64, &[address]);
        let negated = self.unary(Op::Neg, number);
        let padding = self.with_constant(Op::And, negated, align - 1);
        self.binary(Op::PtrAdd, address, padding)
    }

    /// Keeps the optimizer from moving accesses across this point. The processor still may.
    pub fn compiler_barrier(&mut self) {
        let address = self.slot(1, 1);
        self.builder.emit(Op::VolatileLoad, Type::I8, &[address]);
    }
}
