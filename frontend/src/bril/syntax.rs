//! A Bril program as it is written. Every name keeps its token, for errors to point at.

use std::fmt;

use super::lexer::Token;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Int,
    Bool,
    Float,
    Char,
}

impl Scalar {
    pub const ALL: [Self; 4] = [Self::Int, Self::Bool, Self::Float, Self::Char];

    pub fn name(self) -> &'static str {
        match self {
            Self::Int => "int",
            Self::Bool => "bool",
            Self::Float => "float",
            Self::Char => "char",
        }
    }
}

/// A scalar inside `depth` layers of `ptr<...>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    pub scalar: Scalar,
    pub depth: usize,
}

impl Type {
    /// What a pointer of this type points to.
    pub fn pointee(self) -> Option<Self> {
        Some(Self { depth: self.depth.checked_sub(1)?, ..self })
    }

    /// The IR type that holds a value of this type.
    pub fn lowered(self) -> mplc_ir::Type {
        match self.scalar {
            _ if self.depth > 0 => mplc_ir::Type::Ptr,
            Scalar::Int => mplc_ir::Type::I64,
            Scalar::Bool => mplc_ir::Type::I1,
            Scalar::Float => mplc_ir::Type::F64,
            Scalar::Char => mplc_ir::Type::I32,
        }
    }
}

impl From<Scalar> for Type {
    fn from(scalar: Scalar) -> Self {
        Self { scalar, depth: 0 }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}{}", "ptr<".repeat(self.depth), self.scalar.name(), ">".repeat(self.depth))
    }
}

pub struct Function<'a> {
    pub name: Token<'a>,
    pub params: Vec<(Token<'a>, Type)>,
    pub result: Option<Type>,
    pub body: Vec<Statement<'a>>,
    /// The closing brace.
    pub end: Token<'a>,
}

pub enum Statement<'a> {
    Label(Token<'a>),
    Instruction(Instruction<'a>),
}

pub struct Instruction<'a> {
    pub destination: Option<(Token<'a>, Type)>,
    pub op: Token<'a>,
    /// Variables, labels and functions in any order, or the literal of a `const`.
    pub operands: Vec<Token<'a>>,
}
