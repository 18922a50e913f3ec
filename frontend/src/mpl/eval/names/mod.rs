//! Names: their scopes, their lookup, what a mention does, and the modules that define them.

pub mod lookup;
pub mod mention;
pub mod modules;
pub mod scope;
