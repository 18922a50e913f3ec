//! Writes an allocated function to the assembler.
//!
//! Virtual registers become what the allocator chose, its moves are put between the instructions,
//! and each terminator becomes the fewest jumps that the order of the nodes allows.

use mplc_ir::Function;
use regalloc2::{Allocation, Edit, Output, ProgPoint};
use smallvec::SmallVec;

use crate::arrange::Arrangement;
use crate::frame::Frame;
use crate::layout::{Layout, NodeId};
use crate::mir::{self, Arg, Kind, Test, from_allocator};
use crate::x86::{
    Address, Assembler, Base, Code, Cond, Label, Mnemonic, Operand, Origin, Reg, Size, Target,
};

const LOOP_ALIGNMENT: usize = 32;
/// A `switch` with at most this many cases compares them one by one.
const COMPARED_CASES: usize = 3;
/// A node that returns within this many instructions is repeated rather than jumped to.
const REPEATED_RETURN: usize = 4;

/// A function with everything decided but its bytes.
pub struct Allocated<'a> {
    pub function: &'a Function,
    pub layout: &'a Layout,
    pub code: &'a mir::Function,
    pub allocation: &'a Output,
    pub frame: &'a Frame,
}

impl<'a> Allocated<'a> {
    pub fn emit(&self) -> Code {
        let only_jumps = |node| self.last_kind(node) == Kind::Jump && self.length(node) == 1;
        let arrangement = Arrangement::new(self.layout, only_jumps);
        let assembler = Assembler::with_labels(self.layout.nodes.len());
        let mut emitter = Emitter { from: self, arrangement: &arrangement, assembler, next: None };
        self.frame.prologue(&mut emitter.assembler);
        for (position, &node) in arrangement.order.iter().enumerate() {
            if arrangement.is_loop_top(node) {
                emitter.assembler.align(LOOP_ALIGNMENT);
            }
            emitter.assembler.bind(node.index().into());
            emitter.next = arrangement.order.get(position + 1).map(|next| next.index().into());
            emitter.node(node);
        }
        emitter.assembler.finish()
    }

    /// The moves that the allocator puts in a node.
    fn moves(&self, node: NodeId) -> &'a [(ProgPoint, Edit)] {
        let (edits, insts) = (&self.allocation.edits, &self.code.bodies[node.index()].insts);
        let before = |inst: usize| edits.partition_point(|(at, _)| at.inst().index() < inst);
        &edits[before(insts.start)..before(insts.end)]
    }

    fn length(&self, node: NodeId) -> usize {
        self.code.bodies[node.index()].insts.len() + self.moves(node).len()
    }

    fn last_kind(&self, node: NodeId) -> Kind {
        self.code.insts[self.code.bodies[node.index()].insts.end - 1].kind
    }

    fn place(&self, allocation: Allocation) -> Operand {
        match allocation.as_stack() {
            Some(slot) => self.frame.spill_slot(slot),
            None => Operand::Reg(register(allocation)),
        }
    }

    /// The operands that the instruction names.
    fn operands(&self, index: usize) -> SmallVec<[Operand; 3]> {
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
            mir::Base::Frame(area) => (Base::Reg(Reg::RSP), self.frame.offset(area)),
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
    arrangement: &'a Arrangement,
    assembler: Assembler,
    /// The node that control falls into without a jump.
    next: Option<Label>,
}

impl Emitter<'_> {
    fn node(&mut self, node: NodeId) {
        let from = self.from;
        let mut moves = from.moves(node).iter().peekable();
        for index in from.code.bodies[node.index()].insts.clone() {
            let inst = &from.code.insts[index];
            let origin = Origin { value: inst.origin, pos: from.function[inst.origin].pos };
            self.assembler.set_origin(origin);
            let before = ProgPoint::before(regalloc2::Inst::new(index));
            while let Some((_, Edit::Move { from, to })) = moves.next_if(|(at, _)| *at <= before) {
                self.copy(*to, *from);
            }
            self.instruction(node, inst, &from.operands(index));
        }
    }

    fn copy(&mut self, to: Allocation, from: Allocation) {
        let operands = [self.from.place(to), self.from.place(from)];
        let (mnemonic, size) = match operands {
            [to, from] if to == from => return,
            [Operand::Reg(reg), Operand::Reg(_)] if reg.is_xmm() => {
                (Mnemonic::Movaps, Size::Implied)
            }
            [Operand::Reg(reg), _] | [_, Operand::Reg(reg)] if reg.is_xmm() => {
                (Mnemonic::Movups, Size::Implied)
            }
            _ => (Mnemonic::Mov, Size::Qword),
        };
        self.assembler.emit(mnemonic, size, &operands);
    }

    fn instruction(&mut self, node: NodeId, inst: &mir::Inst, operands: &[Operand]) {
        let successors = &self.from.layout[node].successors;
        match inst.kind {
            Kind::Plain(mnemonic, size) => self.plain(mnemonic, size, operands),
            Kind::Params => {}
            Kind::Jump => self.jump_or_return(self.arrangement.destination(successors[0])),
            Kind::Branch(test) => {
                self.branch(test, self.label(successors[0]), self.label(successors[1]));
            }
            Kind::Switch => self.switch(node, inst, operands),
            Kind::Return => {
                self.from.frame.epilogue(&mut self.assembler);
                self.assembler.emit(Mnemonic::Ret, Size::Implied, &[]);
            }
            Kind::Trap => self.assembler.emit(Mnemonic::Ud2, Size::Implied, &[]),
        }
    }

    /// A `lea` whose result landed in one of its two terms becomes the shorter `add`, and a
    /// copy of a whole register to itself is left out.
    fn plain(&mut self, mnemonic: Mnemonic, size: Size, operands: &[Operand]) {
        if let (Mnemonic::Lea, &[Operand::Reg(to), Operand::Mem(address)]) = (mnemonic, operands) {
            let addend = match (address.base, address.index, address.displacement) {
                (Base::Reg(base), None, offset) if base == to => Some(Operand::Imm(offset.into())),
                (Base::Reg(base), Some((index, 1)), 0) if base == to => Some(Operand::Reg(index)),
                (Base::Reg(base), Some((index, 1)), 0) if index == to => Some(Operand::Reg(base)),
                _ => None,
            };
            if let Some(addend) = addend {
                return self.assembler.emit(Mnemonic::Add, size, &[operands[0], addend]);
            }
        }
        let is_idle =
            matches!((mnemonic, size), (Mnemonic::Mov, Size::Qword) | (Mnemonic::Movups, _))
                && operands[0] == operands[1];
        if !is_idle {
            self.assembler.emit(mnemonic, size, operands);
        }
    }

    fn label(&self, node: NodeId) -> Label {
        self.arrangement.destination(node).index().into()
    }

    fn jump(&mut self, to: Label) {
        if self.next != Some(to) {
            self.assembler.jump(None, to);
        }
    }

    fn jump_or_return(&mut self, to: NodeId) {
        let returns = self.from.last_kind(to) == Kind::Return;
        if returns && self.next != Some(self.label(to)) && self.from.length(to) <= REPEATED_RETURN {
            self.node(to);
        } else {
            self.jump(self.label(to));
        }
    }

    fn branch(&mut self, test: Test, if_true: Label, if_false: Label) {
        match test {
            Test::FloatEqual => self.branch(Test::FloatNotEqual, if_false, if_true),
            Test::FloatNotEqual => {
                self.assembler.jump(Some(Cond::NotEqual), if_true);
                self.branch(Test::Is(Cond::Parity), if_true, if_false);
            }
            // With neither next, the conditional jump takes the earlier node: it may close a loop.
            Test::Is(cond)
                if self.next == Some(if_true)
                    || (self.next != Some(if_false) && if_false < if_true) =>
            {
                self.assembler.jump(Some(cond.negated()), if_false);
                self.jump(if_true);
            }
            Test::Is(cond) => {
                self.assembler.jump(Some(cond), if_true);
                self.jump(if_false);
            }
        }
    }

    /// A table holds the distance from its own start to each target, so it needs no relocation
    /// at load time.
    fn switch(&mut self, node: NodeId, inst: &mir::Inst, operands: &[Operand]) {
        let &[Operand::Reg(index), Operand::Reg(table), target] = operands else {
            unreachable!("a switch has an index and two scratch registers");
        };
        let (layout, block) = (self.from.layout, self.from.layout[node].block);
        let targets = self.from.function[inst.origin].blocks().iter();
        let mut cases: Vec<_> =
            targets.map(|&to| self.label(layout.first_on_edge(block, to))).collect();
        let default = cases.pop().expect("a switch has a target");
        let mut leave_if = |cond, bound: usize, to| {
            let operands = [Operand::Reg(index), Operand::Imm(bound as i64)];
            self.assembler.emit(Mnemonic::Cmp, Size::Qword, &operands);
            self.assembler.jump(Some(cond), to);
        };
        if cases.len() <= COMPARED_CASES {
            for (case, &to) in cases.iter().enumerate().filter(|&(_, &to)| to != default) {
                leave_if(Cond::Equal, case, to);
            }
            return self.jump(default);
        }
        leave_if(Cond::AboveOrEqual, cases.len(), default);
        let start = Base::Rip(Target::Table(self.assembler.add_table(cases)));
        let start = Operand::Mem(Address { base: start, index: None, displacement: 0 });
        let entry = Address { base: Base::Reg(table), index: Some((index, 4)), displacement: 0 };
        self.assembler.emit(Mnemonic::Lea, Size::Qword, &[Operand::Reg(table), start]);
        self.assembler.emit(Mnemonic::Movsxd, Size::Qword, &[target, Operand::Mem(entry)]);
        self.assembler.emit(Mnemonic::Add, Size::Qword, &[target, Operand::Reg(table)]);
        self.assembler.emit(Mnemonic::Jmp, Size::Implied, &[target]);
    }
}
