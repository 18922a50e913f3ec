//! Pass instrumentation: the optimization remarks, e-graphs and timings that passes record while
//! they are observed.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;
use std::time::{Duration, Instant};

use mplc_ir::{Op, Pos, Type, Value};

/// What a pass did to a piece of code, or why it left it alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Remark {
    /// Source positions in that code, the most relevant first. A loop made by a library word has
    /// the library's position, so the positions of its body follow.
    pub places: Vec<Pos>,
    /// A phrase without a capital or a full stop.
    pub text: String,
}

/// A finished e-graph. Classes are named by their indices.
///
/// `classes`, `instructions` and `roots` are filled only if
/// [`Options::record_egraphs`](crate::Options) is set.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EGraph {
    /// The rules that applied, in order.
    pub firings: Vec<Firing>,
    /// The sets of equal terms.
    pub classes: Vec<EClass>,
    /// Each instruction in the graph, and its class. The chosen nodes from there are its term.
    pub instructions: Vec<(Value, usize)>,
    /// Those of them that are used outside the graph.
    pub roots: Vec<(Value, usize)>,
    /// With [`Options::explain_rewrites`](crate::Options), one for each value that changed.
    pub explanations: Vec<Explanation>,
    /// How the graph grew, if it is one of the pass `saturate`. Such a graph has no `firings`.
    pub saturation: Option<Box<Saturation>>,
}

/// One run of equality saturation, on one region of a function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Saturation {
    /// The number of instructions in the region.
    pub instructions: usize,
    /// What happened in each iteration.
    pub iterations: Vec<Iteration>,
    /// Why there were no more.
    pub stop: Stop,
    /// The size of the graph at the end.
    pub nodes: usize,
    /// The rules that had more matches than one iteration allows.
    pub limited_rules: Vec<String>,
    /// The cost of the region, weighted by how often each instruction runs.
    pub cost_before: f64,
    /// The same afterwards. If it is not less, the region was left as it was.
    pub cost_after: f64,
    /// Why the exact extractor gave up, if it did.
    pub extractor_gave_up: Option<String>,
}

impl Saturation {
    /// How often each rule applied, the busiest first.
    pub fn rule_counts(&self) -> Vec<(&str, usize)> {
        let mut counts = BTreeMap::<&str, usize>::new();
        for (name, count) in self.iterations.iter().flat_map(|iteration| &iteration.applied) {
            *counts.entry(name).or_default() += count;
        }
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        counts
    }
}

/// One search for the matches of all rules, and their application.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Iteration {
    /// The number of nodes at its start. A commutative node counts in both orders.
    pub nodes: usize,
    /// The number of classes at its start.
    pub classes: usize,
    /// How many new equalities each rule found. `NAME:reversed` is a two-way rule read backwards.
    pub applied: Vec<(String, usize)>,
    /// The graph at its start, if e-graphs are recorded.
    pub graph: Option<EGraph>,
    /// The estimated cost of the terms that are chosen in that graph.
    pub cost: Option<f64>,
}

/// Why a run of saturation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Stop {
    /// No rule found anything new.
    Saturated,
    /// The graph became too large, or the function's budget of nodes was spent.
    NodeLimit,
    /// The iterations ran out.
    IterationLimit,
    /// Only rules were left that would have too many ways to match.
    MatchLimit,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Saturated => "saturated",
            Self::NodeLimit => "stopped by the node limit",
            Self::IterationLimit => "stopped by the iteration limit",
            Self::MatchLimit => "stopped by the match limit",
        })
    }
}

/// How the term of one value was rewritten. Terms are in the syntax of rules, with values named as
/// in the text of the function at the start of the pass, or of the round of saturation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The instruction.
    pub value: Value,
    /// Its name.
    pub name: String,
    /// Its old term. This and `steps` are empty if the terms or the proof are too long to show.
    pub start: String,
    /// Each rule, with the term that it led to. The sweep keeps no proofs, so it has one step, with
    /// all the rules that fired on the instruction.
    pub steps: Vec<(String, String)>,
}

/// One application of a rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Firing {
    /// The rule's name.
    pub rule: String,
    /// The instruction that was being added to the graph.
    pub value: Value,
    /// The class of what the rule matched and made, if classes are recorded.
    pub class: usize,
}

/// A set of equal terms.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EClass {
    /// Their type.
    pub ty: Type,
    /// Their roots, the oldest first.
    pub nodes: Vec<ENode>,
    /// The cost of each of those, without that of its operands.
    pub costs: Vec<u32>,
    /// The index of the node that extraction chose. Chosen nodes form no cycle.
    pub chosen: usize,
}

/// The root of a term.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ENode {
    /// A constant with these bits.
    Constant(u64),
    /// A value that the graph cannot see into, such as a parameter or a load.
    Leaf(Value),
    /// An operation on these classes.
    Apply(Op, Vec<usize>),
}

/// What passes note down while they are observed.
#[derive(Default)]
pub(crate) struct Trace {
    pub analyses: Stopwatch,
    pub firings_left: Cell<usize>,
    pub records_egraphs: bool,
    pub egraphs: RefCell<Vec<EGraph>>,
    pub remarks: RefCell<Vec<Remark>>,
}

/// Takes the remarks of a pass, and drops them unless passes are observed.
#[derive(Clone, Copy)]
pub(crate) struct Remarker<'a>(pub Option<&'a Trace>);

impl Remarker<'_> {
    pub fn remark(self, pos: Pos, text: impl FnOnce() -> String) {
        if let Some(trace) = self.0 {
            trace.remarks.borrow_mut().push(Remark { places: vec![pos], text: text() });
        }
    }
}

/// A running total of time, shared by its clones. The default one is off, and never reads the
/// clock.
#[derive(Clone, Default)]
pub(crate) struct Stopwatch(Option<Rc<Cell<Duration>>>);

impl Stopwatch {
    pub fn on() -> Self {
        Self(Some(Rc::default()))
    }

    pub fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let started = self.0.as_ref().map(|sum| (sum, Instant::now()));
        let result = work();
        if let Some((sum, start)) = started {
            sum.set(sum.get() + start.elapsed());
        }
        result
    }

    /// Returns the total so far, and resets it to zero.
    pub fn take(&self) -> Duration {
        self.0.as_ref().map(|sum| sum.take()).unwrap_or_default()
    }
}
