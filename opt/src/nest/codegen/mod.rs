//! Writes the new version of a nest.

pub mod clone;
pub mod expander;
pub mod lanes;
pub mod versioning;
pub mod widened_loop;
