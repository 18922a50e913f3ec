//! The `mplc` command: an optimizing compiler for MPL, Bril and its own IR text, to x86-64 Linux.
//!
//! ```console
//! $ echo '"String" use {} () {} ["Hello\n" print] "main" exportFunction' >hello.mpl
//! $ mplc run hello.mpl
//! Hello
//! ```
//!
//! This crate reads the command line, runs the stages, and reports what went wrong. The stages are
//! the libraries `mplc-frontend`, `mplc-opt` and `mplc-backend-x86`, which share `mplc-ir`.

mod bench;
mod cli;
mod crash;
mod dependencies;
mod driver;
mod explore;
mod export;
mod failure;
mod interrupt;
mod json;
mod limits;
mod link;
mod lookalike;
mod output;
mod pipeline;
mod reduce;
mod remarks;
mod render;
mod reports;
mod rules;
mod run;

use std::process::ExitCode;

use mplc_ir::Sources;

use cli::Request;
use failure::Failure;

fn main() -> ExitCode {
    crash::silence_panics();
    let args = Vec::from_iter(std::env::args_os());
    let request = cli::parse(&args);
    let mut sources = Sources::default();
    let failure = match (crash::catch(|| carry_out(&request, &mut sources)), request.build()) {
        (Ok(status), _) => return status.into(),
        (Err(Failure::Internal(error)), Some(build)) => {
            Failure::Internal(crash::with_reproducer(error, &args, build, &sources))
        }
        (Err(failure), _) => failure,
    };
    failure.report(&sources).into()
}

/// Returns the exit status.
fn carry_out(request: &Request, sources: &mut Sources) -> Result<u8, Failure> {
    match request {
        Request::Bench(request) => bench::run(request),
        Request::Compile(compile) => driver::compile(compile, sources).map(|()| 0),
        Request::Completions(shell) => output::print(&cli::completions(*shell)).map(|()| 0),
        Request::Explore(explore) => explore::run(explore, sources).map(|()| 0),
        Request::ListPasses => reports::list_passes().map(|()| 0),
        Request::Reduce(request) => reduce::run(request, sources).map(|()| 0),
        Request::Rules(command) => rules::run(command, sources),
        Request::Run(run) => run::run(run, sources),
    }
}
