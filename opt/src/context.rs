//! What a function pass may ask about its function and about the rest of the program.
//!
//! Control-flow analyses are cached together with the edges that they were computed from, and
//! each request compares those with the function's. So no pass invalidates anything, and none
//! can be handed a stale answer.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use mplc_ir::analysis::{Cfg, Dominators, Loop, Loops};
use mplc_ir::{Block, Declaration, Effect, Function, Linkage, Module, Op, Symbol, SymbolKind};
use mplc_ir::{Pos, Table, Value};
use rustc_hash::FxHashMap;

use crate::analysis::libc::{self, Library};
use crate::analysis::{CallGraph, Effects};
use crate::nest::Claim;
use crate::observe::{Remarker, Stopwatch, Trace};
use crate::{Cpu, Remark, Rules};

/// The body of each symbol that has one.
pub type Bodies = Table<Symbol, Option<Function>>;

/// Moves the bodies out of a module.
pub fn take_bodies(module: &mut Module) -> Bodies {
    let mut bodies = Table::filled(module.symbols.len(), None);
    for function in module.functions.drain(..) {
        let symbol = function.symbol;
        bodies[symbol] = Some(function);
    }
    bodies
}

/// The program around the function at work.
pub struct Program<'a> {
    /// The declarations. The bodies have been taken out.
    pub module: &'a Module,
    pub graph: &'a CallGraph,
    pub library: Library,
    pub effects: Table<Symbol, Effects>,
    /// Whether the module imports a function that returns twice.
    may_resume: bool,
    /// Bit `i + 1` is set if parameter `i` never points into the same object as another.
    pub lone_params: Table<Symbol, u64>,
    finished: Bodies,
}

impl<'a> Program<'a> {
    /// A program in which no function is finished yet.
    pub fn new(module: &'a Module, graph: &'a CallGraph) -> Self {
        let library = Library::new(module);
        let effects: Table<Symbol, Effects> =
            module.symbols.iter().map(|(_, declaration)| library.effects(declaration)).collect();
        let may_resume = effects.iter().any(|(_, effects)| effects.returns_twice);
        let (lone_params, finished) =
            (Table::filled(module.symbols.len(), 0), Table::filled(module.symbols.len(), None));
        Self { module, graph, library, effects, may_resume, lone_params, finished }
    }

    /// The same for a module that still has its bodies, with the effects of each inferred.
    pub fn with_inferred_effects(module: &'a Module, graph: &'a CallGraph) -> Self {
        let mut program = Self::new(module, graph);
        let mut bodies = Table::filled(module.symbols.len(), None);
        module.functions.iter().for_each(|function| bodies[function.symbol] = Some(function));
        for component in graph.components() {
            let functions: Vec<&Function> = component.iter().filter_map(|&it| bodies[it]).collect();
            Effects::infer(&functions, &mut program);
        }
        program
    }

    /// Whether the function makes a call that can return a second time. Control then comes back
    /// along an edge that the graph does not have, so it has to keep a frame of its own.
    pub fn is_resumable(&self, function: &Function) -> bool {
        let mut callees = function.placed().filter_map(|value| function.direct_callee(value));
        self.may_resume && callees.any(|callee| self.effects[callee].returns_twice)
    }

    /// Offers an optimized body to the functions that call it.
    pub fn finish(&mut self, function: Function) {
        let symbol = function.symbol;
        self.finished[symbol] = Some(function);
    }

    /// The body of `symbol`, once it is finished.
    pub fn body(&self, symbol: Symbol) -> Option<&Function> {
        self.finished[symbol].as_ref()
    }

    /// The finished bodies.
    pub fn into_bodies(self) -> Bodies {
        self.finished
    }

    /// What the call instruction `call` may do.
    pub fn call_effects(&self, function: &Function, call: Value) -> Effects {
        let signature = function[call].signature();
        match function.direct_callee(call) {
            Some(callee) if self.module.signature(callee) != signature => Effects::UNKNOWN,
            Some(callee) if !self.has_tricky_format(function, call, callee) => self.effects[callee],
            _ => Effects::UNKNOWN,
        }
    }

    /// Whether a call like `printf` may print an address, or follow one that is an integer.
    fn has_tricky_format(&self, function: &Function, call: Value, callee: Symbol) -> bool {
        let callee = &self.module.symbols[callee];
        let is_import = callee.linkage == Linkage::Import;
        let Some(position) = is_import.then(|| libc::format_position(&callee.name)).flatten()
        else {
            return false;
        };
        let args = &function[call].args[1..];
        let Some(([.., format], rest)) = args.split_at_checked(position + 1) else { return true };
        match function.as_symbol(*format).map(|symbol| &self.module.symbols[symbol]) {
            Some(Declaration { kind: SymbolKind::Data(data), linkage, .. })
                if !data.writable && *linkage != Linkage::Import && data.pointers.is_empty() =>
            {
                !libc::is_plain_format(&data.bytes, rest.iter().map(|&arg| function[arg].ty))
            }
            _ => true,
        }
    }

    /// Whether the instruction can go if nothing uses its value.
    pub fn is_removable(&self, function: &Function, value: Value) -> bool {
        match function[value].op {
            Op::Call => self.call_effects(function, value).removable,
            op => !matches!(op.effect(), Effect::Writes | Effect::Terminates),
        }
    }
}

/// The control-flow analyses of a function, each computed when it is first wanted.
pub struct Flow {
    pub cfg: Cfg,
    dominators: OnceCell<Dominators>,
    loops: OnceCell<Loops>,
    edges: Vec<(Block, Block)>,
    stopwatch: Stopwatch,
}

impl Flow {
    fn new(function: &Function, stopwatch: Stopwatch) -> Self {
        let (dominators, loops) = Default::default();
        let (cfg, edges) = stopwatch.time(|| (Cfg::new(function), edges(function).collect()));
        Self { cfg, dominators, loops, edges, stopwatch }
    }

    fn describes(&self, function: &Function) -> bool {
        self.cfg.block_count() == function.blocks.len()
            && edges(function).eq(self.edges.iter().copied())
    }

    pub fn dominators(&self) -> &Dominators {
        self.dominators.get_or_init(|| self.stopwatch.time(|| Dominators::new(&self.cfg)))
    }

    pub fn loops(&self) -> &Loops {
        let dominators = self.dominators();
        self.loops.get_or_init(|| self.stopwatch.time(|| Loops::new(&self.cfg, dominators)))
    }

    /// Whether an edge goes back to `block`, as to the header of a loop, natural or not.
    pub fn starts_cycle(&self, block: Block) -> bool {
        let last = self.cfg.predecessors(block).last();
        last.is_some_and(|&last| self.cfg.rank(last) >= self.cfg.rank(block))
    }

    pub fn has_cycle(&self) -> bool {
        self.cfg.order().iter().any(|&block| self.starts_cycle(block))
    }
}

fn edges(function: &Function) -> impl Iterator<Item = (Block, Block)> {
    let from = move |block| function.successors(block).iter().map(move |&target| (block, target));
    function.blocks.handles().flat_map(from)
}

/// The jumps back, and then the body in the order of the source. Phis have borrowed positions.
fn loop_places(function: &Function, found: &Loop) -> Vec<Pos> {
    let jumps = found.latches.iter().filter_map(|&latch| function.blocks[latch].last());
    let insts = found.blocks.iter().flat_map(|&block| &function.blocks[block]);
    let work = insts.map(|&value| &function[value]).filter(|inst| inst.op != Op::Phi);
    let mut body: Vec<Pos> = work.map(|inst| inst.pos).collect();
    body.sort_unstable();
    body.dedup();
    jumps.map(|&jump| function[jump].pos).chain(body).collect()
}

/// The surroundings of the passes that run on one function.
pub struct Context<'a> {
    pub program: &'a Program<'a>,
    pub rules: &'a Rules,
    pub cpu: Cpu,
    /// Present while passes are observed.
    pub(crate) trace: Option<Rc<Trace>>,
    flow: RefCell<Option<Rc<Flow>>>,
    /// By the header of the loop. They steer passes, and are never needed for a right result.
    claims: RefCell<FxHashMap<Block, Claim>>,
}

impl<'a> Context<'a> {
    pub fn new(program: &'a Program<'a>) -> Self {
        let (rules, cpu) = (Rules::built_in(), Cpu::default());
        Self {
            program,
            rules,
            cpu,
            trace: None,
            flow: RefCell::new(None),
            claims: RefCell::default(),
        }
    }

    /// Tells an observer, if there is one, about the code at `pos`.
    pub fn remark(&self, pos: Pos, text: impl FnOnce() -> String) {
        Remarker(self.trace.as_deref()).remark(pos, text);
    }

    /// Tells an observer about a loop. Its blocks should still hold their instructions.
    pub fn remark_on_loop(&self, function: &Function, found: &Loop, text: impl FnOnce() -> String) {
        if let Some(trace) = &self.trace {
            let places = loop_places(function, found);
            trace.remarks.borrow_mut().push(Remark { places, text: text() });
        }
    }

    /// What earlier passes have left to do for the loop with this header.
    pub fn claim_on(&self, header: Block) -> Claim {
        self.claims.borrow().get(&header).copied().unwrap_or(Claim::Free)
    }

    /// Raises the claim on the loop with this header.
    pub fn claim(&self, header: Block, claim: Claim) {
        let claim = claim.max(self.claim_on(header));
        self.claims.borrow_mut().insert(header, claim);
    }

    /// The analyses of the function as it stands now.
    pub fn flow(&self, function: &Function) -> Rc<Flow> {
        let mut cached = self.flow.borrow_mut();
        cached.take_if(|flow| !flow.describes(function));
        let stopwatch =
            || self.trace.as_ref().map(|trace| trace.analyses.clone()).unwrap_or_default();
        cached.get_or_insert_with(|| Rc::new(Flow::new(function, stopwatch()))).clone()
    }

    /// Removes unreachable blocks. The driver does so after each pass, so none starts with any.
    pub fn prune(&self, function: &mut Function) {
        if function.live_blocks().count() != self.flow(function).cfg.order().len() {
            function.remove_unreachable_blocks();
        }
    }
}
