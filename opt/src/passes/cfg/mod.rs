//! Passes that reshape the control-flow graph.

pub mod form_switches;
pub mod if_convert;
pub mod jump_threading;
pub mod range_tests;
pub mod simplify_cfg;
pub mod tail_merging;
