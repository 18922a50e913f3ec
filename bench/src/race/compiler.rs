//! The compilers that race: mplc and its peers.

use std::path::Path;
use std::process::Command;

use super::clock;
use crate::method::CLANG;
use crate::suite::{EXACT_REALS, Result};

/// Each peer's name, the commands that it may be installed as, and its flags.
const PEERS: &[(&str, &[&str], &[&str])] = &[
    ("clang-O2", CLANG, &["-O2"]),
    ("gcc-O2", &["gcc"], &["-O2"]),
    ("clang-O3-native", CLANG, &["-O3", "-march=native"]),
];

pub fn peer_names() -> Vec<String> {
    PEERS.iter().map(|&(name, ..)| name.to_owned()).collect()
}

/// Checks that a tool is installed, so that a race does not fail after minutes of work.
pub fn require(tool: &str, advice: &str) -> Result<()> {
    let ran = clock::run(Command::new(tool).arg("--version"));
    ran.map(drop).map_err(|_| format!("cannot run {tool}: {advice}"))
}

/// An installed compiler, with the flags that make it write an object.
pub struct Compiler {
    pub name: String,
    pub version: String,
    pub flags: Vec<String>,
    pub command: String,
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
        Err(format!(
            "{name} is missing: cannot run {}; install it, or check the path",
            commands.join(" or ")
        ))
    }

    /// The command that compiles `source` to `object`.
    pub fn compile(&self, source: &Path, object: &Path) -> Command {
        let mut command = Command::new(&self.command);
        command.args(&self.flags).arg(source).arg("-o").arg(object);
        command
    }
}
