//! Turns a fault of the compiler itself into an error that can be passed on: one that names the
//! stage and the function, and comes with a `reproducer`.

mod reproducer;
#[cfg(test)]
mod tests;

use std::ffi::OsString;
use std::panic;
use std::sync::OnceLock;

use mplc_ir::{Crash, Diagnostic, Sources, Span};

use crate::cli::Build;
use crate::diagnostics::failure::Failure;
use crate::driver;

/// Where in the Rust source the first panic of any thread was.
static ORIGIN: OnceLock<String> = OnceLock::new();

/// Keeps Rust from printing panics, unless `RUST_BACKTRACE` asks for that.
pub fn silence_panics() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        let is_first = ORIGIN.set(info.location().map(|it| it.to_string()).unwrap_or_default());
        if is_first.is_ok() && std::env::var_os("RUST_BACKTRACE").is_some_and(|it| it != "0") {
            print(info);
        }
    }));
}

/// Runs `work`, and makes an internal error of a panic.
pub fn catch<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    Crash::catch(work).unwrap_or_else(|crash| {
        let stage = crash.stage.as_deref().unwrap_or("mplc");
        let function = crash.function.map(|name| format!(" on `{name}`")).unwrap_or_default();
        let message = format!("{stage} failed{function}: {}", crash.message);
        let error = Diagnostic::new(Span::within(crash.pos, 0..0), message);
        Err(Failure::Internal(with_origin(error)))
    })
}

/// If an error came of a panic, as in a pass of the user's own, notes where in the code that was.
pub fn with_origin(error: Diagnostic) -> Diagnostic {
    match ORIGIN.get() {
        Some(origin) => error.with_note(None, format!("the check that failed is at {origin}")),
        None => error,
    }
}

/// Writes a reproducer for an internal error of the command line `args`, and notes where it is.
pub fn with_reproducer(
    error: Diagnostic,
    args: &[OsString],
    build: &Build,
    sources: &Sources,
) -> Diagnostic {
    let ir = failing_ir(build, sources);
    let note = match reproducer::write(&std::env::temp_dir(), args, build, sources, ir.as_deref()) {
        Ok(script) => {
            format!("`sh {}` shows it again; report it with that folder", script.display())
        }
        Err(reason) => format!("no reproducer could be written: {reason}"),
    };
    error.with_note(None, note)
}

/// The front end's IR as text, if that text is enough to make a later stage fail.
///
/// The front end runs again for it, so that a compilation that goes well pays for no copy. The text
/// needs a trial because printing renumbers values and blocks, which can hide a fault.
fn failing_ir(build: &Build, sources: &Sources) -> Option<String> {
    let program = sources.files().first()?;
    let mut sources = Sources::default();
    let file = sources.add(program.name(), program.text());
    let text = catch(|| {
        let language = driver::language(build)?;
        let module = driver::translate(
            build,
            language,
            file,
            &mut sources,
            &mut String::new(),
            &mut Vec::new(),
        )?;
        Ok(mplc_ir::print(&module))
    });
    let text = text.ok()?;
    let file = sources.add("", text.as_str());
    let trial = catch(|| {
        let mut module = mplc_ir::parse(&sources, file)?;
        let options = driver::optimizer_options(build, &mut sources)?;
        mplc_opt::optimize(&mut module, &options)
            .map_err(|error| build.pipeline.blame(error, &mut sources))?;
        let program =
            mplc_backend_x86::compile(&module, &sources, &driver::back_end_options(build))?;
        Ok((program.object(), program.assembly()))
    });
    matches!(trial, Err(Failure::Internal(_))).then_some(text)
}
