//! If-converts the body of an innermost loop, so that all lanes of a vector can take one path.
//!
//! Each block gets a condition, and each phi becomes a choice by the conditions of its edges. A load
//! under a condition then runs always, so every path must reach its address anyway. A store under a
//! condition writes back what was there, so every path must store there, or the memory be writable.

use mplc_ir::{Effect, Function, Inst, Op, Pos, SymbolKind, Type, Value};

use crate::analysis::Object;
use crate::nest::{Body, End, LoopWorklist, Nest, Outcome, ROOT, Reference, ensure};

/// When some code runs: if the value is true, or always.
type Guard = Option<Value>;

struct Flattener<'a> {
    function: &'a mut Function,
    nest: &'a mut Nest,
    values: Vec<Value>,
    pos: Pos,
}

impl Nest {
    /// Makes one body of a nest without inner loops.
    pub fn flatten(&mut self, worklist: &mut LoopWorklist) -> Outcome {
        if self.bodies.len() == 1 {
            return Ok(());
        }
        let is_unavoidable: Vec<bool> =
            (0..self.bodies.len()).map(|body| self.all_paths_pass(|other| other == body)).collect();
        for (body, _) in self.bodies.iter().zip(&is_unavoidable).filter(|(_, sure)| !**sure) {
            body.values.iter().try_for_each(|&value| self.allow_always(worklist, value))?;
        }
        let (bodies, pos) = (std::mem::take(&mut self.bodies), Pos::NONE);
        let references = std::mem::take(&mut self.references);
        let mut flat =
            Flattener { function: worklist.function, nest: self, values: Vec::new(), pos };
        // For each body, those that lead to it and the guards of the edges.
        let mut edges: Vec<Vec<(usize, Guard)>> = vec![Vec::new(); bodies.len()];
        for (index, body) in bodies.iter().enumerate() {
            let incoming = std::mem::take(&mut edges[index]);
            let guards = incoming.iter().filter(|_| !is_unavoidable[index]).map(|edge| edge.1);
            let guard = guards.reduce(|a, b| Some(flat.add(Op::Or, Type::I1, &[a?, b?]))).flatten();
            for &value in &body.values {
                flat.pos = flat.nest.inst(value).pos;
                match references.iter().find(|reference| reference.value == value) {
                    Some(reference) => flat.access(reference, guard),
                    None if index > 0 && flat.nest.inst(value).op == Op::Phi => {
                        flat.choose(value, &incoming)
                    }
                    None => {}
                }
                flat.values.push(value);
            }
            for (side, target) in body.end.targets().iter().enumerate() {
                let guard = flat.edge_guard(body.end, side, guard);
                edges[flat.nest.owners[target]].push((index, guard));
            }
        }
        let values = flat.values;
        self.bodies = vec![Body { level: ROOT, values, end: End::Latch }];
        self.owners.values_mut().for_each(|body| *body = 0);
        Ok(())
    }

    /// Whether every path through a trip passes a body that is `wanted`.
    fn all_paths_pass(&self, wanted: impl Fn(usize) -> bool) -> bool {
        let mut is_reached = vec![false; self.bodies.len()];
        is_reached[0] = true;
        for (index, body) in self.bodies.iter().enumerate().filter(|&(index, _)| !wanted(index)) {
            if is_reached[index] && body.end == End::Latch {
                return false;
            }
            for target in body.end.targets() {
                is_reached[self.owners[target]] |= is_reached[index];
            }
        }
        true
    }

    fn allow_always(&self, worklist: &LoopWorklist, value: Value) -> Outcome {
        ensure(self.inst(value).op.effect() != Effect::Traps, "it divides under a condition")?;
        let Some(own) = self.reference(value) else { return Ok(()) };
        let is_always = |counts: fn(&Reference) -> bool| {
            let is_like = |other: &Reference| (&other.address, other.ty) == (&own.address, own.ty);
            let has_one =
                |body| self.references.iter().any(|r| r.body == body && is_like(r) && counts(r));
            own.address.is_some() && self.all_paths_pass(has_one)
        };
        let is_writable = match own.object {
            Object::Global(symbol) => {
                matches!(&worklist.context.program.module.symbols[symbol].kind,
                SymbolKind::Data(data) if data.writable && data.size > 0)
            }
            object => matches!(object, Object::Slot(_) | Object::Heap(_)),
        };
        match own.is_store && !is_writable {
            true => ensure(is_always(|other| other.is_store), "it stores under a condition"),
            false => ensure(is_always(|_| true), "it reaches memory under a condition"),
        }
    }
}

impl Flattener<'_> {
    /// Adds an instruction to the nest alone: the function only lends it a handle.
    fn add(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let inst = Inst::new(op, ty, args, self.pos);
        let value = self.function.add(inst.clone());
        self.nest.insts.insert(value, inst);
        self.values.push(value);
        value
    }

    fn edge_guard(&mut self, end: End, side: usize, guard: Guard) -> Guard {
        let End::Fork(condition, _) = end else { return guard };
        let own = if side == 0 { condition } else { self.add(Op::Not, Type::I1, &[condition]) };
        Some(guard.map_or(own, |guard| self.add(Op::And, Type::I1, &[guard, own])))
    }

    fn choose(&mut self, phi: Value, edges: &[(usize, Guard)]) {
        let inst = self.nest.inst(phi).clone();
        let always = self.function.constant(Type::I1, 1);
        let mut chosen = inst.args[0];
        for (index, (from, operand)) in inst.incoming().enumerate().skip(1) {
            let edge = edges.iter().find(|edge| edge.0 == self.nest.owners[&from]);
            let args = [edge.and_then(|edge| edge.1).unwrap_or(always), operand, chosen];
            if index + 1 < inst.args.len() {
                chosen = self.add(Op::Select, inst.ty, &args);
            } else {
                self.nest.insts.insert(phi, Inst::new(Op::Select, inst.ty, &args, inst.pos));
            }
        }
    }

    fn access(&mut self, reference: &Reference, guard: Guard) {
        if let Some(guard) = guard.filter(|_| reference.is_store) {
            let mut store = self.nest.inst(reference.value).clone();
            let value = self.add(Op::Load, reference.ty, &[store.args[0]]);
            let load = Reference { value, is_store: false, body: 0, ..reference.clone() };
            self.nest.references.push(load);
            store.args[1] = self.add(Op::Select, reference.ty, &[guard, store.args[1], value]);
            self.nest.insts.insert(reference.value, store);
        }
        self.nest.references.push(Reference { body: 0, ..reference.clone() });
    }
}
