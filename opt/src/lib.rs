//! The optimizer of mplc.

mod analysis;
mod context;
mod driver;
mod egraph;
mod passes;
mod pipeline;
#[cfg(test)]
mod tests;
mod transform;

use std::fmt;

use mplc_ir::Module;

/// How hard to optimize.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    /// Leave the module as it is.
    O0,
    /// Clean up, without making code larger.
    O1,
    /// Make the fastest code.
    #[default]
    O2,
}

/// What [`optimize`] should do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Which pipeline to run.
    pub level: Level,
    /// Whether to run the verifier after each pass that changes something.
    pub verify_each: bool,
}

/// A pass left IR that the verifier refuses. This is a fault of the optimizer, never of its input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The name of the pass.
    pub pass: &'static str,
    /// The name of the function that it broke.
    pub function: String,
    /// What the verifier says.
    pub message: String,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the pass `{}` broke `{}`: {}", self.pass, self.function, self.message)
    }
}

impl std::error::Error for Error {}

/// Optimizes a module that passes the verifier.
pub fn optimize(module: &mut Module, options: &Options) -> Result<(), Error> {
    driver::Driver { options }.run(module, &pipeline::for_level(options.level))
}
