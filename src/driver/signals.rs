//! Puts off the signals that end a process for as long as a temporary file exists.
//!
//! While a [`Delay`] lives, such a signal is only noted, and work that may take long calls
//! [`check`]. Dropping the `Delay` raises the signal again, so mplc still ends as the sender meant.

#![allow(unsafe_code)] // The standard library has no signals.

use std::io;
use std::path::Path;
use std::process::Child;
use std::sync::atomic::{AtomicI32, Ordering};

use libc::{SIG_IGN, c_int, sighandler_t};
use tempfile::TempDir;

use crate::diagnostics::failure::Failure;

const SIGNALS: [c_int; 4] = [libc::SIGHUP, libc::SIGINT, libc::SIGTERM, libc::SIGXFSZ];

/// The signal that is being put off, or zero.
static PENDING: AtomicI32 = AtomicI32::new(0);

extern "C" fn note(signal: c_int) {
    PENDING.store(signal, Ordering::Relaxed);
}

/// Delays may nest, if the inner one is dropped first.
pub struct Delay {
    previous: [sighandler_t; SIGNALS.len()],
}

impl Delay {
    pub fn start() -> Self {
        let handler = note as extern "C" fn(c_int) as sighandler_t;
        // SAFETY: the handler only stores to an atomic.
        let install = |signal| unsafe {
            let previous = libc::signal(signal, handler);
            // What `nohup` has us ignore stays ignored.
            if previous == SIG_IGN {
                libc::signal(signal, SIG_IGN);
            }
            previous
        };
        Self { previous: SIGNALS.map(install) }
    }
}

impl Drop for Delay {
    fn drop(&mut self) {
        for (signal, handler) in SIGNALS.into_iter().zip(self.previous) {
            // SAFETY: this handler was in force before.
            unsafe { libc::signal(signal, handler) };
        }
        if let signal @ 1.. = PENDING.load(Ordering::Relaxed) {
            // SAFETY: no memory is involved.
            unsafe { libc::raise(signal) };
        }
    }
}

/// Fails if a signal is waiting.
pub fn check() -> Result<(), Failure> {
    if PENDING.load(Ordering::Relaxed) == 0 { Ok(()) } else { Err(Failure::Interrupted) }
}

/// Ends a child that leads a process group, and all that it started.
pub fn end_group(mut leader: Child) -> io::Result<()> {
    // SAFETY: no memory is involved. Until the leader is waited for, no other group has its number.
    unsafe { libc::killpg(leader.id() as libc::pid_t, libc::SIGKILL) };
    leader.wait().map(drop)
}

/// A temporary folder that not even an interrupt leaves behind.
pub struct Scratch {
    // Fields are dropped in this order.
    folder: TempDir,
    _delay: Delay,
}

impl Scratch {
    pub fn new() -> Result<Self, Failure> {
        let delay = Delay::start();
        Ok(Self { folder: TempDir::with_prefix("mplc").map_err(Self::unwritable)?, _delay: delay })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn unwritable(error: io::Error) -> Failure {
        let action = format!("write to the temporary folder `{}`", std::env::temp_dir().display());
        Failure::cannot(action, &error)
    }
}
