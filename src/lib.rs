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

// Each module uses only those above it.
mod diagnostics;

mod cli;

mod driver;

mod commands;

mod crash;

use std::process::ExitCode;

use mplc_ir::Sources;

use diagnostics::failure::Failure;

/// Carries out the command line of this process.
pub fn main() -> ExitCode {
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
            (Err(failure), _) => failure,
        };
    failure.report(&sources).into()
}
