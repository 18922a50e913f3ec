//! Saves registers around the calls that a loop seldom makes.
//!
//! Were such a call to overwrite the caller-saved registers, the whole loop would have to do with
//! the six others and with no float register. So the allocator is told that it overwrites none, and
//! the moves that make this true are added afterwards:
//!
//! ```text
//! mov [s], rcx;  movsd [t], xmm3;  call realloc;  mov rcx, [s];  movsd xmm3, [t]
//! ```

use regalloc2::{Allocation, Edit, Inst, OperandKind, Output, ProgPoint, SpillSlot};

use super::copy_propagation::{Places, set_of};
use super::spill_units;
use crate::abi::CALLEE_SAVED;
use crate::encode::Reg;
use crate::mir::{self, to_allocator};

/// Adds the moves for these calls, each given with the places that are read after it. All the calls
/// share the same slots.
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
    // The sort is stable, so the new moves are those nearest to their call.
    allocation.edits.splice(..0, restores);
    allocation.edits.extend(saves);
    allocation.edits.sort_by_key(|&(at, _)| at);
}
