//! Measures the CPU time of commands, which other work on the machine disturbs less than the
//! time on the wall. It counts every thread, and the processes that a command waits for.

use std::process::Command;
use std::time::Duration;

use crate::suite::Result;

/// What a command printed, and the CPU time that it took.
pub struct Run {
    pub output: String,
    pub time: Duration,
}

/// Runs a command that must succeed.
pub fn run(command: &mut Command) -> Result<Run> {
    let before = time_of_children();
    let output = command.output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    let time = time_of_children() - before;
    if !output.status.success() {
        let errors = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{command:?} failed ({})\n{errors}", output.status));
    }
    Ok(Run { output: String::from_utf8_lossy(&output.stdout).into_owned(), time })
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

/// The user and system time of all the children that have ended.
#[allow(unsafe_code)] // The standard library has no such clock, and that of /proc ticks in 10 ms.
fn time_of_children() -> Duration {
    /// `struct rusage` on x86-64 Linux. A time is seconds and microseconds.
    #[repr(C)]
    #[derive(Default)]
    struct Usage {
        times: [[u64; 2]; 2],
        counters: [u64; 14],
    }
    const RUSAGE_CHILDREN: i32 = -1;
    unsafe extern "C" {
        safe fn getrusage(who: i32, usage: &mut Usage) -> i32;
    }

    let mut usage = Usage::default();
    assert_eq!(getrusage(RUSAGE_CHILDREN, &mut usage), 0);
    let duration =
        |[seconds, micros]: [u64; 2]| Duration::from_micros(seconds * 1_000_000 + micros);
    usage.times.into_iter().map(duration).sum()
}
