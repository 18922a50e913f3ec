//! Which functions call which, and how they call themselves.

pub mod call_graph;
pub mod recursion;
