//! Scalar evolution: how values change from one iteration of a loop to the next.

pub mod degree;
pub mod exit_test;
pub mod induction;
pub mod polynomial;
