//! The grammar that declarations and function bodies share: tokens, types, literals and attributes.
//!
//! No syntax tree is built. The [`Outline`] tells where each top-level entity starts, and the
//! [`Parser`] reads one when it is needed, so any name can be used above its definition.

mod attributes;
mod lexer;
mod literal;
mod members;
mod outline;
mod parser;
mod types;

pub use attributes::{FunctionAttributes, OperationFlags, ParamAttributes};
pub use lexer::{Kind, Lexer, Token};
pub use literal::unescape;
pub use outline::{Entity, EntityKind, Outline};
pub use parser::{Parsed, Parser};
pub use types::Ty;
