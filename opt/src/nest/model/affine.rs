//! Finds the affine values of a nest.
//!
//! A polynomial gives a value modulo the width of its type, so sums and products need no care.
//! Two steps rest on an assumption: an extension, that its operand does not wrap, and a load from
//! an invariant address, that the nest does not write there. An assumption becomes a condition of
//! the nest only if an address or a test relies on it; other values that need it are not affine.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Inst, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::{Atom, LoopAccesses, Polynomial};
use crate::nest::{Level, LoopWorklist, Nest, Outcome, Reference};

/// Bounds on a polynomial, and on how far the code before the loop is followed.
const MOST_TERMS: usize = 10;
const MOST_ATOMS: usize = 4;
const FURTHEST: usize = 6;

#[derive(Clone)]
enum Assumption {
    Within(Polynomial, i64, i64),
    Unwritten(Value),
}

#[derive(Clone)]
pub(in crate::nest) struct Form {
    pub polynomial: Polynomial,
    /// A bit for each assumption that it rests on.
    needs: u64,
}

#[derive(Clone, Default)]
pub(in crate::nest) struct Forms {
    /// The affine values of the nest, and the operands from outside.
    known: FxHashMap<Value, Form>,
    assumptions: Vec<Assumption>,
    relied_on: u64,
    pub invariant_loads: FxHashMap<Value, InvariantLoad>,
}

/// A load in the nest that is an atom.
#[derive(Clone)]
pub(in crate::nest) struct InvariantLoad {
    pub address: Polynomial,
    /// It may run once the conditions of all earlier stages hold.
    stage: usize,
}

impl Nest {
    /// The polynomial of an integer or a pointer, wherever the nest's conditions hold.
    pub fn affine(&self, value: Value) -> Option<&Polynomial> {
        let form = self.forms.known.get(&value)?;
        (form.needs & !self.forms.relied_on == 0).then_some(&form.polynomial)
    }

    /// The polynomial of an operand in `level`. What it assumes becomes a condition.
    pub(in crate::nest) fn rely_on(&mut self, value: Value, level: usize) -> Option<Polynomial> {
        let Form { polynomial, needs } = self.form_in(self.resolve(value), level)?.clone();
        self.forms.relied_on |= needs;
        Some(polynomial)
    }

    /// What an inner loop leaves behind is not followed.
    fn form_in(&self, value: Value, level: usize) -> Option<&Form> {
        let is_around = |other| self.lies_in(level, other);
        self.forms.known.get(&value).filter(|form| form.polynomial.levels().all(is_around))
    }

    pub(in crate::nest) fn derive_forms(&mut self, worklist: &LoopWorklist, id: LoopId) {
        let function = &*worklist.function;
        let values: Vec<_> = self.values().map(|(value, body)| (value, body.level)).collect();
        for &(value, _) in &values {
            for arg in self.inst(value).args.clone() {
                if !self.contains(arg) && is_index(function[arg].ty) {
                    let form =
                        || Form { polynomial: outside(worklist, id, arg, FURTHEST), needs: 0 };
                    self.forms.known.entry(arg).or_insert_with(form);
                }
            }
        }
        let (certain, mut has_stored) = (
            LoopAccesses::guaranteed_to_execute(
                function,
                &worklist.flow,
                worklist.context.program,
                id,
            ),
            false,
        );
        for (index, (value, level)) in values.into_iter().enumerate() {
            let inst = self.inst(value).clone();
            has_stored |= inst.op == Op::Store;
            let form = match inst.op {
                _ if !is_index(inst.ty) => None,
                Op::Phi => self.counter(value, level),
                Op::Load if certain.contains(&value) || index < self.bodies[0].values.len() => {
                    self.invariant_load(value, level, certain.contains(&value), has_stored)
                }
                _ => self.derive(function, &inst, level),
            };
            self.forms.known.extend(form.filter(Form::is_affine).map(|form| (value, form)));
        }
    }

    fn counter(&self, phi: Value, level: usize) -> Option<Form> {
        let Level { entry, latch, .. } = self.levels[level];
        let [first, next] = [entry, latch].map(|from| self.inst(phi).incoming_from(from));
        let (first, next) = (self.form_in(first?, level)?, self.insts.get(&next?)?);
        let (step, sign) = match (next.op, &next.args[..]) {
            (Op::Add | Op::PtrAdd, &[x, step]) if x == phi => (step, 1),
            (Op::Add, &[step, x]) if x == phi => (step, 1),
            (Op::Sub, &[x, step]) if x == phi => (step, -1),
            _ => return None,
        };
        let step = &self.forms.known.get(&step).filter(|_| !self.contains(step))?.polynomial;
        let polynomial = &(step * sign) * &Atom::Iteration(level).into() + &first.polynomial;
        Some(Form { polynomial, needs: first.needs })
    }

    /// The conditions are tested on the load's value, so it runs before the loop. That is safe at
    /// once if it is `certain` to run and no store can have changed its address, and otherwise after
    /// the conditions on what comes before it.
    fn invariant_load(
        &mut self,
        load: Value,
        level: usize,
        certain: bool,
        has_stored: bool,
    ) -> Option<Form> {
        let Form { polynomial: address, needs } =
            self.form_in(self.inst(load).args[0], level)?.clone();
        let loads_only = self.assumed(needs).all(|a| matches!(a, Assumption::Unwritten(_)));
        (address.is_invariant() && loads_only).then_some(())?;
        let is_safe = certain && !(has_stored && needs != 0);
        let stage = if is_safe { 0 } else { 1 + self.forms.invariant_loads.len() };
        let needs = needs | self.assume(Assumption::Unwritten(load))?;
        self.forms.invariant_loads.insert(load, InvariantLoad { address, stage });
        Some(Form { polynomial: load.into(), needs })
    }

    /// How late among the conditions a polynomial can first be computed.
    pub(in crate::nest) fn stage_of(&self, polynomial: &Polynomial) -> usize {
        let stage = |atom| match atom {
            Atom::Value(value) => Some(self.forms.invariant_loads.get(&value)?.stage),
            Atom::Iteration(_) => None,
        };
        polynomial.atoms().filter_map(stage).max().unwrap_or(0)
    }

    fn derive(&mut self, function: &Function, inst: &Inst, level: usize) -> Option<Form> {
        let first = self.form_in(inst.args[0], level)?;
        let second = self.form_in(*inst.args.last()?, level)?;
        let (from, needs) = (function[inst.args[0]].ty, first.needs | second.needs);
        let (least, most) = match inst.op {
            Op::SExt => (from.signed(from.sign_bit()), (from.mask() >> 1) as i64),
            Op::ZExt => (0, from.mask() as i64),
            Op::And if second.polynomial.as_constant() == Some(u32::MAX.into()) => {
                (0, u32::MAX.into())
            }
            _ => {
                let polynomial = combine(inst, &first.polynomial, &second.polynomial)?;
                return Some(Form { polynomial, needs });
            }
        };
        let polynomial = first.polynomial.clone();
        let needs = needs | self.assume(Assumption::Within(polynomial.clone(), least, most))?;
        Some(Form { polynomial, needs })
    }

    fn assume(&mut self, assumption: Assumption) -> Option<u64> {
        let bit = 1u64.checked_shl(self.forms.assumptions.len() as u32)?;
        self.forms.assumptions.push(assumption);
        Some(bit)
    }

    fn assumed(&self, bits: u64) -> impl Iterator<Item = &Assumption> {
        let numbered = self.forms.assumptions.iter().enumerate();
        numbered.filter(move |(index, _)| bits >> index & 1 == 1).map(|(_, assumption)| assumption)
    }

    pub(in crate::nest) fn find_references(&mut self, worklist: &LoopWorklist) {
        for body in 0..self.bodies.len() {
            for value in self.bodies[body].values.clone() {
                let Some(access) = worklist.aliases.access(worklist.function, value) else {
                    continue;
                };
                let (level, pointer) = (self.bodies[body].level, self.inst(value).args[0]);
                let reference = Reference {
                    address: self.rely_on(pointer, level),
                    is_store: self.inst(value).op == Op::Store,
                    object: worklist.aliases.object(pointer),
                    ty: access.ty,
                    value,
                    body,
                    level,
                };
                self.references.push(reference);
            }
        }
    }

    /// Makes conditions of the assumptions that have been relied on.
    pub(in crate::nest) fn secure_forms(&mut self, worklist: &LoopWorklist) -> Outcome {
        for assumption in self.assumed(self.forms.relied_on).cloned().collect::<Vec<_>>() {
            match assumption {
                Assumption::Within(index, least, most) => {
                    self.require_within(&index, least, most).or(Err("an index wraps around"))?;
                }
                Assumption::Unwritten(load) => self.require_unwritten(worklist, load)?,
            }
        }
        Ok(())
    }
}

impl Form {
    fn is_affine(&self) -> bool {
        let is_linear =
            |atoms: &[Atom]| !matches!(atoms, [.., Atom::Iteration(_), Atom::Iteration(_)]);
        is_small(&self.polynomial) && self.polynomial.terms().iter().all(|term| is_linear(&term.0))
    }
}

fn is_index(ty: Type) -> bool {
    ty == Type::Ptr || (ty.is_int() && ty != Type::I1)
}

fn is_small(polynomial: &Polynomial) -> bool {
    let terms = polynomial.terms();
    terms.len() <= MOST_TERMS && terms.iter().all(|(atoms, _)| atoms.len() <= MOST_ATOMS)
}

/// The result of a ring operation on its first and last operand.
fn combine(inst: &Inst, a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
    Some(match inst.op {
        Op::Add | Op::PtrAdd => a.clone() + b,
        Op::Sub => a - b,
        Op::Mul => a * b,
        Op::Neg => a * -1,
        Op::Not => a * -1 + -1,
        Op::Shl => a * (1 << (b.as_constant()? as u32 % inst.ty.bits())),
        Op::Trunc | Op::IntToPtr => a.clone(),
        _ => return None,
    })
}

/// The polynomial of a value from before the loop `id`. It does not look into other loops, whose
/// inner values a rewrite in the same round may leave undefined.
fn outside(worklist: &LoopWorklist, id: LoopId, value: Value, reach: usize) -> Polynomial {
    let (inst, loops) = (&worklist.function[value], worklist.flow.loops());
    let home =
        worklist.def_blocks.get(value).copied().flatten().and_then(|home| loops.innermost(home));
    let is_open = reach > 0 && home.is_none_or(|home| loops.contains(home, loops[id].header));
    let operand = |index: usize| outside(worklist, id, inst.args[index], reach - 1);
    let expanded = match (inst.op, inst.ty) {
        (Op::Const, ty) if ty != Type::Ptr => {
            worklist.function.as_constant(value).map(|bits| ty.signed(bits).into())
        }
        (Op::SExt, Type::I64) if is_open => Some(operand(0)),
        (Op::Add | Op::PtrAdd | Op::Sub | Op::Mul | Op::Shl, Type::I64 | Type::Ptr) if is_open => {
            combine(inst, &operand(0), &operand(1)).filter(is_small)
        }
        _ => None,
    };
    expanded.unwrap_or_else(|| value.into())
}
