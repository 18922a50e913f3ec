//! The front end's trace of its stack, for the page.

use mplc_ir::Handle;
use serde::Serialize;

use super::history::Histories;
use super::source::Tokens;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Step {
    depth: usize,
    token: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    title: Option<String>,
    #[serde(skip_serializing_if = "String::is_empty")]
    remark: String,
    is_discarded: bool,
    /// For each item: its text, whether it is known, and its value.
    stack: Vec<(String, bool, Option<usize>)>,
    below: usize,
    /// The index of the function that its values are in, unless they were taken back.
    function: Option<usize>,
    values: [usize; 2],
}

impl Step {
    pub fn new(step: mplc_frontend::Step, tokens: &Tokens, histories: &Histories) -> Self {
        let items = step.stack.into_iter();
        let function = step.function.filter(|_| !step.is_discarded);
        Self {
            depth: step.depth,
            token: tokens.at(step.span.start),
            title: step.title,
            remark: step.remark,
            is_discarded: step.is_discarded,
            stack: items.map(|it| (it.text, it.is_known, it.value.map(Handle::index))).collect(),
            below: step.items_below,
            function: function.and_then(|name| histories.index_of(&name)),
            values: [step.values.start, step.values.end],
        }
    }
}
