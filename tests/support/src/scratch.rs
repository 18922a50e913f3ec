//! Runs commands in a scratch folder, with a time limit.

use std::env;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

/// Far above what any test needs, so that only a hang reaches it.
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// What a command did.
#[derive(Debug)]
pub struct Ran {
    /// As a shell reports it: 128 plus the number of a signal.
    pub status: i32,
    /// What it wrote to standard output.
    pub stdout: String,
    /// What it wrote to standard error.
    pub stderr: String,
}

/// A folder that commands run in, deleted on drop.
pub struct Scratch {
    root: tempfile::TempDir,
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new()
    }
}

impl Scratch {
    /// An empty folder.
    pub fn new() -> Self {
        let scratch = Self { root: tempfile::tempdir().unwrap() };
        fs::create_dir(scratch.path("")).unwrap();
        scratch
    }

    /// The path of a file in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join("work").join(name)
    }

    /// A command that runs in the folder.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path(""));
        command
    }

    /// The `mplc` that Cargo built for the running test, as a command that runs in the folder.
    pub fn mplc(&self) -> Command {
        // Older versions of Cargo set the variable only while they compile a test. They put the
        // test in `deps`, a folder beside the binaries.
        let beside_deps = || env::current_exe().unwrap().with_file_name("../mplc").into();
        self.command(env::var_os("CARGO_BIN_EXE_mplc").unwrap_or_else(beside_deps))
    }

    /// Runs `command` to its end. Its streams are files, which cannot fill up as pipes do.
    pub fn run(&self, command: &mut Command, stdin: &str) -> Ran {
        let [input, output, errors] = ["in", "out", "err"].map(|name| self.root.path().join(name));
        fs::write(&input, stdin).unwrap();
        command.stdin(File::open(input).unwrap());
        command.stdout(File::create(&output).unwrap()).stderr(File::create(&errors).unwrap());
        let (mut child, started) = (command.spawn().unwrap(), Instant::now());
        let status = loop {
            if let Some(status) = child.try_wait().unwrap() {
                break status;
            }
            if started.elapsed() > TIME_LIMIT {
                child.kill().unwrap();
            }
            std::thread::sleep(Duration::from_millis(1));
        };
        let read = |path| String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
        let status = status.code().or(status.signal().map(|signal| 128 + signal)).unwrap();
        Ran { status, stdout: read(output), stderr: read(errors) }
    }
}
