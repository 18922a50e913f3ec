//! `--list-passes`: every pass, and then the pipelines in the form that `--passes` takes.

use std::fmt::Write;

use mplc_opt::Pass;

use crate::diagnostics::failure::Failure;
use crate::driver::output;

pub fn run() -> Result<(), Failure> {
    let mut text = String::new();
    for pass in Pass::all() {
        let _ = writeln!(text, "{:<22}{}", pass.name, pass.summary);
    }
    for (flag, level) in [("-O1", mplc_opt::Level::O1), ("-O2", mplc_opt::Level::O2)] {
        let names: Vec<&str> = level.passes().iter().map(|pass| pass.name).collect();
        let _ = writeln!(text, "\n{flag}: {}", names.join(","));
    }
    output::print(text.as_bytes())
}
