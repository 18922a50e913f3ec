//! Races mplc against C compilers, in the speed of the code and of the compiler. See
//! `bench/README.md`.
//!
//! A time is shown only for a program that printed what the first peer's build of its twin did.

mod clock;
mod compiler;
mod options;
mod table;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use mplc_bench::method;
use mplc_bench::suite::{self, Program, Result};

use clock::Run;
use compiler::Compiler;
use options::{Options, USAGE};
use table::{Cell, Row};

const START_UP: &str = "start-up";

fn main() -> ExitCode {
    // `cargo bench` adds `--bench`. Without it this is `cargo test --all-targets`, whose
    // unoptimized compiler is not worth timing.
    let mut words: Vec<String> = env::args().skip(1).collect();
    if words.pop_if(|word| word == "--bench").is_none() {
        eprintln!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    let scratch =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("bench-{}", std::process::id()));
    let outcome = Options::parse(words.into_iter()).and_then(|options| bench(&options, &scratch));
    let _ = fs::remove_dir_all(&scratch);
    if let Err(message) = outcome {
        eprintln!("error: {message}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn bench(options: &Options, scratch: &Path) -> Result<()> {
    if options.help {
        println!("{USAGE}");
        return Ok(());
    }
    let mut programs = suite::programs()?;
    programs.retain(|program| program.name.contains(&options.filter));
    let start_up = START_UP.contains(&options.filter);
    if programs.is_empty() && !start_up {
        return Err(format!("no program has `{}` in its name", options.filter));
    }
    let mplc = || Compiler::mplc(&options.mplc, &options.flags);
    let peers = options.peers.iter().map(|name| Compiler::peer(name));
    let compilers = [mplc()].into_iter().chain(peers).collect::<Result<Vec<_>>>()?;
    let start_up = if start_up { Some([mplc()?, Compiler::peer("gcc-O2")?]) } else { None };
    fs::create_dir_all(scratch).map_err(|error| format!("{}: {error}", scratch.display()))?;

    describe(&compilers, options.runs);
    let mut all_right = true;
    if !programs.is_empty() {
        let race = Race { compilers: &compilers, runs: options.runs, scratch };
        let measure = |program: &Program| race.measure(program, Some(&program.size("TIMING")?));
        let (compiled, ran): (Vec<_>, Vec<_>) =
            programs.iter().map(measure).collect::<Result<_>>()?;
        table::print("Run time", &compilers, &ran);
        table::print("Compile time", &compilers, &compiled);
        all_right &= ran.iter().flat_map(|row| &row.cells).all(Cell::is_ok);
    }
    if let Some(compilers) = &start_up {
        let hello = |extension| suite::path(START_UP).join("hello").with_extension(extension);
        let program = Program { name: "hello".to_owned(), mpl: hello("mpl"), c: hello("c") };
        let (compiled, _) =
            Race { compilers, runs: options.runs, scratch }.measure(&program, None)?;
        all_right &= compiled.cells.iter().all(Cell::is_ok);
        table::print("Start-up", compilers, &[compiled]);
    }
    if all_right { Ok(()) } else { Err("some programs failed or gave wrong answers".to_owned()) }
}

/// Prints what a reader needs in order to repeat the measurement.
fn describe(compilers: &[Compiler], runs: u32) {
    let model = method::processor();
    println!("The least CPU time of {runs} on {model}. Below 1, mplc is faster.\n");
    for Compiler { name, version, flags, .. } in compilers {
        println!("- {name}: {version}, with `{}`", flags.join(" "));
    }
}

/// The conditions of a measurement. The first compiler is mplc, and at least one peer follows.
struct Race<'a> {
    compilers: &'a [Compiler],
    runs: u32,
    scratch: &'a Path,
}

impl Race<'_> {
    /// The program's compile times and run times. A failure or a wrong answer voids both.
    fn measure(&self, program: &Program, size: Option<&str>) -> Result<(Row, Row)> {
        eprintln!("measuring {}", program.name);
        let executables: Vec<PathBuf> = (0..self.compilers.len())
            .map(|index| self.scratch.join(format!("{}-{index}", program.name)))
            .collect();
        let compile = |(index, compiler): (usize, &Compiler)| {
            let source = if index == 0 { &program.mpl } else { &program.c };
            compiler.compile(source, &executables[index].with_extension("o"))
        };
        let built =
            clock::race(self.compilers.iter().enumerate().map(compile).collect(), self.runs);
        let built: Vec<_> =
            built.into_iter().zip(&executables).map(|(run, path)| link(run?, path)).collect();

        let execute = |path| {
            let mut command = Command::new(path);
            command.args(size);
            command
        };
        let ran = clock::race(executables.iter().map(execute).collect(), self.runs);
        let expected = &built[1].as_ref().and(ran[1].as_ref())?.output;

        let verdicts: Vec<_> =
            built.iter().zip(&ran).map(|(built, ran)| judge(built, ran, expected)).collect();
        let row = |stage: usize| Row {
            name: program.name.clone(),
            cells: verdicts.iter().map(|runs| runs.map(|runs| runs[stage].time)).collect(),
        };
        Ok((row(0), row(1)))
    }
}

/// Makes `executable` from the object that `compilation` left beside it. This is not timed.
fn link(compilation: Run, executable: &Path) -> Result<Run> {
    let object = executable.with_extension("o");
    clock::run(Command::new("cc").arg(object).args(["-lm", "-o"]).arg(executable))?;
    Ok(compilation)
}

/// Both runs if they count. Otherwise explains on standard error, and gives a word for the table.
fn judge<'a>(
    built: &'a Result<Run>,
    ran: &'a Result<Run>,
    expected: &str,
) -> std::result::Result<[&'a Run; 2], &'static str> {
    let (verdict, details) = match (built, ran) {
        (Ok(built), Ok(ran)) if ran.output == expected => return Ok([built, ran]),
        (Ok(_), Ok(ran)) => ("wrong answer", format!("{:?}, not {expected:?}", ran.output)),
        (Err(message), _) => ("not built", message.clone()),
        (_, Err(message)) => ("failed", message.clone()),
    };
    eprintln!("{verdict}: {details}");
    Err(verdict)
}
