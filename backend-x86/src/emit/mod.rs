//! Code emission: hands an allocated function to the assembler.
//!
//! Each virtual register is replaced by its register or spill slot, and the allocator's moves are
//! inserted between the instructions. Each terminator becomes the fewest jumps that
//! [`block_placement`] allows, and a `switch` becomes comparisons or a jump table.
//!
//! Emission also does tail duplication. A jump to a short return, loop test or `switch` dispatch is
//! replaced by a copy of that code:
//!
//! ```text
//!       jmp done         =>          mov eax, 1;  ret
//! done: mov eax, 1;  ret       done: mov eax, 1;  ret
//! ```

mod block_placement;
mod flags;
mod peephole;
pub mod vzeroupper;

use mplc_ir::Function;
use regalloc2::{Allocation, Edit, Output, ProgPoint};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::block_placement::BlockPlacement;
use self::flags::Flags;
use self::vzeroupper::YmmState;
use crate::Cpu;
use crate::abi::CALLEE_SAVED;
use crate::encode::{
    Address, Assembler, Base, Code, Cond, Label, Mnemonic, Operand, Origin, Reg, Size, StackState,
    Target,
};
use crate::frame::Frame;
use crate::frame::shrink_wrap::{FrameState, shrink_wrap};
use crate::mir::cfg::{MachineBlockId, MachineCfg};
use crate::mir::{self, Arg, Kind, Test, from_allocator};
use crate::regalloc::moves_in;

const LOOP_ALIGNMENT: usize = 32;
/// A `switch` with at most this many cases compares them one by one.
const COMPARED_CASES: usize = 3;
/// A jump table may grow by this factor to save its bounds check.
const PADDED_TABLE: usize = 4;
/// The most instructions that tail duplication copies, for code that ends in a return, a branch or
/// a `switch`. The last is highest because each copy of an interpreter's dispatch gets a branch
/// prediction of its own.
const REPEATED_RETURN: usize = 4;
/// An epilogue that restores several registers is repeated only until a function has this many.
const REPEATED_EPILOGUES: usize = 2;
const REPEATED_BRANCH: usize = 4;
const REPEATED_DISPATCH: usize = 12;
/// The most targets of a `switch` that is duplicated.
const REPEATED_CASES: usize = 512;

/// A function after register allocation and frame layout, ready to be emitted.
pub struct Allocated<'a> {
    pub function: &'a Function,
    pub cfg: &'a MachineCfg,
    pub code: &'a mir::Function,
    pub allocation: &'a Output,
    pub frame: &'a Frame,
    pub ymm: &'a YmmState,
    pub cpu: Cpu,
}

impl<'a> Allocated<'a> {
    pub fn emit(&self) -> Code {
        let leaves = |block| matches!(self.last_kind(block), Kind::Return | Kind::TailCall);
        let frame_states = shrink_wrap(self.cfg, |block| self.needs_frame(block), leaves);
        let only_jumps = |block: MachineBlockId| {
            let has_prologue = frame_states[block.index()] == FrameState::Prologue;
            self.last_kind(block) == Kind::Jump && self.length(block) == 1 && !has_prologue
        };
        let placement = BlockPlacement::new(self.cfg, only_jumps);
        let assembler = Assembler::with_labels(self.cfg.blocks.len());
        let (placement, frame_states) = (&placement, &frame_states[..]);
        let mut emitter = Emitter {
            from: self,
            placement,
            frame_states,
            assembler,
            tables: FxHashMap::default(),
            next: None,
            epilogues: 0,
            flags_after: vec![Flags::Unknown; self.cfg.blocks.len()],
        };
        for (position, &block) in placement.order.iter().enumerate() {
            if placement.is_loop_top(block) && self.gains_from_alignment(block) {
                emitter.assembler.align(LOOP_ALIGNMENT);
            }
            emitter.assembler.bind(block.index().into());
            emitter.next = placement.order.get(position + 1).map(|next| next.index().into());
            emitter.block(block);
        }
        emitter.assembler.finish()
    }

    /// Whether the loop that starts with `top` is so tight that the fetching of its code matters.
    fn gains_from_alignment(&self, top: MachineBlockId) -> bool {
        let Some(id) = self.cfg[top].in_loop else { return false };
        let warm = self.cfg.loops[id].blocks.clone().filter(|&it| !self.cfg.blocks[it].is_cold);
        let mut insts =
            warm.flat_map(|block| &self.code.insts[self.code.bodies[block].insts.clone()]);
        !self.cfg[top].is_cold && insts.all(|inst| inst.kind != Kind::CALL)
    }

    fn needs_frame(&self, block: MachineBlockId) -> bool {
        let is_framed = |place: &Allocation| {
            place.as_reg().is_none_or(|reg| CALLEE_SAVED.contains(&from_allocator(reg)))
        };
        let is_in_frame =
            |arg: &Arg| matches!(arg, Arg::Mem(mir::Address { base: mir::Base::Frame(_), .. }));
        let uses_frame = |index: usize| {
            let inst = &self.code.insts[index];
            matches!(inst.kind, Kind::CALL | Kind::StackAllocate | Kind::StackRestore)
                || self.code.args(inst).iter().any(is_in_frame)
                || self.allocation.inst_allocs(regalloc2::Inst::new(index)).iter().any(is_framed)
        };
        let mut moved =
            self.moves(block).iter().flat_map(|(_, Edit::Move { from, to })| [from, to]);
        !self.frame.can_shrink_wrap()
            || moved.any(is_framed)
            || self.code.bodies[block.index()].insts.clone().any(uses_frame)
    }

    /// The moves that the allocator puts in a block.
    fn moves(&self, block: MachineBlockId) -> &'a [(ProgPoint, Edit)] {
        &self.allocation.edits[moves_in(&self.code.bodies[block.index()], self.allocation)]
    }

    fn length(&self, block: MachineBlockId) -> usize {
        self.code.bodies[block.index()].insts.len() + self.moves(block).len()
    }

    fn last_kind(&self, block: MachineBlockId) -> Kind {
        self.code.insts[self.code.bodies[block.index()].insts.end - 1].kind
    }

    fn place(&self, allocation: Allocation) -> Operand {
        match allocation.as_stack() {
            Some(slot) => self.frame.spill_slot(slot),
            None => Operand::Reg(register(allocation)),
        }
    }

    /// The explicit operands of the instruction, with physical registers.
    fn operands(&self, index: usize) -> SmallVec<[Operand; 4]> {
        let mut places = self.allocation.inst_allocs(regalloc2::Inst::new(index)).iter().copied();
        let mut take = || places.next().expect("each operand has an allocation");
        let mut operands = SmallVec::new();
        for &arg in self.code.args(&self.code.insts[index]) {
            operands.push(match arg {
                Arg::Use(_) | Arg::Any(_) | Arg::Def(_) | Arg::Scratch(_) | Arg::Pinned(..) => {
                    self.place(take())
                }
                Arg::Update(..) => self.place([take(), take()][1]),
                Arg::Again => operands[0],
                Arg::In(..) | Arg::Out(..) => {
                    take();
                    continue;
                }
                Arg::Mem(address) => Operand::Mem(self.address(address, || register(take()))),
                Arg::Imm(value) => Operand::Imm(value),
                Arg::Callee(symbol) => Operand::Callee(symbol),
            });
        }
        operands
    }

    fn address(&self, address: mir::Address, mut take: impl FnMut() -> Reg) -> Address {
        let (base, offset) = match address.base {
            mir::Base::None => (Base::None, 0),
            mir::Base::Reg(_) => (Base::Reg(take()), 0),
            mir::Base::Frame(area) => self.frame.locate(area),
            mir::Base::Rip(target) => (Base::Rip(target), 0),
        };
        let index = address.index.map(|(_, scale)| (take(), scale));
        Address { base, index, displacement: address.displacement + offset }
    }
}

fn register(allocation: Allocation) -> Reg {
    from_allocator(allocation.as_reg().expect("the operand asked for a register"))
}

struct Emitter<'a> {
    from: &'a Allocated<'a>,
    placement: &'a BlockPlacement,
    frame_states: &'a [FrameState],
    assembler: Assembler,
    /// The jump table of each block that has one. Duplicates of the block share the table.
    tables: FxHashMap<MachineBlockId, u32>,
    /// The block that control falls into without a jump.
    next: Option<Label>,
    /// How many epilogues have been emitted.
    epilogues: usize,
    /// What the flags describe at the end of each block that has been emitted.
    flags_after: Vec<Flags>,
}

impl Emitter<'_> {
    fn block(&mut self, block: MachineBlockId) {
        let from = self.from;
        self.enter(block);
        let first_move = moves_in(&from.code.bodies[block.index()], from.allocation).start;
        let mut moves = from.moves(block).iter().zip(first_move..).peekable();
        let mut flags = match from.cfg[block].predecessors[..] {
            _ if self.frame_states[block.index()] == FrameState::Prologue => Flags::Unknown,
            [only] => self.flags_after[only.index()],
            _ => Flags::Unknown,
        };
        for index in from.code.bodies[block.index()].insts.clone() {
            let inst = &from.code.insts[index];
            let origin = Origin { value: inst.origin, pos: from.function[inst.origin].pos };
            self.assembler.set_origin(origin);
            let before = ProgPoint::before(regalloc2::Inst::new(index));
            while let Some(((_, edit), number)) = moves.next_if(|((at, _), _)| *at <= before) {
                let Edit::Move { from: source, to } = *edit;
                self.copy(&[to, source].map(|it| from.place(it)), from.ymm.is_wide_move(number));
                flags = flags.after_move(from.place(to));
            }
            if from.ymm.is_cleared_before(index) {
                self.assembler.emit(Mnemonic::Vzeroupper, Size::Implied, &[]);
            }
            let operands = from.operands(index);
            let next = from.code.insts.get(index + 1).map(|next| next.kind);
            if !flags.already_answer(inst.kind, &operands, next) {
                self.instruction(block, index, &operands);
                flags = flags.after(inst.kind, &operands);
            }
        }
        self.flags_after[block.index()] = flags;
    }

    fn enter(&mut self, block: MachineBlockId) {
        let (from, frame_state) = (self.from, self.frame_states[block.index()]);
        let is_framed = frame_state == FrameState::Framed;
        self.assembler.set_stack_state(if is_framed {
            from.frame.state()
        } else {
            StackState::ENTRY
        });
        if frame_state == FrameState::Prologue {
            let value = from.code.insts[from.code.bodies[block.index()].insts.start].origin;
            self.assembler.set_origin(Origin { value, pos: from.function.pos });
            from.frame.prologue(&mut self.assembler);
        }
    }

    fn copy(&mut self, operands: &[Operand], is_wide: bool) {
        let width = if is_wide { Size::Ymm } else { Size::of_xmm(self.from.cpu) };
        let spill = if self.from.code.has_vectors { Mnemonic::Movups } else { Mnemonic::Movsd };
        let (mnemonic, size) = match *operands {
            [to, from] if to == from => return,
            [Operand::Reg(reg), Operand::Reg(_)] if reg.is_xmm() => (Mnemonic::Movaps, width),
            [Operand::Reg(reg), _] | [_, Operand::Reg(reg)] if reg.is_xmm() => (spill, width),
            _ => (Mnemonic::Mov, Size::Qword),
        };
        self.assembler.emit(mnemonic, size, operands);
    }

    fn instruction(&mut self, block: MachineBlockId, index: usize, operands: &[Operand]) {
        let (inst, successors) = (&self.from.code.insts[index], &self.from.cfg[block].successors);
        match inst.kind {
            Kind::Plain(mnemonic, size) => {
                peephole::emit(&mut self.assembler, mnemonic, size, operands)
            }
            Kind::Copy => self.copy(operands, self.from.ymm.is_wide_copy(index)),
            Kind::Params => {}
            Kind::StackAllocate => self.from.frame.allocate(&mut self.assembler, operands[0]),
            Kind::StackRestore => {
                let operands = [Operand::Reg(Reg::RSP), operands[0]];
                self.assembler.emit(Mnemonic::Mov, Size::Qword, &operands);
            }
            Kind::Jump => self.jump_or_repeat(block, self.placement.destination(successors[0])),
            Kind::Branch(test) => {
                let [if_true, if_false] =
                    [0, 1].map(|at| self.placement.destination(successors[at]));
                let cfg = self.from.cfg;
                let unlikeliness = |to: MachineBlockId| {
                    (cfg[to].is_cold, cfg[to].in_loop != cfg[block].in_loop, to)
                };
                if unlikeliness(if_false) < unlikeliness(if_true) {
                    self.branch(test.negated(), self.label(if_false), self.label(if_true));
                } else {
                    self.branch(test, self.label(if_true), self.label(if_false));
                }
            }
            Kind::Switch => self.switch(block, inst, operands),
            Kind::Return => self.leave(block, Mnemonic::Ret, operands),
            Kind::TailCall => self.leave(block, Mnemonic::Jmp, operands),
            Kind::Trap => self.assembler.emit(Mnemonic::Ud2, Size::Implied, &[]),
        }
    }

    fn leave(&mut self, block: MachineBlockId, mnemonic: Mnemonic, operands: &[Operand]) {
        if self.frame_states[block.index()] != FrameState::Frameless {
            self.from.frame.epilogue(&mut self.assembler);
            self.epilogues += 1;
        }
        self.assembler.emit(mnemonic, Size::Implied, operands);
    }

    fn label(&self, block: MachineBlockId) -> Label {
        self.placement.destination(block).index().into()
    }

    fn jump(&mut self, to: Label) {
        if self.next != Some(to) {
            self.assembler.jump(None, to);
        }
    }

    /// Whether the jump from `from` to `to` should be replaced by a copy of the code at `to`.
    fn is_worth_repeating(&self, from: MachineBlockId, mut to: MachineBlockId) -> bool {
        let (code, cfg) = (self.from, self.from.cfg);
        let mut length = code.length(to);
        while code.last_kind(to) == Kind::Jump && length < REPEATED_DISPATCH {
            to = self.placement.destination(cfg[to].successors[0]);
            length += code.length(to);
        }
        let in_loop = cfg[from].in_loop;
        let runs_often = in_loop.is_some() && in_loop == cfg[to].in_loop && !cfg[from].is_cold;
        let targets = code.function.successors(cfg[to].ir_block).len();
        match code.last_kind(to) {
            Kind::Return => {
                let is_short = self.frame_states[to.index()] == FrameState::Frameless
                    || code.frame.saved.len() < 2;
                length <= REPEATED_RETURN
                    && (is_short || self.epilogues < REPEATED_EPILOGUES)
                    && !cfg[from].is_cold
            }
            Kind::Branch(_) => runs_often && length <= REPEATED_BRANCH,
            Kind::Switch => runs_often && length <= REPEATED_DISPATCH && targets <= REPEATED_CASES,
            _ => false,
        }
    }

    fn jump_or_repeat(&mut self, from: MachineBlockId, to: MachineBlockId) {
        if self.next != Some(self.label(to)) && self.is_worth_repeating(from, to) {
            self.block(to);
        } else {
            self.jump(self.label(to));
        }
    }

    /// Emits a two-way branch. If neither target is the next block, `if_true` gets the conditional
    /// jump and so is the cheaper to reach.
    fn branch(&mut self, test: Test, if_true: Label, if_false: Label) {
        match test {
            Test::FloatEqual => self.branch(Test::FloatNotEqual, if_false, if_true),
            Test::FloatNotEqual => {
                self.assembler.jump(Some(Cond::NotEqual), if_true);
                self.branch(Test::Is(Cond::Parity), if_true, if_false);
            }
            Test::Is(cond) if self.next == Some(if_true) => {
                self.assembler.jump(Some(cond.negated()), if_false);
            }
            Test::Is(cond) => {
                self.assembler.jump(Some(cond), if_true);
                self.jump(if_false);
            }
        }
    }

    /// Emits a `switch` as comparisons or as a table of addresses. If the index has few bits, the
    /// table gets an entry for each of its values, and needs no bounds check.
    fn switch(&mut self, block: MachineBlockId, inst: &mir::Inst, operands: &[Operand]) {
        let &[Operand::Reg(index), Operand::Reg(table), Operand::Imm(width)] = operands else {
            unreachable!("a switch has an index, a scratch register and a width");
        };
        let (cfg, ir_block) = (self.from.cfg, self.from.cfg[block].ir_block);
        let targets = self.from.function[inst.origin].blocks().iter();
        let mut cases: Vec<_> =
            targets.map(|&to| self.label(cfg.first_on_edge(ir_block, to))).collect();
        let default = cases.pop().expect("a switch has a target");
        let mut leave_if = |cond, bound: usize, to| {
            let operands = [Operand::Reg(index), Operand::Imm(bound as i64)];
            let size = if width <= 32 { Size::Dword } else { Size::Qword };
            peephole::emit(&mut self.assembler, Mnemonic::Cmp, size, &operands);
            self.assembler.jump(Some(cond), to);
        };
        if cases.len() <= COMPARED_CASES {
            for (case, &to) in cases.iter().enumerate().filter(|&(_, &to)| to != default) {
                leave_if(Cond::Equal, case, to);
            }
            return self.jump(default);
        }
        match 1 << width.min(32) {
            values if values <= PADDED_TABLE * cases.len() => cases.resize(values, default),
            _ => leave_if(Cond::AboveOrEqual, cases.len(), default),
        }
        let number = *self.tables.entry(block).or_insert_with(|| self.assembler.add_table(cases));
        let start = Base::Rip(Target::Table(number));
        let start = Operand::Mem(Address { base: start, index: None, displacement: 0 });
        let entry = Address { base: Base::Reg(table), index: Some((index, 8)), displacement: 0 };
        self.assembler.emit(Mnemonic::Lea, Size::Qword, &[Operand::Reg(table), start]);
        self.assembler.emit(Mnemonic::Jmp, Size::Implied, &[Operand::Mem(entry)]);
    }
}
