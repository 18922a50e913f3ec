//! The hunt for miscompiles: random programs must print the same however they are compiled.
//!
//! `program` asks `tests/generators` for the program of a kind and a seed. `worker` checks a batch
//! of them in a process of its own, so that `hunt` outlives a compiler that crashes or hangs.
//! `firings` counts what the passes did on the way. See `docs/testing.md`.

mod firings;
mod hunt;
mod native;
mod program;
mod worker;

use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{Parser, ValueEnum};
use libtest_mimic::{Arguments, Trial};

use program::{Kind, Program};

/// Compiles random programs in several ways and compares what they print.
#[derive(Parser)]
struct Request {
    /// How many programs to try, of which a costly kind gets fewer [default: the quick slice]
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// Try programs for this long instead
    #[arg(long, value_name = "M", conflicts_with = "count")]
    minutes: Option<f64>,
    /// Where the seeds of each kind start
    #[arg(long, value_name = "S", default_value_t = 0)]
    first_seed: u32,
    /// The kinds of program [default: all]
    #[arg(long = "kind", value_name = "KIND", value_delimiter = ',')]
    #[arg(default_values = Kind::value_variants().iter().map(|kind| kind.name()))]
    #[arg(hide_default_value = true)]
    kinds: Vec<Kind>,
    /// How many batches to check at once [default: one for each core]
    #[arg(long, value_name = "J")]
    jobs: Option<std::num::NonZeroUsize>,
    /// Stop at the first fault
    #[arg(long)]
    fail_fast: bool,
    /// Print the program of the first seed and kind, and check nothing
    #[arg(long)]
    print: bool,
    /// Check one batch in this process, with this folder for its files
    #[arg(long, hide = true)]
    worker: Option<std::path::PathBuf>,
}

fn main() -> ExitCode {
    let request = match Request::try_parse() {
        Ok(request) if std::env::args_os().len() > 1 => request,
        Err(error) if error.kind() != ErrorKind::UnknownArgument => error.exit(),
        _ => return quick_slice(),
    };
    let (kind, first) = (request.kinds[0], u64::from(request.first_seed));
    let outcome = match &request.worker {
        Some(folder) => worker::check(kind, first..first + request.count.unwrap_or(1), folder),
        None if request.print => {
            print!("{}", Program::new(kind, first).text);
            Ok(())
        }
        None => hunt::run(&request),
    };
    outcome
        .inspect_err(|fault| eprintln!("{fault}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

/// The default request as an ordinary test, which obeys the filters and flags of `cargo test`.
fn quick_slice() -> ExitCode {
    let slice = || Ok(hunt::run(&Request::parse_from(["generated", "--fail-fast"]))?);
    let trial = Trial::test("random_programs_print_the_same_in_every_mode", slice);
    libtest_mimic::run(&Arguments::from_args(), vec![trial]).exit_code()
}
