//! Resolution: turns the places of the pieces into a place for each operand and a list of moves.
//!
//! A move is needed where a value passes from one piece to the next, where an operand is copied in
//! or out, and for a phi that is not in its argument's place. All moves before one instruction
//! happen at once, and are then put [in order](super::parallel_move).
//!
//! **Spill placement.** A virtual register never changes, so one store serves all later reloads. A
//! store that another one or a reload dominates is dropped. If the others together cost more than a
//! single store right after the definition, that replaces them. A web has the same choice as a whole:
//! if every value is stored as it enters the web, its phis need no store at all.

use regalloc2::{
    Allocation, Edit, Inst, OperandConstraint, OperandKind, Output, PReg, ProgPoint, RegClass, VReg,
};

use super::coalesce::{Webs, phi_moves};
use super::greedy::Assignment;
use super::liveness::{Definition, Liveness, shared_with_result};
use super::parallel_move::{Move, sequentialize};
use super::piece::Web;
use super::points::{self, Numbering, Point, Segment};
use super::registers::{Register, RegisterSet};
use super::spill_slots::SpillSlots;

/// How many earlier stores and reloads are asked whether they dominate a store.
const WITNESSES: usize = 16;

/// A move before the instruction `inst`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Placed {
    inst: usize,
    class: RegClass,
    it: Move,
}

struct Resolver<'a> {
    numbering: &'a Numbering<'a>,
    liveness: &'a Liveness,
    webs: &'a Webs,
    assignment: &'a Assignment,
    slots: SpillSlots<'a>,
    /// The place of each web from each point on, sorted. It changes only at these points.
    changes: Vec<(Web, Point, Allocation)>,
    /// Where the changes of each web start.
    first_changes: Vec<usize>,
    /// The place of each operand.
    operands: Vec<Allocation>,
    moves: Vec<Placed>,
    /// For each class, the slots that stand in for a spare register when none is free.
    spare_slots: [[Option<Allocation>; 2]; 2],
}

fn physical(register: Register, class: RegClass) -> Allocation {
    Allocation::reg(PReg::new(register.into(), class))
}

pub fn resolve(
    numbering: &Numbering,
    liveness: &Liveness,
    webs: &Webs,
    assignment: &Assignment,
) -> Output {
    let (&operand_count, first_operands) =
        numbering.first_operands.split_last().expect("there is an end");
    let mut resolver = Resolver {
        numbering,
        liveness,
        webs,
        assignment,
        slots: SpillSlots::new(numbering.code, assignment, webs.count()),
        changes: Vec::new(),
        first_changes: Vec::new(),
        operands: vec![Allocation::none(); operand_count as usize],
        moves: Vec::new(),
        spare_slots: Default::default(),
    };
    resolver.record_places();
    (0..numbering.code.insts.len()).for_each(|inst| resolver.connect_operands(inst));
    resolver.connect_pieces();
    let edits = resolver.edits();
    Output {
        num_spillslots: resolver.slots.units,
        edits,
        allocs: resolver.operands,
        inst_alloc_offsets: first_operands.to_vec(),
        ..Output::default()
    }
}

impl Resolver<'_> {
    fn slot(&self, web: Web) -> Option<Allocation> {
        self.slots.slots[web as usize].map(Allocation::stack)
    }

    fn record_places(&mut self) {
        for (piece, register) in &self.assignment.pieces {
            let place = register.map(|it| physical(it, piece.class)).or(self.slot(piece.web));
            let place = place.expect("a spilled web has a slot");
            self.changes.extend(piece.segments.iter().map(|it| (piece.web, it.start, place)));
            for operand in piece.uses.iter().filter_map(|it| it.operand) {
                self.operands[operand as usize] = place;
            }
        }
        for (piece, register) in &self.assignment.temporaries {
            for operand in piece.uses.iter().filter_map(|it| it.operand) {
                self.operands[operand as usize] = physical(*register, piece.class);
            }
        }
        self.changes.sort_unstable_by_key(|&(web, point, _)| (web, point));
        self.changes.dedup_by_key(|&mut (web, _, place)| (web, place));
        let mut first = 0;
        for web in 0..=self.webs.count() as Web {
            self.first_changes.push(first);
            first += self.changes[first..].iter().take_while(|change| change.0 == web).count();
        }
    }

    /// The changes of `web`, from the one that is in force at `point`.
    fn changes_from(&self, web: Web, point: Point) -> &[(Web, Point, Allocation)] {
        let own =
            &self.changes[self.first_changes[web as usize]..self.first_changes[web as usize + 1]];
        &own[own.partition_point(|&(_, start, _)| start <= point) - 1..]
    }

    fn place_at(&self, register: VReg, point: Point) -> Allocation {
        self.changes_from(self.webs.of(register), point)[0].2
    }

    fn operand_place(&self, inst: usize, position: usize) -> Allocation {
        self.operands[self.numbering.first_operands[inst] as usize + position]
    }

    /// Where the moves before `inst` find `register`.
    fn source(&self, register: VReg, inst: usize) -> Allocation {
        match self.liveness.definitions[register.vreg()] {
            Definition::Operand { inst: at, position, .. } if at + 1 == inst => {
                self.operand_place(at, position)
            }
            _ => self.place_at(register, points::entry(inst)),
        }
    }

    fn add_move(&mut self, inst: usize, class: RegClass, from: Allocation, to: Allocation) {
        if from != to {
            self.moves.push(Placed { inst, class, it: Move { from, to } });
        }
    }

    /// Places the operands that are copied in or out, and brings each value to its operand.
    fn connect_operands(&mut self, inst: usize) {
        let (operands, first) =
            (self.numbering.operands(inst), self.numbering.first_operands[inst] as usize);
        for (position, operand) in operands.iter().enumerate() {
            let is_use = operand.kind() == OperandKind::Use;
            if let OperandConstraint::FixedReg(register) = operand.constraint() {
                self.operands[first + position] = Allocation::reg(register);
            } else if is_use && let Some(result) = shared_with_result(operands, position) {
                self.operands[first + position] = self.operands[first + result];
            }
            let to = self.operands[first + position];
            // An operand on the stack is its web's slot, which `connect_pieces` fills.
            if is_use && to.is_reg() {
                self.add_move(inst, operand.class(), self.source(operand.vreg(), inst), to);
            }
        }
    }

    fn connect_pieces(&mut self) {
        let (mut phi_stores, mut stores) = (Vec::new(), Vec::new());
        for (arg, phi, inst) in phi_moves(self.numbering) {
            let (from, to) = (self.source(arg, inst), self.place_at(phi, points::read(inst)));
            if from.is_reg() && to.is_stack() && self.webs.of(arg) == self.webs.of(phi) {
                phi_stores.push((arg.vreg(), inst, Move { from, to }));
            } else {
                self.add_move(inst, arg.class(), from, to);
            }
        }
        phi_stores.sort_unstable();
        let (mut phi_stores, mut moves) = (phi_stores.into_iter().peekable(), Vec::new());
        for (number, &definition) in self.liveness.definitions.iter().enumerate() {
            let (register, first_inst) = match definition {
                Definition::None => continue,
                Definition::Phi(phi, block) => {
                    (phi, points::inst_at(self.numbering.extent(block).start))
                }
                Definition::Operand { operand, inst, .. } => (operand.vreg(), inst + 1),
            };
            self.find_transitions(register, first_inst, &mut moves);
            while let Some((_, inst, store)) = phi_stores.next_if(|&(arg, ..)| arg == number) {
                moves.push((inst, store));
            }
            if moves.iter().any(|(_, it)| it.to.is_stack()) {
                self.place_stores(register, first_inst, &mut moves);
            }
            for (inst, it) in moves.drain(..) {
                if it.to.is_stack() {
                    stores.push((
                        self.webs.of(register),
                        Placed { inst, class: register.class(), it },
                    ));
                } else {
                    self.add_move(inst, register.class(), it.from, it.to);
                }
            }
        }
        let mut costs = vec![0.0; self.webs.count()];
        for (web, store) in &stores {
            costs[*web as usize] += self.numbering.cost_at(points::entry(store.inst));
        }
        let webs = self.webs;
        let stores_early = |web: Web| webs.store_costs[web as usize] < costs[web as usize];
        self.moves
            .extend(stores.iter().filter(|(web, _)| !stores_early(*web)).map(|&(_, store)| store));
        self.store_new_values(stores_early);
    }

    /// Stores each value of the chosen webs where it enters its web.
    fn store_new_values(&mut self, is_chosen: impl Fn(Web) -> bool) {
        let (webs, liveness) = (self.webs, self.liveness);
        let outlives = |register: VReg, inst| {
            let segments = liveness.segments(register.vreg());
            segments.first().is_some_and(|first| first.end > points::read(inst))
        };
        let results = liveness.definitions.iter().filter_map(|&definition| match definition {
            Definition::Operand { operand, inst, .. } if outlives(operand.vreg(), inst + 1) => {
                Some((operand.vreg(), operand.vreg(), inst + 1))
            }
            _ => None,
        });
        let is_new = |&(arg, phi, jump): &(VReg, VReg, usize)| {
            let is_fresh = matches!(liveness.definitions[arg.vreg()], Definition::Operand { inst, .. } if inst + 1 == jump);
            is_fresh || webs.of(arg) != webs.of(phi)
        };
        for (value, member, inst) in results.chain(phi_moves(self.numbering).filter(is_new)) {
            if let Some(slot) = self.slot(webs.of(member)).filter(|_| is_chosen(webs.of(member))) {
                self.add_move(inst, value.class(), self.source(value, inst), slot);
            }
        }
    }

    /// Adds the moves that take `register` from its definition, which is just before `first_inst`,
    /// through all its pieces.
    fn find_transitions(&self, register: VReg, first_inst: usize, moves: &mut Vec<(usize, Move)>) {
        let (web, born) = (self.webs.of(register), points::read(first_inst));
        for &Segment { start, end } in self.liveness.segments(register.vreg()) {
            let start = start.max(born);
            if start >= end {
                continue;
            }
            let changes = self.changes_from(web, start);
            let mut from =
                if start == born { self.source(register, first_inst) } else { changes[0].2 };
            for &(_, point, to) in changes.iter().take_while(|&&(_, point, _)| point < end) {
                let point = point.max(start);
                // At the start of a block the place is that of the edge, and nothing moves.
                if from != to && point == points::read(points::inst_at(point)) {
                    moves.push((points::inst_at(point), Move { from, to }));
                }
                from = to;
            }
        }
    }

    /// Drops the redundant stores among the `moves` of `register`, or replaces them all by one.
    fn place_stores(&self, register: VReg, first_inst: usize, moves: &mut Vec<(usize, Move)>) {
        let block_of = |inst| self.numbering.block_at(points::entry(inst));
        let home = self.source(register, first_inst);
        let (mut witnesses, mut cost) = (Vec::new(), 0.0);
        moves.sort_unstable();
        moves.retain(|&(inst, Move { from, to })| {
            let block = block_of(inst);
            let mut recent = witnesses.iter().rev().take(WITNESSES);
            if to.is_stack() {
                if home.is_stack() || recent.any(|&it| self.numbering.cfg.dominates(it, block)) {
                    return false;
                }
                cost += self.numbering.cost(block);
            }
            if to.is_stack() || from.is_stack() {
                witnesses.push(block);
            }
            true
        });
        if cost > self.numbering.cost(block_of(first_inst)) {
            let slot = self.slot(self.webs.of(register)).expect("a stored web has a slot");
            moves.retain(|(_, it)| it.to != slot);
            moves.push((first_inst, Move { from: home, to: slot }));
        }
    }

    fn edits(&mut self) -> Vec<(ProgPoint, Edit)> {
        let mut moves = std::mem::take(&mut self.moves);
        moves.sort_unstable();
        moves.dedup();
        let (mut edits, mut parallel) = (Vec::with_capacity(moves.len()), Vec::new());
        for group in moves.chunk_by(|a, b| (a.inst, a.class) == (b.inst, b.class)) {
            parallel.clear();
            parallel.extend(group.iter().map(|placed| placed.it));
            let at = ProgPoint::before(Inst::new(group[0].inst));
            self.order(group[0], &parallel, |from, to| edits.push((at, Edit::Move { from, to })));
        }
        edits
    }

    /// Emits one parallel move as moves that the machine has: none goes from memory to memory.
    fn order(
        &mut self,
        Placed { inst, class, .. }: Placed,
        parallel: &[Move],
        mut emit: impl FnMut(Allocation, Allocation),
    ) {
        let taken = &self.assignment.interference[class as usize].taken;
        let free_register = |skipped: usize| {
            let during = taken.during(Segment::new(points::entry(inst), points::clobber(inst)));
            let free = RegisterSet::caller_saved(class) - during;
            free.in_order(class).nth(skipped).map(|register| physical(register, class))
        };
        let mut has_cycle = false;
        let sequence = sequentialize(parallel, || {
            has_cycle = true;
            free_register(0).unwrap_or_else(|| self.spare_slot(class, 0))
        });
        for Move { from, to } in sequence {
            if from.is_reg() || to.is_reg() {
                emit(from, to);
            } else if let Some(between) = free_register(has_cycle.into()) {
                emit(from, between);
                emit(between, to);
            } else {
                let (borrowed, saved) = (physical(0, class), self.spare_slot(class, 1));
                for (from, to) in
                    [(borrowed, saved), (from, borrowed), (borrowed, to), (saved, borrowed)]
                {
                    emit(from, to);
                }
            }
        }
    }

    fn spare_slot(&mut self, class: RegClass, which: usize) -> Allocation {
        let spare = &mut self.spare_slots[class as usize][which];
        *spare.get_or_insert_with(|| Allocation::stack(self.slots.add(class)))
    }
}
