//! Calls that can return a second time, as `setjmp` does after a `longjmp`.
//!
//! The second return finds every value as it was at the call, and memory as it is now. No edge of
//! the control-flow graph shows that return, so by then a register allocator may have given the
//! place of a value to another. Each value that is live across such a call therefore waits in a
//! slot that nothing else uses:
//!
//! ```text
//! r = call @setjmp(buffer)          store saved, x;  r = call @setjmp(buffer);  y = load saved
//! use x                       =>    use y
//! ```

use rustc_hash::FxHashMap;

use crate::analysis::{Cfg, Dominators, Liveness};
use crate::{
    Attribute, Declaration, Function, Inst, Linkage, Module, Op, SlotLayout, SsaUpdater, Type,
    Value,
};

/// Whether the declaration is that of `setjmp`, `vfork` or one of their relatives.
pub fn returns_twice(declaration: &Declaration) -> bool {
    let name = declaration.name.trim_start_matches('_');
    declaration.linkage == Linkage::Import
        && matches!(name, "setjmp" | "sigsetjmp" | "vfork" | "getcontext" | "swapcontext")
}

/// The calls that `function` makes of such functions.
pub fn calls_that_return_twice(module: &Module, function: &Function) -> Vec<Value> {
    let is_such = |&call: &Value| {
        function.direct_callee(call).is_some_and(|callee| {
            returns_twice(&module.symbols[callee])
                || module.attributes(callee).has(Attribute::ReturnsTwice)
        })
    };
    function.placed().filter(is_such).collect()
}

/// Rewrites the function so that no value is live across any of `calls`.
pub fn save_live_values(function: &mut Function, calls: &[Value]) {
    if calls.is_empty() {
        return;
    }
    function.remove_unreachable_blocks();
    move_results_to_their_calls(function);
    let cfg = Cfg::new(function);
    let liveness = Liveness::new(function, &cfg);
    let mut updater = SsaUpdater::default();
    for &block in cfg.order() {
        let mut live_across = FxHashMap::default();
        liveness.walk_back(function, block, |value, live| {
            if calls.contains(&value) {
                let mut live: Vec<Value> = live.iter().copied().collect();
                live.sort_unstable();
                live_across.insert(value, live);
            }
        });
        for value in std::mem::take(&mut function.blocks[block]) {
            let live = live_across.remove(&value).unwrap_or_default();
            let mut saver = Saver { pos: function[value].pos, function, block };
            let slots: Vec<Value> = live.iter().map(|&kept| saver.save(kept)).collect();
            saver.function.blocks[block].push(value);
            for (&kept, slot) in live.iter().zip(slots) {
                let ty = saver.function[kept].ty;
                let variable = updater.defined_by(kept).unwrap_or_else(|| updater.add_variable(ty));
                updater.define(kept, variable);
                updater.define(saver.restore(ty, slot), variable);
            }
        }
    }
    updater.finish(function, &cfg, &Dominators::new(&cfg));
}

/// A tuple cannot be stored, so none may be live across another call.
fn move_results_to_their_calls(function: &mut Function) {
    for block in function.blocks.handles() {
        let mut insts = std::mem::take(&mut function.blocks[block]);
        let places: FxHashMap<Value, usize> = insts.iter().copied().zip(0..).collect();
        insts.sort_by_key(|&value| match function[value].op {
            Op::Result => places[&function[value].args[0]],
            _ => places[&value],
        });
        function.blocks[block] = insts;
    }
}

/// Appends the stores and loads to a block. They are volatile wherever the type allows, so that
/// an optimizer which sees them later leaves them alone.
struct Saver<'a> {
    function: &'a mut Function,
    block: crate::Block,
    pos: crate::Pos,
}

impl Saver<'_> {
    fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.function.append(self.block, Inst::new(op, ty, args, self.pos))
    }

    /// Stores `value` in a new slot, and returns its address.
    fn save(&mut self, mut value: Value) -> Value {
        let ty = self.function[value].ty;
        if ty == Type::I1 {
            value = self.emit(Op::ZExt, Type::I8, &[value]);
        }
        let slot = self.function.slots.push(SlotLayout { size: ty.bytes(), align: 8 });
        let address = self.function.slot_address(slot);
        let store = if ty.is_vector() { Op::Store } else { Op::VolatileStore };
        self.emit(store, Type::Void, &[address, value]);
        address
    }

    fn restore(&mut self, ty: Type, address: Value) -> Value {
        match ty {
            Type::I1 => {
                let byte = self.emit(Op::VolatileLoad, Type::I8, &[address]);
                self.emit(Op::Trunc, Type::I1, &[byte])
            }
            _ if ty.is_vector() => self.emit(Op::Load, ty, &[address]),
            _ => self.emit(Op::VolatileLoad, ty, &[address]),
        }
    }
}
