//! Counts the places where a program may do something else because a value is unknown.
//!
//! Mostly an unknown value either gives the result that a known one would, or is a compile error.
//! `reroll` relies on that, and gives up when it meets one of the exceptions:
//!
//! | Exception | Why |
//! |---|---|
//! | `known?` and its relatives find an unknown value | The answer differs. |
//! | A `PRE` fails to compile | An older definition is chosen. |
//! | A Ref merges with a value or a Cref | It becomes a copy, or is no longer moved from. |
//! | The address of a round's local is kept | All rounds of a run-time loop share that address. |
//!
//! The library gives the same results either way, so only the user's code counts.

use mplc_ir::{Block, Symbol};

use crate::mpl::eval::Evaluator;
use crate::mpl::value::{Data, Item};

#[derive(Default)]
pub struct Sensitivity {
    /// How many exceptions have been met.
    pub uses: u64,
    /// How often a Block of the user's has been called.
    pub users_calls: u64,
    /// Whether the last round of a loop called one.
    pub round_was_users: bool,
    /// The copy that a merge has just made, until any cell changes.
    pub fresh_copy: Option<(Item, Point)>,
}

/// A frame, the depth of its undo log, and the end of its code.
type Point = (Symbol, usize, Block, usize);

impl Evaluator<'_> {
    pub(in crate::mpl::eval) fn note_sensitive_use(&mut self, applies: bool) {
        self.sensitivity.uses += u64::from(applies);
    }

    pub(in crate::mpl::eval) fn is_in_users_code(&self) -> bool {
        !self.modules.is_library(self.calls.file)
    }

    /// Whether merging two items can turn a Ref into a copy: at once, or because the merged Ref
    /// ends with the newer of the two scopes that it may lead into.
    pub(in crate::mpl::eval) fn may_merge_as_copy(&self, a: Item, b: Item) -> bool {
        let is_ref = self.schemas[a.schema].is_ref();
        a.schema != b.schema
            || is_ref && self.region_of(a.data) != self.region_of(b.data)
            || a != b && self.is_boxed(a.data)
    }

    /// Notes that a merge may have replaced a Ref by the value on top of the stack.
    pub(in crate::mpl::eval) fn note_copy(&mut self) {
        self.sensitivity.uses += 1;
        let top = self.frame.stack.items.last().copied();
        let scalar =
            top.filter(|top| self.schemas[self.schemas.target(top.schema)].scalar.is_some());
        self.sensitivity.fresh_copy = scalar.map(|it| (it, self.point()));
    }

    /// A copy that is read before anything else happens is as good as the Ref.
    pub(in crate::mpl::eval) fn note_read(&mut self, item: Item) {
        if self.sensitivity.fresh_copy.is_some_and(|copy| copy == (item, self.point())) {
            self.sensitivity.fresh_copy = None;
            self.sensitivity.uses -= 1;
        }
    }

    /// Notes that the Ref `data` goes where it may outlast the round.
    pub(in crate::mpl::eval) fn note_kept_address(&mut self, data: Data) {
        if let (Some(trial), Data::Cell(cell)) = (self.rerolling.trial, data) {
            self.note_sensitive_use(cell >= trial.first_cell);
        }
    }

    fn point(&self) -> Point {
        let builder = &self.frame.builder;
        let length = builder.function.blocks[builder.block].len();
        (self.frame.id(), self.frame.undo_log.depth(), builder.block, length)
    }
}
