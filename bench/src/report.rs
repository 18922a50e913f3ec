//! What was measured. As JSON this is a stored format: fields may be added, and never changed.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::method;

const VERSION: u64 = 1;

/// Every program under every pipeline.
#[derive(Serialize, Deserialize)]
pub struct Report {
    version: u64,
    /// mplc's name and version.
    pub compiler: String,
    /// The model of the processor.
    pub processor: String,
    /// How many times each program was timed.
    pub runs: u32,
    /// Whether the later pipelines each leave something out of the first.
    pub ablation: bool,
    /// The first is the one that the others are compared with.
    pub pipelines: Vec<Pipeline>,
    /// In the order in which they were measured.
    pub programs: Vec<Program>,
    /// Each pipeline against its namesake in a saved report.
    #[serde(skip_serializing_if = "Option::is_none", skip_deserializing)]
    pub baseline: Option<Vec<Comparison>>,
}

/// One way to compile.
#[derive(Serialize, Deserialize)]
pub struct Pipeline {
    /// What the tables call it.
    pub name: String,
    /// Its options, as a shell would take them.
    pub flags: String,
}

/// A program and its results.
#[derive(Serialize, Deserialize)]
pub struct Program {
    /// Its path within the folder that was searched.
    pub name: String,
    /// The arguments that it ran with.
    pub args: Vec<String>,
    /// One for each pipeline, in order.
    pub results: Vec<Outcome>,
}

/// What came of one program under one pipeline.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "outcome", rename_all = "kebab-case")]
pub enum Outcome {
    /// It ran, and printed the right answer.
    Measured(Figures),
    /// It has no figures.
    Failed(Problem),
}

/// The measurements of one program under one pipeline.
#[derive(Clone, Serialize, Deserialize)]
pub struct Figures {
    /// The CPU time of each timed run.
    pub run_ms: Vec<f64>,
    /// IR instructions, if they were counted.
    pub executed: Option<u64>,
    /// The size of the sections that hold instructions.
    pub code_bytes: u64,
    /// The CPU time of the compiler's processes.
    pub compile_ms: f64,
    /// The time of each stage and pass, as `--time-passes` gives it.
    pub stage_ms: BTreeMap<String, f64>,
    /// A hash of the object, which tells whether two pipelines made the same one.
    pub object: String,
}

/// Why there are no figures.
#[derive(Clone, Serialize, Deserialize)]
pub struct Problem {
    /// The kind of failure.
    pub problem: ProblemKind,
    /// What happened, on one line.
    pub detail: String,
}

/// The ways to fail.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ProblemKind {
    /// The compiler or the linker failed.
    NotBuilt,
    /// The output differs from that of an earlier pipeline.
    WrongAnswer,
    /// The program ended with a status other than 0.
    Crashed,
    /// The compiler or the program reached the time limit.
    TimedOut,
}

/// One pipeline's figures over another's.
#[derive(Serialize)]
pub struct Comparison {
    /// The name of the pipeline whose figures are divided.
    pub pipeline: String,
    /// The geomean of each metric over the programs. There is none if a program failed.
    pub geomeans: Ratios,
    /// How many programs have figures on the other side and none on this.
    pub failed: usize,
    /// How many have a different object.
    pub changed: usize,
    /// The programs that have figures on both sides.
    pub programs: BTreeMap<String, Ratios>,
}

/// A ratio for each metric that both sides have.
pub type Ratios = BTreeMap<Metric, f64>;

/// A figure that pipelines are compared by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    /// The least CPU time of the timed runs.
    RunTime,
    /// The number of IR instructions executed.
    Executed,
    /// The bytes of machine code.
    CodeSize,
    /// The least CPU time of the compilations.
    CompileTime,
}

impl Metric {
    /// In the order of the columns.
    pub const ALL: [Self; 4] = [Self::RunTime, Self::Executed, Self::CodeSize, Self::CompileTime];

    /// Its value, if it was measured.
    pub fn of(self, figures: &Figures) -> Option<f64> {
        match self {
            Self::RunTime => figures.run_ms.iter().copied().reduce(f64::min),
            Self::Executed => figures.executed.map(|count| count as f64),
            Self::CodeSize => Some(figures.code_bytes as f64),
            Self::CompileTime => Some(figures.compile_ms),
        }
    }

    /// Its heading in a table.
    pub fn name(self) -> &'static str {
        match self {
            Self::RunTime => "run time",
            Self::Executed => "executed",
            Self::CodeSize => "code size",
            Self::CompileTime => "compile time",
        }
    }
}

impl Figures {
    /// How much slower the slowest run was than the fastest, as a fraction.
    pub fn spread(&self) -> Option<f64> {
        let least = Metric::RunTime.of(self).filter(|&ms| ms > 0.0 && self.run_ms.len() > 1)?;
        Some(self.run_ms.iter().copied().fold(least, f64::max) / least - 1.0)
    }
}

impl Outcome {
    /// There are none after a failure.
    pub fn figures(&self) -> Option<&Figures> {
        match self {
            Self::Measured(figures) => Some(figures),
            Self::Failed(_) => None,
        }
    }
}

impl ProblemKind {
    /// A problem of this kind.
    pub fn because(self, detail: impl Into<String>) -> Problem {
        Problem { problem: self, detail: detail.into() }
    }
}

impl fmt::Display for ProblemKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::NotBuilt => "not built",
            Self::WrongAnswer => "wrong answer",
            Self::Crashed => "crashed",
            Self::TimedOut => "timed out",
        })
    }
}

impl Report {
    /// A report with no program yet.
    pub fn new(pipelines: Vec<Pipeline>, runs: u32, ablation: bool) -> Self {
        Self {
            version: VERSION,
            compiler: concat!("mplc ", env!("CARGO_PKG_VERSION")).into(),
            processor: method::processor(),
            runs,
            ablation,
            pipelines,
            programs: Vec::new(),
            baseline: None,
        }
    }

    /// The report in its stored form.
    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string") + "\n"
    }

    /// Reads a stored report, or says why it cannot be used.
    pub fn from_json(bytes: &[u8]) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Heading {
            version: u64,
        }

        let Heading { version } = serde_json::from_slice(bytes).map_err(|it| it.to_string())?;
        if version != VERSION {
            return Err(format!("it has version {version}, and mplc reads {VERSION}"));
        }
        let report: Self = serde_json::from_slice(bytes).map_err(|it| it.to_string())?;
        match report.programs.iter().find(|it| it.results.len() != report.pipelines.len()) {
            Some(it) => Err(format!("`{}` needs a result for each pipeline", it.name)),
            None => Ok(report),
        }
    }
}
