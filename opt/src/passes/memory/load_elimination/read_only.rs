//! Constant folding of loads from read-only data.

use mplc_ir::{Function, Type, Value};

use crate::analysis::{Access, Program};

/// The constant that the access reads, if it lies in read-only data.
pub fn read_only_content(
    function: &mut Function,
    program: &Program,
    access: Access,
) -> Option<Value> {
    let data = program.constant_data(function.as_symbol(access.address.base)?)?;
    let (start, size) = (u64::try_from(access.address.offset).ok()?, access.ty.bytes());
    if access.ty.is_vector() || start + size > data.size {
        return None;
    }
    // Only the linker knows the bytes of an address, so one can only be loaded whole.
    let next_pointer = data.pointers.get(data.pointers.partition_point(|&(at, _)| at + 8 <= start));
    if let Some(&(at, target)) = next_pointer.filter(|&&(at, _)| at < start + size) {
        return (at == start && access.ty == Type::Ptr && data.addend(at) == 0)
            .then(|| function.symbol_address(target));
    }
    let byte = |at: u64| u64::from(data.bytes.get(at as usize).copied().unwrap_or(0));
    let little_endian = (start..start + size).rev().fold(0, |bits, at| bits << 8 | byte(at));
    Some(function.constant(access.ty, little_endian))
}
