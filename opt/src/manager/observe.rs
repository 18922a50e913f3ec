//! What an observer is told about each run of a pass.

use std::time::Duration;

use mplc_ir::{Function, Module};

use super::Pass;
use crate::trace::{EGraph, Remark};

/// Is told of each run of a pass, by [`optimize_with`](crate::optimize_with).
pub trait Observer {
    /// A pass is about to run.
    fn before_pass(&mut self, _start: &PassStart) {}

    /// A pass has run, and what it left has been verified if that is wanted.
    fn after_pass(&mut self, _run: &PassRun) {}
}

/// A run of a pass that is about to begin.
#[non_exhaustive]
pub struct PassStart<'a> {
    /// The pass.
    pub pass: &'static Pass,
    /// The declarations. The bodies are here only if the pass works on the whole module.
    pub module: &'a Module,
    /// What the pass will work on: one function, or all of them.
    pub functions: &'a [Function],
}

/// One run of a pass, as [`optimize_observed`](crate::optimize_observed) reports it.
#[non_exhaustive]
pub struct PassRun<'a> {
    /// The pass.
    pub pass: &'static Pass,
    /// The run's place among all steps, from 1. Its rule firings are the steps that follow it.
    pub step: usize,
    /// The declarations. The bodies are here only if the pass works on the whole module.
    pub module: &'a Module,
    /// What the pass worked on, as it is now: one function, or all of them.
    pub functions: &'a [Function],
    /// Whether the pass changed anything.
    pub changed: bool,
    /// The number of instructions that the pass started with.
    pub size_before: usize,
    /// The time of the pass itself.
    pub time: Duration,
    /// The time of the control-flow analyses that it asked for.
    pub analysis_time: Duration,
    /// The time of the verifier after it.
    pub verifier_time: Duration,
    /// The graphs that the pass built. `egraph` has one, unless the function is large, and
    /// `saturate` has one for each region in each round.
    pub egraphs: &'a [EGraph],
    /// What the pass has to say about its work.
    pub remarks: &'a [Remark],
}
