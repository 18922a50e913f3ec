//! What was measured. As JSON this is a stored format: fields may be added, and never changed.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Request, method, plan};
use crate::failure::{Failure, unplaced};

const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
pub struct Report {
    version: u64,
    pub compiler: String,
    pub processor: String,
    pub runs: u32,
    pub ablation: bool,
    pub pipelines: Vec<Pipeline>,
    pub programs: Vec<Program>,
    /// Each pipeline against its namesake in a saved report.
    #[serde(skip_serializing_if = "Option::is_none", skip_deserializing)]
    pub baseline: Option<Vec<Comparison>>,
}

#[derive(Serialize, Deserialize)]
pub struct Pipeline {
    pub name: String,
    pub flags: String,
}

#[derive(Serialize, Deserialize)]
pub struct Program {
    pub name: String,
    pub args: Vec<String>,
    /// One for each pipeline, in order.
    pub results: Vec<Outcome>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "outcome", rename_all = "kebab-case")]
pub enum Outcome {
    Measured(Figures),
    Failed(Problem),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Figures {
    /// The CPU time of each timed run.
    pub run_ms: Vec<f64>,
    /// IR instructions, if they were counted.
    pub executed: Option<u64>,
    pub code_bytes: u64,
    /// The CPU time of the compiler's processes.
    pub compile_ms: f64,
    /// The time of each stage and pass, as `--time-passes` gives it.
    pub stage_ms: BTreeMap<String, f64>,
    /// A hash of the object, which tells whether two pipelines made the same one.
    pub object: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Problem {
    pub problem: ProblemKind,
    pub detail: String,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ProblemKind {
    NotBuilt,
    WrongAnswer,
    Crashed,
    TimedOut,
}

/// One pipeline's figures over another's.
#[derive(Serialize)]
pub struct Comparison {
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

pub type Ratios = BTreeMap<Metric, f64>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    RunTime,
    Executed,
    CodeSize,
    CompileTime,
}

impl Metric {
    pub const ALL: [Self; 4] = [Self::RunTime, Self::Executed, Self::CodeSize, Self::CompileTime];

    pub fn of(self, figures: &Figures) -> Option<f64> {
        match self {
            Self::RunTime => figures.run_ms.iter().copied().reduce(f64::min),
            Self::Executed => figures.executed.map(|count| count as f64),
            Self::CodeSize => Some(figures.code_bytes as f64),
            Self::CompileTime => Some(figures.compile_ms),
        }
    }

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
    pub fn figures(&self) -> Option<&Figures> {
        match self {
            Self::Measured(figures) => Some(figures),
            Self::Failed(_) => None,
        }
    }
}

impl ProblemKind {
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
    pub fn new(request: &Request, pipelines: &[plan::Pipeline]) -> Self {
        let describe =
            |it: &plan::Pipeline| Pipeline { name: it.name.clone(), flags: it.description() };
        Self {
            version: VERSION,
            compiler: concat!("mplc ", env!("CARGO_PKG_VERSION")).into(),
            processor: method::processor(),
            runs: request.runs,
            ablation: request.ablate.is_some(),
            pipelines: pipelines.iter().map(describe).collect(),
            programs: Vec::new(),
            baseline: None,
        }
    }

    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string") + "\n"
    }

    pub fn read(path: &Path) -> Result<Self, Failure> {
        #[derive(Deserialize)]
        struct Heading {
            version: u64,
        }

        let name = path.display();
        let bytes = std::fs::read(path);
        let bytes = bytes.map_err(|error| Failure::cannot(format!("read `{name}`"), &error))?;
        let unusable = |reason: &dyn fmt::Display| {
            Failure::from(unplaced(format!("`{name}` cannot serve as a baseline: {reason}")))
        };
        let Heading { version } = serde_json::from_slice(&bytes).map_err(|e| unusable(&e))?;
        if version != VERSION {
            return Err(unusable(&format!("it has version {version}, and mplc reads {VERSION}")));
        }
        let report: Self = serde_json::from_slice(&bytes).map_err(|error| unusable(&error))?;
        match report.programs.iter().find(|it| it.results.len() != report.pipelines.len()) {
            Some(it) => Err(unusable(&format!("`{}` needs a result for each pipeline", it.name))),
            None => Ok(report),
        }
    }
}
