//! The options that watch a compilation: IR dumps, remarks, times, counters and the log of a
//! bisection. Everything here goes to standard error, and only the step limit changes the product.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use clap::Args;
use mplc_ir::{Function, Module, Sources};
use mplc_opt::{Options, Pass, PassRun};

use super::passes;
use crate::diagnostics::failure::{Failure, tell, unplaced};
use crate::diagnostics::remarks::Remarks;

const HEADING: &str = "Watching the compiler";

/// Something else that watches the passes.
pub type Observer<'a> = &'a mut dyn FnMut(&PassRun);

#[derive(Args)]
pub struct Reports {
    /// Show the IR after each run of a pass
    #[arg(long, value_name = "PASS", value_delimiter = ',', help_heading = HEADING)]
    print_after: Vec<String>,
    /// Show the IR after every pass that changes it
    #[arg(long, help_heading = HEADING)]
    print_after_all: bool,
    /// Show which loops and calls were transformed, and why others were not
    #[arg(long, help_heading = HEADING)]
    remarks: bool,
    /// Show the time of each stage and pass
    #[arg(long, help_heading = HEADING)]
    time_passes: bool,
    /// Show what each pass did, and which rules fired
    #[arg(long, help_heading = HEADING)]
    stats: bool,
    /// Stop optimizing after N passes and rule firings, and list them
    #[arg(long, value_name = "N", help_heading = HEADING)]
    opt_bisect_limit: Option<usize>,
    /// The rows of `--time-passes` so far, in the order of their first entries.
    #[arg(skip)]
    times: Mutex<Vec<(&'static str, Duration)>>,
}

impl Reports {
    /// Runs a stage, and charges its time to a row.
    pub fn time<T>(&self, row: &'static str, stage: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = stage();
        self.charge(row, start.elapsed());
        result
    }

    fn times(&self) -> MutexGuard<'_, Vec<(&'static str, Duration)>> {
        self.times.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn charge(&self, row: &'static str, time: Duration) {
        let mut times = self.times();
        match times.iter_mut().find(|(name, _)| *name == row) {
            Some((_, sum)) => *sum += time,
            None if time.is_zero() => {}
            None => times.push((row, time)),
        }
    }

    /// Shows the times, if they were asked for. The last stage must be over.
    pub fn show_times(&self) {
        if !self.time_passes {
            return;
        }
        let times = self.times();
        let total: Duration = times.iter().map(|&(_, time)| time).sum();
        let mut table = format!("{:<24}{:>10}{:>8}\n", "stage", "ms", "share");
        for &(row, time) in times.iter().chain([&("total", total)]) {
            let (ms, share) = (1e3 * time.as_secs_f64(), 100.0 * time.div_duration_f64(total));
            let _ = writeln!(table, "{row:<24}{ms:>10.3}{share:>7.1}%");
        }
        tell(&table);
    }

    /// Runs the optimizer, with an observer only if something is to be reported.
    pub fn optimize(
        &self,
        module: &mut Module,
        mut options: Options,
        sources: &Sources,
        observer: Option<Observer>,
    ) -> Result<(), Failure> {
        let printed = passes::passes(&self.print_after)?;
        options.step_limit = self.opt_bisect_limit;
        let is_reported = self.print_after_all || self.remarks || self.time_passes || self.stats;
        let is_quiet = !is_reported && observer.is_none();
        let outcome = if is_quiet && printed.is_empty() && options.step_limit.is_none() {
            mplc_opt::optimize(module, &options)
        } else {
            self.observe(module, &options, &printed, sources, observer)
        };
        outcome.map_err(|error| Failure::Internal(unplaced(error.to_string())))
    }

    fn observe(
        &self,
        module: &mut Module,
        options: &Options,
        printed: &[&Pass],
        sources: &Sources,
        mut observer: Option<Observer>,
    ) -> Result<(), mplc_opt::Error> {
        let (mut stats, mut remarks) = (Stats::default(), Remarks::default());
        let [mut analyses, mut verifier, mut between] = [Duration::ZERO; 3];
        let mut resumed = Instant::now();
        mplc_opt::optimize_observed(module, options, &mut |run| {
            let accounted = run.time + run.analysis_time + run.verifier_time;
            between += resumed.elapsed().saturating_sub(accounted);
            analyses += run.analysis_time;
            verifier += run.verifier_time;
            self.charge(run.pass.name, run.time);
            stats.count(run);
            if self.remarks {
                remarks.collect(run, sources);
            }
            if options.step_limit.is_some() {
                tell(&steps(run, sources));
            }
            if printed.contains(&run.pass) || (self.print_after_all && run.changed) {
                tell(&dump(run));
            }
            if let Some(observer) = &mut observer {
                observer(run);
            }
            resumed = Instant::now();
        })?;
        self.charge("control-flow analyses", analyses);
        self.charge("call graph and effects", between);
        self.charge("verifier", verifier);
        tell(&remarks.text(sources));
        if self.stats {
            tell(&stats.tables());
        }
        Ok(())
    }
}

/// The pass, and what it ran on.
fn title(run: &PassRun) -> String {
    let subject = match run.functions {
        [function] if !run.pass.is_module_pass() => {
            format!("@{}", run.module.symbols[function.symbol].name.escape_debug())
        }
        _ => "the module".into(),
    };
    format!("{} on {subject}{}", run.pass.name, if run.changed { "" } else { " (no change)" })
}

fn dump(run: &PassRun) -> String {
    let text = match run.functions {
        [function] if !run.pass.is_module_pass() => mplc_ir::print_function(run.module, function),
        _ => mplc_ir::print(run.module),
    };
    format!("# after {}\n{}\n\n", title(run), text.trim())
}

/// A line for the run, and one for each rule that fired in it.
fn steps(run: &PassRun, sources: &Sources) -> String {
    let mut log = format!("step {}: {}\n", run.step, title(run));
    let firings = run.egraphs.iter().flat_map(|graph| &graph.firings);
    for (firing, step) in firings.zip(run.step + 1..) {
        let place = sources.locate(run.functions[0][firing.value].pos);
        let place = place.map(|place| format!(" at {place}")).unwrap_or_default();
        let _ = writeln!(log, "step {step}: rule {}{place}", firing.rule);
    }
    log
}

#[derive(Default)]
struct Stats {
    passes: BTreeMap<&'static str, Counters>,
    firings: BTreeMap<String, usize>,
}

#[derive(Default)]
struct Counters {
    runs: usize,
    changes: usize,
    /// Instructions added, less those removed.
    growth: isize,
}

impl Stats {
    fn count(&mut self, run: &PassRun) {
        let size: usize = run.functions.iter().map(Function::size).sum();
        let counters = self.passes.entry(run.pass.name).or_default();
        counters.runs += 1;
        counters.changes += usize::from(run.changed);
        counters.growth += size as isize - run.size_before as isize;
        for firing in run.egraphs.iter().flat_map(|graph| &graph.firings) {
            *self.firings.entry(firing.rule.clone()).or_default() += 1;
        }
    }

    fn tables(&self) -> String {
        let mut text =
            format!("{:<24}{:>8}{:>9}{:>14}\n", "pass", "runs", "changes", "instructions");
        for (name, Counters { runs, changes, growth }) in &self.passes {
            let _ = writeln!(text, "{name:<24}{runs:>8}{changes:>9}{growth:>+14}");
        }
        if !self.firings.is_empty() {
            let _ = writeln!(text, "\n{:<32}{:>9}", "rule", "firings");
        }
        for (name, count) in &self.firings {
            let _ = writeln!(text, "{name:<32}{count:>9}");
        }
        text
    }
}
