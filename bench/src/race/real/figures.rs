//! What is measured of each build of a real program.

use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::process::Command;

use goblin::elf::Elf;

use crate::race::heat::Finisher;
use crate::race::{about, clock};
use crate::suite::Result;

/// A quantity of which less is better.
pub struct Figure {
    /// Its name and its unit.
    pub heading: &'static str,
    pub read: fn(&Finisher) -> Result<f64>,
}

const KIB: f64 = 1024.0;

pub static USUAL: [Figure; 4] = [
    Figure { heading: "Run time, ms", read: |it| Ok(it.ran.time.as_secs_f64() * 1e3) },
    Figure { heading: "Code size, KiB", read: |it| Ok(code_bytes(&it.object)? as f64 / KIB) },
    Figure { heading: "Compile time, ms", read: |it| Ok(it.compiled.time.as_secs_f64() * 1e3) },
    Figure {
        heading: "Compile memory, MiB",
        read: |it| Ok(it.compiled.peak_bytes as f64 / (KIB * KIB)),
    },
];

/// This one has no noise, but takes valgrind and is slow.
pub static EXECUTED: Figure = Figure {
    heading: "Executed, millions",
    read: |it| Ok(count_instructions(&it.executable)?.0 as f64 / 1e6),
};

pub fn code_bytes(object: &Path) -> Result<u64> {
    let bytes = fs::read(object).map_err(about(object))?;
    let sections = Elf::parse(&bytes).map_err(about(object))?.section_headers;
    Ok(sections.iter().filter(|it| it.is_executable()).map(|it| it.sh_size).sum())
}

/// The machine instructions of one run, those of the C library included, and what it printed.
pub fn count_instructions(executable: &Path) -> Result<(u64, String)> {
    let profile = executable.with_extension("profile");
    let mut destination = OsString::from("--cachegrind-out-file=");
    destination.push(&profile);
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--tool=cachegrind", "--cache-sim=no"]).arg(destination).arg(executable);
    let output = clock::run(&mut valgrind)?.output;
    let text = fs::read_to_string(&profile).map_err(about(&profile))?;
    Ok((total_of(&text).ok_or("valgrind wrote no total").map_err(about(&profile))?, output))
}

/// A profile of Cachegrind ends with the total of each event, and instructions are the first.
fn total_of(profile: &str) -> Option<u64> {
    let totals = profile.lines().rev().find_map(|line| line.strip_prefix("summary:"))?;
    totals.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_is_the_first_total_of_a_whole_profile() {
        let counts = "events: Ir Bc\nfl=a.c\nfn=main\n3 17 2\n";
        assert_eq!(total_of(&format!("{counts}summary: 5000000017 2\n")), Some(5_000_000_017));
        assert_eq!(total_of(counts), None);
    }
}
