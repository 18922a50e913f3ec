//! What the evaluator shows to people: values in messages, and the trace for `mplc explore`.

pub mod display;
pub mod trace;
