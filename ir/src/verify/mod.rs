//! Checks that a module keeps every rule that later stages rely on.
//!
//! This file checks declarations, `flow` checks blocks and dominance, and `typing` checks single
//! instructions. Apart from finding dominators, the cost is linear in the size of the module.

/// Returns an error with the formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err(format!($($message)*));
        }
    };
}

mod flow;
mod typing;

use rustc_hash::FxHashSet;

use crate::{
    Data, Diagnostic, Function, Linkage, Module, Pos, Signature, SlotLayout, Span, Symbol,
    SymbolKind, Table, Type,
};

/// Success, or the rule that is broken.
type Checked = Result<(), String>;

/// No piece of memory is larger, so that sums of sizes cannot overflow.
const MAX_SIZE: u64 = 1 << 40;

/// Checks a whole module, and reports its first fault.
pub fn verify(module: &Module) -> Result<(), Diagnostic> {
    check_symbols(module).map_err(|fault| Diagnostic::new(Span::default(), fault))?;
    module.functions.iter().try_for_each(|function| verify_function(module, function))
}

/// Checks one function against the declarations of `module`, which need not hold its body.
pub fn verify_function(module: &Module, function: &Function) -> Result<(), Diagnostic> {
    let at = |pos: Pos, fault: String| Diagnostic::new(Span::within(pos, 0..0), fault);
    check_frame(module, function).map_err(|fault| at(function.pos, fault))?;
    flow::check(function).map_err(|(value, fault)| {
        let pos = if function[value].pos == Pos::NONE { function.pos } else { function[value].pos };
        let lines = crate::text::listing(module, function);
        let line = lines.iter().find(|line| line.value == Some(value));
        let name = &module.symbols[function.symbol].name;
        let note = format!("in `{name}`, at `{}`", line.map_or("", |line| line.text.trim()));
        at(pos, fault).with_note(None, note)
    })
}

fn check_symbols(module: &Module) -> Checked {
    let mut bodies = Table::filled(module.symbols.len(), 0);
    for function in &module.functions {
        require!(bodies.get(function.symbol).is_some(), "a function has no declaration");
        bodies[function.symbol] += 1;
    }
    let mut names = FxHashSet::default();
    for (symbol, declaration) in module.symbols.iter() {
        let name = &declaration.name;
        require!(names.insert(name), "`{name}` is declared twice");
        check_declaration(module, symbol).map_err(|fault| format!("`{name}`: {fault}"))?;
        let wanted = i32::from(is_defined_function(module, symbol));
        require!(bodies[symbol] == wanted, "`{name}` has {} bodies, not {wanted}", bodies[symbol]);
    }
    module
        .initializer
        .iter()
        .chain(&module.finalizer)
        .try_for_each(|&hook| check_hook(module, hook))
}

fn is_defined_function(module: &Module, symbol: Symbol) -> bool {
    module.symbols.get(symbol).is_some_and(|declaration| declaration.linkage != Linkage::Import)
        && module.signature(symbol).is_some()
}

/// Checks what can be said of one declaration without the others.
pub(crate) fn check_declaration(module: &Module, symbol: Symbol) -> Checked {
    let declaration = &module.symbols[symbol];
    let (name, imported) = (&declaration.name, declaration.linkage == Linkage::Import);
    require!(
        !name.is_empty() && !name.contains('\0'),
        "a name cannot be empty or hold a zero byte"
    );
    match &declaration.kind {
        SymbolKind::Function(signature) => {
            require!(imported || !signature.variadic, "only an imported function can be variadic");
            check_signature(signature)
        }
        SymbolKind::Data(data) => {
            let empty = data.bytes.is_empty() && data.pointers.is_empty();
            require!(empty || !imported, "imported data cannot have contents");
            check_data(module, data)
        }
    }
}

fn check_data(module: &Module, data: &Data) -> Checked {
    require!(data.size <= MAX_SIZE, "the size is above the limit of {MAX_SIZE} bytes");
    require!(data.align.is_power_of_two(), "the alignment must be a power of two");
    require!(data.bytes.len() as u64 <= data.size, "the contents are longer than the size");
    let mut free = 0;
    for &(offset, target) in &data.pointers {
        require!(module.symbols.get(target).is_some(), "a pointer's target is not declared");
        require!(offset >= free, "pointers must be in rising order and cannot overlap");
        free = offset.saturating_add(8);
        require!(free <= data.size, "the pointer at offset {offset} reaches past the end");
        let replaced = data.bytes.get(offset as usize..).unwrap_or_default();
        let zero = replaced.iter().take(8).all(|&byte| byte == 0);
        require!(zero, "the bytes under the pointer at offset {offset} must be zero");
    }
    Ok(())
}

fn check_signature(signature: &Signature) -> Checked {
    let params = signature.params.iter().map(|param| param.ty());
    let scalar = params.chain(signature.results.iter().copied()).all(is_scalar);
    require!(scalar, "parameters and results must be scalars");
    let most = Signature::MAX_RESULTS;
    require!(signature.results.len() <= most, "a function has at most {most} results");
    Ok(())
}

/// Checks that `symbol` can be the initializer or the finalizer.
pub(crate) fn check_hook(module: &Module, symbol: Symbol) -> Checked {
    let fits = module.symbols.get(symbol).is_some()
        && module.signature(symbol).is_some_and(|signature| **signature == Signature::default());
    require!(fits, "an initializer or finalizer must be a function without parameters or results");
    Ok(())
}

/// Checks the layout of one stack slot.
pub(crate) fn check_slot(SlotLayout { size, align }: SlotLayout) -> Checked {
    require!(size <= MAX_SIZE, "a slot's size is above the limit of {MAX_SIZE} bytes");
    require!(align.is_power_of_two() && align <= 16, "a slot's alignment must be 1, 2, 4, 8 or 16");
    Ok(())
}

/// Checks what surrounds the code, and that every handle is in range, so that it can be printed.
fn check_frame(module: &Module, function: &Function) -> Checked {
    require!(is_defined_function(module, function.symbol), "a body needs a function to define");
    let name = &module.symbols[function.symbol].name;
    let declared = module.signature(function.symbol) == Some(&function.signature);
    require!(declared, "the signature of `{name}` differs from its declaration");
    let param_types = function.params().iter().map(|&param| function[param].ty);
    let fitting = param_types.eq(function.signature.params.iter().map(|param| param.ty()));
    require!(fitting, "the parameters of `{name}` differ from its signature");
    let entered = function.blocks.get(function.entry()).is_some_and(|entry| !entry.is_empty());
    require!(entered, "`{name}` has no entry block");
    function.slots.iter().try_for_each(|(_, &layout)| check_slot(layout))?;

    let exists = |value: crate::Value| {
        crate::Handle::index(value) < function.value_count()
            && function.as_symbol(value).is_none_or(|symbol| module.symbols.get(symbol).is_some())
            && function.as_slot(value).is_none_or(|slot| function.slots.get(slot).is_some())
    };
    let in_range = function.placed().all(|value| {
        exists(value)
            && function[value].args.iter().all(|&arg| exists(arg))
            && function[value].blocks().iter().all(|&block| function.blocks.get(block).is_some())
    });
    require!(in_range, "`{name}` uses a handle that belongs to something else");
    Ok(())
}

fn is_scalar(ty: Type) -> bool {
    Type::SCALARS.contains(&ty)
}

/// Whether a constant or a phi can have this type.
fn is_data(ty: Type) -> bool {
    is_scalar(ty) || ty.is_vector()
}
