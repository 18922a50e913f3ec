//! Turns the opening stores of the initializer into the first contents of global data.
//!
//! `limit: 10;` at module level is a store of a constant. Nothing can have read the global before
//! the initializer's first call or load, so up to there such stores need not happen at run time.
//! Most programs are then left with no initializer at all.

use mplc_ir::{Data, Effect, Function, Linkage, Module, Op, Symbol, SymbolKind, Table, Value};

type Symbols = Table<Symbol, mplc_ir::Declaration>;

/// Data that is zero but for a byte beyond this offset is better filled in at run time than stored.
const FARTHEST_BYTE: u64 = 1 << 20;

/// The initializer must be the module's last function.
pub fn fold_initializer(module: &mut Module) {
    let Some(function) = module.functions.last_mut() else { return };
    let entry = function.entry();
    let mut insts = std::mem::take(&mut function.blocks[entry]);
    let mut is_opening = true;
    insts.retain(|&value| {
        if !is_opening || function[value].op.effect() == Effect::Pure {
            return true;
        }
        is_opening = fold(function, value, &mut module.symbols).is_some();
        !is_opening
    });
    let is_idle = |&value: &Value| {
        function[value].op.effect() == Effect::Pure || function[value].op == Op::Return
    };
    if insts.iter().all(is_idle) {
        module.initializer = None;
    }
    function.blocks[entry] = insts;
}

fn fold(function: &Function, value: Value, symbols: &mut Symbols) -> Option<()> {
    let inst = &function[value];
    let (symbol, offset) = global_address(function, *inst.args.first()?)?;
    let (mut bytes, mut pointer) = (Vec::new(), None);
    let size = match (inst.op, &inst.args[1..]) {
        (Op::Store, &[stored]) => {
            pointer = function.as_symbol(stored);
            bytes.extend(function.as_constant(stored).or(pointer.map(|_| 0))?.to_le_bytes());
            function[stored].ty.bytes()
        }
        (Op::Fill, &[byte, size]) if function.as_constant(byte)? == 0 => {
            function.as_constant(size)?
        }
        (Op::Copy, &[from, size]) => {
            bytes.clone_from(
                &data(symbols, function.as_symbol(from)?).filter(|it| !it.writable)?.bytes,
            );
            function.as_constant(size)?
        }
        _ => return None,
    };
    let data = data(symbols, symbol).filter(|data| data.writable)?;
    let end = offset.checked_add(size).filter(|&end| end <= data.size)?;
    bytes.truncate(size as usize);
    let is_zero = pointer.is_none() && bytes.iter().all(|&byte| byte == 0);
    let overlaps_pointer = data.pointers.last().is_some_and(|&(last, _)| offset < last + 8);
    if overlaps_pointer || !is_zero && offset > FARTHEST_BYTE {
        return None;
    }
    if !is_zero && data.bytes.len() < end as usize {
        data.bytes.resize(end as usize, 0);
    }
    let written = data.bytes.iter_mut().skip(offset as usize).take(size as usize);
    written.zip(bytes.into_iter().chain(std::iter::repeat(0))).for_each(|(old, new)| *old = new);
    data.pointers.extend(pointer.map(|target| (offset, target)));
    Some(())
}

fn data(symbols: &mut Symbols, symbol: Symbol) -> Option<&mut Data> {
    let declaration = &mut symbols[symbol];
    match &mut declaration.kind {
        SymbolKind::Data(data) if declaration.linkage != Linkage::Import => Some(data),
        _ => None,
    }
}

fn global_address(function: &Function, mut address: Value) -> Option<(Symbol, u64)> {
    let mut offset = 0_u64;
    while function[address].op == Op::PtrAdd {
        offset = offset.checked_add(function.as_constant(function[address].args[1])?)?;
        address = function[address].args[0];
    }
    Some((function.as_symbol(address)?, offset))
}
