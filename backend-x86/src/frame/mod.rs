//! Stack frame layout, and the prologue and epilogue that build the frame and tear it down.
//!
//! ```text
//! stack arguments of this function     higher addresses
//! return address
//! callee-saved registers in use
//! slots, the smallest lowest
//! spilled registers
//! dynamic memory
//! stack arguments of calls             rsp
//! ```
//!
//! `rsp` is a multiple of 16 whenever the function makes a call or has memory that needs that
//! alignment. The layout is made after register allocation, which decides the spills and the saved
//! registers.
//!
//! Only dynamic memory moves `rsp` between the prologue and the epilogue, so only a function that
//! has some gets a frame pointer. It saves `rbp` first and points it at that copy, and reaches
//! everything above the dynamic memory through it. Its spilled registers lie above the slots.

pub mod shrink_wrap;

use mplc_ir::{Function, Slot, Table};
use regalloc2::{Edit, Output, SpillSlot};

use crate::abi::{Arguments, CALLEE_SAVED, PROLOGUE_SCRATCH};
use crate::encode::{Address, Assembler, Base, Cond, Mnemonic, Operand, Reg, Size, StackState};
use crate::mir::{self, Area, to_allocator};
use crate::regalloc::SPILL_UNIT;

/// The most bytes in a frame. With a displacement below the same limit, an offset fits 32 bits.
pub const FRAME_LIMIT: u64 = 1 << 30;

/// The stack ends in a guard of at least this size, which must not be stepped over.
const PAGE: i32 = 4096;

const RSP: Operand = Operand::Reg(Reg::RSP);

/// The distance from the frame pointer to the caller's `rsp`: over `rbp` and the return address.
const FRAME_POINTER_DEPTH: i32 = 16;

pub struct Frame {
    /// In the order that they are pushed.
    pub saved: Vec<Reg>,
    has_frame_pointer: bool,
    /// The distance from `rsp` to the saved registers, right after the prologue.
    size: i32,
    /// The room for the stack arguments of calls.
    outgoing: i32,
    /// Where the first spill slot is, and how far it is from each unit to the next.
    spills: (i32, i32),
    slots: Table<Slot, i32>,
}

impl Frame {
    /// Lays out the frame, unless it would be larger than `limit`, at most [`FRAME_LIMIT`].
    pub fn new(
        function: &Function,
        code: &mir::Function,
        allocation: &Output,
        limit: u64,
    ) -> Option<Self> {
        let (mut saved, has_frame_pointer) = (saved_registers(allocation), code.has_frame_pointer);
        if has_frame_pointer {
            saved.insert(0, Reg::RBP);
        }
        let outgoing = code.outgoing_bytes.unwrap_or(0).next_multiple_of(16);
        let spill_bytes = allocation.num_spillslots as u64 * SPILL_UNIT;
        // The first spill slots are used most, so they go nearest to the register that addresses
        // them. A vector takes several units, which must rise.
        let spills_on_top = has_frame_pointer && !code.has_vectors && !code.has_ymm;
        let mut end = outgoing + if spills_on_top { 0 } else { spill_bytes };
        let mut used = code.slots.clone();
        used.sort_unstable_by_key(|&slot| (function.slots[slot].size, slot));
        used.dedup();
        let mut slots = Table::filled(function.slots.len(), 0);
        // SSE can read a spilled vector only from an aligned address.
        let spills_vectors = code.has_vectors && allocation.num_spillslots > 0;
        let mut needs_alignment =
            code.outgoing_bytes.is_some() || spills_vectors || has_frame_pointer;
        for slot in used {
            let layout = function.slots[slot];
            needs_alignment |= layout.align > 8;
            let start = end.next_multiple_of(layout.align.into());
            slots[slot] = start as i32;
            end = start.checked_add(layout.size.max(1)).filter(|&end| end <= limit)?;
        }
        let mut spills = (outgoing as i32, SPILL_UNIT as i32);
        if spills_on_top {
            end = end.next_multiple_of(SPILL_UNIT) + spill_bytes;
            spills = (end as i32 - SPILL_UNIT as i32, -(SPILL_UNIT as i32));
        }
        let pushed = 8 * (saved.len() as u64 + 1);
        let total = (end + pushed).next_multiple_of(if needs_alignment { 16 } else { 8 });
        let incoming = Arguments::after(&function.signature.params);
        let size = (total - pushed) as i32;
        let frame =
            Frame { saved, has_frame_pointer, size, outgoing: outgoing as i32, spills, slots };
        (total + incoming.stack <= limit).then_some(frame)
    }

    /// The start of `area`, as a base and a displacement.
    pub fn locate(&self, area: Area) -> (Base, i32) {
        match area {
            Area::Outgoing => (Base::Reg(Reg::RSP), 0),
            Area::Slot(slot) => self.fixed_place(self.slots[slot]),
            Area::Incoming => self.fixed_place(self.depth()),
        }
    }

    /// The distance from `rsp` to the caller's `rsp`, right after the prologue.
    fn depth(&self) -> i32 {
        depth_with(self.saved.len(), self.size)
    }

    /// The place that is `offset` bytes above `rsp` right after the prologue.
    fn fixed_place(&self, offset: i32) -> (Base, i32) {
        let state = self.state();
        (Base::Reg(state.base), offset + state.depth - self.depth())
    }

    fn fixed_operand(&self, offset: i32) -> Operand {
        let (base, displacement) = self.fixed_place(offset);
        Operand::Mem(Address { base, index: None, displacement })
    }

    pub fn spill_slot(&self, slot: SpillSlot) -> Operand {
        let (first, stride) = self.spills;
        self.fixed_operand(first + slot.index() as i32 * stride)
    }

    /// Whether the prologue may move away from the entry. That of a large frame may not, because
    /// its stack probe needs a scratch register that is sure to be free only on entry.
    pub fn can_shrink_wrap(&self) -> bool {
        self.size < PAGE
    }

    /// The state between prologue and epilogue.
    pub fn state(&self) -> StackState {
        self.state_with(self.saved.len(), self.size)
    }

    /// The unwinder's state with `pushed` registers on the stack, and `below` bytes under them. A
    /// popped register still counts as saved until the return: its copy lies in the red zone, which
    /// signal handlers do not overwrite.
    fn state_with(&self, pushed: usize, below: i32) -> StackState {
        let saved = self.saved.len();
        if self.has_frame_pointer && pushed > 0 {
            return StackState { base: Reg::RBP, depth: FRAME_POINTER_DEPTH, saved };
        }
        StackState { base: Reg::RSP, depth: depth_with(pushed, below), saved }
    }

    pub fn prologue(&self, assembler: &mut Assembler) {
        for (&reg, saved) in self.saved.iter().zip(1..) {
            assembler.emit(Mnemonic::Push, Size::Implied, &[Operand::Reg(reg)]);
            let state = StackState { saved, ..self.state_with(saved, 0) };
            if self.has_frame_pointer && reg == Reg::RBP {
                assembler.set_stack_state(StackState { base: Reg::RSP, ..state });
                assembler.emit(Mnemonic::Mov, Size::Qword, &[Operand::Reg(reg), RSP]);
            }
            assembler.set_stack_state(state);
        }
        let rest = self.size % PAGE;
        if self.size >= PAGE {
            self.probe(assembler, self.size - rest);
        }
        adjust_stack(assembler, Mnemonic::Sub, rest);
        assembler.set_stack_state(self.state());
    }

    /// About how long the epilogue is.
    pub fn epilogue_bytes(&self) -> usize {
        let pops = self.saved.iter().map(|reg| if reg.number() < 8 { 1 } else { 2 });
        pops.sum::<usize>() + if self.size == 0 { 0 } else { 4 }
    }

    pub fn epilogue(&self, assembler: &mut Assembler) {
        if self.has_frame_pointer {
            assembler.emit(Mnemonic::Lea, Size::Qword, &[RSP, self.fixed_operand(self.size)]);
        } else {
            adjust_stack(assembler, Mnemonic::Add, self.size);
        }
        for (index, &reg) in self.saved.iter().enumerate().rev() {
            assembler.set_stack_state(self.state_with(index + 1, 0));
            assembler.emit(Mnemonic::Pop, Size::Implied, &[Operand::Reg(reg)]);
        }
        assembler.set_stack_state(self.state_with(0, 0));
    }

    /// Stack probing: lowers `rsp` by whole pages and touches each, so that it cannot skip the
    /// guard page. During the loop, the unwinder finds the frame through the register that holds
    /// the final value of `rsp`.
    fn probe(&self, assembler: &mut Assembler, bytes: i32) {
        let (end, state) =
            (Operand::Reg(PROLOGUE_SCRATCH), self.state_with(self.saved.len(), bytes));
        assembler.emit(Mnemonic::Lea, Size::Qword, &[end, Operand::stack(-bytes)]);
        if !self.has_frame_pointer {
            assembler.set_stack_state(StackState { base: PROLOGUE_SCRATCH, ..state });
        }
        let next_page = assembler.new_label();
        assembler.bind(next_page);
        adjust_stack(assembler, Mnemonic::Sub, PAGE);
        assembler.emit(Mnemonic::Mov, Size::Dword, &[Operand::stack(0), Operand::Imm(0)]);
        assembler.emit(Mnemonic::Cmp, Size::Qword, &[RSP, end]);
        assembler.jump(Some(Cond::NotEqual), next_page);
        assembler.set_stack_state(state);
    }

    /// Allocates as many bytes of dynamic memory as the register `bytes` says, and leaves their
    /// address in it. The probes only read, because the first is of memory that may be in use.
    pub fn allocate(&self, assembler: &mut Assembler, bytes: Operand) {
        let (next_page, rest) = (assembler.new_label(), assembler.new_label());
        let page = Operand::Imm(PAGE.into());
        assembler.bind(next_page);
        assembler.emit(Mnemonic::Cmp, Size::Dword, &[Operand::stack(0), Operand::Imm(0)]);
        assembler.emit(Mnemonic::Cmp, Size::Qword, &[bytes, page]);
        assembler.jump(Some(Cond::Below), rest);
        assembler.emit(Mnemonic::Sub, Size::Qword, &[RSP, page]);
        assembler.emit(Mnemonic::Sub, Size::Qword, &[bytes, page]);
        assembler.jump(None, next_page);
        assembler.bind(rest);
        assembler.emit(Mnemonic::Sub, Size::Qword, &[RSP, bytes]);
        // The stack arguments of calls move down with `rsp`, and take as much room as before.
        assembler.emit(Mnemonic::Lea, Size::Qword, &[bytes, Operand::stack(self.outgoing)]);
    }
}

/// The distance to the caller's `rsp`, with `pushed` registers on the stack and `below` bytes more.
fn depth_with(pushed: usize, below: i32) -> i32 {
    StackState::ENTRY.depth + 8 * pushed as i32 + below
}

fn saved_registers(allocation: &Output) -> Vec<Reg> {
    let moved_to = allocation.edits.iter().map(|(_, Edit::Move { to, .. })| to);
    let used: regalloc2::PRegSet =
        allocation.allocs.iter().chain(moved_to).filter_map(|place| place.as_reg()).collect();
    CALLEE_SAVED.into_iter().filter(|&reg| used.contains(to_allocator(reg))).collect()
}

fn adjust_stack(assembler: &mut Assembler, direction: Mnemonic, bytes: i32) {
    if bytes != 0 {
        assembler.emit(direction, Size::Qword, &[RSP, Operand::Imm(bytes.into())]);
    }
}
