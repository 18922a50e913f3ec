//! Passes that remove loads, stores and stack slots.

pub mod dse;
pub mod lifetimes;
pub mod load_elimination;
pub mod mem2reg;
pub mod speculate_phi_loads;
pub mod sroa;
pub mod stack_coloring;
