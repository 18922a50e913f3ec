//! Random programs for tests: each module turns a seed into a program that ends and never traps.
//!
//! The hunt in `tests/generated` runs them all. See `docs/testing.md`.

pub mod bril;
pub mod c;
pub mod ir;
pub mod libc;
pub mod library;
pub mod mpl;
pub mod nests;
pub mod recursion;

/// The one argument that every program is run with. It gives a number that no pass can know.
pub const ARGUMENT: &str = "1";

/// Where the right output comes from.
pub enum Oracle {
    /// The interpreter, before any pass.
    Interpreter,
    /// Native code from `-O0`, for a program that the interpreter cannot run, or only slowly.
    Unoptimized,
    /// This spelling of the program, in which every input is known. The interpreter must agree.
    Evaluator(String),
    /// The generator has worked it out without the compiler. The interpreter must agree.
    Model(String),
    /// The generator knows it, and gives the C that the program is linked with.
    Partner(c::Partner),
}
