//! Stack slot colouring: gives a spill slot to each web that is partly on the stack.
//!
//! Webs that are never live at once share a slot. The webs with most uses on the stack choose
//! first, so they get the low slots, whose displacements fit one byte.

use regalloc2::{RegClass, SpillSlot};

use super::coalesce::SegmentSet;
use super::greedy::Assignment;
use super::points::Segment;
use super::spill_units;
use crate::mir;

/// A web tries this many of the oldest slots and as many of the newest, which keeps the time linear.
const TRIED_SLOTS: usize = 24;

pub struct SpillSlots<'a> {
    code: &'a mir::Function,
    /// By web.
    pub slots: Vec<Option<SpillSlot>>,
    /// How many units are in use.
    pub units: usize,
}

impl<'a> SpillSlots<'a> {
    pub fn new(code: &'a mir::Function, assignment: &Assignment, web_count: usize) -> Self {
        let mut this = Self { code, slots: vec![None; web_count], units: 0 };
        let mut accesses = vec![0; web_count];
        for (piece, _) in assignment.pieces.iter().filter(|(_, register)| register.is_none()) {
            accesses[piece.web as usize] += 1 + piece.uses.len();
        }
        let pieces = assignment.pieces.iter().map(|(piece, _)| piece);
        let mut pieces: Vec<_> = pieces.filter(|piece| accesses[piece.web as usize] > 0).collect();
        pieces.sort_by_key(|piece| (std::cmp::Reverse(accesses[piece.web as usize]), piece.web));
        let mut by_class: [Vec<(SpillSlot, SegmentSet)>; 2] = Default::default();
        for web in pieces.chunk_by(|a, b| a.web == b.web) {
            // The slot is kept wherever the web is live, so a store may go anywhere in it.
            let mut segments: Vec<Segment> =
                web.iter().flat_map(|it| &it.segments).copied().collect();
            super::points::normalize(&mut segments);
            let slots = &mut by_class[web[0].class as usize];
            let oldest = slots.len().min(TRIED_SLOTS);
            let mut tried =
                (0..oldest).chain(slots.len().saturating_sub(TRIED_SLOTS).max(oldest)..slots.len());
            let free = tried.find(|&at| !segments.iter().any(|&it| slots[at].1.overlaps(it)));
            let at = free.unwrap_or_else(|| {
                slots.push((this.add(web[0].class), SegmentSet::default()));
                slots.len() - 1
            });
            slots[at].1.extend(segments);
            this.slots[web[0].web as usize] = Some(slots[at].0);
        }
        this
    }

    /// A slot that nothing else has.
    pub fn add(&mut self, class: RegClass) -> SpillSlot {
        let units = spill_units(self.code, class);
        self.units = self.units.next_multiple_of(units) + units;
        SpillSlot::new(self.units - units)
    }
}
