//! Removes the parameters and results of local functions that nothing needs.
//!
//! This is dead code elimination across calls. An argument is needed only if its parameter is, and
//! a returned value only if some call needs that result. So a value that a recursion merely passes
//! around goes too. Each value is marked once, which makes the cost linear.

use std::sync::Arc;

use mplc_ir::{
    Detail, Effect, Function, Module, Op, Substitution, Symbol, SymbolKind, Table, Type, Value,
};

use crate::analysis::CallGraph;

/// A value, with the place of its function in the module.
type Site = (usize, Value);

/// A function whose calls are all known.
#[derive(Clone)]
struct Interface {
    place: usize,
    calls: Vec<Site>,
    returns: Vec<Value>,
    needs_param: Vec<bool>,
    needs_result: Vec<bool>,
}

struct Needs {
    interfaces: Table<Symbol, Option<Interface>>,
    values: Vec<Table<Value, bool>>,
    pending: Vec<Site>,
}

pub fn run(module: &mut Module) -> bool {
    let mut needs = Needs::new(module);
    if needs.interfaces.iter().all(|(_, interface)| interface.is_none()) {
        return false;
    }
    needs.find(&module.functions);
    let mut changed = false;
    for function in &mut module.functions {
        let Some(interface) = &needs.interfaces[function.symbol] else { continue };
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
        needs.trim_body(function, place, module);
    }
    module.functions = functions;
    changed
}

fn kept<T: Copy>(items: &[T], keep: &[bool]) -> impl Iterator<Item = T> {
    items.iter().zip(keep).filter(|&(_, &keep)| keep).map(|(&item, _)| item)
}

/// Whether the instruction stays even if its value is not needed.
fn acts(op: Op) -> bool {
    op == Op::Call || matches!(op.effect(), Effect::Writes | Effect::Terminates)
}

impl Needs {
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
        Self { interfaces, values, pending: Vec::new() }
    }

    /// The function whose signature governs the operands of a call or a return.
    fn governor(function: &Function, value: Value) -> Option<Symbol> {
        function
            .direct_callee(value)
            .or((function[value].op == Op::Return).then_some(function.symbol))
    }

    fn find(&mut self, functions: &[Function]) {
        for (place, function) in functions.iter().enumerate() {
            for value in function.placed().filter(|&value| acts(function[value].op)) {
                match Self::governor(function, value).and_then(|s| self.interfaces[s].as_mut()) {
                    Some(own) if function[value].op == Op::Return => own.returns.push(value),
                    Some(callee) => callee.calls.push((place, value)),
                    None => self.pending.extend(function[value].args.iter().map(|&a| (place, a))),
                }
            }
        }
        while let Some((place, value)) = self.pending.pop() {
            if !std::mem::replace(&mut self.values[place][value], true) {
                self.follow(functions, place, value);
            }
        }
    }

    /// Asks for what a needed value is made from.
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
                    self.pending.extend(own.calls.iter().map(argument));
                }
                return;
            }
            (Op::Call, _) => (value, 0),
            (Op::Result, &Detail::Index(index)) => (inst.args[0], index),
            _ => return self.pending.extend(inst.args.iter().map(|&arg| (place, arg))),
        };
        if let Some(callee) = function.direct_callee(call).and_then(|s| self.interfaces[s].as_mut())
            && !std::mem::replace(&mut callee.needs_result[index], true)
        {
            let returned = |&ret: &Value| (callee.place, functions[callee.place][ret].args[index]);
            self.pending.extend(callee.returns.iter().map(returned));
        }
    }

    /// Brings calls and returns into line with the new declarations, and drops what fed the rest.
    fn trim_body(&self, function: &mut Function, place: usize, module: &Module) {
        let mut substitution = Substitution::default();
        for block in function.blocks.handles() {
            let mut insts = std::mem::take(&mut function.blocks[block]);
            insts.retain(|&value| self.values[place][value] || acts(function[value].op));
            for &value in &insts {
                let is_result = function[value].op == Op::Result;
                let owner = if is_result { function[value].args[0] } else { value };
                let Some(symbol) = Self::governor(function, owner) else { continue };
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
