//! Prints the control-flow graphs of a module for Graphviz: a box of IR text for each block.

use crate::analysis::Cfg;
use crate::{Block, Function, Module, Op, Table};

/// The control-flow graph of each function, for Graphviz.
pub fn dot(module: &Module) -> String {
    let mut text = String::from("digraph module {\n");
    for kind in ["graph", "node", "edge"] {
        text += &format!("  {kind} [fontname=\"monospace\", fontsize=10];\n");
    }
    text += "  node [shape=box];\n";
    for (number, function) in module.functions.iter().enumerate() {
        text += &cluster(module, function, &format!("f{number}"));
    }
    text + "}\n"
}

fn cluster(module: &Module, function: &Function, id: &str) -> String {
    // The order in which the printer numbers the blocks.
    let cfg = Cfg::new(function);
    let unreachable = function.live_blocks().filter(|&block| !cfg.is_reachable(block));
    let order: Vec<Block> = cfg.order().iter().copied().chain(unreachable).collect();
    let mut numbers = Table::filled(function.blocks.len(), 0);
    order.iter().enumerate().for_each(|(number, &block)| numbers[block] = number);

    let listing = crate::print_function(module, function);
    let mut lines = listing.lines().peekable();
    let heading = std::iter::from_fn(|| lines.next_if(|&line| line != "b0:"));
    let heading = label(heading.map(|line| line.trim_end_matches(" {")));
    let mut text = format!("  subgraph cluster_{id} {{\n    label={heading};\n    labeljust=l;\n");
    for (number, &block) in order.iter().enumerate() {
        let code = label(lines.by_ref().take(1 + function.blocks[block].len()));
        text += &format!("    {id}_b{number} [label={code}];\n");
        let (op, targets) = (function[function.terminator(block)].op, function.successors(block));
        for (index, &target) in targets.iter().enumerate() {
            let choice = match op {
                Op::Branch => (index == 0).to_string(),
                Op::Switch if index + 1 < targets.len() => index.to_string(),
                Op::Switch => "else".into(),
                _ => String::new(),
            };
            let target = numbers[target];
            text += &format!("    {id}_b{number} -> {id}_b{target} [label=\"{choice}\"];\n");
        }
    }
    text + "  }\n"
}

/// Left-aligned lines. Graphviz reads both backslash escapes and HTML entities in a label.
fn label<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let escape = |line: &str| line.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", lines.map(|line| escape(line) + r"\l").collect::<String>())
}
