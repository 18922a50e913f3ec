//! Runs a module directly. What happens here is what the IR means.
//!
//! The program cannot harm its host: `memory` checks every access, calls use a stack of their own,
//! and `libc` serves imports itself, asking the real C library only for mathematics. `decode` turns
//! each function into a flat list of steps, `frame` runs them, and `machine` carries out calls.
//!
//! ```
//! use mplc_ir::interpret::{Host, run};
//!
//! let mut sources = mplc_ir::Sources::default();
//! let file = sources.add("seven.ssa", "export function @main() -> i32 {\nb0:\n return 7\n}");
//! let module = mplc_ir::parse(&sources, file).unwrap();
//! let outcome = run(&module, Host::new(&mut std::io::empty(), &mut vec![], &mut vec![]));
//! assert_eq!((outcome.status, outcome.executed), (7, 1));
//! ```

mod argument;
mod decode;
mod frame;
mod intrinsics;
mod libc;
mod machine;
mod memory;
mod process;
mod vector;

use std::io::{BufRead, Write};

use crate::{Diagnostic, Module};

/// The world outside the program.
#[non_exhaustive]
pub struct Host<'a> {
    /// The command line, starting with the program's name.
    pub args: Vec<Vec<u8>>,
    /// Whether standard output is passed on line by line, as C does on a terminal.
    pub line_buffered: bool,
    input: &'a mut dyn BufRead,
    output: &'a mut dyn Write,
    errors: &'a mut dyn Write,
}

impl<'a> Host<'a> {
    /// A host with these standard streams, and a command line that holds only a name.
    pub fn new(
        input: &'a mut dyn BufRead,
        output: &'a mut dyn Write,
        errors: &'a mut dyn Write,
    ) -> Self {
        Self { args: vec![b"program".to_vec()], line_buffered: false, input, output, errors }
    }
}

/// How a run ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The status that a shell would report for the native program: 128 plus the signal's number
    /// where that would have been killed.
    pub status: u8,
    /// How many placed instructions ran, phis included.
    pub executed: u64,
    /// The run-time error that stopped the program, if one did.
    pub error: Option<Diagnostic>,
}

/// Runs the initializer, the exported `main` and the finalizer of a module that passes the verifier.
pub fn run(module: &Module, host: Host) -> Outcome {
    process::run(module, host)
}

/// The names of the C functions that a module may import and call.
pub fn served_functions() -> impl Iterator<Item = &'static str> {
    libc::functions().map(|(name, _)| name).chain(libc::HELPERS.iter().map(|&(name, _)| name))
}

/// Why the program cannot go on.
enum Stop {
    /// It called `exit`, so the finalizer is still to run.
    Exit(u8),
    /// It ends at once and silently, without writing buffered output.
    Quit(u8),
    Fault(Fault, Box<str>),
}

/// A kind of run-time error, numbered by its exit status.
#[derive(Clone, Copy)]
enum Fault {
    /// The program may be right, but the interpreter cannot run it.
    Unsupported = 1,
    Trap = 132,
    Abort = 134,
    Division = 136,
    Memory = 139,
}

impl Fault {
    #[cold]
    fn because(self, message: impl Into<Box<str>>) -> Stop {
        Stop::Fault(self, message.into())
    }
}

type Flow<T> = Result<T, Stop>;
