//! `mplc rules`: lists the rewrite rules, proves them, and finds new ones.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::io;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use clap::{Args, Subcommand};
use mplc_ir::{Sources, parallel_map};
use mplc_opt::{FoundRule, RuleSearch, RuleText, Rules, Verdict};

use crate::cli::Build;
use crate::cli::passes::{RuleChoice, add_rules};
use crate::diagnostics::failure::{Failure, unplaced};
use crate::driver::{self, output::print};

#[derive(Subcommand)]
pub enum Command {
    /// Show the rules in force, group by group
    List(RuleChoice),
    /// Prove rules with z3, or find counterexamples
    Verify {
        /// A rule file [default: the built-in rules]
        file: Option<PathBuf>,
        /// The solver's time for each question
        #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = seconds)]
        timeout: Duration,
    },
    /// Print proved rules that these programs would gain from; needs z3
    Find(Box<Find>),
}

const BOUNDS: &str = "Bounds of the search";

#[derive(Args)]
pub struct Find {
    #[command(flatten)]
    build: Build,
    /// More programs
    #[arg(value_name = "FILE")]
    more_files: Vec<PathBuf>,
    /// The most operations in a pattern
    #[arg(long, value_name = "N", help_heading = BOUNDS)]
    #[arg(default_value_t = RuleSearch::default().operations)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(2..=6))]
    max_operations: usize,
    /// How many shapes of each size to search, the commonest first
    #[arg(long, value_name = "N", help_heading = BOUNDS)]
    #[arg(default_value_t = RuleSearch::default().shapes)]
    max_shapes: usize,
    /// How many places of one shape to search
    #[arg(long, value_name = "N", help_heading = BOUNDS)]
    #[arg(default_value_t = RuleSearch::default().sites)]
    max_places: usize,
    /// The most terms to try for one place
    #[arg(long, value_name = "N", help_heading = BOUNDS)]
    #[arg(default_value_t = RuleSearch::default().candidates)]
    max_candidates: usize,
    /// Leave out rules that improve fewer places
    #[arg(long, value_name = "N", help_heading = BOUNDS)]
    #[arg(default_value_t = RuleSearch::default().least_count)]
    min_count: usize,
    /// The solver's time for each question
    #[arg(long, value_name = "SECONDS", help_heading = BOUNDS)]
    #[arg(default_value = "1", value_parser = seconds)]
    timeout: Duration,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=86400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number from 0.001 to 86400")
}

/// Carries out the command, and returns the exit status.
pub fn run(command: &Command, sources: &mut Sources) -> Result<u8, Failure> {
    match command {
        Command::List(choice) => list(&choice.load(sources)?).map(|()| 0),
        Command::Find(request) => find(request, sources).map(|()| 0),
        Command::Verify { file: None, timeout } => {
            verify(&Vec::from_iter(Rules::default().iter()), *timeout)
        }
        Command::Verify { file: Some(path), timeout } => {
            verify(add_rules(&mut Rules::none(), path, sources)?, *timeout)
        }
    }
}

/// The list is itself a rule file.
fn list(rules: &Rules) -> Result<(), Failure> {
    let rules: Vec<RuleText> = rules.iter().collect();
    let show = |group: &[RuleText]| {
        let heading = format!("# {}\n", group[0].group().escape_debug());
        group.iter().fold(heading, |text, rule| text + rule.text() + "\n")
    };
    let groups: Vec<String> = rules.chunk_by(|a, b| a.group() == b.group()).map(show).collect();
    print(groups.join("\n").as_bytes())
}

fn find(request: &Find, sources: &mut Sources) -> Result<(), Failure> {
    // A missing solver should be reported now, and not after the programs have been optimized.
    if let Some(rule) = Rules::default().iter().next() {
        rule.verify(request.timeout).map_err(solver_failure)?;
    }
    let mut modules = Vec::new();
    for file in std::iter::once(&request.build.file).chain(&request.more_files) {
        let build = Build { file: file.clone(), ..request.build.clone() };
        modules.push(driver::optimized_module(&build, sources, true)?);
    }
    request.build.reports.show_times();
    let mut search = RuleSearch::default();
    search.operations = request.max_operations;
    search.shapes = request.max_shapes;
    search.sites = request.max_places;
    search.candidates = request.max_candidates;
    search.least_count = request.min_count;
    search.timeout = request.timeout;
    let options = driver::optimizer_options(&request.build, sources)?;
    let found = search.run(modules, &options).map_err(solver_failure)?;
    let entries: Vec<String> = found.iter().map(|rule| entry(rule, sources)).collect();
    let text = if found.is_empty() { "# No rule was found.\n".into() } else { entries.join("\n") };
    print(text.as_bytes())
}

/// A found rule, under a comment that says how often and where it applies.
fn entry(rule: &FoundRule, sources: &Sources) -> String {
    let places = match rule.count {
        1 => "1 place:".into(),
        count => format!("{count} places, such as"),
    };
    let location = sources.locate(rule.pos).map(|at| format!(" {at}")).unwrap_or_default();
    // A line break in a name would end the comment.
    let comment = format!("{places}{location} in {}", rule.function).replace('\n', " ");
    format!("# {comment}\n{}\n", rule.text)
}

fn verify(rules: &[RuleText], timeout: Duration) -> Result<u8, Failure> {
    // Rules finish in any order. A report waits here until those before it are out.
    let queue = Mutex::new((0, BTreeMap::new()));
    let verify_one = |(index, rule): (usize, &RuleText)| {
        let verdict = rule.verify(timeout).map_err(solver_failure)?;
        let (next, waiting) = &mut *queue.lock().expect("no thread panics");
        waiting.insert(index, report(rule, &verdict));
        while let Some(text) = waiting.remove(next) {
            *next += 1;
            print(text.as_bytes())?;
        }
        Ok(verdict)
    };
    let verdicts = parallel_map(rules.iter().enumerate(), usize::MAX, verify_one);
    let verdicts: Vec<Verdict> = verdicts.into_iter().collect::<Result<_, Failure>>()?;
    let proved = verdicts.iter().filter(|verdict| matches!(verdict, Verdict::Proved(_))).count();
    let wrong = verdicts.iter().filter(|verdict| matches!(verdict, Verdict::Wrong(_))).count();
    let tested = verdicts.len() - proved - wrong;
    print(format!("{proved} proved, {tested} only tested, {wrong} wrong\n").as_bytes())?;
    Ok(u8::from(wrong > 0))
}

fn solver_failure(error: io::Error) -> Failure {
    if error.kind() != io::ErrorKind::NotFound {
        return unplaced(format!("z3 failed: {error}")).into();
    }
    let hint = "install it with `apt-get install z3` or `pip install z3-solver`";
    unplaced("proving rules needs the program `z3` on the PATH").with_note(None, hint).into()
}

fn report(rule: &RuleText, verdict: &Verdict) -> String {
    let name = rule.name();
    match verdict {
        Verdict::Proved(types) => format!("proved  {name}: {}\n", types.join(", ")),
        Verdict::Wrong(example) => format!("wrong   {name}: {}\n", example.replace('\n', "\n  ")),
        Verdict::Tested { proved, unproved } => {
            let proved = if proved.is_empty() { "no type".into() } else { proved.join(", ") };
            let mut text = format!("tested  {name}: proved for {proved}\n");
            for (types, trials) in unproved {
                let _ = writeln!(text, "  the solver gave up at {types}; {trials} tests passed");
            }
            text
        }
    }
}
