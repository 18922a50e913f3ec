//! Values and objects: where they live, how they are read and written, and when they die.

pub mod emit;
pub mod lifetime;
pub mod lvalue;
pub mod memory;
pub mod objects;
