//! The race on real programs: mplc and `clang -O2` compile the same unoptimized module of LLVM IR.
//!
//! Neither pays for parsing C, and both see the whole program, so only optimizers and back ends
//! are compared.

mod ablation;
mod figures;
mod module;
mod programs;
mod table;

use std::path::Path;

use super::compiler::{self, Compiler};
use super::heat::Heat;
use super::options::Options;
use crate::suite::Result;
use figures::Figure;
use module::Toolchain;
use programs::Program;
use table::Row;

/// Prints a table for each group, and tells whether every build gave the right answer. The
/// libraries' sources and their modules stay in `cache`.
pub fn race(options: &Options, scratch: &Path, cache: &Path) -> Result<bool> {
    let groups = programs::select(&options.filter)?;
    let clang = Compiler::peer("clang-O2")?;
    let toolchain = Toolchain::beside(&clang)?;
    let compilers = [Compiler::mplc(&options.mplc, &options.flags)?, clang];
    if !options.ablated.is_empty() {
        compiler::require("valgrind", "install it, or leave out --ablate")?;
        let programs = groups.into_iter().flat_map(|(_, programs)| programs);
        let module = |program: &Program| Ok((program.name, toolchain.module(program, cache)?));
        let modules = programs.map(module).collect::<Result<Vec<_>>>()?;
        return ablation::run(&compilers[0], &options.ablated, &modules, scratch).map(|()| true);
    }
    let mut figures: Vec<&Figure> = figures::USUAL.iter().collect();
    if options.count {
        compiler::require("valgrind", "install it, or leave out --count")?;
        figures.push(&figures::EXECUTED);
    }

    let heat = Heat { compilers: &compilers, builds: options.builds, runs: options.runs, scratch };
    heat.describe();
    let mut all_right = true;
    for (group, programs) in groups {
        let row = |program| measure(&heat, program, &toolchain.module(program, cache)?, &figures);
        let rows = programs.into_iter().map(row).collect::<Result<Vec<_>>>()?;
        print!("\n{}", table::markdown(group, &figures, &rows));
        all_right &= rows.iter().all(|row| row.pairs.is_ok());
    }
    Ok(all_right)
}

fn measure(heat: &Heat, program: &Program, module: &Path, figures: &[&Figure]) -> Result<Row> {
    let verdicts = heat.run(program.name, [module; 2], None)?;
    let pairs = match (&verdicts[0], &verdicts[1]) {
        (Ok(mplc), Ok(clang)) => {
            let pair = |figure: &&Figure| Ok([(figure.read)(mplc)?, (figure.read)(clang)?]);
            Ok(figures.iter().map(pair).collect::<Result<_>>()?)
        }
        (&Err(words), _) | (_, &Err(words)) => Err(words),
    };
    Ok(Row { name: program.name, pairs })
}
