//! The classic loop passes, which work on one natural loop at a time.

pub mod closed_forms;
pub mod delete;
pub mod licm;
pub mod rotate;
pub mod scalar_promotion;
pub mod strength_reduce;
pub mod unroll;
pub mod unswitch;
pub mod widen_induction;
