//! Races commands by their CPU time.

use std::process::Command;
use std::time::Duration;

use crate::process::{self, Finished};
use crate::suite::Result;

/// Far above what any program needs, so that only a hang reaches it.
pub const RUN_LIMIT: Duration = Duration::from_secs(60);
/// The same for a compiler or another tool.
pub const BUILD_LIMIT: Duration = Duration::from_secs(900);

/// What a command printed, and the CPU time and the memory that it took.
pub struct Run {
    pub output: String,
    pub time: Duration,
    pub peak_bytes: u64,
}

/// Runs a tool that must succeed.
pub fn run(command: &mut Command) -> Result<Run> {
    run_within(command, BUILD_LIMIT)
}

fn run_within(command: &mut Command, limit: Duration) -> Result<Run> {
    let ran = process::run_with_memory(command, limit);
    match ran.map_err(|error| format!("cannot run {command:?}: {error}"))? {
        Some((Finished { status, output, time, .. }, peak_bytes)) if status.success() => {
            Ok(Run { output: output.text, time, peak_bytes })
        }
        Some((Finished { status, errors, .. }, _)) => {
            Err(format!("{command:?} failed ({status})\n{}", errors.text))
        }
        None => Err(format!("{command:?} was stopped after {limit:?}")),
    }
}

/// Runs the commands in turn, `rounds` times over, so that a slow spell hits them all, and gives
/// the fastest run of each. A command is out once it fails or changes its output.
pub fn race(mut commands: Vec<Command>, rounds: u32, limit: Duration) -> Vec<Result<Run>> {
    let run = |command: &mut Command| run_within(command, limit);
    let mut fastest: Vec<_> = commands.iter_mut().map(run).collect();
    for _ in 1..rounds {
        for (command, fastest) in commands.iter_mut().zip(&mut fastest) {
            let Ok(best) = fastest else { continue };
            match run(command) {
                Ok(next) if next.output == best.output => best.time = best.time.min(next.time),
                Ok(_) => *fastest = Err(format!("{command:?} prints something else each time")),
                Err(message) => *fastest = Err(message),
            }
        }
    }
    fastest
}
