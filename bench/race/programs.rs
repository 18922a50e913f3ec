//! Races mplc on the MPL programs against C compilers on their twins. See `bench/README.md`.

use mplc_bench::race::{self, Suite};

fn main() -> std::process::ExitCode {
    race::main(Suite::Twins, env!("CARGO_BIN_EXE_mplc"), env!("CARGO_TARGET_TMPDIR").as_ref())
}
