//! Measures one program under every pipeline.
//!
//! The right answer is what the first pipeline to finish printed. Every later run, native or
//! interpreted, must print the same, or its pipeline gets a problem in place of its figures.
//! Pipelines that make the same object share its runs, so their ratio is exactly 1.

use std::collections::HashMap;
use std::os::unix::process::CommandExt;
use std::process::Command;

use indicatif::ProgressBar;
use mplc_bench::process::Stream;
use mplc_bench::report::{self, Figures, Outcome, Problem, ProblemKind};
use mplc_ir::Module;

use super::Request;
use super::build::{Built, Tools, milliseconds};
use super::plan::Pipeline;
use super::programs::Program;
use crate::diagnostics::failure::Failure;
use crate::driver::link::{self, Executable};

pub struct Bench<'a> {
    request: &'a Request,
    pipelines: &'a [Pipeline],
    progress: &'a ProgressBar,
    tools: Tools,
}

/// The output that is taken as right, and the pipeline that printed it.
type Answer<'a> = Option<(Stream, &'a str)>;

/// One distinct object, and its timed runs so far.
struct Runner<'a> {
    pipeline: &'a str,
    executable: Executable,
    run_ms: Vec<f64>,
}

impl<'a> Bench<'a> {
    pub fn new(
        request: &'a Request,
        pipelines: &'a [Pipeline],
        progress: &'a ProgressBar,
    ) -> Result<Self, Failure> {
        Ok(Self { request, pipelines, progress, tools: Tools::new(pipelines, request.time_limit)? })
    }

    /// There is no result for a file that compiles but has no `main`.
    pub fn measure(&self, program: &Program) -> Result<Option<report::Program>, Failure> {
        let Some(builds) = self.compile(program) else { return Ok(None) };
        let mut runners = Vec::new();
        let mut runner_of: HashMap<&[u8], usize> = HashMap::new();
        for (pipeline, built) in self.pipelines.iter().zip(&builds) {
            let Ok(Built { object, .. }) = built else { continue };
            if *runner_of.entry(object).or_insert(runners.len()) == runners.len() {
                runners.push(Runner::link(&pipeline.name, object)?);
            }
        }
        let answer = self.race(program, &mut runners);

        let mut counter = Counter { bench: self, program, answer, counts: HashMap::new() };
        let mut figures = |pipeline, built: &Result<Built, Problem>| {
            let built = built.as_ref().map_err(Clone::clone)?;
            let runner = runners[runner_of[&built.object[..]]].as_ref().map_err(Clone::clone)?;
            Ok(Figures {
                run_ms: runner.run_ms.clone(),
                executed: counter.count(pipeline)?,
                code_bytes: built.code_bytes,
                compile_ms: built.compile_ms,
                stage_ms: built.stage_ms.clone(),
                object: digest(&built.object),
            })
        };
        let outcome = |(pipeline, built)| {
            self.progress.inc(1);
            figures(pipeline, built).map_or_else(Outcome::Failed, Outcome::Measured)
        };
        let results = self.pipelines.iter().zip(&builds).map(outcome).collect();
        Ok(Some(report::Program {
            name: program.name.clone(),
            args: program.args.clone(),
            results,
        }))
    }

    /// Each pipeline's fastest compilation.
    fn compile(&self, program: &Program) -> Option<Vec<Result<Built, Problem>>> {
        let compile = |pipeline| {
            self.progress.tick();
            self.tools.compile(&program.path, pipeline)
        };
        let first = compile(&self.pipelines[0]);
        if first.as_ref().is_ok_and(|built| !built.has_main) {
            return None;
        }
        let mut builds = vec![first];
        builds.extend(self.pipelines[1..].iter().map(compile));
        for _ in 1..self.request.builds {
            for (pipeline, fastest) in self.pipelines.iter().zip(&mut builds) {
                let Ok(best) = fastest else { continue };
                match compile(pipeline) {
                    Ok(next) if next.compile_ms >= best.compile_ms => {}
                    next => *fastest = next,
                }
            }
        }
        Some(builds)
    }

    /// Runs the executables in turn, round after round, so that a slow spell hits them all. The
    /// first round is a warm-up.
    fn race(&self, program: &Program, runners: &mut [Result<Runner<'a>, Problem>]) -> Answer<'a> {
        let mut answer = None;
        for round in 0..=self.request.runs {
            for entry in runners.iter_mut() {
                let Ok(runner) = entry else { continue };
                self.progress.tick();
                let mut command = Command::new(runner.executable.path());
                command.arg0("program").args(&program.args);
                let ran = self.tools.succeed(&mut command, ProblemKind::Crashed).and_then(|ran| {
                    let right = answer.get_or_insert_with(|| (ran.output.clone(), runner.pipeline));
                    check(&ran.output, right).map(|()| ran.time)
                });
                match ran {
                    Ok(time) => runner.run_ms.extend((round > 0).then(|| milliseconds(time))),
                    Err(problem) => *entry = Err(problem),
                }
            }
        }
        answer
    }
}

impl<'a> Runner<'a> {
    fn link(pipeline: &'a str, object: &[u8]) -> Result<Result<Self, Problem>, Failure> {
        match link::link(object, &Module::default()) {
            Ok(executable) => Ok(Ok(Self { pipeline, executable, run_ms: Vec::new() })),
            Err(Failure::Error(error)) => {
                let notes = error.notes.iter().flat_map(|note| note.message.lines().take(2));
                let detail = [&*error.message].into_iter().chain(notes).collect::<Vec<_>>();
                Ok(Err(ProblemKind::NotBuilt.because(detail.join("; "))))
            }
            Err(failure) => Err(failure),
        }
    }
}

/// Counts executed instructions, once for each distinct IR.
struct Counter<'a> {
    bench: &'a Bench<'a>,
    program: &'a Program,
    /// Taken away once the interpreter has given up, which it would only do again.
    answer: Answer<'a>,
    counts: HashMap<Vec<u8>, Result<Option<u64>, Problem>>,
}

impl Counter<'_> {
    fn count(&mut self, pipeline: &Pipeline) -> Result<Option<u64>, Problem> {
        // What clang makes of the IR is not what the interpreter would count.
        if self.bench.request.no_count || pipeline.clang.is_some() || self.answer.is_none() {
            return Ok(None);
        }
        let ir = self.bench.tools.ir(&self.program.path, pipeline)?;
        if !self.counts.contains_key(&ir) {
            let count = self.interpret();
            self.counts.insert(ir.clone(), count);
        }
        self.counts[&ir].clone()
    }

    fn interpret(&mut self) -> Result<Option<u64>, Problem> {
        let tools = &self.bench.tools;
        let interpreted = |it: Problem| it.problem.because(format!("interpreted: {}", it.detail));
        match tools.succeed(tools.interpreter().args(&self.program.args), ProblemKind::Crashed) {
            Ok(ran) => {
                self.answer
                    .iter()
                    .try_for_each(|it| check(&ran.output, it))
                    .map_err(interpreted)?;
                let count = ran.errors.text.rsplit_once("executed instructions: ");
                Ok(count.and_then(|(_, count)| count.trim().parse().ok()))
            }
            // The program is too long for the interpreter, or calls C that it does not serve.
            Err(problem) => {
                let reason = format!("the count of `{}`: {}", self.program.name, problem.detail);
                self.bench.progress.suspend(|| super::note(&reason));
                self.answer = None;
                Ok(None)
            }
        }
    }
}

fn check(output: &Stream, (right, pipeline): &(Stream, &str)) -> Result<(), Problem> {
    if output == right {
        return Ok(());
    }
    let [mut found, mut expected] = [output, right].map(|it| it.text.split_inclusive('\n'));
    let pairs = std::iter::from_fn(|| Some((found.next(), expected.next())));
    let difference =
        pairs.zip(1..).take_while(|(pair, _)| *pair != (None, None)).find(|((a, b), _)| a != b);
    let show = |line: Option<&str>| {
        line.map_or("nothing".into(), |line| {
            format!("{:?}", String::from_iter(line.chars().take(80)))
        })
    };
    Err(ProblemKind::WrongAnswer.because(match difference {
        Some(((found, expected), line)) => {
            format!("line {line} is {}, where `{pipeline}` printed {}", show(found), show(expected))
        }
        None => format!("the output is not that of `{pipeline}`"),
    }))
}

/// FNV-1a. Reports are kept, and the standard library's hash may change.
fn digest(object: &[u8]) -> String {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", object.iter().fold(0xcbf2_9ce4_8422_2325, step))
}
