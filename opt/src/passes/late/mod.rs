//! Passes that prepare for the back end, and undo forms that the other passes want.

pub mod order_branches;
pub mod schedule;
pub mod split_latches;
