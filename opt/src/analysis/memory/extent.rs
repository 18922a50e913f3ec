//! The bytes that an indexed access can reach, as a range of offsets from a base pointer.
//!
//! An index whose range is plain from its instructions keeps an access inside its array, and so
//! apart from the other fields of the same struct.
//!
//! ```text
//! i = zext i8 c to i64
//! p = ptradd (ptradd s, 16), (shl i, 2)        `store i32 p` stays within s + 16 .. s + 1040
//! ```

use std::ops::Range;

use mplc_ir::{Effect, Function, Op, Value};
use smallvec::SmallVec;

use crate::analysis::{Address, Aliases, KnownBits};

/// How many variable offsets are taken off a pointer, and how deep each is examined.
const DEPTH: usize = 3;

/// An address, then the one that its base is a variable offset from, and so on.
pub fn outer_addresses(
    function: &Function,
    aliases: &Aliases,
    address: Address,
) -> impl Iterator<Item = Address> {
    let outer = |address: &Address| {
        let inst = &function[address.base];
        (inst.op == Op::PtrAdd).then(|| aliases.address(inst.args[0]))
    };
    std::iter::successors(Some(address), outer).take(DEPTH + 1)
}

/// Whether two accesses, each an address and a size, lie side by side behind one base pointer.
/// That pointer must have the same value for both, as it has within one iteration of a loop.
pub fn are_apart(function: &Function, aliases: &Aliases, accesses: [(Address, u64); 2]) -> bool {
    let chain = |address| outer_addresses(function, aliases, address);
    let [a, b] = accesses.map(|(address, _)| address);
    let Some(common) = chain(a).find(|it| chain(b).any(|other| other.base == it.base)) else {
        return false;
    };
    let extent = |(address, size): (Address, u64)| -> Range<i128> {
        let mut bytes = 0..i128::from(size);
        for Address { base, offset } in chain(address) {
            bytes = bytes.start + i128::from(offset)..bytes.end + i128::from(offset);
            if base == common.base {
                break;
            }
            let index = bounds(function, function[base].args[1], DEPTH);
            bytes = bytes.start + i128::from(index.min)..bytes.end + i128::from(index.max);
        }
        bytes
    };
    let [a, b] = accesses.map(extent);
    let span = a.end.max(b.end) - a.start.min(b.start);
    // Addresses wrap, so offsets that are 2^64 apart would be the same.
    span <= 1 << 64 && (a.end <= b.start || b.end <= a.start)
}

/// What the last few operations that make an integer show about it.
fn bounds(function: &Function, value: Value, depth: usize) -> KnownBits {
    let inst = &function[value];
    match function.as_constant(value) {
        Some(bits) => KnownBits::exactly(inst.ty, bits),
        None if depth > 0 && inst.op.effect() == Effect::Pure && !inst.op.needs_vectors() => {
            let operand = |&arg: &Value| bounds(function, arg, depth - 1);
            if !inst.args.iter().all(|&arg| function[arg].ty.is_int()) {
                return KnownBits::any(inst.ty);
            }
            let operands: SmallVec<[KnownBits; 3]> = inst.args.iter().map(operand).collect();
            KnownBits::of(inst.op, inst.ty, &operands)
        }
        None => KnownBits::any(inst.ty),
    }
}
