//! Each function after each pass that changed it.
//!
//! A function is followed by its name, since symbols are renumbered. Its distinct lines are stored
//! once, and a stage is a list of their numbers, so a pass that changes little adds little text.

use std::collections::{HashMap, HashSet};

use mplc_ir::analysis::{Cfg, Dominators};
use mplc_ir::{Function, Handle, Module};
use mplc_opt::PassRun;
use serde::Serialize;

use super::egraph::EGraph;
use super::machine::Machine;
use super::source::Tokens;

#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
struct Line {
    text: String,
    value: Option<usize>,
    token: Option<usize>,
}

#[derive(Serialize)]
struct Block {
    id: usize,
    /// Positions in the stage's list of blocks, as is the dominator.
    successors: Vec<usize>,
    dominator: Option<usize>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Stage {
    pass: &'static str,
    summary: &'static str,
    lines: Vec<usize>,
    /// In reverse postorder.
    blocks: Vec<Block>,
    /// The passes that ran next and changed nothing.
    idle_after: Vec<&'static str>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct History {
    name: String,
    lines: Vec<Line>,
    #[serde(skip)]
    line_numbers: HashMap<Line, usize>,
    stages: Vec<Stage>,
    egraphs: Vec<EGraph>,
    removed_by: Option<&'static str>,
    pub machine: Option<Machine>,
}

pub struct Histories<'a> {
    pub functions: Vec<History>,
    indices: HashMap<String, usize>,
    tokens: &'a Tokens,
}

impl<'a> Histories<'a> {
    pub fn new(module: &Module, tokens: &'a Tokens) -> Self {
        let mut histories = Self { functions: Vec::new(), indices: HashMap::new(), tokens };
        for function in &module.functions {
            let stage = ("front end", "The function before any pass");
            histories.of(module, function).add_stage(stage, module, function, tokens);
        }
        histories
    }

    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.indices.get(name).copied()
    }

    pub fn of(&mut self, module: &Module, function: &Function) -> &mut History {
        let name = &module.symbols[function.symbol].name;
        let index = self.index_of(name).unwrap_or_else(|| {
            self.indices.insert(name.clone(), self.functions.len());
            self.functions.push(History { name: name.clone(), ..History::default() });
            self.functions.len() - 1
        });
        &mut self.functions[index]
    }

    pub fn observe(&mut self, run: &PassRun) {
        let (pass, tokens) = (run.pass, self.tokens);
        for function in run.functions {
            let history = self.of(run.module, function);
            for graph in run.egraphs {
                let stage = history.stages.len().saturating_sub(1);
                history.egraphs.push(EGraph::new(graph, stage, run.module, function, tokens));
            }
            match history.stages.last_mut() {
                Some(last) if !run.changed => last.idle_after.push(pass.name),
                _ => history.add_stage((pass.name, pass.summary), run.module, function, tokens),
            }
        }
        if pass.is_module_pass() && run.changed {
            let name = |function: &Function| &run.module.symbols[function.symbol].name;
            let left: HashSet<&String> = run.functions.iter().map(name).collect();
            for history in self.functions.iter_mut().filter(|it| !left.contains(&it.name)) {
                history.removed_by.get_or_insert(pass.name);
            }
        }
    }
}

impl History {
    /// Adds a stage, unless the function reads as it did. A module pass may have changed another.
    fn add_stage(
        &mut self,
        (pass, summary): (&'static str, &'static str),
        module: &Module,
        function: &Function,
        tokens: &Tokens,
    ) {
        let number = |line: mplc_ir::Line| {
            let token = tokens.at(line.value.map_or(mplc_ir::Pos::NONE, |it| function[it].pos));
            let line = Line { text: line.text, value: line.value.map(Handle::index), token };
            *self.line_numbers.entry(line).or_insert_with_key(|line| {
                self.lines.push(line.clone());
                self.lines.len() - 1
            })
        };
        let lines: Vec<_> =
            mplc_ir::print_by_handle(module, function).into_iter().map(number).collect();
        match self.stages.last_mut() {
            Some(last) if last.lines == lines => last.idle_after.push(pass),
            _ => {
                let (blocks, idle_after) = (blocks(function), Vec::new());
                self.stages.push(Stage { pass, summary, lines, blocks, idle_after });
            }
        }
    }
}

fn blocks(function: &Function) -> Vec<Block> {
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(&cfg);
    let describe = |&block: &mplc_ir::Block| Block {
        id: block.index(),
        successors: function.successors(block).iter().map(|&to| cfg.rank(to)).collect(),
        dominator: dominators.parent(block).map(|parent| cfg.rank(parent)),
    };
    cfg.order().iter().map(describe).collect()
}
