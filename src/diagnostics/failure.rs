//! The ways in which a command can fail, each with its exit status.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use mplc_ir::{Diagnostic, Sources, Span};

use crate::diagnostics::render::{Severity, render};
use crate::diagnostics::{json, lookalike};

static SHOWS_JSON: AtomicBool = AtomicBool::new(false);

pub enum Failure {
    /// A fault in the program, or in what surrounds it, such as a missing file.
    Error(Diagnostic),
    /// A wrong command line.
    Usage(String),
    /// A fault of the compiler itself.
    Internal(Diagnostic),
    /// Whoever read standard output has stopped, and needs no message.
    ClosedPipe,
    /// A signal asked mplc to end, and will end it once the temporary files are gone.
    Interrupted,
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Error(diagnostic)
    }
}

/// An error that is about no place in the source.
pub fn unplaced(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Span::default(), message)
}

impl Failure {
    /// The failure of an `action` such as "read `a.mpl`".
    pub fn cannot(action: impl std::fmt::Display, error: &io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            return Self::ClosedPipe;
        }
        let reason = error.to_string();
        let reason = reason.split(" (os error").next().unwrap_or_default();
        Self::Error(unplaced(format!("cannot {action}: {reason}")))
    }

    /// Tells the user, and returns the exit status.
    pub fn report(self, sources: &Sources) -> u8 {
        let (status, diagnostic) = match self {
            Self::Error(diagnostic) => match lookalike::note(&diagnostic, sources) {
                Some(note) => (1, diagnostic.with_note(None, note)),
                None => (1, diagnostic),
            },
            Self::Usage(message) => (2, unplaced(message)),
            Self::Internal(diagnostic) => {
                (70, diagnostic.with_note(None, "this is a bug in mplc, not in your program"))
            }
            // What a shell reports for a command that SIGPIPE ended.
            Self::ClosedPipe => return 141,
            Self::Interrupted => return 130,
        };
        show(&diagnostic, sources);
        status
    }
}

/// Makes [`show`] write JSON from now on.
pub fn show_json() {
    SHOWS_JSON.store(true, Ordering::Relaxed);
}

/// Writes an error to standard error, in colour if that is a terminal that wants it.
pub fn show(diagnostic: &Diagnostic, sources: &Sources) {
    show_as(Severity::Error, diagnostic, sources)
}

/// The same for an error or a warning.
pub fn show_as(severity: Severity, diagnostic: &Diagnostic, sources: &Sources) {
    if SHOWS_JSON.load(Ordering::Relaxed) {
        return tell(&(json::diagnostic(severity, diagnostic, sources) + "\n"));
    }
    let colour = io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb");
    tell(&(render(severity, diagnostic, sources, colour) + "\n"));
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn tell(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
