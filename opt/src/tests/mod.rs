//! Tests of single passes and of whole pipelines.

mod arithmetic;
mod control;
mod counters;
mod files;
#[path = "../../../tests/generated/ir/mod.rs"]
mod generator;
mod scale;
mod threads;

use mplc_ir::interpret::{Host, Outcome, run};
use mplc_ir::{Module, Sources};

use crate::Options;
use crate::Pass;
pub use crate::random::Random;

pub fn read(text: &str) -> Module {
    let mut sources = Sources::default();
    let file = sources.add("test.ssa", text);
    mplc_ir::parse(&sources, file).unwrap_or_else(|fault| {
        let line = sources.locate(fault.span.start).map_or(1, |place| place.line);
        panic!("{}: line {line}: {:?}", fault.message, text.lines().nth(line - 1))
    })
}

/// The module after the passes, each of which is verified.
fn after(module: &Module, passes: &[&'static Pass]) -> Result<Module, crate::Error> {
    let mut module = module.clone();
    let passes = Some(passes.to_vec());
    crate::optimize(&mut module, &Options { verify_each: true, passes, ..Options::default() })?;
    Ok(module)
}

/// What a program prints, and how it ends.
fn interpret(module: &Module) -> (String, Outcome) {
    let mut output = Vec::new();
    let outcome = run(module, Host::new(&mut std::io::empty(), &mut output, &mut Vec::new()));
    (String::from_utf8_lossy(&output).into(), outcome)
}

#[test]
fn the_manual_lists_every_pass() {
    let manual =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/optimizer.md"))
            .unwrap();
    let mut group = "";
    let rows = Pass::all().iter().map(|pass| {
        let is_first = std::mem::replace(&mut group, pass.group()) != pass.group();
        let heading = if is_first { format!("**{group}** ") } else { String::new() };
        let aliases: Vec<_> = pass.aliases().iter().map(|alias| format!("`{alias}`")).collect();
        format!("| {heading}| `{}` | {} | {} |\n", pass.name, aliases.join(", "), pass.summary)
    });
    let table: String = rows.collect();
    assert!(manual.contains(&table), "the table should be\n{table}");
}
