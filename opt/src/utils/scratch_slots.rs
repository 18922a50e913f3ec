//! Variables for a pass to use while it writes code: slots that are turned into SSA values before
//! the pass ends, so that it need not place phis itself.

use mplc_ir::{Function, Op, SlotLayout, SsaUpdater, Type, Value, Variable};
use rustc_hash::FxHashMap;

use crate::context::Context;

/// Slots that are only loaded and stored whole, each with one type.
#[derive(Default)]
pub struct ScratchSlots {
    updater: SsaUpdater,
    variables: FxHashMap<Value, Variable>,
}

impl ScratchSlots {
    /// The address of a new slot.
    pub fn add(&mut self, function: &mut Function, ty: Type) -> Value {
        let slot = function.slots.push(SlotLayout { size: ty.bytes(), align: 8 });
        let address = function.slot_address(slot);
        self.variables.insert(address, self.updater.add_variable(ty));
        address
    }

    /// Replaces every load and store of the slots, and tells whether there were any slots.
    pub fn into_values(mut self, function: &mut Function, context: &Context) -> bool {
        if self.variables.is_empty() {
            return false;
        }
        for value in function.placed() {
            let address = function[value].args.first();
            match (function[value].op, address.and_then(|address| self.variables.get(address))) {
                (Op::Load, Some(&variable)) => self.updater.replace_load(value, variable),
                (Op::Store, Some(&variable)) => self.updater.replace_store(value, variable),
                _ => {}
            }
        }
        let flow = context.flow(function);
        self.updater.finish(function, &flow.cfg, flow.dominators());
        true
    }
}
