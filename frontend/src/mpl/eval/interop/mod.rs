//! The edges of the residual program: Code values, the C ABI, run-time helpers and the finished module.

pub mod c_abi;
pub mod code;
pub mod finish;
pub mod runtime;
