//! Each function after each pass that changed it.
//!
//! A function is followed by its name, since symbols are renumbered. Its distinct lines are stored
//! once, and a stage is a list of their numbers, so a pass that changes little adds little text.

use std::collections::{HashMap, HashSet};

use mplc_ir::analysis::{Cfg, Dominators};
use mplc_ir::{Function, Handle, Module};
use mplc_opt::PassRun;
use serde::Serialize;

use super::egraph::{EGraph, Subject};
use super::machine::Machine;
use super::saturation::{DRAWN_NODES, Saturation};
use super::source::Tokens;
use crate::driver::egraph_files::is_trivial;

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
    saturations: Vec<Saturation>,
    removed_by: Option<&'static str>,
    pub machine: Option<Machine>,
}

pub struct Histories<'a> {
    pub functions: Vec<History>,
    pub applied_rules: HashSet<String>,
    /// How many more nodes of saturation the page may hold.
    nodes_left: usize,
    indices: HashMap<String, usize>,
    tokens: &'a Tokens,
}

impl<'a> Histories<'a> {
    pub fn new(module: &Module, tokens: &'a Tokens) -> Self {
        let mut histories = Self {
            functions: Vec::new(),
            applied_rules: HashSet::new(),
            nodes_left: DRAWN_NODES,
            indices: HashMap::new(),
            tokens,
        };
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

    fn add_egraph(&mut self, graph: &mplc_opt::EGraph, subject: &Subject) {
        let Subject { module, function, .. } = *subject;
        let Some(run) = &graph.saturation else {
            self.applied_rules.extend(graph.firings.iter().map(|firing| firing.rule.clone()));
            let history = self.of(module, function);
            let stage = history.stages.len().saturating_sub(1);
            return history.egraphs.push(EGraph::new(graph, stage, subject));
        };
        let names = run.rule_counts().into_iter().filter_map(|(name, _)| name.split(':').next());
        self.applied_rules.extend(names.map(Into::into));
        let saturation = Saturation::new(graph, run, subject, &mut self.nodes_left);
        self.of(module, function).saturations.push(saturation);
    }

    pub fn observe(&mut self, run: &PassRun) {
        let (pass, tokens) = (run.pass, self.tokens);
        for function in run.functions {
            let subject = Subject { module: run.module, function, tokens };
            for graph in run.egraphs.iter().filter(|graph| !is_trivial(graph)) {
                self.add_egraph(graph, &subject);
            }
            let history = self.of(run.module, function);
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
