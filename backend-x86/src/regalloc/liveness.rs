//! Liveness analysis for SSA form, by path exploration.
//!
//! A virtual register has one definition, which dominates its uses. So it is live exactly on the
//! paths that lead backwards from a use to that definition, and one walk finds them, with no
//! iteration to a fixpoint. The time is in proportion to the size of the answer.
//!
//! That size is quadratic if thousands of values cross thousands of blocks. So the walks have a
//! budget. Once it is spent, a long live range is widened to its *hull*, as in linear scan.
//!
//! An operand that must be in a particular place is *copied in* by the moves before its
//! instruction. The value itself is then needed only at the instruction's `entry`, and may be
//! anywhere. That goes for a fixed register, the overwritten operand of a two-address instruction,
//! and the argument of a phi. Likewise a result in a fixed register is *copied out* by the moves
//! after its instruction, and its live range starts only there.

use regalloc2::{Operand, OperandConstraint, OperandKind, OperandPos, VReg};

use super::points::{self, Numbering, Point, Segment, normalize};
use crate::mir::cfg::MachineBlockId;

/// How many steps the walks may take in all: so many for each block, and some more.
const STEPS_PER_BLOCK: usize = 64;
const SPARE_STEPS: usize = 20_000;
/// A walk of at most this many steps is made even when the budget is spent.
const SHORT_WALK: usize = 32;

#[derive(Clone, Copy)]
pub enum Definition {
    /// The register is never mentioned.
    None,
    Phi(VReg, MachineBlockId),
    /// The operand at `position` of the instruction `inst`.
    Operand {
        operand: Operand,
        inst: usize,
        position: usize,
    },
}

pub struct Liveness {
    /// By the number of the virtual register.
    pub definitions: Vec<Definition>,
    /// Where the segments of each virtual register start.
    firsts: Vec<u32>,
    segments: Vec<Segment>,
}

/// The position of the result that overwrites the operand at `position`, if one does.
pub fn overwriter(operands: &[Operand], position: usize) -> Option<usize> {
    let next = operands.get(position + 1)?;
    (next.constraint() == OperandConstraint::Reuse(position)).then_some(position + 1)
}

/// If the use at `position` is of a value that the instruction overwrites, the position of that
/// result. In `add x, [x]` both uses read the one register.
pub fn shared_with_result(operands: &[Operand], position: usize) -> Option<usize> {
    let operand = operands[position];
    let may_share = !matches!(operand.constraint(), OperandConstraint::FixedReg(_));
    let mut same =
        (0..operands.len()).filter(|&it| may_share && operands[it].vreg() == operand.vreg());
    overwriter(operands, position).or_else(|| same.find_map(|it| overwriter(operands, it)))
}

/// The point at which the operand at `position` of `inst` starts or stops being live.
pub fn point_of(operands: &[Operand], position: usize, inst: usize) -> Point {
    let operand = operands[position];
    match (operand.kind(), operand.constraint()) {
        (OperandKind::Use, OperandConstraint::FixedReg(_)) => points::entry(inst),
        (OperandKind::Use, _) if shared_with_result(operands, position).is_some() => {
            points::entry(inst)
        }
        (OperandKind::Def, OperandConstraint::FixedReg(_)) => points::read(inst + 1),
        (OperandKind::Def, OperandConstraint::Reuse(_)) => points::read(inst),
        _ if operand.pos() == OperandPos::Early => points::read(inst),
        _ => points::write(inst),
    }
}

impl Liveness {
    pub fn new(numbering: &Numbering) -> Self {
        let (definitions, uses) = definitions_and_uses(numbering);
        let mut this = Self { definitions, firsts: vec![0], segments: Vec::new() };
        // For each block, the latest virtual register that was found live at its start.
        let mut live_in = vec![usize::MAX; numbering.cfg.blocks.len()];
        let (mut uses, mut found, mut pending) = (uses.iter().peekable(), Vec::new(), Vec::new());
        let mut budget = STEPS_PER_BLOCK * numbering.cfg.blocks.len() + SPARE_STEPS;
        let mut cycle_ends = None;
        for register in 0..this.definitions.len() {
            let (home, own) = match this.definitions[register] {
                Definition::None => {
                    this.firsts.push(this.segments.len() as u32);
                    continue;
                }
                Definition::Phi(_, block) => (block, Segment::at(numbering.extent(block).start)),
                Definition::Operand { inst, position, .. } => {
                    let start = point_of(numbering.operands(inst), position, inst);
                    let block = numbering.block_at(points::entry(inst));
                    (block, Segment::new(start, points::entry(inst + 1)))
                }
            };
            found.push(own);
            while let Some(&(_, point)) = uses.next_if(|(used, _)| *used as usize == register) {
                pending.push((numbering.block_at(point), point + 1));
            }
            let last = pending.iter().map(|&(_, end)| end).fold(own.end, Point::max);
            let free_steps = pending.len() + SHORT_WALK;
            while let Some((block, end)) = pending.pop() {
                if found.len() > free_steps + budget {
                    let ends = cycle_ends.get_or_insert_with(|| ends_of_cycles(numbering));
                    let end = ends[numbering.block_at(last - 1).index()].max(last);
                    found =
                        hull(numbering, this.definitions[register], Segment::new(own.start, end));
                    pending.clear();
                    budget = 0;
                    break;
                }
                let start = if block == home { own.start } else { numbering.extent(block).start };
                found.push(Segment::new(start, end));
                if block != home
                    && std::mem::replace(&mut live_in[block.index()], register) != register
                {
                    let predecessors = numbering.cfg[block].predecessors.iter();
                    pending.extend(predecessors.map(|&from| (from, numbering.extent(from).end)));
                }
            }
            budget = budget.saturating_sub(found.len().saturating_sub(free_steps));
            normalize(&mut found);
            this.segments.append(&mut found);
            this.firsts.push(this.segments.len() as u32);
        }
        this
    }

    /// Where the virtual register with this number is live, in rising order.
    pub fn segments(&self, register: usize) -> &[Segment] {
        &self.segments[self.firsts[register] as usize..self.firsts[register + 1] as usize]
    }
}

/// For each block, the end of the last block from which backward edges lead to it or past it, or 0.
fn ends_of_cycles(numbering: &Numbering) -> Vec<Point> {
    let cfg = numbering.cfg;
    let (mut ends, mut first, mut last) = (vec![0; cfg.blocks.len()], 0, None);
    for block in cfg.ids() {
        if last.is_none() {
            first = block.index();
        }
        last =
            cfg[block].predecessors.iter().copied().filter(|&from| from >= block).chain(last).max();
        if last.take_if(|last| *last == block).is_some() {
            ends[first..=block.index()].fill(numbering.extent(block).end);
        }
    }
    ends
}

/// All of `whole`, but for the points at which a phi is getting its next value.
fn hull(numbering: &Numbering, definition: Definition, whole: Segment) -> Vec<Segment> {
    let (mut segments, mut start) = (Vec::new(), whole.start);
    if let Definition::Phi(_, block) = definition {
        for &latch in numbering.cfg[block].predecessors.iter().filter(|&&from| from >= block) {
            let jump = numbering.terminator(latch);
            segments.push(Segment::new(start, points::read(jump).min(whole.end)));
            start = points::entry(jump + 1);
        }
    }
    segments.push(Segment::new(start, whole.end));
    segments
}

/// The definition of each virtual register, and every use, sorted by register.
fn definitions_and_uses(numbering: &Numbering) -> (Vec<Definition>, Vec<(u32, Point)>) {
    let mut definitions = vec![Definition::None; numbering.code.register_count];
    let mut uses = Vec::new();
    for (block, body) in numbering.cfg.ids().zip(&numbering.code.bodies) {
        for &phi in &body.params {
            definitions[phi.vreg()] = Definition::Phi(phi, block);
        }
        for inst in body.insts.clone() {
            let operands = numbering.operands(inst);
            for (position, &operand) in operands.iter().enumerate() {
                let register = operand.vreg().vreg();
                if operand.kind() == OperandKind::Def {
                    definitions[register] = Definition::Operand { operand, inst, position };
                } else {
                    uses.push((register as u32, point_of(operands, position, inst)));
                }
            }
        }
        let jump = points::entry(numbering.terminator(block));
        uses.extend(body.jump_args.iter().map(|arg| (arg.vreg() as u32, jump)));
    }
    uses.sort_unstable_by_key(|&(register, _)| register);
    (definitions, uses)
}
