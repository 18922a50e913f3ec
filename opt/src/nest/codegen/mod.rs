//! Emits the transformed version of a nest, and the run-time checks that guard it.

pub mod clone;
pub mod expander;
pub mod lanes;
pub mod versioning;
pub mod widened_loop;
