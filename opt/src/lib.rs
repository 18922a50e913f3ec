//! The optimizer of mplc: passes over the IR, and rewrite rules that run in an e-graph.
//!
//! [`optimize`] runs the pipeline of a [`Level`], or any list of passes, on a module. The list may
//! hold passes of your own: see [`Pass`], and [`Context`] for the analyses that they can ask.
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
mod describe;
mod egraph;
mod find;
mod manager;
mod nest;
mod passes;
mod target;
mod trace;
mod utils;

use mplc_ir::Module;

pub use analysis::{Aliases, FlowAnalyses, Ranges};
pub use context::Context;
pub use describe::Analysis;
pub use egraph::{Costs, Extractor, RuleText, Rules, SaturationLimits, Verdict};
pub use find::{FoundRule, RuleSearch};
use manager::Watch;
pub use manager::{Error, Level, Observer, Options, Pass, PassRun, PassStart};
pub use target::Cpu;
pub use trace::{EClass, EGraph, ENode, Explanation, Firing, Iteration, Remark, Saturation, Stop};

/// Optimizes a module that passes the verifier.
pub fn optimize(module: &mut Module, options: &Options) -> Result<(), Error> {
    match options.step_limit {
        Some(_) => optimize_observed(module, options, &mut |_| {}),
        None => manager::run(module, options, None),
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
    struct AfterEach<'a>(&'a mut dyn FnMut(&PassRun));

    impl Observer for AfterEach<'_> {
        fn after_pass(&mut self, run: &PassRun) {
            self.0(run);
        }
    }

    optimize_with(module, options, &mut AfterEach(observer))
}

/// Like [`optimize_observed`], for an observer that is also told before each run.
pub fn optimize_with(
    module: &mut Module,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    manager::run(module, options, Some(Watch::new(options, observer)))
}
