//! Runs a pipeline of passes over a module.
//!
//! A module pass sees everything. A stretch of function passes runs on one function at a time,
//! callees before callers, so the inliner copies finished code and knows what each callee does.
//! The functions of one layer of the call graph read only the layers below, so they run in
//! parallel, and the result does not depend on the number of threads.
//!
//! Every run of a pass goes through [`Driver::observe`]: whatever watches or limits passes
//! belongs there.

use mplc_ir::{Function, Module, Symbol, parallel_map};

use crate::analysis::{CallGraph, Effects};
use crate::context::{Context, Program};
use crate::passes::{Pass, Scope};
use crate::{Error, Options};

/// Runs passes as the options ask.
pub struct Driver<'a> {
    pub options: &'a Options,
}

impl Driver<'_> {
    /// Runs the passes in order.
    pub fn run(&self, module: &mut Module, passes: &[&'static Pass]) -> Result<(), Error> {
        let on_functions = |pass: &Pass| matches!(pass.scope, Scope::Function(_));
        if !passes.is_empty() {
            for function in &mut module.functions {
                function.remove_unreachable_blocks();
            }
        }
        for stage in passes.chunk_by(|a, b| on_functions(a) && on_functions(b)) {
            match stage[0].scope {
                Scope::Function(_) => self.run_bottom_up(module, stage)?,
                Scope::Module(run) => {
                    let changed = run(module);
                    for function in &module.functions {
                        self.observe(stage[0], changed, module, function)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn run_bottom_up(&self, module: &mut Module, passes: &[&'static Pass]) -> Result<(), Error> {
        let graph = CallGraph::new(module);
        let order: Vec<Symbol> = module.functions.iter().map(|function| function.symbol).collect();
        let mut waiting = crate::context::take_bodies(module);
        let mut program = Program::new(module, &graph);
        let mut outcome = Ok(());
        for layer in graph.layers() {
            let mut components: Vec<Vec<Function>> = Vec::with_capacity(layer.len());
            for component in layer {
                let functions: Vec<Function> =
                    component.iter().filter_map(|&symbol| waiting[symbol].take()).collect();
                if graph.is_recursive(component[0]) {
                    Effects::infer(&functions, &mut program);
                }
                components.push(functions);
            }
            if outcome.is_ok() {
                let functions: Vec<&mut Function> = components.iter_mut().flatten().collect();
                let size = functions.iter().map(|function| function.size()).sum();
                let run = |function: &mut Function| self.run_on(function, &program, passes);
                outcome = parallel_map(functions, size, run).into_iter().collect();
            }
            for functions in components {
                Effects::infer(&functions, &mut program);
                functions.into_iter().for_each(|function| program.finish(function));
            }
        }
        let mut bodies = program.into_bodies();
        module.functions = order.iter().filter_map(|&symbol| bodies[symbol].take()).collect();
        outcome
    }

    fn run_on(
        &self,
        function: &mut Function,
        program: &Program,
        passes: &[&'static Pass],
    ) -> Result<(), Error> {
        let context = Context::new(program);
        // The passes that found nothing to do in the function as it now stands.
        let mut idle = Vec::new();
        for pass in passes {
            let Scope::Function(run) = pass.scope else { continue };
            if idle.contains(&pass.name) {
                continue;
            }
            let changed = run(function, &context);
            if changed {
                context.prune(function);
                idle.clear();
            } else {
                idle.push(pass.name);
            }
            self.observe(pass, changed, program.module, function)?;
        }
        Ok(())
    }

    fn observe(
        &self,
        pass: &Pass,
        changed: bool,
        module: &Module,
        function: &Function,
    ) -> Result<(), Error> {
        if !(changed && self.options.verify_each) {
            return Ok(());
        }
        mplc_ir::verify_function(module, function).map_err(|fault| Error {
            pass: pass.name,
            function: module.symbols[function.symbol].name.clone(),
            message: fault.message,
        })
    }
}
