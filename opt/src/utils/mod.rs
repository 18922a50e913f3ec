//! Edits that several passes share.

mod branches;
mod clone_blocks;
mod constants;
mod division;
mod exit_values;
mod frame_budget;
mod inline_call;
mod inline_cost;
mod loop_growth;
mod loop_simplify;
mod names;
mod scratch_slots;
mod slot_fields;
mod snippet;
mod tail_call;
mod twin;

pub use branches::{WIDEST_JOIN, chosen_target, is_cold};
pub use clone_blocks::BlockCloner;
pub use constants::propagate_constants;
pub use division::Division;
pub use exit_values::{ExitValueRewrite, odd_inverse};
pub use frame_budget::FrameBudget;
pub use inline_call::{can_inline, inline_calls};
pub use inline_cost::inlined_size;
pub use loop_growth::LoopGrowth;
pub use loop_simplify::{insert_before_terminator, simplify_loops};
pub use names::FreshNames;
pub use scratch_slots::ScratchSlots;
pub use slot_fields::{Fields, add_field, fields, uses_slots};
pub use snippet::{Snippet, integer_of};
pub use tail_call::{TailCall, expose_returns, tail_call};
pub use twin::split_recursion;
