//! The `mplc` command: reads the command line, runs the stages, and reports what went wrong.

mod bench;
mod cli;
mod driver;
mod explore;
mod export;
mod failure;
mod link;
mod output;
mod pipeline;
mod render;
mod reports;
mod rules;
mod run;

use std::process::ExitCode;

use mplc_ir::Sources;

use cli::Request;

fn main() -> ExitCode {
    let mut sources = Sources::default();
    let status = match cli::parse(std::env::args_os()) {
        Request::Bench(request) => bench::run(&request),
        Request::Compile(compile) => driver::compile(&compile, &mut sources).map(|()| 0),
        Request::Explore(explore) => explore::run(&explore, &mut sources).map(|()| 0),
        Request::ListPasses => reports::list_passes().map(|()| 0),
        Request::Rules(command) => rules::run(&command, &mut sources),
        Request::Run(run) => run::run(&run, &mut sources),
    };
    ExitCode::from(status.unwrap_or_else(|failure| failure.report(&sources)))
}
