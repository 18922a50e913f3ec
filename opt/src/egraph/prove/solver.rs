//! A conversation with a z3 process.
//!
//! z3 does not always heed its own time limit, so a thread reads its replies, and one that is
//! overdue costs it its life.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

/// How long z3 may take beyond the time that it was given.
const GRACE: Duration = Duration::from_secs(5);

/// Multiplying out comes first: it settles laws such as distributivity, which defeat SAT.
const STRATEGY: &str = "(or-else (then (using-params simplify :som true) fail-if-undecided) \
    (then simplify solve-eqs simplify (if is-qfbv qfbv qffpbv)))";

pub enum Answer {
    Impossible,
    /// The values that were asked for.
    Example(Vec<u64>),
    Unknown,
}

pub struct Solver {
    process: Child,
    input: ChildStdin,
    replies: Receiver<String>,
}

impl Solver {
    pub fn start() -> io::Result<Self> {
        let mut z3 = Command::new("z3");
        z3.arg("-in").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut process = z3.spawn()?;
        let pipes = process.stdin.take().zip(process.stdout.take());
        let (input, output) = pipes.expect("both streams are pipes");
        let (sender, replies) = mpsc::channel();
        let mut lines = BufReader::new(output).lines().map_while(Result::ok);
        std::thread::Builder::new().spawn(move || lines.try_for_each(|line| sender.send(line)))?;
        Ok(Self { process, input, replies })
    }

    /// Whether `assertions` can hold, and if so with what values of `wanted`.
    pub fn check(
        &mut self,
        assertions: &str,
        wanted: &[String],
        timeout: Duration,
    ) -> io::Result<Answer> {
        let strategy = format!("(try-for {STRATEGY} {})", timeout.as_millis().clamp(1, 1 << 31));
        let question = format!("(push)\n{assertions}(check-sat-using {strategy})");
        let Some(reply) = self.ask(&question, timeout.saturating_add(GRACE))? else {
            *self = Self::start()?;
            return Ok(Answer::Unknown);
        };
        let answer = match reply.as_str() {
            "unsat" => Answer::Impossible,
            "unknown" => Answer::Unknown,
            "sat" => Answer::Example(
                wanted.iter().map(|name| self.value(name)).collect::<io::Result<_>>()?,
            ),
            _ => return Err(unexpected(&reply)),
        };
        writeln!(self.input, "(pop)")?;
        Ok(answer)
    }

    fn value(&mut self, name: &str) -> io::Result<u64> {
        let reply =
            self.ask(&format!("(eval {name} :completion true)"), GRACE)?.unwrap_or_default();
        let digits = |prefix, radix| u64::from_str_radix(reply.strip_prefix(prefix)?, radix).ok();
        digits("#x", 16).or(digits("#b", 2)).ok_or_else(|| unexpected(&reply))
    }

    /// The next line of the reply, unless it is overdue.
    fn ask(&mut self, question: &str, patience: Duration) -> io::Result<Option<String>> {
        self.input.write_all(format!("{question}\n").as_bytes())?;
        match self.replies.recv_timeout(patience) {
            Ok(line) => Ok(Some(line)),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(RecvTimeoutError::Disconnected) => Err(io::Error::other("it ended with no answer")),
        }
    }
}

fn unexpected(reply: &str) -> io::Error {
    io::Error::other(format!("it answered `{reply}`"))
}

impl Drop for Solver {
    fn drop(&mut self) {
        // Both fail only if the process is already gone.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
