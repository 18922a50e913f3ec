//! Equality saturation: applies the rules until they find nothing new, then takes the cheapest term.
//!
//! ```text
//! s = add a, b;  t = add s, c;  r = sub t, a    =>    r = add b, c
//! ```
//!
//! | Module | Job |
//! |---|---|
//! | `regions` | cuts a function's arithmetic into small connected parts, with a graph each |
//! | `build` | puts a region in an e-graph, in which a phi is a `select` on its branch's condition |
//! | `arms` | finds what each arm of a `select` can be, given that it is chosen |
//! | `run` | runs egg's `Runner` within limits that do not depend on a clock |
//! | `candidates` | finds where each node could be computed, and what it would cost there |
//! | `extract` | chooses one node of each class |
//! | `schedule` | gives the chosen nodes their blocks, and so their true cost |
//! | `profit` | decides whether they are better than the old code |
//! | `edit` | writes them into the function |
//!
//! A region is replaced only if that makes it cheaper. One that hit a limit and still became cheaper
//! gets another round, which starts from the new term in a fresh graph.

mod arms;
mod build;
mod candidates;
mod edit;
mod explain;
mod extract;
mod index;
mod places;
mod profit;
mod regions;
mod report;
mod run;
mod schedule;

use mplc_ir::{Function, Table, Value};
use rustc_hash::FxHashSet;

use self::build::RegionGraph;
use self::candidates::Candidates;
use self::edit::Edits;
pub use self::extract::Extractor;
use self::places::Places;
use self::regions::Region;
use self::report::Report;
pub use self::run::SaturationLimits;
use self::schedule::Schedule;
use crate::analysis::{FlowAnalyses, KnownBits, RegisterPressure, value_ranges};
use crate::egraph::Environment;
use crate::trace::Stop;

/// A region without promise gets one iteration for this many.
const PLAIN_SHARE: usize = 6;

/// What the regions of one round share.
struct Scope<'a> {
    function: &'a Function,
    environment: &'a Environment<'a>,
    places: Places<'a>,
    facts: Table<Value, KnownBits>,
    pressure: RegisterPressure,
}

/// Rewrites the arithmetic of a function, and tells whether anything changed.
pub fn saturate(function: &mut Function, flow: &FlowAnalyses, environment: &Environment) -> bool {
    let limits = environment.settings.limits;
    // After the first round, the values whose regions are worth another.
    let mut unfinished: Option<FxHashSet<Value>> = None;
    let mut changed = false;
    for _ in 0..limits.rounds {
        let places = Places::new(function, flow, environment.settings.costs);
        let (facts, pressure) = (value_ranges(function, flow).facts, RegisterPressure::default());
        let scope = Scope { function, environment, places, facts, pressure };
        let mut regions = regions::find(&scope, limits.region_size);
        if let Some(unfinished) = &unfinished {
            regions.retain(|it| it.values.iter().any(|value| unfinished.contains(value)));
        }
        let improved = scope.improve_all(regions);
        if improved.is_empty() {
            break;
        }
        let (mut edits, mut next) = (Edits::default(), FxHashSet::default());
        for (region, schedule, is_unfinished) in &improved {
            let values = edits.replace(function, region, schedule);
            next.extend(values.into_iter().filter(|_| *is_unfinished));
        }
        edits.apply(function);
        changed = true;
        if unfinished.insert(next).is_empty() {
            break;
        }
    }
    changed
}

impl Scope<'_> {
    /// The regions that can be made cheaper, each with its new code and whether it might gain more.
    fn improve_all(&self, mut regions: Vec<Region>) -> Vec<(Region, Schedule, bool)> {
        let limits = self.environment.settings.limits;
        // The function's budget goes first to the code that runs most.
        regions.sort_by(|a, b| b.cost.total_cmp(&a.cost));
        let (mut budget, mut improved) = (limits.function_nodes, Vec::new());
        let report = Report::new(self);
        for region in regions {
            let allowance = limits.nodes_per_instruction.saturating_mul(region.values.len() + 1);
            let is_promising = self.reconverges(&region) && budget >= allowance;
            let own_limits = if is_promising {
                SaturationLimits { nodes: limits.nodes.min(allowance.max(budget / 2)), ..limits }
            } else {
                let iterations = limits.iterations.div_ceil(PLAIN_SHARE);
                SaturationLimits { nodes: limits.nodes.min(allowance), iterations, ..limits }
            };
            let mut built = RegionGraph::new(self, &region);
            arms::use_conditions(self, &region, &mut built);
            let mut history = report.history();
            let run = run::run(&mut built.graph, self.environment, own_limits, &mut history);
            if is_promising {
                budget = budget.saturating_sub(built.graph.total_size());
            }

            let candidates = Candidates::new(self, &region, &built);
            let extracted = extract::extract(&candidates, self.environment.settings.extractor);
            let schedule = Schedule::new(self, &region, &built, &candidates, &extracted.choice)
                .filter(|it| {
                    !built.graph.analysis.is_contradictory && self.pays(&region, &built, it)
                });
            let is_unfinished = is_promising && run.stop != Stop::Saturated;
            report.region(
                &region,
                &mut built,
                (history, run),
                (&candidates, &extracted),
                schedule.as_ref(),
            );
            improved.extend(schedule.map(|schedule| (region, schedule, is_unfinished)));
        }
        improved
    }
}
