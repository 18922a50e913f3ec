//! Edits that several passes share.

mod branches;
mod clone_blocks;
mod division;
mod exit_values;
mod frame_budget;
mod inline_call;
mod loop_simplify;
mod names;
mod slot_fields;
mod tail_call;
mod twin;

pub use branches::{chosen_target, is_cold};
pub use clone_blocks::BlockCloner;
pub use division::Division;
pub use exit_values::{ExitValueRewrite, odd_inverse};
pub use frame_budget::FrameBudget;
pub use inline_call::{can_inline, inline_calls};
pub use loop_simplify::{insert_before_terminator, simplify_loops};
pub use names::FreshNames;
pub use slot_fields::{Fields, add_field, fields};
pub use tail_call::{TailCall, tail_call};
pub use twin::split_recursion;
