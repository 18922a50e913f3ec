//! Program points: numbers the moments at which a register can be in use.
//!
//! Each instruction has four points, and the instructions are numbered in block order:
//!
//! ```text
//! entry     the previous instruction is done
//!           <- the allocator's moves, all at once
//! read      the instruction reads its operands
//! clobber   a call destroys the caller-saved registers
//! write     the instruction writes its results
//! ```
//!
//! So a value can change its place only between an `entry` and the `read` after it.

use regalloc2::Operand;

use crate::mir::cfg::{MachineBlockId, MachineCfg};
use crate::mir::{self, Kind};

pub type Point = u32;

pub const POINTS_PER_INST: Point = 4;

/// What the bytes of an instruction cost, as a number of runs of it in each call of its function.
/// Without it the allocator would put any number of moves on a cold path.
const SIZE_COST: f32 = 0.02;

pub fn entry(inst: usize) -> Point {
    inst as Point * POINTS_PER_INST
}

pub fn read(inst: usize) -> Point {
    entry(inst) + 1
}

pub fn clobber(inst: usize) -> Point {
    entry(inst) + 2
}

pub fn write(inst: usize) -> Point {
    entry(inst) + 3
}

pub fn inst_at(point: Point) -> usize {
    (point / POINTS_PER_INST) as usize
}

/// The points from `start` up to, but without, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Segment {
    pub start: Point,
    pub end: Point,
}

impl Segment {
    pub fn new(start: Point, end: Point) -> Self {
        Self { start, end }
    }

    pub fn at(point: Point) -> Self {
        Self::new(point, point + 1)
    }

    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }
}

/// Sorts `segments`, joins those that touch or overlap, and drops the empty ones.
pub fn normalize(segments: &mut Vec<Segment>) {
    segments.retain(|segment| !segment.is_empty());
    segments.sort_unstable();
    segments.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
}

/// A function, with what the allocator asks about its points.
pub struct Numbering<'a> {
    pub code: &'a mir::Function,
    pub cfg: &'a MachineCfg,
    /// For each instruction, its block.
    blocks: Vec<MachineBlockId>,
    /// For each instruction, and for the end, how many operands come before it.
    pub first_operands: Vec<u32>,
    /// For each instruction, and for the end, the total cost of the calls before it.
    call_costs: Vec<f64>,
}

impl<'a> Numbering<'a> {
    pub fn new(code: &'a mir::Function, cfg: &'a MachineCfg) -> Self {
        let (blocks, first_operands, call_costs) = (Vec::new(), vec![0], vec![0.0]);
        let mut this = Self { code, cfg, blocks, first_operands, call_costs };
        let (mut operands, mut calls) = (0, 0.0);
        for block in cfg.ids() {
            for inst in &code.insts[code.bodies[block.index()].insts.clone()] {
                operands += code.operands(inst).len() as u32;
                if inst.kind == Kind::CALL {
                    calls += f64::from(this.cost(block));
                }
                this.blocks.push(block);
                this.first_operands.push(operands);
                this.call_costs.push(calls);
            }
        }
        this
    }

    pub fn operands(&self, inst: usize) -> &'a [Operand] {
        self.code.operands(&self.code.insts[inst])
    }

    pub fn block_at(&self, point: Point) -> MachineBlockId {
        self.blocks[inst_at(point)]
    }

    pub fn extent(&self, block: MachineBlockId) -> Segment {
        let insts = &self.code.bodies[block.index()].insts;
        Segment::new(entry(insts.start), entry(insts.end))
    }

    pub fn terminator(&self, block: MachineBlockId) -> usize {
        self.code.bodies[block.index()].insts.end - 1
    }

    /// The cost of one more instruction in `block`.
    pub fn cost(&self, block: MachineBlockId) -> f32 {
        self.cfg[block].frequency + SIZE_COST
    }

    pub fn cost_at(&self, point: Point) -> f32 {
        self.cost(self.block_at(point))
    }

    /// The cost of one more instruction at each call that `segment` lives across.
    pub fn cost_of_calls(&self, segment: Segment) -> f32 {
        let before = |point: Point| self.call_costs[inst_at(point + 1)];
        (before(segment.end) - before(segment.start)) as f32
    }
}
