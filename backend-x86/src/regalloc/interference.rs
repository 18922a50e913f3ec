//! The interference matrix: which physical register is taken at which point, and by what.
//!
//! A bit for each register and point answers "which registers are free here?" for 64 points at a
//! time. An ordered map for each register answers the rarer "which pieces are in the way?".

use std::collections::BTreeMap;

use regalloc2::{OperandConstraint, OperandKind, RegClass};

use super::points::{self, Numbering, Point, Segment};
use super::registers::{REGISTERS, Register, RegisterSet};
use crate::mir::Kind;

const WORD: Point = u64::BITS;

/// Two levels of bits, so that a question about a long segment skips most of it.
#[derive(Clone, Default)]
pub struct Occupancy {
    /// A bit for each register and point.
    points: Vec<[u64; REGISTERS]>,
    /// A bit for each register and word of `points`, which is set if any bit of that word is.
    summary: Vec<[u64; REGISTERS]>,
}

/// The words that `segment` touches, each with the mask of its points.
fn words(segment: Segment) -> impl Iterator<Item = (usize, u64)> {
    (segment.start / WORD..segment.end.div_ceil(WORD)).map(move |word| {
        let below = segment.start.saturating_sub(word * WORD);
        let above = ((word + 1) * WORD).saturating_sub(segment.end);
        (word as usize, (u64::MAX << below) & (u64::MAX >> above))
    })
}

impl Occupancy {
    fn set(&mut self, register: Register, segment: Segment, is_taken: bool) {
        for (word, mask) in words(segment) {
            let bits = &mut self.points[word][usize::from(register)];
            *bits = if is_taken { *bits | mask } else { *bits & !mask };
            let (summary, bit) = (
                &mut self.summary[word / WORD as usize][usize::from(register)],
                word % WORD as usize,
            );
            *summary = *summary & !(1 << bit) | u64::from(*bits != 0) << bit;
        }
    }

    /// The registers that are taken somewhere in `segment`.
    pub fn during(&self, segment: Segment) -> RegisterSet {
        self.during_any(&[segment])
    }

    pub fn during_any(&self, segments: &[Segment]) -> RegisterSet {
        let mut seen = [0; REGISTERS];
        let mut look = |level: &[[u64; REGISTERS]], start, end| {
            for (word, mask) in words(Segment::new(start, end)) {
                for (seen, bits) in seen.iter_mut().zip(&level[word]) {
                    *seen |= bits & mask;
                }
            }
        };
        for &Segment { start, end } in segments {
            let (first_whole, end_whole) = (start.div_ceil(WORD), end / WORD);
            if first_whole + 1 < end_whole {
                look(&self.points, start, first_whole * WORD);
                look(&self.summary, first_whole, end_whole);
                look(&self.points, end_whole * WORD, end);
            } else {
                look(&self.points, start, end);
            }
        }
        RegisterSet(seen.iter().rev().fold(0, |set, &bits| set << 1 | u16::from(bits != 0)))
    }
}

/// The matrix of one register class.
#[derive(Default)]
pub struct Interference {
    /// What fixed operands and calls take. No piece can have that.
    pub reserved: Occupancy,
    /// That, and what the pieces take.
    pub taken: Occupancy,
    /// For each register, a map from the start of a segment to its end and its piece.
    owners: [BTreeMap<Point, (Point, usize)>; REGISTERS],
}

impl Interference {
    pub fn new(numbering: &Numbering, class: RegClass) -> Self {
        let count = numbering.code.insts.len();
        let level = |bits: Point| vec![[0; REGISTERS]; (bits / WORD) as usize + 1];
        let end = points::entry(count);
        let mut reserved = Occupancy { points: level(end), summary: level(end / WORD) };
        let clobbered: Vec<_> = RegisterSet::caller_saved(class).in_order(class).collect();
        for inst in 0..count {
            for operand in numbering.operands(inst).iter().filter(|it| it.class() == class) {
                if let OperandConstraint::FixedReg(register) = operand.constraint() {
                    let segment = match operand.kind() {
                        OperandKind::Use => Segment::at(points::read(inst)),
                        OperandKind::Def => {
                            Segment::new(points::write(inst), points::read(inst + 1))
                        }
                    };
                    reserved.set(register.hw_enc() as Register, segment, true);
                }
            }
            if numbering.code.insts[inst].kind == Kind::CALL {
                for &register in &clobbered {
                    reserved.set(register, Segment::at(points::clobber(inst)), true);
                }
            }
        }
        Self { taken: reserved.clone(), reserved, owners: Default::default() }
    }

    pub fn occupy(&mut self, register: Register, segments: &[Segment], piece: usize) {
        for &segment in segments {
            self.taken.set(register, segment, true);
            self.owners[usize::from(register)].insert(segment.start, (segment.end, piece));
        }
    }

    pub fn vacate(&mut self, register: Register, segments: &[Segment]) {
        for &segment in segments {
            self.taken.set(register, segment, false);
            self.owners[usize::from(register)].remove(&segment.start);
        }
    }

    /// The pieces that have `register` somewhere in `segments`, perhaps more than once each.
    pub fn owners(&self, register: Register, segments: &[Segment]) -> impl Iterator<Item = usize> {
        let owners = &self.owners[usize::from(register)];
        segments.iter().flat_map(move |segment| {
            let earlier = owners.range(..segment.end).rev().map(|(_, &owner)| owner);
            earlier.take_while(|&(end, _)| end > segment.start).map(|(_, piece)| piece)
        })
    }
}
