//! `--list-passes`: the passes by group, and then the pipelines in the form that `--passes` takes.

use std::fmt::Write;

use mplc_opt::Pass;

use crate::cli::catalog::{Catalog, level_named};
use crate::diagnostics::failure::Failure;
use crate::driver::output;

pub fn run() -> Result<(), Failure> {
    let passes = Catalog::new(&[])?.passes;
    let known_as = |pass: &Pass| pass.aliases().join(", ");
    let name_width = passes.iter().map(|pass| pass.name.len()).max().unwrap_or_default();
    let alias_width = passes.iter().map(|pass| known_as(pass).len()).max().unwrap_or_default();
    let row = |name: &str, aliases: &str, summary: &str| {
        format!("  {name:<name_width$}  {aliases:<alias_width$}  {summary}\n")
    };
    let mut text = row("pass", "known as", "what it does");
    for group in passes.chunk_by(|a, b| a.group() == b.group()) {
        let _ = writeln!(text, "\n{}", group[0].group());
        text.extend(group.iter().map(|pass| row(pass.name, &known_as(pass), pass.summary)));
    }
    for level in ["O1", "O2", "O3"] {
        let pipeline = level_named(level).into_iter().flatten();
        let entries: Vec<String> = pipeline.map(ToString::to_string).collect();
        let _ = writeln!(text, "\n-{level}: {}", entries.join(","));
    }
    output::print(text.as_bytes())
}
