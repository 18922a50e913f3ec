//! Pass instrumentation: the optimization remarks, e-graphs and timings that passes record while
//! they are observed.

use std::cell::{Cell, RefCell};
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
/// Only `firings` is filled unless [`Options::record_egraphs`](crate::Options) is set.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EGraph {
    /// The rules that applied, in order.
    pub firings: Vec<Firing>,
    /// The sets of equal terms.
    pub classes: Vec<EClass>,
    /// Each instruction in the graph, and its class. The chosen nodes from there are its term.
    pub instructions: Vec<(Value, usize)>,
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
