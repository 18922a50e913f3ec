//! The optimizer of mplc: passes over the IR, and rewrite rules that run in an e-graph.
//!
//! [`optimize`] runs the pipeline of a [`Level`], or any list of passes, on a module.
//!
//! ```
//! use mplc_opt::{Options, optimize};
//!
//! let mut sources = mplc_ir::Sources::default();
//! let text = "export function @scale(i64 x) -> i64 {\nb0:\n y = mul i64 x, 8\n return y\n}";
//! let file = sources.add("scale.ssa", text);
//! let mut module = mplc_ir::parse(&sources, file).unwrap();
//! optimize(&mut module, &Options::default())?;
//! assert!(mplc_ir::print(&module).contains("shl i64 v0, 3"));
//! # Ok::<(), mplc_opt::Error>(())
//! ```

mod analysis;
mod context;
mod driver;
mod egraph;
mod nest;
mod observe;
mod passes;
mod pipeline;
mod random;
#[cfg(test)]
mod tests;
mod transform;

use std::fmt;

use mplc_ir::Module;

use driver::Watch;
pub use egraph::{RuleText, Rules, Verdict};
pub use observe::{EClass, EGraph, ENode, Firing, PassRun, Remark};
pub use passes::Pass;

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

impl Level {
    /// The level's pipeline.
    pub fn passes(self) -> Vec<&'static Pass> {
        pipeline::for_level(self)
    }
}

/// The processor that the code is for, which decides what is worth doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cpu {
    /// What every x86-64 processor has, up to SSE2.
    #[default]
    X86_64,
    /// The level `x86-64-v3`, which adds AVX2 and BMI2 among others.
    X86_64V3,
}

/// What [`optimize`] should do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Which pipeline to run.
    pub level: Level,
    /// The processor to tune for. The result is correct on any.
    pub cpu: Cpu,
    /// Whether to run the verifier after each pass that changes something.
    pub verify_each: bool,
    /// A pipeline to run in place of the level's.
    pub passes: Option<Vec<&'static Pass>>,
    /// The rules of the `egraph` pass.
    pub rules: Rules,
    /// How many steps to take before stopping. A step is a run of a pass or a firing of a rule.
    pub step_limit: Option<usize>,
    /// Whether an observer gets the classes of each [`EGraph`].
    pub record_egraphs: bool,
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
    match options.step_limit {
        Some(_) => optimize_observed(module, options, &mut |_| {}),
        None => driver::run(module, options, None),
    }
}

/// Gives the same result as [`optimize`], on one thread, and reports each run of a pass.
///
/// A pass that has found nothing to do in a function does not run again until that changes.
pub fn optimize_observed(
    module: &mut Module,
    options: &Options,
    observer: &mut dyn FnMut(&PassRun),
) -> Result<(), Error> {
    driver::run(module, options, Some(Watch::new(options, observer)))
}
