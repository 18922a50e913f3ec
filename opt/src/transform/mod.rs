//! Edits that several passes share.

mod bypass;
mod cursor;
mod division;
mod duplicate;
mod frame_budget;
mod loop_form;
mod names;
mod splice;
mod twin;

pub use bypass::{Bypass, odd_inverse};
pub use cursor::Cursor;
pub use division::Division;
pub use duplicate::Duplicator;
pub use frame_budget::{FrameBudget, frame_size};
pub use loop_form::{canonicalize_loops, insert_before_terminator};
pub use names::FreshNames;
pub use splice::{can_splice, splice_calls};
pub use twin::split_recursion;
