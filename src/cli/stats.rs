//! `--stats`: what each pass did, which rules fired, and where saturation spent its budget.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;

use mplc_ir::Function;
use mplc_opt::{PassRun, Saturation, Stop};

#[derive(Default)]
pub struct Stats {
    passes: BTreeMap<&'static str, Counters>,
    firings: BTreeMap<String, usize>,
    saturation: SaturationStats,
}

#[derive(Default)]
struct Counters {
    runs: usize,
    changes: usize,
    /// Instructions added, less those removed.
    growth: isize,
}

impl Stats {
    pub fn count(&mut self, run: &PassRun) {
        let size: usize = run.functions.iter().map(Function::size).sum();
        let counters = self.passes.entry(run.pass.name).or_default();
        counters.runs += 1;
        counters.changes += usize::from(run.changed);
        counters.growth += size as isize - run.size_before as isize;
        for firing in run.egraphs.iter().flat_map(|graph| &graph.firings) {
            *self.firings.entry(firing.rule.clone()).or_default() += 1;
        }
        let regions = run.egraphs.iter().filter_map(|graph| graph.saturation.as_deref());
        regions.for_each(|region| self.saturation.count(region));
    }

    pub fn tables(&self) -> String {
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
        text + &self.saturation.tables()
    }
}

#[derive(Default)]
struct SaturationStats {
    by_stop: BTreeMap<Stop, Runs>,
    by_rule: BTreeMap<String, RuleUse>,
    extractor_gave_up: usize,
}

#[derive(Default)]
struct Runs {
    count: usize,
    cheaper: usize,
    nodes: usize,
}

#[derive(Default)]
struct RuleUse {
    applied: usize,
    /// The applications in runs that a limit stopped.
    in_stopped_runs: usize,
    /// The runs in which it had more matches than it was allowed.
    limited: usize,
}

impl SaturationStats {
    fn count(&mut self, run: &Saturation) {
        let runs = self.by_stop.entry(run.stop).or_default();
        runs.count += 1;
        runs.cheaper += usize::from(run.cost_after < run.cost_before);
        runs.nodes += run.nodes;
        for (name, count) in run.rule_counts() {
            let rule = self.by_rule.entry(name.into()).or_default();
            rule.applied += count;
            rule.in_stopped_runs += if run.stop == Stop::Saturated { 0 } else { count };
        }
        for name in &run.limited_rules {
            self.by_rule.entry(name.clone()).or_default().limited += 1;
        }
        self.extractor_gave_up += usize::from(run.extractor_gave_up.is_some());
    }

    fn tables(&self) -> String {
        let mut text = String::new();
        if !self.by_stop.is_empty() {
            let _ =
                writeln!(text, "\n{:<32}{:>9}{:>9}{:>9}", "saturate", "runs", "cheaper", "nodes");
        }
        for (stop, Runs { count, cheaper, nodes }) in &self.by_stop {
            let _ = writeln!(text, "{:<32}{count:>9}{cheaper:>9}{nodes:>9}", stop.to_string());
        }
        if self.extractor_gave_up > 0 {
            let _ = writeln!(
                text,
                "{:<32}{:>9}",
                "the exact extractor gave up", self.extractor_gave_up
            );
        }
        let mut rules = Vec::from_iter(&self.by_rule);
        rules.sort_by_key(|(_, rule)| Reverse((rule.in_stopped_runs, rule.applied)));
        if !rules.is_empty() {
            let heads = format!("{:>9}{:>17}{:>9}", "applied", "in stopped runs", "limited");
            let _ = writeln!(text, "\n{:<32}{heads}", "rule in saturate");
        }
        for (name, RuleUse { applied, in_stopped_runs, limited }) in rules {
            let _ = writeln!(text, "{name:<32}{applied:>9}{in_stopped_runs:>17}{limited:>9}");
        }
        text
    }
}
