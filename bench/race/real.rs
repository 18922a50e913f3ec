//! Races mplc against clang on real C programs. See `bench/README.md`.

use mplc_bench::race::{self, Suite};

fn main() -> std::process::ExitCode {
    race::main(Suite::Real, env!("CARGO_BIN_EXE_mplc"), env!("CARGO_TARGET_TMPDIR").as_ref())
}
