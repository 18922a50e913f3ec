//! What is known of single values, and where they are defined and used.

pub mod def_use;
pub mod known_bits;
pub mod pressure;
pub mod ranges;
