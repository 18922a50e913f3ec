//! Passes that prepare for the back end. They undo canonical forms that earlier passes rely on.

pub mod compose_switches;
pub mod order_branches;
pub mod schedule;
pub mod slp;
pub mod split_latches;
