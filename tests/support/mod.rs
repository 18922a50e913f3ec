//! Runs commands in a scratch folder, with a time limit.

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
    pub stdout: String,
    pub stderr: String,
}

/// A folder that commands run in, deleted on drop.
pub struct Scratch {
    root: tempfile::TempDir,
}

impl Scratch {
    pub fn new() -> Self {
        let scratch = Self { root: tempfile::tempdir().unwrap() };
        fs::create_dir(scratch.path("")).unwrap();
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join("work").join(name)
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path(""));
        command
    }

    pub fn mplc(&self) -> Command {
        self.command(env!("CARGO_BIN_EXE_mplc"))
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
