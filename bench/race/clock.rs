//! Races commands by their CPU time.

use std::process::Command;
use std::time::Duration;

use mplc_bench::process::{self, Finished};
use mplc_bench::suite::Result;

/// Far above what any program needs, so that only a hang reaches it.
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// What a command printed, and the CPU time that it took.
pub struct Run {
    pub output: String,
    pub time: Duration,
}

/// Runs a command that must succeed.
pub fn run(command: &mut Command) -> Result<Run> {
    let ran = process::run(command, TIME_LIMIT);
    match ran.map_err(|error| format!("cannot run {command:?}: {error}"))? {
        Some(Finished { status, output, time, .. }) if status.success() => {
            Ok(Run { output: output.text, time })
        }
        Some(Finished { status, errors, .. }) => {
            Err(format!("{command:?} failed ({status})\n{}", errors.text))
        }
        None => Err(format!("{command:?} was stopped after {TIME_LIMIT:?}")),
    }
}

/// Runs the commands in turn, `rounds` times over, so that a slow spell hits them all, and gives
/// the fastest run of each. A command is out once it fails or changes its output.
pub fn race(mut commands: Vec<Command>, rounds: u32) -> Vec<Result<Run>> {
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
