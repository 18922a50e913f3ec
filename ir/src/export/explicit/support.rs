//! Functions that an export defines for its own use. They do what would be simplest in inline
//! assembly, which our own reader of LLVM IR could not take back.

use crate::export::MAX_ZEROED_SLOT;
use crate::runtime::Intrinsic;
use crate::{
    Attribute, Detail, Function, Inst, Linkage, Module, Op, Pos, Signature, SlotLayout, Symbol,
    Type, Value,
};

/// Defines a function that raises SIGFPE if its `i1` is true.
pub fn add_division_guard(module: &mut Module) -> Symbol {
    let failure = add_division_by_zero(module);
    let signature = Signature::new([Type::I1], []);
    let symbol = module.declare_function("guard_division", Linkage::Local, signature);
    module.attributes_mut(symbol).insert(Attribute::AlwaysInline);
    let mut function = module.new_function(symbol);
    let [entry, trap, safe] = [function.entry(), function.add_block(), function.add_block()];
    let branch = Inst::new(Op::Branch, Type::Void, function.params(), Pos::NONE);
    function.append(entry, branch.with(Detail::Blocks([trap, safe][..].into())));
    let call = call(module, &mut function, failure, &[]);
    function.append(trap, call);
    function.append(trap, Inst::new(Op::Trap, Type::Void, &[], Pos::NONE));
    function.append(safe, Inst::new(Op::Return, Type::Void, &[], Pos::NONE));
    module.functions.push(function);
    symbol
}

/// Volatile accesses keep every optimizer from seeing the zero, and from dropping the quotient.
fn add_division_by_zero(module: &mut Module) -> Symbol {
    let symbol = module.declare_function("divide_by_zero", Linkage::Local, Signature::default());
    for attribute in [Attribute::NoInline, Attribute::Cold] {
        module.attributes_mut(symbol).insert(attribute);
    }
    let mut function = module.new_function(symbol);
    let (entry, slot) = (function.entry(), function.slots.push(SlotLayout { size: 4, align: 4 }));
    let (cell, zero) = (function.slot_address(slot), function.constant(Type::I32, 0));
    let mut add =
        |op, ty, args: &[Value]| function.append(entry, Inst::new(op, ty, args, Pos::NONE));
    add(Op::VolatileStore, Type::Void, &[cell, zero]);
    let operands = [(); 2].map(|()| add(Op::VolatileLoad, Type::I32, &[cell]));
    let quotient = add(Op::UDiv, Type::I32, &operands);
    add(Op::VolatileStore, Type::Void, &[cell, quotient]);
    add(Op::Trap, Type::Void, &[]);
    module.functions.push(function);
    symbol
}

/// Defines a function to call on fresh stack memory that is not zeroed, if there is any such. It
/// does nothing, but is weak: for all that LLVM knows, the linker replaces it with one that writes.
pub fn provide_pretended_write(module: &mut Module) -> Option<Symbol> {
    module.functions.iter().find(|function| {
        let called = |call| Intrinsic::called_by(module, function, call);
        function.slots.iter().any(|(_, layout)| layout.size > MAX_ZEROED_SLOT)
            || function.placed().any(|call| called(call) == Some(Intrinsic::StackAllocate))
    })?;
    let mut name = String::from("__mplc_pretend_to_write");
    while module.symbols.iter().any(|(_, declaration)| declaration.name == name) {
        name.push('_');
    }
    let symbol = module.declare_function(name, Linkage::Export, Signature::new([Type::Ptr], []));
    for attribute in [Attribute::Weak, Attribute::Hidden] {
        module.attributes_mut(symbol).insert(attribute);
    }
    let mut function = module.new_function(symbol);
    let entry = function.entry();
    function.append(entry, Inst::new(Op::Return, Type::Void, &[], Pos::NONE));
    module.functions.push(function);
    Some(symbol)
}

/// A call of `callee`, which has no result.
pub fn call(module: &Module, function: &mut Function, callee: Symbol, args: &[Value]) -> Inst {
    let args = [&[function.symbol_address(callee)], args].concat();
    let signature = module.signature(callee).cloned().map_or(Detail::None, Detail::Signature);
    Inst::new(Op::Call, Type::Void, &args, Pos::NONE).with(signature)
}
