//! Lowers `va_start` to stores, as the System V ABI lays out a `va_list`.
//!
//! The argument registers that the named parameters leave free become further parameters, and the
//! entry block stores them in a slot, the *register save area*. A last parameter of zero bytes has
//! the address at which the unnamed stack arguments start. `va_start` then fills four fields:
//!
//! ```text
//!  0  the offset of the next integer in the save area     8  the next stack argument
//!  4  the offset of the next float in the save area      16  the save area
//! ```

use std::sync::Arc;

use mplc_ir::runtime::Intrinsic;
use mplc_ir::{Cursor, Function, Op, Param, SlotLayout, Type, Value};

use crate::abi::{Arguments, FLOAT_ARGUMENTS, INTEGER_ARGUMENTS};
use crate::symbols::Symbols;

/// The save area has 8 bytes for each integer register, and then 16 for each `xmm` register.
const FLOATS_START: u64 = 8 * INTEGER_ARGUMENTS.len() as u64;
const SAVE_AREA_SIZE: u64 = FLOATS_START + 16 * FLOAT_ARGUMENTS as u64;

pub fn lower(function: &mut Function, symbols: &Symbols) {
    let is_start =
        |function: &Function, value| symbols.intrinsic(function, value) == Some(Intrinsic::VaStart);
    if !function.signature.variadic || !function.placed().any(|value| is_start(function, value)) {
        return;
    }
    let named = Arguments::after(&function.signature.params);
    let next_integer = 8 * named.integers as u64;
    let next_float = FLOATS_START + 16 * u64::from(named.floats);
    let integers = (next_integer..FLOATS_START).step_by(8).map(|offset| (offset, Type::I64));
    let floats = (next_float..SAVE_AREA_SIZE).step_by(16).map(|offset| (offset, Type::I64x2));
    let registers: Vec<_> =
        integers.chain(floats).map(|(offset, ty)| (offset, function.add_param(ty))).collect();
    let slot = function.slots.push(SlotLayout { size: SAVE_AREA_SIZE, align: 16 });
    let save_area = function.slot_address(slot);
    let fields = [
        (0, function.constant(Type::I32, next_integer)),
        (4, function.constant(Type::I32, next_float)),
        (8, add_empty_param(function)),
        (16, save_area),
    ];
    for block in function.blocks.handles() {
        let insts = std::mem::take(&mut function.blocks[block]);
        if block == function.entry() {
            store_all(Cursor::new(function, block, function.pos), save_area, &registers);
        }
        for value in insts {
            if is_start(function, value) {
                let (list, pos) = (function[value].args[1], function[value].pos);
                store_all(Cursor::new(function, block, pos), list, &fields);
            } else {
                function.blocks[block].push(value);
            }
        }
    }
}

fn add_empty_param(function: &mut Function) -> Value {
    let address = function.add_param(Type::Ptr);
    let params = &mut Arc::make_mut(&mut function.signature).params;
    *params.last_mut().expect("a parameter was just added") = Param::Bytes(0);
    address
}

/// Stores each value at its offset from `base`.
fn store_all(mut cursor: Cursor, base: Value, values: &[(u64, Value)]) {
    for &(offset, value) in values {
        let offset = cursor.function.constant(Type::I64, offset);
        let address = cursor.emit(Op::PtrAdd, Type::Ptr, &[base, offset]);
        cursor.store(address, value);
    }
}
