//! What the two e-graph passes are given besides the function.

use mplc_ir::Module;

use super::{Costs, Extractor, Rules, SaturationLimits};
use crate::target::Cpu;
use crate::trace::Trace;

/// What the user has chosen.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub rules: &'a Rules,
    pub costs: &'a Costs,
    pub extractor: Extractor,
    pub limits: SaturationLimits,
    pub explain_rewrites: bool,
    pub cpu: Cpu,
}

pub struct Environment<'a> {
    pub settings: Settings<'a>,
    pub module: &'a Module,
    /// Present while passes are observed.
    pub trace: Option<&'a Trace>,
}

impl Environment<'_> {
    /// Whether an observer wants to know how terms were rewritten.
    pub fn explains(&self) -> bool {
        self.settings.explain_rewrites && self.trace.is_some()
    }
}
