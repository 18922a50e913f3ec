//! The compilers that race: mplc on the MPL programs, and its peers on the C twins.

use std::path::Path;
use std::process::Command;

use mplc_bench::method::CLANG;
use mplc_bench::suite::{EXACT_REALS, Result};

use crate::clock;

/// Each peer's name, the commands that it may be installed as, and its flags.
const PEERS: &[(&str, &[&str], &[&str])] = &[
    ("clang-O2", CLANG, &["-O2"]),
    ("gcc-O2", &["gcc"], &["-O2"]),
    ("clang-O3-native", CLANG, &["-O3", "-march=native"]),
];

pub fn peer_names() -> Vec<String> {
    PEERS.iter().map(|&(name, ..)| name.to_owned()).collect()
}

/// An installed compiler, with the flags that make it write an object.
pub struct Compiler {
    pub name: String,
    pub version: String,
    pub flags: Vec<String>,
    command: String,
}

impl Compiler {
    pub fn mplc(command: &str, more_flags: &[String]) -> Result<Self> {
        let more_flags = more_flags.iter().map(String::as_str);
        Self::find("mplc", &[command], ["--emit=obj", "-ndebug"].into_iter().chain(more_flags))
    }

    pub fn peer(name: &str) -> Result<Self> {
        let Some(&(_, commands, flags)) = PEERS.iter().find(|peer| peer.0 == name) else {
            return Err(format!("`{name}` is not a peer; choose from {}", peer_names().join(", ")));
        };
        Self::find(name, commands, flags.iter().copied().chain([EXACT_REALS, "-c"]))
    }

    fn find<'a>(
        name: &str,
        commands: &[&str],
        flags: impl Iterator<Item = &'a str>,
    ) -> Result<Self> {
        for &command in commands {
            if let Ok(run) = clock::run(Command::new(command).arg("--version")) {
                return Ok(Self {
                    name: name.to_owned(),
                    version: run.output.lines().next().unwrap_or_default().to_owned(),
                    flags: flags.map(str::to_owned).collect(),
                    command: command.to_owned(),
                });
            }
        }
        Err(format!("{name} is missing: cannot run {}", commands.join(" or ")))
    }

    /// The command that compiles `source` to `object`.
    pub fn compile(&self, source: &Path, object: &Path) -> Command {
        let mut command = Command::new(&self.command);
        command.args(&self.flags).arg(source).arg("-o").arg(object);
        command
    }
}
