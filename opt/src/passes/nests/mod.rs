//! Passes that reorder the iterations of counted loops. They share the machinery in `nest`.

pub mod distribute;
pub mod interchange;
pub mod predictive_commoning;
pub mod runtime_unroll;
pub mod tile;
pub mod unroll_and_jam;
pub mod vectorize;
