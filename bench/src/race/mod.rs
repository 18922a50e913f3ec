//! Races mplc against C compilers, in the speed of the code and of the compiler. This is what
//! `cargo bench` runs; see `bench/README.md`.

mod clock;
mod compiler;
mod heat;
mod options;
mod real;
mod twins;

use std::path::Path;
use std::process::ExitCode;
use std::{env, fs};

use crate::suite::Result;
use options::Options;
pub use options::Suite;

/// Races the compiler at `mplc` as the command line asks. Every file that this makes is in `folder`.
pub fn main(suite: Suite, mplc: &str, folder: &Path) -> ExitCode {
    // `cargo bench` adds `--bench`. Without it this is `cargo test --all-targets`, whose
    // unoptimized compiler is not worth timing.
    let mut words: Vec<String> = env::args().skip(1).collect();
    if words.pop_if(|word| word == "--bench").is_none() {
        eprintln!("{}", suite.usage());
        return ExitCode::SUCCESS;
    }
    let options = Options::parse(suite, mplc, words.into_iter());
    if let Err(message) = options.and_then(|options| race(suite, &options, folder)) {
        eprintln!("error: {message}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn race(suite: Suite, options: &Options, folder: &Path) -> Result<()> {
    if options.help {
        println!("{}", suite.usage());
        return Ok(());
    }
    let scratch = folder.join(format!("bench-{}", std::process::id()));
    fs::create_dir_all(&scratch).map_err(about(&scratch))?;
    let all_right = match suite {
        Suite::Twins => twins::race(options, &scratch),
        Suite::Real => real::race(options, &scratch, &folder.join("real")),
    };
    let _ = fs::remove_dir_all(&scratch);
    if all_right? { Ok(()) } else { Err("some programs failed or gave wrong answers".to_owned()) }
}

/// Turns an error into a message that names the file.
fn about<E: std::fmt::Display>(path: &Path) -> impl Fn(E) -> String {
    move |error| format!("{}: {error}", path.display())
}
