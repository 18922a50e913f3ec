//! Runs the user's command on a candidate, under a time limit.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::diagnostics::failure::Failure;
use crate::driver::signals::{self, Delay, Scratch};

pub enum Verdict {
    Interesting,
    Failed(ExitStatus),
    TimedOut,
}

pub struct Test<'a> {
    /// The program and its arguments.
    words: &'a [OsString],
    limit: Duration,
    /// Lets the search save its result when it is interrupted.
    _delay: Delay,
}

impl<'a> Test<'a> {
    pub fn new(words: &'a [OsString], limit: Duration) -> Self {
        Self { words, limit, _delay: Delay::start() }
    }

    pub fn run(&self, text: &str) -> Result<Verdict, Failure> {
        let scratch = Scratch::new()?;
        let path = scratch.path().join("candidate.ssa");
        fs::write(&path, text).map_err(Scratch::unwritable)?;
        let (program, args) = self.words.split_first().expect("the command is required");
        let mut command = Command::new(program);
        command.args(args.iter().map(|arg| if arg == "{}" { path.as_os_str() } else { arg }));
        command.args(args.iter().all(|arg| arg != "{}").then_some(&path));
        // What the command leaves behind, such as a reproducer for each crash, goes with the folder.
        command.env("TMPDIR", scratch.path());
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        let cannot_run = |error| Failure::cannot(format!("run `{}`", program.display()), &error);
        // Candidates often loop for ever, and in a group they can be stopped with their shell.
        let mut child = command.process_group(0).spawn().map_err(cannot_run)?;
        let deadline = Instant::now() + self.limit;
        while Instant::now() < deadline && signals::check().is_ok() {
            match child.try_wait().map_err(cannot_run)? {
                Some(status) if status.success() => return Ok(Verdict::Interesting),
                Some(status) => return Ok(Verdict::Failed(status)),
                None => thread::sleep(Duration::from_millis(1)),
            }
        }
        signals::end_group(child).map_err(cannot_run)?;
        signals::check().map(|()| Verdict::TimedOut)
    }
}
