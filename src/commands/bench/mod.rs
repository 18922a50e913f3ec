//! `mplc bench`: measures programs under several pipelines, and compares them with the first.
//!
//! `plan` and `programs` say what to measure. `measure` makes a report of it, which the crate
//! `mplc-bench` lays out. Every compilation and every run is a process of its own, so one that
//! crashes or hangs costs only its own cell of the report.

mod build;
mod measure;
mod plan;
mod programs;

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueEnum, value_parser};
use indicatif::{ProgressBar, ProgressStyle};
use mplc_bench::report::{self, Outcome, Report};
use mplc_bench::{compare, csv, html, printable, tables};

use crate::cli::seconds;
use crate::diagnostics::failure::{self, Failure, unplaced};
use crate::driver::output::Destination;
use measure::Bench;

#[derive(Args)]
pub struct Request {
    /// The programs, or folders to search for them
    #[arg(required = true, value_name = "FILE|DIR")]
    paths: Vec<PathBuf>,
    /// A pipeline to compare with the first [default: -O0, -O1 and -O2]
    #[arg(long = "pipeline", value_name = "NAME=FLAGS", allow_hyphen_values = true)]
    pipelines: Vec<String>,
    /// Leave out each pass, or each group of rules, of the first pipeline [default: -O2] in turn
    #[arg(long, value_name = "WHAT", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "passes")]
    ablate: Option<Ablation>,
    /// Take arguments from `# TIMING:` comments before `# ARGS:` comments
    #[arg(long)]
    timing: bool,
    /// Take arguments from a file with a program and its arguments on each line
    #[arg(long, value_name = "FILE")]
    workloads: Option<PathBuf>,
    /// How many timed runs follow the warm-up
    #[arg(long, value_name = "N", default_value = "5", value_parser = value_parser!(u32).range(1..))]
    runs: u32,
    /// How many times to compile
    #[arg(long, value_name = "N", default_value = "3", value_parser = value_parser!(u32).range(1..))]
    builds: u32,
    /// The longest that one compilation or run may take
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    time_limit: Duration,
    /// Do not count executed instructions, which takes the interpreter
    #[arg(long)]
    no_count: bool,
    /// Compare with a report that --format=json made
    #[arg(long, value_name = "REPORT")]
    baseline: Option<PathBuf>,
    /// The form of the report
    #[arg(long, default_value = "table")]
    format: Format,
    /// Where to write it [default: standard output]
    #[arg(short, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Ablation {
    Passes,
    Rules,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Json,
    Csv,
    Html,
}

/// Measures, writes the report, and returns 1 if that has a failure in it.
pub fn run(request: &Request) -> Result<u8, Failure> {
    let pipelines = plan::pipelines(&request.pipelines, request.ablate)?;
    let baseline = request.baseline.as_deref().map(read_baseline).transpose()?;
    let programs = programs::find(request)?;
    let destination =
        request.output.as_deref().map_or(Destination::StandardOutput, Destination::at);
    let inputs = programs.iter().map(|program| program.path.as_path());
    destination.spare_inputs(inputs.chain(request.workloads.as_deref()))?;
    require_folder(&destination)?;

    let progress = progress_bar(programs.len() * pipelines.len());
    let bench = Bench::new(request, &pipelines, &progress)?;
    let describe =
        |it: &plan::Pipeline| report::Pipeline { name: it.name.clone(), flags: it.description() };
    let described = pipelines.iter().map(describe).collect();
    let mut report = Report::new(described, request.runs, request.ablate.is_some());
    for (index, program) in programs.iter().enumerate() {
        progress.set_message(printable(&program.name));
        let measured = bench.measure(program)?;
        crate::driver::signals::check()?;
        match measured {
            Some(measured) => report.programs.push(measured),
            None => progress.suspend(|| note(&format!("`{}` has no `main`", program.name))),
        }
        progress.set_position(((index + 1) * pipelines.len()) as u64);
    }
    progress.finish_and_clear();
    drop(bench);
    if report.programs.is_empty() {
        return Err(unplaced("there is no program to measure").into());
    }

    report.baseline = baseline.map(|baseline| compare::with_baseline(&report, &baseline));
    let text = match request.format {
        Format::Table => tables::text(&report),
        Format::Json => report.json(),
        Format::Csv => csv::csv(&report),
        Format::Html => html::html(&report),
    };
    destination.write(text.as_bytes(), false)?;
    let mut outcomes = report.programs.iter().flat_map(|program| &program.results);
    Ok(outcomes.any(|outcome| matches!(outcome, Outcome::Failed(_))).into())
}

fn read_baseline(path: &Path) -> Result<Report, Failure> {
    let name = path.display();
    let bytes =
        std::fs::read(path).map_err(|error| Failure::cannot(format!("read `{name}`"), &error))?;
    Report::from_json(&bytes)
        .map_err(|reason| unplaced(format!("`{name}` cannot serve as a baseline: {reason}")).into())
}

/// A slip in `-o` should not come to light only after minutes of measuring.
fn require_folder(destination: &Destination) -> Result<(), Failure> {
    let Destination::File(path) = destination else { return Ok(()) };
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    if path.is_dir() || folder.is_some_and(|folder| !folder.is_dir()) {
        let name = path.display();
        return Err(unplaced(format!(
            "cannot write `{name}`: it must be a file in an existing folder"
        ))
        .into());
    }
    Ok(())
}

/// It draws itself only on a terminal.
fn progress_bar(length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed} {wide_msg}");
    ProgressBar::new(length as u64).with_style(style.expect("the template is well formed"))
}

/// Tells the user of something that was passed over.
fn note(reason: &str) {
    failure::tell(&format!("note: passed over: {}\n", printable(reason)));
}
