//! Perfect nests: those in which all the work of the root is in one inner loop, so that the two can
//! run their trips in another order.

use mplc_ir::{Op, Value};

use crate::nest::{LoopWorklist, Nest, Outcome, ROOT, Uniformities, ensure};

impl Nest {
    /// Requires that the root and its first inner loop form a perfect nest with independent trips.
    /// What the root computes for that loop is computed again whenever it is needed.
    pub fn require_perfect(&mut self, worklist: &mut LoopWorklist) -> Outcome<Uniformities> {
        let is_alone = (1..self.levels.len()).all(|level| self.lies_in(level, 1));
        let is_perfect = is_alone && self.stores().all(|store| store.level != ROOT);
        ensure(is_perfect, "it does other work beside its inner loop")?;
        let uniformities = Uniformities::plain(self, self.stores().map(|store| store.value));
        let outer =
            self.values().filter(|&(v, body)| body.level == ROOT && uniformities.of(v).is_some());
        for value in outer.map(|(value, _)| value).collect::<Vec<_>>() {
            self.require_movable(worklist, value)?;
        }
        let trips = self.levels[ROOT].trips();
        self.require_independent(worklist, &trips, |_, _| true)?;
        worklist.afford(self, 1)?;
        Ok(uniformities)
    }

    /// Requires that an instruction of the root gives the same at any point of its trip.
    pub fn require_movable(&mut self, worklist: &LoopWorklist, value: Value) -> Outcome {
        match self.inst(value).op {
            Op::Load => self.require_unwritten(worklist, value),
            op => ensure(op != Op::Phi, "a value backedge_count between its parts"),
        }
    }
}
