//! Dead argument elimination: removes the parameters and results that nothing needs.
//!
//! This is mark-and-sweep dead code elimination across calls. An argument is live only if its
//! parameter is, and a returned value only if some call needs that result. So a value that a
//! recursion only passes around is removed too. Each value is marked once, so the cost is linear.
//!
//! ```text
//! f(x, unused):  return x, 0             f(x):  return x
//! a, _ = call @f(1, 2)             =>    a = call @f(1)
//! ```
//!
//! A signature can change only if all calls are known: the function must be local, and its address
//! not taken.

use std::sync::Arc;

use mplc_ir::{
    Detail, Effect, Function, Module, Op, Substitution, Symbol, SymbolKind, Table, Type, Value,
};

use crate::analysis::CallGraph;

/// A value, with the index of its function in the module.
type Site = (usize, Value);

/// The calls, returns and live parts of the signature of a function whose calls are all known.
#[derive(Clone)]
struct Interface {
    place: usize,
    calls: Vec<Site>,
    returns: Vec<Value>,
    needs_param: Vec<bool>,
    needs_result: Vec<bool>,
}

/// The state of the marking phase: which values are live, and which are still to be visited.
struct Liveness {
    interfaces: Table<Symbol, Option<Interface>>,
    values: Vec<Table<Value, bool>>,
    worklist: Vec<Site>,
}

pub fn run(module: &mut Module) -> bool {
    let mut liveness = Liveness::new(module);
    if liveness.interfaces.iter().all(|(_, interface)| interface.is_none()) {
        return false;
    }
    liveness.mark(&module.functions);
    let mut changed = false;
    for function in &mut module.functions {
        let Some(interface) = &liveness.interfaces[function.symbol] else { continue };
        if interface.needs_param.contains(&false) || interface.needs_result.contains(&false) {
            function.retain_params(&interface.needs_param);
            let results = &mut Arc::make_mut(&mut function.signature).results;
            *results = kept(results, &interface.needs_result).collect();
            module.symbols[function.symbol].kind = SymbolKind::Function(function.signature.clone());
            changed = true;
        }
    }
    let mut functions = std::mem::take(&mut module.functions);
    for (place, function) in functions.iter_mut().enumerate().filter(|_| changed) {
        liveness.trim_body(function, place, module);
    }
    module.functions = functions;
    changed
}

/// The items whose entry in `keep` is true.
fn kept<T: Copy>(items: &[T], keep: &[bool]) -> impl Iterator<Item = T> {
    items.iter().zip(keep).filter(|&(_, &keep)| keep).map(|(&item, _)| item)
}

/// Whether the instruction stays even if its value is not needed.
fn has_side_effects(op: Op) -> bool {
    op == Op::Call || matches!(op.effect(), Effect::Writes | Effect::Terminates)
}

impl Liveness {
    fn new(module: &Module) -> Self {
        let graph = CallGraph::new(module);
        let mut interfaces = Table::filled(module.symbols.len(), None);
        for (place, function) in module.functions.iter().enumerate() {
            interfaces[function.symbol] = graph.known_calls(function.symbol).map(|_| Interface {
                place,
                calls: Vec::new(),
                returns: Vec::new(),
                needs_param: vec![false; function.params().len()],
                needs_result: vec![false; function.signature.results.len()],
            });
        }
        let unmarked = |function: &Function| Table::filled(function.value_count(), false);
        let values = module.functions.iter().map(unmarked).collect();
        Self { interfaces, values, worklist: Vec::new() }
    }

    /// The function whose signature the operands of a direct call or a return must match.
    fn signature_owner(function: &Function, value: Value) -> Option<Symbol> {
        function
            .direct_callee(value)
            .or((function[value].op == Op::Return).then_some(function.symbol))
    }

    /// Marks every live value, starting from the operands of instructions with side effects.
    fn mark(&mut self, functions: &[Function]) {
        for (place, function) in functions.iter().enumerate() {
            for value in function.placed().filter(|&value| has_side_effects(function[value].op)) {
                match Self::signature_owner(function, value)
                    .and_then(|s| self.interfaces[s].as_mut())
                {
                    Some(own) if function[value].op == Op::Return => own.returns.push(value),
                    Some(callee) => callee.calls.push((place, value)),
                    None => self.worklist.extend(function[value].args.iter().map(|&a| (place, a))),
                }
            }
        }
        while let Some((place, value)) = self.worklist.pop() {
            if !std::mem::replace(&mut self.values[place][value], true) {
                self.follow(functions, place, value);
            }
        }
    }

    /// Adds to the worklist the values that a live value is computed from, across calls if need be.
    fn follow(&mut self, functions: &[Function], place: usize, value: Value) {
        let function = &functions[place];
        let inst = &function[value];
        let (call, index) = match (inst.op, &inst.detail) {
            (Op::Param, _) => {
                if let Some(own) = &mut self.interfaces[function.symbol]
                    && let Ok(index) = function.params().binary_search(&value)
                {
                    own.needs_param[index] = true;
                    let argument = |&(at, call): &Site| (at, functions[at][call].args[index + 1]);
                    self.worklist.extend(own.calls.iter().map(argument));
                }
                return;
            }
            (Op::Call, _) => (value, 0),
            (Op::Result, &Detail::Index(index)) => (inst.args[0], index),
            _ => return self.worklist.extend(inst.args.iter().map(|&arg| (place, arg))),
        };
        if let Some(callee) = function.direct_callee(call).and_then(|s| self.interfaces[s].as_mut())
            && !std::mem::replace(&mut callee.needs_result[index], true)
        {
            let returned = |&ret: &Value| (callee.place, functions[callee.place][ret].args[index]);
            self.worklist.extend(callee.returns.iter().map(returned));
        }
    }

    /// Rewrites calls and returns to match the new signatures, and removes the dead values.
    fn trim_body(&self, function: &mut Function, place: usize, module: &Module) {
        let mut substitution = Substitution::default();
        for block in function.blocks.handles() {
            let mut insts = std::mem::take(&mut function.blocks[block]);
            insts
                .retain(|&value| self.values[place][value] || has_side_effects(function[value].op));
            for &value in &insts {
                let is_result = function[value].op == Op::Result;
                let owner = if is_result { function[value].args[0] } else { value };
                let Some(symbol) = Self::signature_owner(function, owner) else { continue };
                let (Some(interface), Some(signature)) =
                    (&self.interfaces[symbol], module.signature(symbol))
                else {
                    continue;
                };
                let inst = &mut function[value];
                match &mut inst.detail {
                    Detail::Index(_) if signature.results.len() == 1 => {
                        substitution.replace(value, owner);
                    }
                    Detail::Index(index) => {
                        *index = interface.needs_result[..*index].iter().filter(|&&n| n).count();
                    }
                    Detail::Signature(old) => {
                        *old = signature.clone();
                        let args = kept(&inst.args[1..], &interface.needs_param);
                        inst.args = std::iter::once(inst.args[0]).chain(args).collect();
                        inst.ty = match signature.results[..] {
                            [] => Type::Void,
                            [only] => only,
                            _ => Type::Tuple,
                        };
                    }
                    _ => inst.args = kept(&inst.args, &interface.needs_result).collect(),
                }
            }
            function.blocks[block] = insts;
        }
        substitution.apply(function);
    }
}
