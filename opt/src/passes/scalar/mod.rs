//! Passes on single values: constants, redundancy and dead code.

pub mod dce;
pub mod egraph;
pub mod gvn;
pub mod hoist_extensions;
pub mod library_calls;
pub mod reassociate;
pub mod saturate;
pub mod sccp;
pub mod sink;
pub mod vrp;
