//! Register allocation: a greedy, priority-based allocator that splits live ranges by block
//! frequency. It follows the design of LLVM's.
//!
//! | Step | Module |
//! |---|---|
//! | Find where each virtual register is live | [`liveness`] |
//! | Join those that a phi or a two-address instruction links into *webs* | [`coalesce`] |
//! | Give each web a register, or cut it into *pieces* that get a register or the stack | [`greedy`] |
//! | Give a stack slot to each web that needs one | [`spill_slots`] |
//! | Insert the moves between pieces, into operands and for phis | [`resolve`] |
//!
//! The allocator does not edit the code. It returns a *place*, a register or a spill slot, for each
//! operand, and a list of moves to insert before instructions. The code must be in SSA form, with
//! its critical edges split. Operands and the result are described in the types of `regalloc2`,
//! whose checker can then [`check`] the result. [`copy_propagation`] improves it afterwards.

mod check;
mod coalesce;
pub mod copy_propagation;
mod greedy;
mod interference;
mod liveness;
mod local_split;
mod parallel_move;
mod piece;
mod points;
mod region_split;
mod registers;
mod resolve;
mod spill_slots;

use std::ops::Range;

use regalloc2::{Output, RegClass};

use self::coalesce::Webs;
use self::liveness::Liveness;
use self::points::Numbering;
use crate::mir;
use crate::mir::cfg::MachineCfg;

/// The allocator counts spill slots in units of this many bytes.
pub const SPILL_UNIT: u64 = 8;

/// Allocates registers. With `verify`, a checker proves the result right.
///
/// # Panics
///
/// If the code is malformed or the check fails, either of which is a fault in the compiler.
pub fn allocate(code: &mir::Function, cfg: &MachineCfg, verify: bool) -> Output {
    let numbering = Numbering::new(code, cfg);
    let liveness = Liveness::new(&numbering);
    let (webs, pieces) = Webs::new(&numbering, &liveness);
    let assignment = greedy::assign(&numbering, &webs, pieces);
    let output = resolve::resolve(&numbering, &liveness, &webs, &assignment);
    if verify {
        check::check(code, cfg, &output);
    }
    output
}

/// The range of `allocation.edits` that holds the moves inside one block.
pub fn moves_in(body: &mir::Body, allocation: &Output) -> Range<usize> {
    let before = |inst| allocation.edits.partition_point(|(at, _)| at.inst().index() < inst);
    before(body.insts.start)..before(body.insts.end)
}

/// The size of a spill slot in units of [`SPILL_UNIT`], which is also its alignment.
fn spill_units(code: &mir::Function, class: RegClass) -> usize {
    match class {
        RegClass::Float if code.has_ymm => 4,
        RegClass::Float if code.has_vectors => 2,
        _ => 1,
    }
}
