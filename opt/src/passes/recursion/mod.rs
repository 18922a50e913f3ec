//! Passes for functions that call themselves.

pub mod inline_base_cases;
pub mod inline_recursion;
pub mod memoize;
pub mod merge_recursions;
pub mod share_recursion;
pub mod tail_recursion;
pub mod unwind_recursion;
