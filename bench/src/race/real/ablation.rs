//! What each pass is worth on the real programs: the pipeline without it, over the full pipeline.
//!
//! Only figures without noise are taken, the instructions executed and the size of the code. A
//! program whose object does not change is not run again, and any other must print the same.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::figures::{code_bytes, count_instructions};
use crate::method::geomean;
use crate::race::compiler::Compiler;
use crate::race::heat::link;
use crate::race::{about, clock};
use crate::suite::Result;

/// One build of one program.
#[derive(Clone)]
struct Build {
    object: Vec<u8>,
    output: String,
    executed: f64,
    size: f64,
}

/// A program's figures without a pass, over those with it.
struct Change {
    program: &'static str,
    executed: f64,
    size: f64,
}

/// Prints a row for each pass as soon as it is measured. `all` stands for every pass.
pub fn run(
    mplc: &Compiler,
    passes: &[String],
    modules: &[(&'static str, PathBuf)],
    scratch: &Path,
) -> Result<()> {
    let passes = if passes == ["all"] { all_passes(mplc)? } else { passes.to_vec() };
    let full = |(_, module): &(_, PathBuf)| build(mplc, None, module, scratch);
    let baselines = modules.iter().map(full).collect::<Result<Vec<_>>>()?;
    println!("| Without | Executed | Code size | Changed | Most executed |");
    println!("| --- | ---: | ---: | ---: | --- |");
    for pass in &passes {
        let mut changes = Vec::new();
        for ((program, module), baseline) in modules.iter().zip(&baselines) {
            let without = build(mplc, Some((pass, baseline)), module, scratch)?;
            if without.output != baseline.output {
                return Err(format!("{program} prints something else without {pass}"));
            }
            let (executed, size) =
                (without.executed / baseline.executed, without.size / baseline.size);
            changes.extend((without.object != baseline.object).then_some(Change {
                program,
                executed,
                size,
            }));
        }
        println!("{}", row(pass, &changes, modules.len()));
    }
    Ok(())
}

/// The passes are the indented lines of `--list-passes`, after its heading.
fn all_passes(mplc: &Compiler) -> Result<Vec<String>> {
    let listing = clock::run(Command::new(&mplc.command).arg("--list-passes"))?.output;
    let rows = listing.lines().skip(1).filter(|line| line.starts_with(' '));
    Ok(rows.filter_map(|line| line.split_whitespace().next()).map(str::to_owned).collect())
}

fn build(
    mplc: &Compiler,
    without: Option<(&str, &Build)>,
    module: &Path,
    scratch: &Path,
) -> Result<Build> {
    let executable = scratch.join("ablated");
    let path = executable.with_extension("o");
    let disabling = without.map(|(pass, _)| format!("--disable-pass={pass}"));
    let compilation = clock::run(mplc.compile(module, &path).args(disabling))?;
    let object = fs::read(&path).map_err(about(&path))?;
    if let Some((_, baseline)) = without.filter(|(_, baseline)| baseline.object == object) {
        return Ok(baseline.clone());
    }
    link(compilation, &executable)?;
    let (executed, output) = count_instructions(&executable)?;
    Ok(Build { object, output, executed: executed as f64, size: code_bytes(&path)? as f64 })
}

/// The geomeans are over all the programs, changed or not.
fn row(pass: &str, changes: &[Change], programs: usize) -> String {
    let mean = |figure: fn(&Change) -> f64| {
        let mut ratios: Vec<f64> = changes.iter().map(figure).collect();
        ratios.resize(programs, 1.0);
        geomean(&ratios).unwrap_or(1.0)
    };
    let most = changes.iter().max_by(|a, b| a.executed.total_cmp(&b.executed));
    let most = most.map_or_else(String::new, |it| format!("{} {:.3}", it.program, it.executed));
    let (executed, size) = (mean(|it| it.executed), mean(|it| it.size));
    format!("| {pass} | {executed:.3} | {size:.3} | {} of {programs} | {most} |", changes.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_that_did_not_change_counts_as_one() {
        let changes = [Change { program: "lua", executed: 1.21, size: 0.25 }];
        assert_eq!(row("licm", &changes, 2), "| licm | 1.100 | 0.500 | 1 of 2 | lua 1.210 |");
        assert_eq!(row("tile", &[], 2), "| tile | 1.000 | 1.000 | 0 of 2 |  |");
    }
}
