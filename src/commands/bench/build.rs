//! Compiles one program with one pipeline, by running this same executable, and perhaps clang.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use goblin::elf::{Elf, sym};
use mplc_bench::method::CLANG;
use mplc_bench::process::{self, Finished};
use mplc_bench::report::{Problem, ProblemKind};

use super::plan::Pipeline;
use crate::diagnostics::failure::{Failure, unplaced};
use crate::driver::signals::{self, Scratch};

pub struct Built {
    pub object: Vec<u8>,
    pub compile_ms: f64,
    pub stage_ms: BTreeMap<String, f64>,
    /// The size of the sections that hold instructions.
    pub code_bytes: u64,
    pub has_main: bool,
}

pub struct Tools {
    mplc: PathBuf,
    clang: &'static str,
    scratch: Scratch,
    limit: Duration,
}

impl Tools {
    pub fn new(pipelines: &[Pipeline], limit: Duration) -> Result<Self, Failure> {
        let works = |name: &&str| Command::new(name).arg("--version").output().is_ok();
        let clang = match pipelines.iter().find(|pipeline| pipeline.clang.is_some()) {
            Some(Pipeline { name, .. }) => CLANG.iter().copied().find(works).ok_or_else(|| {
                unplaced(format!("the pipeline `{name}` needs {} on the PATH", CLANG.join(" or ")))
            })?,
            None => CLANG[0],
        };
        let mplc = std::env::current_exe().map_err(|error| Failure::cannot("find mplc", &error))?;
        Ok(Self { mplc, clang, scratch: Scratch::new()?, limit })
    }

    /// Runs a command that must succeed within the limit. Otherwise the problem is of this `kind`.
    pub fn succeed(&self, command: &mut Command, kind: ProblemKind) -> Result<Finished, Problem> {
        if signals::check().is_err() {
            return Err(kind.because("mplc was interrupted".to_owned()));
        }
        let name = Path::new(command.get_program()).file_name().unwrap_or_default().to_owned();
        let name = name.display();
        match process::run(command, self.limit) {
            Ok(Some(finished)) if finished.status.success() => Ok(finished),
            Ok(Some(Finished { status, errors, .. })) => {
                let words = errors.text.lines().take(2).flat_map(str::split_whitespace).take(40);
                let said: String = words.flat_map(|word| [" ", word]).take(400).collect();
                Err(kind.because(format!("{name} ended with {status}.{said}")))
            }
            Ok(None) => Err(ProblemKind::TimedOut
                .because(format!("{name} was stopped after {} s", self.limit.as_secs_f64()))),
            Err(error) => Err(kind.because(format!("cannot run {name}: {error}"))),
        }
    }

    /// Runs mplc to make the scratch file `output`.
    fn emit(
        &self,
        source: &Path,
        pipeline: &Pipeline,
        kind: &str,
        output: &Path,
    ) -> Result<Finished, Problem> {
        let mut mplc = Command::new(&self.mplc);
        mplc.args(&pipeline.flags).args(["--time-passes", "--emit", kind, "-o"]).arg(output);
        self.succeed(mplc.arg(source), ProblemKind::NotBuilt)
    }

    pub fn compile(&self, source: &Path, pipeline: &Pipeline) -> Result<Built, Problem> {
        let [text, object] = ["program.ll", "program.o"].map(|name| self.scratch.path().join(name));
        let mplc = match pipeline.clang {
            None => self.emit(source, pipeline, "obj", &object)?,
            Some(_) => self.emit(source, pipeline, "llvm", &text)?,
        };
        let (mut time, mut stage_ms) = (mplc.time, stage_times(&mplc));
        if let Some(flags) = &pipeline.clang {
            // Relative names keep the folder's random name out of the object.
            let mut clang = Command::new(self.clang);
            clang.args(flags).args(["-c", "program.ll"]).current_dir(self.scratch.path());
            let clang = self.succeed(&mut clang, ProblemKind::NotBuilt)?;
            stage_ms.insert("clang".into(), milliseconds(clang.time));
            time += clang.time;
        }
        let object = std::fs::read(object).map_err(unreadable)?;
        let elf = Elf::parse(&object).map_err(|error| unreadable(io::Error::other(error)))?;
        let code = elf.section_headers.iter().filter(|section| section.is_executable());
        let code_bytes = code.map(|section| section.sh_size).sum();
        let has_main = elf.syms.iter().any(|symbol| {
            let is_exported = symbol.st_bind() == sym::STB_GLOBAL && symbol.st_shndx != 0;
            is_exported && matches!(elf.strtab.get(symbol.st_name), Some(Ok("main")))
        });
        Ok(Built { object, compile_ms: milliseconds(time), stage_ms, code_bytes, has_main })
    }

    /// The optimized IR as text. The next [`Tools::interpreter`] runs it.
    pub fn ir(&self, source: &Path, pipeline: &Pipeline) -> Result<Vec<u8>, Problem> {
        self.emit(source, pipeline, "ir", &self.ir_path())?;
        std::fs::read(self.ir_path()).map_err(unreadable)
    }

    pub fn interpreter(&self) -> Command {
        let mut mplc = Command::new(&self.mplc);
        mplc.args(["run", "--interpret", "--count", "-O0"]).arg(self.ir_path()).arg("--");
        mplc
    }

    fn ir_path(&self) -> PathBuf {
        self.scratch.path().join("program.ssa")
    }
}

fn unreadable(error: io::Error) -> Problem {
    ProblemKind::NotBuilt.because(format!("cannot read what was compiled: {error}"))
}

pub fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}

/// Reads the table of `--time-passes`, which comes last: a name, a time and a share on each row.
fn stage_times(compilation: &Finished) -> BTreeMap<String, f64> {
    let row = |line: &str| {
        let (rest, _share) = line.strip_suffix('%')?.rsplit_once(' ')?;
        let (name, ms) = rest.trim_end().rsplit_once(' ')?;
        Some((name.trim_end().to_owned(), ms.parse().ok()?))
    };
    let rows = compilation.errors.text.lines().rev().map_while(row);
    rows.filter(|(name, _)| name != "total").collect()
}
