//! What the C library and C's control flow ask of generated code. The optimizer, the back end and
//! the exports all need this, but it is no part of the crate's interface.

mod intrinsic;
mod memory_routines;
mod returns_twice;

pub use intrinsic::Intrinsic;
pub use memory_routines::{MemoryRoutines, add_memory_routines, defines_memory_routine};
pub use returns_twice::{calls_that_return_twice, returns_twice, save_live_values};
