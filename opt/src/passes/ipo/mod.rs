//! Interprocedural passes, which look across calls.

pub mod constant_globals;
pub mod dead_arguments;
pub mod inline;
pub mod inline_once;
pub mod ipcp;
pub mod specialize;
pub mod type_addresses;
