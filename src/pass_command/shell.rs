//! Runs a shell command as a filter. Its standard error is ours.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::thread;

/// How many bytes longer than its input the output may be. A command that prints for ever must not
/// use up the memory.
const MAX_GROWTH: usize = 256 << 20;

/// What `command` writes when it is given `input`, or why it failed.
pub fn filter(command: &str, input: &str) -> Result<Vec<u8>, String> {
    let cannot_run = |error: io::Error| format!("cannot run `sh`: {error}");
    let mut shell = Command::new("/bin/sh");
    shell.arg("-c").arg(command).stdin(Stdio::piped()).stdout(Stdio::piped());
    end_with_parent(&mut shell);
    let mut child = shell.spawn().map_err(cannot_run)?;
    let mut to_child = child.stdin.take().expect("the stream is piped");
    let from_child = child.stdout.take().expect("the stream is piped");

    // A pipe holds little, so the input is written while the output is read. A command need not
    // read all of it: then the write fails, and only the command's status counts.
    let owned_input = input.to_owned();
    thread::spawn(move || to_child.write_all(owned_input.as_bytes()));
    let (mut output, limit) = (Vec::new(), input.len() + MAX_GROWTH);
    let read = from_child.take(limit as u64).read_to_end(&mut output);
    if output.len() == limit {
        child.kill().and_then(|()| child.wait()).map_err(cannot_run)?;
        return Err(format!("it was stopped after writing {} MiB", limit >> 20));
    }
    let status = child.wait().map_err(cannot_run)?;
    read.map_err(cannot_run)?;
    if status.success() { Ok(output) } else { Err(format!("its command ended with {status}")) }
}

/// `mplc bench` kills a compilation that takes too long. A command that outlived it would disturb
/// all later measurements.
#[allow(unsafe_code)] // The standard library has no such setting.
fn end_with_parent(command: &mut Command) {
    // SAFETY: between `fork` and `exec` this makes one system call, which involves no memory.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
}
