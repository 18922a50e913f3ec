//! The race on small programs: mplc compiles each in MPL, and its peers compile the twin in C.

mod table;

use std::path::Path;

use super::compiler::Compiler;
use super::heat::{Finisher, Heat};
use super::options::Options;
use crate::suite::{self, Program, Result};
use table::{Cell, Row};

const START_UP: &str = "start-up";

/// Prints the tables, and tells whether every build gave the right answer.
pub fn race(options: &Options, scratch: &Path) -> Result<bool> {
    let mut programs = suite::programs()?;
    programs.retain(|program| program.name.contains(&options.filter));
    let start_up = START_UP.contains(&options.filter);
    if programs.is_empty() && !start_up {
        return Err(format!("no program has `{}` in its name", options.filter));
    }
    let mplc = || Compiler::mplc(&options.mplc, &options.flags);
    let peers = options.peers.iter().map(|name| Compiler::peer(name));
    let compilers = [mplc()].into_iter().chain(peers).collect::<Result<Vec<_>>>()?;
    let start_up = if start_up { Some([mplc()?, Compiler::peer("gcc-O2")?]) } else { None };

    let heat = Heat { compilers: &compilers, builds: options.runs, runs: options.runs, scratch };
    heat.describe();
    let mut all_right = true;
    if !programs.is_empty() {
        let rows = |program: &Program| measure(&heat, program, Some(&program.size("TIMING")?));
        let (compiled, ran): (Vec<_>, Vec<_>) = programs.iter().map(rows).collect::<Result<_>>()?;
        table::print("Run time", &compilers, &ran);
        table::print("Compile time", &compilers, &compiled);
        all_right &= ran.iter().flat_map(|row| &row.cells).all(Cell::is_ok);
    }
    if let Some(compilers) = &start_up {
        let hello = |extension| suite::path(START_UP).join("hello").with_extension(extension);
        let program = Program { name: "hello".to_owned(), mpl: hello("mpl"), c: hello("c") };
        let (compiled, _) = measure(&Heat { compilers, ..heat }, &program, None)?;
        all_right &= compiled.cells.iter().all(Cell::is_ok);
        table::print("Start-up", compilers, &[compiled]);
    }
    Ok(all_right)
}

/// The program's compile times and run times. A failure or a wrong answer voids both.
fn measure(heat: &Heat, program: &Program, size: Option<&str>) -> Result<(Row, Row)> {
    let verdicts = heat.run(&program.name, [&program.mpl, &program.c], size)?;
    let row = |time: fn(&Finisher) -> _| Row {
        name: program.name.clone(),
        cells: verdicts.iter().map(|it| it.as_ref().map(time).map_err(|&words| words)).collect(),
    };
    Ok((row(|it| it.compiled.time), row(|it| it.ran.time)))
}
