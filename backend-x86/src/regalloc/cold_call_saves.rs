//! Caller-save code around cold calls: saves and restores the live registers at each call that a
//! loop seldom makes.
//!
//! A call normally clobbers the caller-saved registers. One rare call would then leave the whole
//! loop with only the six callee-saved registers, and with no float register. So the allocator is
//! told that a cold call clobbers nothing, and this pass adds the moves that make it true:
//!
//! ```text
//! call realloc    =>    mov [s], rcx;  movsd [t], xmm3
//!                       call realloc
//!                       mov rcx, [s];  movsd xmm3, [t]
//! ```
//!
//! It runs after [`copy_propagation`](super::copy_propagation), whose liveness analysis tells which
//! registers are live after each call.

use regalloc2::{Allocation, Edit, Inst, OperandKind, Output, ProgPoint, SpillSlot};

use super::copy_propagation::{Places, set_of};
use super::spill_units;
use crate::abi::CALLEE_SAVED;
use crate::encode::Reg;
use crate::mir::{self, to_allocator};

/// Adds saves and restores around `calls`. Each is an instruction's index, with the places that are
/// live after it. All the calls share the same spill slots.
pub fn save_around_cold_calls(
    code: &mir::Function,
    calls: &[(usize, Places)],
    allocation: &mut Output,
) {
    if calls.is_empty() {
        return;
    }
    let volatile = (0..16).map(Reg::xmm).chain((0..16).map(Reg::general));
    let volatile =
        volatile.filter(|reg| *reg != Reg::RSP && !CALLEE_SAVED.contains(reg)).map(to_allocator);
    let (first_slot, mut saves, mut restores) = (allocation.num_spillslots, Vec::new(), Vec::new());
    for &(index, mut live) in calls {
        let call = Inst::new(index);
        for (operand, &place) in
            code.operands(&code.insts[index]).iter().zip(allocation.inst_allocs(call))
        {
            if operand.kind() == OperandKind::Def {
                live &= !set_of(place);
            }
        }
        let mut end = first_slot;
        for reg in volatile.clone().filter(|&reg| live & set_of(Allocation::reg(reg)) != 0) {
            let units = spill_units(code, reg.class());
            end = end.next_multiple_of(units) + units;
            let (reg, slot) =
                (Allocation::reg(reg), Allocation::stack(SpillSlot::new(end - units)));
            saves.push((ProgPoint::before(call), Edit::Move { from: reg, to: slot }));
            restores.push((ProgPoint::after(call), Edit::Move { from: slot, to: reg }));
        }
        allocation.num_spillslots = allocation.num_spillslots.max(end);
    }
    // The sort is stable, so the saves come last before their call and the restores first after it.
    allocation.edits.splice(..0, restores);
    allocation.edits.extend(saves);
    allocation.edits.sort_by_key(|&(at, _)| at);
}
