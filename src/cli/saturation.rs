//! The options that steer the choice of terms from an e-graph, and bound equality saturation.

use std::path::PathBuf;

use clap::{Args, ValueEnum, value_parser};
use mplc_ir::Sources;
use mplc_opt::{Costs, Options, SaturationLimits};

use crate::diagnostics::failure::Failure;

const HEADING: &str = "Equality saturation";

#[derive(Clone, Copy, ValueEnum)]
enum Extractor {
    /// A term costs again for each use
    Tree,
    /// A shared term counts once
    Dag,
    /// The optimum, for small graphs
    Exact,
}

#[derive(Args, Clone)]
pub struct Saturation {
    /// How terms are chosen from a saturated e-graph
    #[arg(long, default_value = "dag", help_heading = HEADING)]
    extractor: Extractor,
    /// Replace the costs of operations by those in a file
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub costs: Option<PathBuf>,
    /// The size at which an e-graph stops growing
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(default_value_t = SaturationLimits::default().nodes)]
    node_limit: usize,
    /// The same for each instruction, where no value is used twice in one expression
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(default_value_t = SaturationLimits::default().nodes_per_instruction)]
    instruction_node_limit: usize,
    /// The nodes of the other e-graphs of a function together [default: grows with --node-limit]
    #[arg(long, value_name = "N", help_heading = HEADING)]
    function_node_limit: Option<usize>,
    /// How often the rules are applied to an e-graph
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(default_value_t = SaturationLimits::default().iterations)]
    iteration_limit: usize,
    /// The most new matches of one rule in one iteration
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(default_value_t = SaturationLimits::default().matches)]
    match_limit: usize,
    /// The most instructions that go into one e-graph
    #[arg(long, value_name = "N", help_heading = HEADING, value_parser = value_parser!(u16).range(1..=1000))]
    #[arg(default_value_t = SaturationLimits::default().region_size as u16)]
    region_limit: u16,
    /// How often a region that hit a limit and became cheaper is saturated
    #[arg(long, value_name = "N", help_heading = HEADING)]
    #[arg(default_value_t = SaturationLimits::default().rounds)]
    round_limit: usize,
}

impl Saturation {
    /// A file of costs joins `sources`.
    pub fn impose_on(&self, options: &mut Options, sources: &mut Sources) -> Result<(), Failure> {
        options.extractor = match self.extractor {
            Extractor::Tree => mplc_opt::Extractor::Tree,
            Extractor::Dag => mplc_opt::Extractor::Dag,
            Extractor::Exact => mplc_opt::Extractor::Exact,
        };
        let limits = &mut options.saturation;
        let enough = limits.function_nodes.max(self.node_limit.saturating_mul(2));
        limits.function_nodes = self.function_node_limit.unwrap_or(enough);
        (limits.nodes, limits.iterations) = (self.node_limit, self.iteration_limit);
        (limits.matches, limits.rounds) = (self.match_limit, self.round_limit);
        limits.nodes_per_instruction = self.instruction_node_limit;
        limits.region_size = self.region_limit.into();
        if let Some(path) = &self.costs {
            let name = path.to_string_lossy();
            let bytes = std::fs::read(path)
                .map_err(|error| Failure::cannot(format!("read `{name}`"), &error))?;
            let start = mplc_frontend::add_source_in(None, sources, &name, &bytes)?;
            options.costs = Costs::parse(sources.file(start).expect("the file was just added"))?;
        }
        Ok(())
    }
}
