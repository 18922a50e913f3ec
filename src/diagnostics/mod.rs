//! What mplc tells the user: errors, warnings and remarks, and the exit status of each failure.

pub mod failure;
mod json;
mod lookalike;
pub mod remarks;
pub mod render;
