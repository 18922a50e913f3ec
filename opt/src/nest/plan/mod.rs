//! Decides how a nest is best rewritten.

pub mod cost;
pub mod locality;
pub mod predicate;
pub mod reductions;
pub mod uniformity;
