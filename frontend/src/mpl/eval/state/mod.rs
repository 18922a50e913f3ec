//! The evaluator's state, and the undo log that takes changes to it back.

pub mod cells;
pub mod frame;
pub mod stack;
pub mod stop;
pub mod undo_log;
