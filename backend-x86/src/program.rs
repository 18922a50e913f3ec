//! A compiled module: what the pipeline makes, and what the object and listing writers read.

use mplc_ir::{Data, Symbol};

use crate::encode::{Code, Reg};
use crate::mir::Constant;
use crate::section::Section;
use crate::symbols::Symbols;
use crate::trace::Trace;

/// A line of the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Line {
    /// A position in the list of source files.
    pub file: usize,
    pub number: usize,
}

/// A compiled function.
#[derive(Debug)]
pub(crate) struct Routine {
    pub symbol: Symbol,
    pub code: Code,
    pub constants: Vec<Constant>,
    /// With debug information: each offset at which another source line starts.
    pub lines: Vec<(usize, Line)>,
    /// The callee-saved registers that it pushes, in order.
    pub saved: Vec<Reg>,
    pub trace: Option<Box<Trace>>,
}

/// A piece of global data that the module defines.
#[derive(Debug)]
pub(crate) struct Global {
    pub symbol: Symbol,
    pub section: Section,
    pub data: Data,
}

/// A compiled module.
#[derive(Debug)]
pub struct Program {
    pub(crate) symbols: Symbols,
    pub(crate) routines: Vec<Routine>,
    pub(crate) globals: Vec<Global>,
    /// The functions to run at start and at exit, each with the section that lists it.
    pub(crate) hooks: Vec<(Section, Symbol)>,
    /// With debug information, the names of the source files.
    pub(crate) files: Vec<String>,
}
