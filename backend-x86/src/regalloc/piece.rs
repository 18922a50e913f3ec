//! A piece: part of a web's live range, with the uses that lie in it. The whole piece gets one
//! place.
//!
//! **Invariant.** On every edge of the control-flow graph, a live web is in the same piece at both
//! ends. All moves between pieces are therefore inside blocks.

use std::ops::Range;

use regalloc2::RegClass;

use super::points::{self, Numbering, Point, Segment};
use super::registers::Register;
use crate::mir::cfg::MachineBlockId;

/// The number of a web.
pub type Web = u32;

/// A place that would save a move.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hint {
    None,
    Register(Register),
    /// The register of this other web.
    Partner(Web),
    /// The same, but all it does is turn a `lea` into the shorter `add`.
    Addend(Web),
}

/// A read or a write of a web.
#[derive(Clone, Copy)]
pub struct Use {
    pub point: Point,
    /// The operand that is the piece's own place, numbered through the function. A use that is
    /// copied in or out has none.
    pub operand: Option<u32>,
    pub needs_register: bool,
    pub is_write: bool,
    pub hint: Hint,
    /// What it costs if the piece is on the stack.
    pub cost: f32,
}

impl Use {
    /// The last point, up to this use, at which a piece can start.
    pub fn cut_before(&self) -> Point {
        points::read(points::inst_at(self.point.saturating_sub(1)))
    }

    /// The first point after this use at which a piece can end.
    pub fn cut_after(&self) -> Point {
        points::read(points::inst_at(self.point + points::POINTS_PER_INST - 1))
    }
}

#[derive(Clone)]
pub struct Piece {
    pub web: Web,
    pub class: RegClass,
    /// In rising order, and not touching.
    pub segments: Vec<Segment>,
    /// In rising order.
    pub uses: Vec<Use>,
}

/// The part of one segment that lies in one block.
pub struct Span {
    pub segment: Segment,
    pub block: MachineBlockId,
    pub is_live_in: bool,
    pub is_live_out: bool,
    /// Positions in the piece's uses.
    pub uses: Range<usize>,
    /// The part that can be cut out without changing the piece of any edge.
    pub interior: Segment,
}

impl Piece {
    /// How many points it covers.
    pub fn length(&self) -> u32 {
        self.segments.iter().map(|segment| segment.end - segment.start).sum()
    }

    /// What it costs to keep all of it on the stack.
    pub fn spill_cost(&self) -> f32 {
        self.uses.iter().map(|it| it.cost).sum()
    }

    pub fn cost_of_calls(&self, numbering: &Numbering) -> f32 {
        self.segments.iter().map(|&segment| numbering.cost_of_calls(segment)).sum()
    }

    /// The span of `segment` that has `point` in it. Its uses start at `first_use`.
    fn span_at(
        &self,
        numbering: &Numbering,
        segment: Segment,
        point: Point,
        first_use: usize,
    ) -> Span {
        let block = numbering.block_at(point);
        let extent = numbering.extent(block);
        let segment = Segment::new(segment.start.max(extent.start), segment.end.min(extent.end));
        let (is_live_in, is_live_out) = (segment.start == extent.start, segment.end == extent.end);
        let count = self.uses[first_use..].iter().take_while(|it| it.point < segment.end).count();
        let interior = Segment::new(
            segment.start + Point::from(is_live_in),
            if is_live_out { points::read(numbering.terminator(block)) } else { segment.end },
        );
        Span {
            segment,
            block,
            is_live_in,
            is_live_out,
            uses: first_use..first_use + count,
            interior,
        }
    }

    pub fn spans(&self, numbering: &Numbering) -> Vec<Span> {
        let (mut spans, mut first_use) = (Vec::new(), 0);
        for &segment in &self.segments {
            let mut point = segment.start;
            while point < segment.end {
                let span = self.span_at(numbering, segment, point, first_use);
                (point, first_use) = (span.segment.end, span.uses.end);
                spans.push(span);
            }
        }
        spans
    }

    /// Only the spans that have uses.
    pub fn used_spans(&self, numbering: &Numbering) -> Vec<Span> {
        let (mut spans, mut first_use) = (Vec::new(), 0);
        while let Some(first) = self.uses.get(first_use) {
            let segment = self.segments[self.segments.partition_point(|it| it.end <= first.point)];
            let span = self.span_at(numbering, segment, first.point, first_use);
            first_use = span.uses.end;
            spans.push(span);
        }
        spans
    }

    /// A piece with `segments`, which must be normalized and lie within this one, and the uses in
    /// them.
    pub fn part(&self, segments: Vec<Segment>) -> Piece {
        let before = |point| self.uses.partition_point(|it| it.point < point);
        let uses = segments.iter().flat_map(|it| &self.uses[before(it.start)..before(it.end)]);
        Piece { web: self.web, class: self.class, uses: uses.copied().collect(), segments }
    }

    /// What is left without `taken`, which must be in rising order and lie within this piece.
    pub fn without(&self, taken: &[Segment]) -> Piece {
        let (mut left, mut taken) = (Vec::new(), taken.iter().peekable());
        for &Segment { mut start, end } in &self.segments {
            while let Some(hole) = taken.next_if(|hole| hole.start < end) {
                left.push(Segment::new(start, hole.start));
                start = hole.end;
            }
            left.push(Segment::new(start, end));
        }
        left.retain(|segment| !segment.is_empty());
        self.part(left)
    }
}
