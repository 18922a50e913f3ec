//! Checks one batch of programs, up to its first fault.
//!
//! Each step is announced on standard output before it starts, as a seed and a description, so the
//! last line tells what failed even if the process does not live to say so.

use std::fmt::Display;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use mplc_frontend::Language;
use mplc_ir::interpret::{self, Host};
use mplc_ir::{Diagnostic, Module, Sources};
use mplc_opt::Level;

use crate::native::Executable;
use crate::program::{Kind, Mode, Oracle, Program};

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
    for seed in seeds {
        announce(seed, "in the front end");
        let program = Program::new(kind, seed);
        let (module, sources) = translate(kind, &program.text)?;
        let expected = expected_output(seed, &program.oracle, &module)?;
        if let Oracle::Generator(partner) = &program.oracle {
            executable.add_c(&partner.code);
        }
        for mode in Mode::all(kind, seed) {
            announce(seed, format_args!("compiled with {mode}"));
            let mut module = module.clone();
            (options.level, options.verify_each) = (mode.level, mode.audited);
            options.passes.clone_from(&mode.passes);
            options.cpu = match mode.cpu {
                mplc_backend_x86::Cpu::X86_64 => mplc_opt::Cpu::X86_64,
                _ => mplc_opt::Cpu::X86_64V3,
            };
            mplc_opt::optimize(&mut module, &options).map_err(|error| error.to_string())?;
            if mode.audited && mode.level != Level::O0 && kind != Kind::C {
                announce(seed, format_args!("interpreted with {mode}"));
                compare(&interpreted(&module)?, &expected)?;
            }
            announce(seed, format_args!("in the back end with {mode}"));
            executable.add(module, |module| object(module, &sources, &mode))?;
            runs.push((seed, mode, expected.clone()));
        }
    }
    announce("all", "in cc");
    let mut running = executable.start()?;
    for (seed, mode, expected) in runs {
        announce(seed, format_args!("run with {mode}"));
        compare(&running.next_output()?, &expected)?;
    }
    Ok(())
}

fn translate(kind: Kind, text: &str) -> Result<(Module, Sources), String> {
    let mut sources = Sources::default();
    let file = sources.add("generated", text);
    let module = if matches!(kind, Kind::Ir | Kind::Nests) {
        mplc_ir::parse(&sources, file)
    } else {
        let options = mplc_frontend::Options::default();
        mplc_frontend::compile(Language::Mpl, &mut sources, file, &options, &mut String::new())
            .and_then(|module| mplc_ir::verify(&module).map(|()| module))
    };
    Ok((module.map_err(|error| describe(&error, &sources))?, sources))
}

fn describe(error: &Diagnostic, sources: &Sources) -> String {
    let line = sources.locate(error.span.start).map_or(0, |place| place.line);
    format!("line {line}: {}", error.message)
}

fn expected_output(seed: u64, oracle: &Oracle, module: &Module) -> Result<String, String> {
    let known = match oracle {
        Oracle::Generator(partner) => return Ok(partner.output.clone()),
        Oracle::Interpreter => None,
        Oracle::Evaluator(known) => {
            announce(seed, "on known inputs");
            Some(interpreted(&translate(Kind::Mpl, known)?.0)?)
        }
    };
    announce(seed, "interpreted with -O0");
    let output = interpreted(module)?;
    known.map_or(Ok(()), |known| compare(&output, &known)).map(|()| output)
}

fn interpreted(module: &Module) -> Result<String, String> {
    let mut output = Capped(Vec::new());
    let outcome = interpret::run(module, Host::new(&mut io::empty(), &mut output, &mut io::sink()));
    outcome.error.map_or(Ok(String::from_utf8_lossy(&output.0).into()), |error| Err(error.message))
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
