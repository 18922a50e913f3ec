//! Checks one batch of programs, up to its first fault.
//!
//! Each step is announced on standard output before it starts, as a seed and a description, so the
//! last line tells what failed even if the process does not live to say so. If all goes well, the
//! last line tells which passes fired.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use mplc_generators::{ARGUMENT, Oracle};
use mplc_ir::interpret::{self, Host};
use mplc_ir::{Diagnostic, Linkage, Module, Sources};
use mplc_opt::{Level, PassRun};

use crate::firings::Firings;
use crate::native::Executable;
use crate::program::{Kind, Mode, Program};

/// Far above what any step needs, so that only a hang reaches it.
const PATIENCE: Duration = Duration::from_secs(30);
/// No program prints this much unless it is caught in a loop.
pub const MOST_OUTPUT: usize = 1 << 22;

static HAS_PROGRESSED: AtomicBool = AtomicBool::new(false);

fn announce(seed: impl Display, step: impl Display) {
    HAS_PROGRESSED.store(true, Ordering::Relaxed);
    println!("{seed} {step}");
}

fn exit_on_hang() {
    loop {
        std::thread::sleep(PATIENCE);
        if !HAS_PROGRESSED.swap(false, Ordering::Relaxed) {
            eprintln!("the step does not end");
            std::process::exit(1);
        }
    }
}

pub fn check(kind: Kind, seeds: Range<u64>, folder: &Path) -> Result<(), String> {
    std::thread::spawn(exit_on_hang);
    let (mut executable, mut runs) = (Executable::new(folder), Vec::new());
    // The options keep the rules that have been read.
    let mut options = mplc_opt::Options::default();
    let mut firings = Firings::default();
    for seed in seeds {
        announce(seed, "in the front end");
        let program = Program::new(kind, seed);
        let (module, sources) = translate(kind, &program.text)?;
        let expected = expected_output(seed, &program.oracle, &module)?;
        if let Oracle::Partner(partner) = &program.oracle {
            executable.add_c(&partner.code);
        }
        let (mut fired, mut modes) = (BTreeSet::new(), Vec::new());
        for mode in Mode::all(kind, seed) {
            announce(seed, format_args!("compiled with {mode}"));
            let mut module = module.clone();
            (options.level, options.verify_each) = (mode.level, mode.audited);
            options.passes.clone_from(&mode.passes);
            (options.extractor, options.saturation) = (mode.extractor, mode.limits());
            options.cpu = match mode.cpu {
                mplc_backend_x86::Cpu::X86_64 => mplc_opt::Cpu::X86_64,
                _ => mplc_opt::Cpu::X86_64V3,
            };
            let mut observe = |run: &PassRun| fired.extend(run.changed.then_some(run.pass.name));
            mplc_opt::optimize_observed(&mut module, &options, &mut observe)
                .map_err(|error| error.to_string())?;
            if let Some(expected) = &expected
                && mode.audited
                && mode.level != Level::O0
                && kind != Kind::C
            {
                announce(seed, format_args!("interpreted with {mode}"));
                compare(&interpreted(&module)?, expected)?;
            }
            announce(seed, format_args!("in the back end with {mode}"));
            if kind != Kind::C {
                hide_exports(&mut module);
            }
            executable.add(module, |module| object(module, &sources, &mode))?;
            modes.push(mode);
        }
        firings.add(fired.into_iter().map(|pass| (pass, 1)));
        runs.push((seed, modes, expected));
    }
    announce("all", "in cc");
    let mut running = executable.start()?;
    for (seed, modes, mut expected) in runs {
        for mode in modes {
            announce(seed, format_args!("run with {mode}"));
            let output = running.next_output()?;
            compare(&output, expected.get_or_insert_with(|| output.clone()))?;
        }
    }
    println!("{}", firings.to_line());
    Ok(())
}

/// Keeps the copies of a program from colliding in the executable, and a program's own `memset`
/// from serving the others.
fn hide_exports(module: &mut Module) {
    for function in &module.functions {
        let symbol = &mut module.symbols[function.symbol];
        if symbol.name != "main" {
            symbol.linkage = Linkage::Local;
        }
    }
}

fn translate(kind: Kind, text: &str) -> Result<(Module, Sources), String> {
    let mut sources = Sources::default();
    let file = sources.add("generated", text);
    let module = match kind.language() {
        None => mplc_ir::parse(&sources, file),
        Some(language) => {
            let options = mplc_frontend::Options::default();
            mplc_frontend::compile(language, &mut sources, file, &options, &mut String::new())
                .and_then(|module| mplc_ir::verify(&module).map(|()| module))
        }
    };
    Ok((module.map_err(|error| describe(&error, &sources))?, sources))
}

fn describe(error: &Diagnostic, sources: &Sources) -> String {
    let line = sources.locate(error.span.start).map_or(0, |place| place.line);
    format!("line {line}: {}", error.message)
}

/// The right output, unless it is that of the first native run.
fn expected_output(seed: u64, oracle: &Oracle, module: &Module) -> Result<Option<String>, String> {
    let known = match oracle {
        Oracle::Unoptimized => return Ok(None),
        Oracle::Partner(partner) => return Ok(Some(partner.output.clone())),
        Oracle::Interpreter => None,
        Oracle::Model(output) => Some(output.clone()),
        Oracle::Evaluator(known) => {
            announce(seed, "on known inputs");
            Some(interpreted(&translate(Kind::Mpl, known)?.0)?)
        }
    };
    announce(seed, "interpreted with -O0");
    let output = interpreted(module)?;
    known.map_or(Ok(()), |known| compare(&output, &known)).map(|()| Some(output))
}

/// What a program prints, and then its status unless that is zero, as the native driver has it.
fn interpreted(module: &Module) -> Result<String, String> {
    let (mut input, mut output, mut errors) = (io::empty(), Capped(Vec::new()), io::sink());
    let mut host = Host::new(&mut input, &mut output, &mut errors);
    host.args.push(ARGUMENT.into());
    let outcome = interpret::run(module, host);
    let output = String::from_utf8_lossy(&output.0);
    match (outcome.error, outcome.status) {
        (Some(error), _) => Err(error.message),
        (None, 0) => Ok(output.into()),
        (None, status) => Ok(format!("{output} status={status}")),
    }
}

struct Capped(Vec<u8>);

impl io::Write for Capped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        assert!(self.0.len() < MOST_OUTPUT, "the output does not end");
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn object(module: &Module, sources: &Sources, mode: &Mode) -> Result<Vec<u8>, String> {
    let mut options = mplc_backend_x86::Options::default();
    (options.cpu, options.verify) = (mode.cpu, mode.audited);
    options.tail_calls = mode.level != Level::O0;
    options.merge_tails = options.tail_calls;
    let program = mplc_backend_x86::compile(module, sources, &options);
    Ok(program.map_err(|error| describe(&error, sources))?.object())
}

fn compare(actual: &str, expected: &str) -> Result<(), String> {
    if actual == expected {
        return Ok(());
    }
    let pairs = actual.split_whitespace().zip(expected.split_whitespace());
    let same = pairs.take_while(|(actual, expected)| actual == expected).count();
    let [actual, expected] =
        [actual, expected].map(|output| output.split_whitespace().nth(same).unwrap_or("missing"));
    Err(format!("word {} of the output is {actual}, but should be {expected}", same + 1))
}
