//! What the optimizer is asked to do, and how it can fail.

use std::fmt;

use mplc_ir::Diagnostic;

use super::{Level, Pass};
use crate::egraph::{Costs, Extractor, Rules, SaturationLimits, Settings};
use crate::target::Cpu;

/// What [`optimize`](crate::optimize) should do.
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
    /// The rules of the passes `egraph` and `saturate`.
    pub rules: Rules,
    /// How many steps to take before stopping. A step is a run of a pass or a firing of a rule.
    pub step_limit: Option<usize>,
    /// Whether an observer gets the classes of each [`EGraph`](crate::EGraph).
    pub record_egraphs: bool,
    /// What operations cost to those two passes.
    pub costs: Costs,
    /// How `saturate` chooses its terms.
    pub extractor: Extractor,
    /// How much work `saturate` may do.
    pub saturation: SaturationLimits,
    /// Whether an observer gets an [`Explanation`](crate::Explanation) of what those passes change.
    pub explain_rewrites: bool,
}

impl Options {
    pub(super) fn settings(&self) -> Settings<'_> {
        let &Self { extractor, saturation: limits, explain_rewrites, cpu, .. } = self;
        Settings {
            rules: &self.rules,
            costs: &self.costs,
            extractor,
            limits,
            explain_rewrites,
            cpu,
        }
    }
}

/// A pass left IR that the verifier refuses, or a pass of your own failed. This is a fault of that
/// pass, never of its input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The name of the pass.
    pub pass: &'static str,
    /// The name of the function that it broke; empty if the fault lies in no one function.
    pub function: String,
    /// What the verifier says.
    pub message: String,
    /// For a pass of your own, the whole error with its place and its notes.
    pub diagnostic: Option<Box<Diagnostic>>,
}

impl Error {
    pub(super) fn new(pass: &Pass, function: &str, mut fault: Diagnostic) -> Self {
        let message = std::mem::take(&mut fault.message);
        let error = Self { pass: pass.name, function: function.into(), message, diagnostic: None };
        fault.message = error.to_string();
        Self { diagnostic: (!pass.is_built_in()).then(|| fault.into()), ..error }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.function.as_str() {
            "" => write!(f, "the pass `{}` failed: {}", self.pass, self.message),
            function => write!(f, "the pass `{}` broke `{function}`: {}", self.pass, self.message),
        }
    }
}

impl std::error::Error for Error {}
