//! `mplc reduce`: shrinks an IR file for as long as the user's command still finds it interesting.
//!
//! This is delta debugging. Each kind of [`Edit`] is tried at all of its sites at once, then at
//! halves, quarters and so on down to single sites. A candidate is kept if it verifies, weighs less
//! than the best so far and passes the `test`. The weight only falls, so the search ends; it does
//! when no single edit is kept.

mod test;

use std::collections::HashSet;
use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use mplc_frontend::Language;
use mplc_ir::reduce::{Edit, Site};
use mplc_ir::{Function, Module, Sources};

use crate::cli::Lang;
use crate::diagnostics::failure::{self, Failure, unplaced};
use crate::driver;
use crate::driver::output::Destination;
use test::{Test, Verdict};

const EXAMPLES: &str = "\
Examples:
  mplc reduce big.ssa -- ./still-fails.sh
  mplc reduce big.ssa -- sh -c 'mplc --emit=asm \"$0\" 2>&1 | grep -q \"pass .gvn\"' {}";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Request {
    /// The IR text to shrink, or a .c or .ll file whose IR that is
    file: PathBuf,
    /// Look for headers of C in this folder too
    #[arg(short = 'I', value_name = "DIR")]
    include_dirs: Vec<PathBuf>,
    /// Define a macro of C
    #[arg(short = 'D', value_name = "NAME[=VALUE]", value_parser = crate::cli::definition)]
    defines: Vec<(String, Option<String>)>,
    /// Where to write the result [default: the input's stem, with .reduced.ssa]
    #[arg(short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The longest that one run of the command may take
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = crate::cli::seconds)]
    time_limit: Duration,
    /// A command that succeeds if a file still shows the fault. The file replaces {}, or goes last
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

pub fn run(request: &Request, sources: &mut Sources) -> Result<(), Failure> {
    let destination = match &request.output {
        Some(path) => Destination::at(path),
        None => Destination::File(driver::stem_with(&request.file, ".reduced.ssa")),
    };
    let scripts = request.command.iter().map(Path::new);
    destination.spare_inputs(scripts.chain([request.file.as_path()]))?;
    let original = read(request, sources)?;
    destination.spare_inputs(sources.files().iter().map(|file| Path::new(file.name())))?;
    // A slip in `-o` should not come to light only after the search.
    drop(destination.stage(&[], false)?);

    let test = Test::new(&request.command, request.time_limit);
    require_interesting(&test, &original, request)?;
    let mut search = Search::new(&test, original.clone());
    let outcome = search.run();
    // After an interrupt, the best so far is still worth having.
    destination.write(mplc_ir::print(&search.best).as_bytes(), false)?;
    let [before, after] = [&original, &search.best].map(size);
    let runs = search.tried.len() + 1;
    failure::tell(&format!("instructions: {before} before, {after} after; {runs} tests\n"));
    outcome
}

fn read(request: &Request, sources: &mut Sources) -> Result<Module, Failure> {
    let language = match Lang::of_file(&request.file) {
        Some(Lang::C) => Some(Language::C),
        Some(Lang::Ll) => Some(Language::Llvm),
        _ => None,
    };
    let file = driver::read(&request.file, language, sources)?;
    if let Some(language) = language {
        let mut options = mplc_frontend::Options::default();
        options.include_dirs.clone_from(&request.include_dirs);
        options.defines.clone_from(&request.defines);
        return Ok(mplc_frontend::compile(language, sources, file, &options, &mut String::new())?);
    }
    mplc_ir::parse(sources, file).map_err(|error| {
        error.with_note(None, "`reduce` takes IR text, which `mplc -O0 --emit=ir` makes").into()
    })
}

fn require_interesting(test: &Test, module: &Module, request: &Request) -> Result<(), Failure> {
    let (what, advice) = match test.run(&mplc_ir::print(module))? {
        Verdict::Interesting => return Ok(()),
        Verdict::Failed(status) => (
            format!("ended with {status}"),
            "it must succeed on a file that shows the fault, whatever names its values have",
        ),
        Verdict::TimedOut => (
            format!("was stopped after {} s", request.time_limit.as_secs_f64()),
            "--time-limit gives it longer",
        ),
    };
    let message = format!("on the whole of `{}`, the command {what}", request.file.display());
    Err(unplaced(message).with_note(None, advice).into())
}

struct Search<'a> {
    test: &'a Test<'a>,
    best: Module,
    /// A hash of each text that has been tested.
    tried: HashSet<u64>,
    hasher: RandomState,
}

impl<'a> Search<'a> {
    fn new(test: &'a Test<'a>, best: Module) -> Self {
        Self { test, best, tried: HashSet::new(), hasher: RandomState::new() }
    }

    fn run(&mut self) -> Result<(), Failure> {
        loop {
            let before = weight(&self.best);
            Edit::ALL.into_iter().try_for_each(|edit| self.sweep(edit))?;
            if weight(&self.best) == before {
                return Ok(());
            }
        }
    }

    /// Goes from the last site to the first, which takes uses away before their definitions.
    fn sweep(&mut self, edit: Edit) -> Result<(), Failure> {
        let mut sites = edit.sites(&self.best);
        let mut width = sites.len();
        while width > 0 {
            let mut end = sites.len();
            while end > 0 {
                let start = end.saturating_sub(width);
                if self.attempt(edit, &sites[start..end])? {
                    sites = edit.sites(&self.best);
                }
                end = start.min(sites.len());
            }
            width = (width / 2).min(sites.len());
        }
        Ok(())
    }

    /// Tells whether the edit was kept.
    fn attempt(&mut self, edit: Edit, sites: &[Site]) -> Result<bool, Failure> {
        crate::driver::signals::check()?;
        let mut candidate = self.best.clone();
        edit.apply(&mut candidate, sites);
        if weight(&candidate) >= weight(&self.best) || mplc_ir::verify(&candidate).is_err() {
            return Ok(false);
        }
        let text = mplc_ir::print(&candidate);
        let is_kept = self.tried.insert(self.hasher.hash_one(&text))
            && matches!(self.test.run(&text)?, Verdict::Interesting);
        if is_kept {
            self.best = candidate;
        }
        Ok(is_kept)
    }
}

fn size(module: &Module) -> usize {
    module.functions.iter().map(Function::size).sum()
}

/// What makes a module hard to read, the worst first: instructions, symbols, edges and operands.
fn weight(module: &Module) -> [usize; 4] {
    let (mut edges, mut operands) = (0, 0);
    for function in &module.functions {
        for inst in function.placed().map(|value| &function[value]) {
            edges += inst.blocks().len();
            let weigh = |&arg| function.as_constant(arg).map_or(3, |bits| bits.min(2) as usize);
            operands += inst.args.iter().map(weigh).sum::<usize>();
        }
    }
    [size(module), module.symbols.len(), edges, operands]
}
