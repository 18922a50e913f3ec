//! Perfect nests: those in which all the work of the root is in one inner loop, so that the two can
//! run their trips in another order.

use mplc_ir::{Op, Value};

use crate::nest::{Nest, Outcome, ROOT, Shapes, Site, ensure};

impl Nest {
    /// Requires that the root and its first inner loop form a perfect nest with independent trips.
    /// What the root computes for that loop is computed again whenever it is needed.
    pub fn require_perfect(&mut self, site: &mut Site) -> Outcome<Shapes> {
        let is_alone = (1..self.levels.len()).all(|level| self.lies_in(level, 1));
        let is_perfect = is_alone && self.stores().all(|store| store.level != ROOT);
        ensure(is_perfect, "it does other work beside its inner loop")?;
        let shapes = Shapes::plain(self, self.stores().map(|store| store.value));
        let outer = self.values().filter(|&(v, body)| body.level == ROOT && shapes.of(v).is_some());
        for value in outer.map(|(value, _)| value).collect::<Vec<_>>() {
            self.require_movable(site, value)?;
        }
        let trips = self.levels[ROOT].trips();
        self.require_independent(site, &trips, |_, _| true)?;
        site.afford(self, 1)?;
        Ok(shapes)
    }

    /// Requires that an instruction of the root gives the same at any point of its trip.
    pub fn require_movable(&mut self, site: &Site, value: Value) -> Outcome {
        match self.inst(value).op {
            Op::Load => self.require_unwritten(site, value),
            op => ensure(op != Op::Phi, "a value passes between its parts"),
        }
    }
}
