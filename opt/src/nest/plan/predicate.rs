//! Predication: if-converts the body of an innermost loop, so that all lanes take the same path.
//!
//! Each block gets a predicate, and each phi becomes a select on the predicates of its edges.
//!
//! ```text
//! if c { x = p + 1; a[i] = x } else { x = 0 }
//! y = p + 1; a[i] = select c, y, a[i]; x = select c, y, 0
//! ```
//!
//! The IR has no masked loads or stores. A conditional load runs unconditionally, so every path
//! must access its address anyway. A conditional store writes the old value back when its predicate
//! is false, so in addition the memory must be stored to on every path, or be known to be writable
//! and out of the reach of other threads.
//! A conditional division is refused, since it could trap.

use mplc_ir::{Effect, Function, Inst, Op, Pos, Type, Value};

use crate::analysis::Object;
use crate::nest::{Body, End, LoopWorklist, Nest, Outcome, ROOT, Reference, ensure};

/// The predicate under which some code runs. `None` means always.
type Predicate = Option<Value>;

struct IfConverter<'a> {
    function: &'a mut Function,
    nest: &'a mut Nest,
    values: Vec<Value>,
    pos: Pos,
}

impl Nest {
    /// If-converts a nest without inner loops into a single body.
    pub fn if_convert(&mut self, worklist: &mut LoopWorklist) -> Outcome {
        if self.bodies.len() == 1 {
            return Ok(());
        }
        let is_unavoidable: Vec<bool> =
            (0..self.bodies.len()).map(|body| self.all_paths_pass(|other| other == body)).collect();
        for (body, _) in self.bodies.iter().zip(&is_unavoidable).filter(|(_, sure)| !**sure) {
            body.values.iter().try_for_each(|&value| self.require_speculatable(worklist, value))?;
        }
        let (bodies, pos) = (std::mem::take(&mut self.bodies), Pos::NONE);
        let references = std::mem::take(&mut self.references);
        let mut converter =
            IfConverter { function: worklist.function, nest: self, values: Vec::new(), pos };
        // The predecessors of each body, with the predicates of their edges.
        let mut edges: Vec<Vec<(usize, Predicate)>> = vec![Vec::new(); bodies.len()];
        for (index, body) in bodies.iter().enumerate() {
            let incoming = std::mem::take(&mut edges[index]);
            let predicates = incoming.iter().filter(|_| !is_unavoidable[index]).map(|edge| edge.1);
            let predicate = predicates
                .reduce(|a, b| Some(converter.add(Op::Or, Type::I1, &[a?, b?])))
                .flatten();
            for &value in &body.values {
                converter.pos = converter.nest.inst(value).pos;
                match references.iter().find(|reference| reference.value == value) {
                    Some(reference) => converter.access(reference, predicate),
                    None if index > 0 && converter.nest.inst(value).op == Op::Phi => {
                        converter.choose(value, &incoming)
                    }
                    None => {}
                }
                converter.values.push(value);
            }
            for (side, target) in body.end.targets().iter().enumerate() {
                let predicate = converter.edge_predicate(body.end, side, predicate);
                edges[converter.nest.owners[target]].push((index, predicate));
            }
        }
        let values = converter.values;
        self.bodies = vec![Body { level: ROOT, values, end: End::Latch }];
        self.owners.values_mut().for_each(|body| *body = 0);
        Ok(())
    }

    /// Whether every path through an iteration passes a body that is `wanted`.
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

    /// Requires that a conditional instruction is safe to run unconditionally.
    fn require_speculatable(&self, worklist: &LoopWorklist, value: Value) -> Outcome {
        ensure(self.inst(value).op.effect() != Effect::Traps, "it divides under a condition")?;
        let Some(own) = self.reference(value) else { return Ok(()) };
        let is_always = |counts: fn(&Reference) -> bool| {
            let is_like = |other: &Reference| (&other.address, other.ty) == (&own.address, own.ty);
            let has_one =
                |body| self.references.iter().any(|r| r.body == body && is_like(r) && counts(r));
            own.address.is_some() && self.all_paths_pass(has_one)
        };
        let program = worklist.context.program;
        let is_ours = !program.graph.may_have_threads();
        let is_writable = match own.object {
            Object::Global(symbol) => {
                is_ours && program.data(symbol).is_some_and(|data| data.writable && data.size > 0)
            }
            object @ (Object::Slot(_) | Object::Heap(_)) => {
                is_ours || worklist.aliases().is_private(object)
            }
            _ => false,
        };
        match own.is_store && !is_writable {
            true => ensure(is_always(|other| other.is_store), "it stores under a condition"),
            false => ensure(is_always(|_| true), "it reaches memory under a condition"),
        }
    }
}

impl IfConverter<'_> {
    /// Adds an instruction to the nest. The function gives it a number, but places it in no block.
    fn add(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let inst = Inst::new(op, ty, args, self.pos);
        let value = self.function.add(inst.clone());
        self.nest.insts.insert(value, inst);
        self.values.push(value);
        value
    }

    fn edge_predicate(&mut self, end: End, side: usize, predicate: Predicate) -> Predicate {
        let End::Fork(condition, _) = end else { return predicate };
        let own = if side == 0 { condition } else { self.add(Op::Not, Type::I1, &[condition]) };
        Some(predicate.map_or(own, |predicate| self.add(Op::And, Type::I1, &[predicate, own])))
    }

    /// Turns a phi into a chain of selects, of which the last keeps the phi's number.
    fn choose(&mut self, phi: Value, edges: &[(usize, Predicate)]) {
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

    /// Keeps a load or a store. A conditional store becomes a load, a select and a store.
    fn access(&mut self, reference: &Reference, predicate: Predicate) {
        if let Some(predicate) = predicate.filter(|_| reference.is_store) {
            let mut store = self.nest.inst(reference.value).clone();
            let value = self.add(Op::Load, reference.ty, &[store.args[0]]);
            let load = Reference { value, is_store: false, body: 0, ..reference.clone() };
            self.nest.references.push(load);
            store.args[1] = self.add(Op::Select, reference.ty, &[predicate, store.args[1], value]);
            self.nest.insts.insert(reference.value, store);
        }
        self.nest.references.push(Reference { body: 0, ..reference.clone() });
    }
}
