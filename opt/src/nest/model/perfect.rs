//! Perfect nests: the legality test for interchange and tiling.
//!
//! In a perfect nest all the stores are in one inner loop. The root may compute values for that
//! loop, provided that they can be recomputed at any point. If the root's iterations are also
//! independent, the two loops may run in either order.
//!
//! ```text
//! for i { x = a[i]; for j { b[j][i] = x } }      perfect, if no store changes a[i]
//! for i { c[i] = 0; for j { c[i] += b[j][i] } }  not perfect until it is distributed
//! ```

use mplc_ir::{Op, Value};

use crate::nest::{LoopWorklist, Nest, Outcome, ROOT, Uniformities, ensure};

impl Nest {
    /// Requires that the root and its first inner loop form a perfect nest with independent
    /// iterations. Returns the instructions that a clone needs.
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
        let trip_count = self.levels[ROOT].trip_count();
        self.require_independent(worklist, &trip_count, |_, _| true)?;
        worklist.afford(self, 1)?;
        Ok(uniformities)
    }

    /// Requires that an instruction of the root has the same result anywhere in its iteration.
    pub fn require_movable(&mut self, worklist: &LoopWorklist, value: Value) -> Outcome {
        match self.inst(value).op {
            Op::Load => self.require_unwritten(worklist, value),
            op => ensure(op != Op::Phi, "a value passes between its parts"),
        }
    }
}
