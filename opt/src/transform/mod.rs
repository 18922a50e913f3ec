//! Edits that several passes share.

mod bypass;
mod cursor;
mod division;
mod duplicate;
mod loop_form;
mod names;
mod splice;
mod ssa;

pub use bypass::{Bypass, odd_inverse};
pub use cursor::Cursor;
pub use division::Division;
pub use duplicate::Duplicator;
pub use loop_form::{canonicalize_loops, insert_before_terminator};
pub use names::FreshNames;
pub use splice::{can_splice, frame_size, splice_calls};
pub use ssa::{Role, Variables};
