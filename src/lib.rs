//! The `mplc` command: an optimizing compiler for MPL, Bril and its own IR text, to x86-64 Linux.
//!
//! ```console
//! $ echo '"String" use {} () {} ["Hello\n" print] "main" exportFunction' >hello.mpl
//! $ mplc run hello.mpl
//! Hello
//! ```
//!
//! This crate reads the command line, runs the stages, and reports what went wrong. Call [`main`]
//! to get all of that with passes of your own. The stages are the libraries [`frontend`], [`opt`]
//! and [`backend_x86`], which share [`ir`]. They are re-exported, so one dependency is enough.

// Each module uses only those above it. The blank lines keep rustfmt from sorting them.
mod diagnostics;

mod pass_command;

mod cli;

mod driver;

mod commands;

mod crash;

use std::process::ExitCode;

use mplc_ir::Sources;
use mplc_opt::Pass;

use diagnostics::failure::Failure;

pub use {
    mplc_backend_x86 as backend_x86, mplc_frontend as frontend, mplc_ir as ir, mplc_opt as opt,
};

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct ExamplesOfTheManual;

/// Carries out the command line of this process, as the `mplc` command does.
///
/// Every option that takes the name of a pass also knows `own_passes`. They run where `--passes`
/// names them. Call this from your `main` and return its result: it sets the panic hook, it may end
/// the process, and `bench` compiles by running the same executable again.
///
/// ```no_run
/// use mplc::opt::Pass;
///
/// fn main() -> std::process::ExitCode {
///     let sizes = Pass::on_functions("sizes", "Reports the size of each function", |it, context| {
///         context.remark(it.pos, || format!("{} instructions", it.size()));
///         false
///     });
///     mplc::main(&[sizes])
/// }
/// ```
pub fn main(own_passes: &[&'static Pass]) -> ExitCode {
    cli::catalog::set_own_passes(own_passes);
    crash::silence_panics();
    let args = Vec::from_iter(std::env::args_os());
    let request = commands::parse(&args);
    let mut sources = Sources::default();
    let failure =
        match (crash::catch(|| commands::carry_out(&request, &mut sources)), request.build()) {
            (Ok(status), _) => return status.into(),
            (Err(Failure::Internal(error)), Some(build)) => {
                Failure::Internal(crash::with_reproducer(error, &args, build, &sources))
            }
            (Err(Failure::Error(error)), _) => Failure::Error(crash::with_origin(error)),
            (Err(failure), _) => failure,
        };
    failure.report(&sources).into()
}
