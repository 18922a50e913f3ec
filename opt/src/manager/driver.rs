//! Runs a pipeline of passes over a module.
//!
//! A module pass sees everything. A stretch of function passes runs on one function at a time,
//! callees before callers, so the inliner copies finished code and knows what each callee does.
//! The functions of one layer of the call graph read only the layers below, so they run in
//! parallel, and the result does not depend on the number of threads.
//!
//! A [`Watch`] numbers, limits, times and reports the runs, so passes contain none of that. With
//! one, functions take turns, and the steps have the same numbers every time.

use std::rc::Rc;
use std::slice;
use std::time::{Duration, Instant};

use mplc_ir::{Crash, Function, Module, Pos, Symbol, parallel_map};

use super::registry::Scope;
use super::{Error, Options, Pass, PassRun};
use crate::analysis::{CallGraph, ModRef, Program, find_noalias_params};
use crate::context::Context;
use crate::trace::{Remarker, Stopwatch, Trace};

/// Runs the passes that the options ask for.
pub fn run(module: &mut Module, options: &Options, mut watch: Option<Watch>) -> Result<(), Error> {
    let passes = options.passes.clone().unwrap_or_else(|| options.level.passes());
    if !passes.is_empty() {
        for function in &mut module.functions {
            function.remove_unreachable_blocks();
        }
    }
    for stage in passes.chunk_by(|a, b| !a.is_module_pass() && !b.is_module_pass()) {
        let pass = stage[0];
        match (pass.scope, &mut watch) {
            (Scope::Function(_), watch) => run_bottom_up(module, stage, options, watch.as_mut())?,
            (_, None) => {
                let changed = run_on_module(pass, module, Remarker(None));
                verify(pass, changed && options.verify_each, module, &module.functions)?;
            }
            (_, Some(watch)) => {
                let Some(start) = watch.start(pass, &module.functions) else { break };
                let changed = run_on_module(pass, module, Remarker(Some(&watch.trace)));
                watch.finish(start, changed, module, &module.functions)?;
            }
        }
    }
    Ok(())
}

fn run_bottom_up(
    module: &mut Module,
    passes: &[&'static Pass],
    options: &Options,
    mut watch: Option<&mut Watch>,
) -> Result<(), Error> {
    let graph = CallGraph::new(module);
    let order: Vec<Symbol> = module.functions.iter().map(|function| function.symbol).collect();
    let mut waiting = crate::analysis::take_bodies(module);
    let mut program = Program::new(module, &graph);
    program.noalias_params = find_noalias_params(module, &graph, &waiting);
    let mut outcome = Ok(());
    for layer in graph.layers() {
        let mut components: Vec<Vec<Function>> = Vec::with_capacity(layer.len());
        for component in layer {
            let functions: Vec<Function> =
                component.iter().filter_map(|&symbol| waiting[symbol].take()).collect();
            if graph.is_recursive(component[0]) {
                ModRef::infer(&functions, &mut program);
            }
            components.push(functions);
        }
        if outcome.is_ok() {
            let functions: Vec<&mut Function> = components.iter_mut().flatten().collect();
            let size = functions.iter().map(|function| function.size()).sum();
            outcome = match &mut watch {
                Some(watch) => functions.into_iter().try_for_each(|function| {
                    run_on(function, &program, passes, options, Some(watch))
                }),
                None => {
                    let run = |function| run_on(function, &program, passes, options, None);
                    parallel_map(functions, size, run).into_iter().collect()
                }
            };
        }
        for functions in components {
            ModRef::infer(&functions, &mut program);
            functions.into_iter().for_each(|function| program.finish(function));
        }
    }
    let mut bodies = program.into_bodies();
    module.functions = order.iter().filter_map(|&symbol| bodies[symbol].take()).collect();
    outcome
}

fn run_on(
    function: &mut Function,
    program: &Program,
    passes: &[&'static Pass],
    options: &Options,
    mut watch: Option<&mut Watch>,
) -> Result<(), Error> {
    let mut context = Context::new(program);
    (context.rules, context.cpu) = (&options.rules, options.cpu);
    context.trace = watch.as_ref().map(|watch| watch.trace.clone());
    // The passes that found nothing to do in the function as it now stands.
    let mut idle = Vec::new();
    for &pass in passes {
        let Scope::Function(run) = pass.scope else { continue };
        if idle.contains(&pass.name) {
            continue;
        }
        let start = match &mut watch {
            Some(watch) => match watch.start(pass, slice::from_ref(function)) {
                None => break,
                start => start,
            },
            None => None,
        };
        let changed = Crash::catch(|| {
            let changed = run(function, &context);
            if changed {
                context.prune(function);
            }
            changed
        });
        let name = &program.module.symbols[function.symbol].name;
        let changed = changed.unwrap_or_else(|crash| blame(crash, pass, Some(name), function.pos));
        if changed {
            idle.clear();
        } else {
            idle.push(pass.name);
        }
        let functions = slice::from_ref(&*function);
        match watch.as_mut().zip(start) {
            Some((watch, start)) => watch.finish(start, changed, program.module, functions)?,
            None => verify(pass, changed && options.verify_each, program.module, functions)?,
        }
    }
    Ok(())
}

fn run_on_module(pass: &Pass, module: &mut Module, remarker: Remarker) -> bool {
    let run = || match pass.scope {
        Scope::Module(run) => run(module),
        Scope::ModuleWithRemarks(run) => run(module, remarker),
        Scope::Function(_) => unreachable!("function passes run from the bottom up"),
    };
    Crash::catch(run).unwrap_or_else(|crash| blame(crash, pass, None, Pos::NONE))
}

fn blame(crash: Crash, pass: &Pass, function: Option<&str>, pos: Pos) -> ! {
    crash.resume_in(&format!("the pass `{}`", pass.name), function, pos)
}

fn verify(pass: &Pass, wanted: bool, module: &Module, functions: &[Function]) -> Result<(), Error> {
    functions.iter().filter(|_| wanted).try_for_each(|function| {
        mplc_ir::verify_function(module, function).map_err(|fault| Error {
            pass: pass.name,
            function: module.symbols[function.symbol].name.clone(),
            message: fault.message,
        })
    })
}

/// Counts steps against the limit, and tells an observer of each run of a pass.
pub struct Watch<'a> {
    options: &'a Options,
    observer: &'a mut dyn FnMut(&PassRun),
    trace: Rc<Trace>,
    steps: usize,
}

/// How things stood when a pass began.
struct Start {
    pass: &'static Pass,
    size: usize,
    time: Instant,
}

impl<'a> Watch<'a> {
    pub fn new(options: &'a Options, observer: &'a mut dyn FnMut(&PassRun)) -> Self {
        let records_egraphs = options.record_egraphs;
        let trace = Trace { analyses: Stopwatch::on(), records_egraphs, ..Trace::default() };
        Self { options, observer, trace: trace.into(), steps: 0 }
    }

    /// Takes a step for the pass, if one is left.
    fn start(&mut self, pass: &'static Pass, functions: &[Function]) -> Option<Start> {
        let left = self.options.step_limit.unwrap_or(usize::MAX).checked_sub(self.steps + 1)?;
        self.steps += 1;
        self.trace.firings_left.set(left);
        Some(Start { pass, size: functions.iter().map(Function::size).sum(), time: Instant::now() })
    }

    fn finish(
        &mut self,
        start: Start,
        changed: bool,
        module: &Module,
        functions: &[Function],
    ) -> Result<(), Error> {
        let (ended, verifies) = (Instant::now(), changed && self.options.verify_each);
        verify(start.pass, verifies, module, functions)?;
        let (analysis_time, egraphs) = (self.trace.analyses.take(), self.trace.egraphs.take());
        (self.observer)(&PassRun {
            pass: start.pass,
            step: self.steps,
            module,
            functions,
            changed,
            size_before: start.size,
            time: (ended - start.time).saturating_sub(analysis_time),
            analysis_time,
            verifier_time: if verifies { ended.elapsed() } else { Duration::ZERO },
            egraphs: &egraphs,
            remarks: &self.trace.remarks.take(),
        });
        self.steps += egraphs.iter().map(|graph| graph.firings.len()).sum::<usize>();
        Ok(())
    }
}
