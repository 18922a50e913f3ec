//! Runs a command under a time limit, and measures its CPU time, which other work on the machine
//! disturbs less than the time on the wall. That counts every thread, and the processes that the
//! command waits for. Only one command may run at a time.

use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

/// A program that prints for ever must not use up the memory.
const KEPT_BYTES: u64 = 1 << 20;

/// What a command wrote to one stream.
#[derive(Clone, PartialEq, Eq)]
pub struct Stream {
    /// Its first mebibyte.
    pub text: String,
    /// A hash of all of it.
    digest: u64,
}

/// A command that ended within its limit.
pub struct Finished {
    /// How it ended.
    pub status: ExitStatus,
    /// Its standard output.
    pub output: Stream,
    /// Its standard error.
    pub errors: Stream,
    /// Its CPU time.
    pub time: Duration,
}

/// Runs `command` with an empty input. There is no result if it had to be stopped at `limit`.
pub fn run(command: &mut Command, limit: Duration) -> io::Result<Option<Finished>> {
    let (before, deadline) = (time_of_children(), Instant::now() + limit);
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let output = drain(child.stdout.take().expect("the stream is piped"));
    let errors = drain(child.stderr.take().expect("the stream is piped"));
    let ended = |stream: Receiver<Stream>| {
        stream.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()
    };
    let streams = ended(output).zip(ended(errors));
    let status = wait(&mut child, deadline)?;
    let time = time_of_children() - before;
    Ok(status.zip(streams).map(|(status, (output, errors))| Finished {
        status,
        output,
        errors,
        time,
    }))
}

/// A process closes its streams as it ends, so this seldom sleeps more than once.
fn wait(child: &mut Child, deadline: Instant) -> io::Result<Option<ExitStatus>> {
    while Instant::now() < deadline {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        thread::sleep(Duration::from_micros(200));
    }
    child.kill()?;
    child.wait().map(|_| None)
}

fn drain(mut pipe: impl Read + Send + 'static) -> Receiver<Stream> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let (mut text, mut hasher, mut chunk) = (None, DefaultHasher::new(), Vec::new());
        // Whole chunks make the hash independent of how the writes were cut.
        while pipe.by_ref().take(KEPT_BYTES).read_to_end(&mut chunk).is_ok_and(|read| read > 0) {
            text.get_or_insert_with(|| String::from_utf8_lossy(&chunk).into_owned());
            hasher.write(&chunk);
            chunk.clear();
        }
        // Nobody listens once the limit has passed.
        let _ = sender.send(Stream { text: text.unwrap_or_default(), digest: hasher.finish() });
    });
    receiver
}

/// The user and system time of all the children that have ended.
#[allow(unsafe_code)] // The standard library has no such clock, and that of /proc ticks in 10 ms.
fn time_of_children() -> Duration {
    // SAFETY: `rusage` is all integers, for which zero is valid, and the call writes only to it.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        assert_eq!(libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage), 0);
        usage
    };
    let duration = |time: libc::timeval| {
        Duration::from_secs(time.tv_sec as u64) + Duration::from_micros(time.tv_usec as u64)
    };
    duration(usage.ru_utime) + duration(usage.ru_stime)
}
