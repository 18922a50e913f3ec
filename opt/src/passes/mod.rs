//! The passes, by group. Each is one file with one `run`, which is correct on any verified IR,
//! tells whether it changed anything, and keeps source positions.

pub mod cfg;
pub mod idioms;
pub mod ipo;
pub mod late;
pub mod loops;
pub mod memory;
pub mod nests;
pub mod recursion;
pub mod scalar;
