//! Tests of whole pipelines, on programs that are too large or too many for a file.

mod arithmetic;
mod control;
mod counters;
mod scale;
mod threads;

use mplc_ir::Module;
use mplc_opt::{Error, Options, Pass, optimize};

/// The module after the passes, each of which is verified.
fn after(module: &Module, passes: &[&'static Pass]) -> Result<Module, Error> {
    let mut module = module.clone();
    let mut options = Options::default();
    (options.passes, options.verify_each) = (Some(passes.to_vec()), true);
    optimize(&mut module, &options)?;
    Ok(module)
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
