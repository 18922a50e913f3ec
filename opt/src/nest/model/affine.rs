//! Predicated scalar evolution: finds the affine expression of each integer and pointer of a nest.
//!
//! ```text
//! i = phi [0, entry], [i + 1, latch]      t0
//! w = sext i                              t0          assuming that i does not wrap
//! p = load &array.data                    p           assuming that the nest does not write there
//! q = ptradd p, w * 8                     p + 8*t0    assuming both
//! ```
//!
//! An expression gives its value modulo the width of the type, so sums and products are always
//! exact. Only extensions and invariant loads need an assumption. It becomes a run-time check if an
//! address or a branch relies on it. A value with an unchecked assumption does not count as affine,
//! and is cloned like any other instruction.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Inst, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::{Atom, LoopAccesses, Polynomial};
use crate::nest::{Level, LoopWorklist, Nest, Outcome, Reference};

/// Bounds on a polynomial, and on how far the code before the loop is followed.
const MOST_TERMS: usize = 10;
const MOST_ATOMS: usize = 4;
const FURTHEST: usize = 6;

/// A SCEV predicate: a fact that an affine expression depends on.
#[derive(Clone)]
enum Assumption {
    /// The expression stays between these bounds, inclusive.
    Within(Polynomial, i64, i64),
    /// No store of the nest changes what this load reads.
    Unwritten(Value),
}

#[derive(Clone)]
pub(in crate::nest) struct AffineExpr {
    pub polynomial: Polynomial,
    /// The assumptions that it depends on, as a bit set of indices into `assumptions`.
    needs: u64,
}

#[derive(Clone, Default)]
pub(in crate::nest) struct AffineValues {
    /// The affine values of the nest, and the operands from outside.
    known: FxHashMap<Value, AffineExpr>,
    assumptions: Vec<Assumption>,
    /// The bit set of the assumptions that become run-time checks.
    relied_on: u64,
    pub invariant_loads: FxHashMap<Value, InvariantLoad>,
}

/// A load from an invariant address, which expressions treat as an invariant value.
#[derive(Clone)]
pub(in crate::nest) struct InvariantLoad {
    pub address: Polynomial,
    /// It is safe to run once the run-time checks of all earlier stages have passed.
    stage: usize,
}

impl Nest {
    /// The affine expression of an integer or a pointer. It is valid once the run-time checks pass.
    pub fn affine(&self, value: Value) -> Option<&Polynomial> {
        let expr = self.affine_values.known.get(&value)?;
        (expr.needs & !self.affine_values.relied_on == 0).then_some(&expr.polynomial)
    }

    /// The affine expression of an operand used in `level`. Its assumptions will be checked.
    pub(in crate::nest) fn rely_on(&mut self, value: Value, level: usize) -> Option<Polynomial> {
        let AffineExpr { polynomial, needs } = self.expr_in(self.resolve(value), level)?.clone();
        self.affine_values.relied_on |= needs;
        Some(polynomial)
    }

    /// The expression of a value used in `level`. The exit value of an inner loop has none.
    fn expr_in(&self, value: Value, level: usize) -> Option<&AffineExpr> {
        let is_around = |other| self.lies_in(level, other);
        self.affine_values.known.get(&value).filter(|expr| expr.polynomial.levels().all(is_around))
    }

    /// Finds the expressions of the operands from outside, and then of each instruction in order.
    pub(in crate::nest) fn find_affine_values(&mut self, worklist: &LoopWorklist, id: LoopId) {
        let function = &*worklist.function;
        let values: Vec<_> = self.values().map(|(value, body)| (value, body.level)).collect();
        for &(value, _) in &values {
            for arg in self.inst(value).args.clone() {
                if !self.contains(arg) && is_index(function[arg].ty) {
                    let expr = || AffineExpr {
                        polynomial: outside(worklist, id, arg, FURTHEST),
                        needs: 0,
                    };
                    self.affine_values.known.entry(arg).or_insert_with(expr);
                }
            }
        }
        let (flow, program) = (&worklist.flow, worklist.context.program);
        let guaranteed = LoopAccesses::guaranteed_to_execute(function, flow, program, id);
        let mut has_stored = false;
        for (index, (value, level)) in values.into_iter().enumerate() {
            let inst = self.inst(value).clone();
            has_stored |= inst.op == Op::Store;
            let expr = match inst.op {
                _ if !is_index(inst.ty) => None,
                Op::Phi => self.add_recurrence(value, level),
                Op::Load if guaranteed.contains(&value) || index < self.bodies[0].values.len() => {
                    self.invariant_load(value, level, guaranteed.contains(&value), has_stored)
                }
                _ => self.derive(function, &inst, level),
            };
            self.affine_values
                .known
                .extend(expr.filter(AffineExpr::is_affine).map(|expr| (value, expr)));
        }
    }

    /// The expression `first + step * t` of a header phi to which each iteration adds an invariant.
    fn add_recurrence(&self, phi: Value, level: usize) -> Option<AffineExpr> {
        let Level { entry, latch, .. } = self.levels[level];
        let [first, next] = [entry, latch].map(|from| self.inst(phi).incoming_from(from));
        let (first, next) = (self.expr_in(first?, level)?, self.insts.get(&next?)?);
        let (step, sign) = match (next.op, &next.args[..]) {
            (Op::Add | Op::PtrAdd, &[x, step]) if x == phi => (step, 1),
            (Op::Add, &[step, x]) if x == phi => (step, 1),
            (Op::Sub, &[x, step]) if x == phi => (step, -1),
            _ => return None,
        };
        let step =
            &self.affine_values.known.get(&step).filter(|_| !self.contains(step))?.polynomial;
        let polynomial = &(step * sign) * &Atom::Iteration(level).into() + &first.polynomial;
        Some(AffineExpr { polynomial, needs: first.needs })
    }

    /// Treats a load from an invariant address as an invariant value.
    ///
    /// The run-time checks use that value, so the load is repeated before the loop. It can run
    /// first, in stage 0, if it is guaranteed to execute and no store can have changed its address.
    /// Otherwise it gets a later stage, behind the checks that make it safe.
    fn invariant_load(
        &mut self,
        load: Value,
        level: usize,
        guaranteed: bool,
        has_stored: bool,
    ) -> Option<AffineExpr> {
        let AffineExpr { polynomial: address, needs } =
            self.expr_in(self.inst(load).args[0], level)?.clone();
        let loads_only = self.assumed(needs).all(|a| matches!(a, Assumption::Unwritten(_)));
        (address.is_invariant() && loads_only).then_some(())?;
        let is_safe = guaranteed && !(has_stored && needs != 0);
        let stage = if is_safe { 0 } else { 1 + self.affine_values.invariant_loads.len() };
        let needs = needs | self.assume(Assumption::Unwritten(load))?;
        self.affine_values.invariant_loads.insert(load, InvariantLoad { address, stage });
        Some(AffineExpr { polynomial: load.into(), needs })
    }

    /// The earliest stage of the run-time checks in which a polynomial can be computed.
    pub(in crate::nest) fn stage_of(&self, polynomial: &Polynomial) -> usize {
        let stage = |atom| match atom {
            Atom::Value(value) => Some(self.affine_values.invariant_loads.get(&value)?.stage),
            Atom::Iteration(_) => None,
        };
        polynomial.atoms().filter_map(stage).max().unwrap_or(0)
    }

    /// The expression of an arithmetic instruction, from those of its operands.
    fn derive(&mut self, function: &Function, inst: &Inst, level: usize) -> Option<AffineExpr> {
        let first = self.expr_in(inst.args[0], level)?;
        let second = self.expr_in(*inst.args.last()?, level)?;
        let (from, needs) = (function[inst.args[0]].ty, first.needs | second.needs);
        // An extension or a 32-bit mask leaves its operand unchanged within these bounds.
        let (least, most) = match inst.op {
            Op::SExt => (from.signed(from.sign_bit()), (from.mask() >> 1) as i64),
            Op::ZExt => (0, from.mask() as i64),
            Op::And if second.polynomial.as_constant() == Some(u32::MAX.into()) => {
                (0, u32::MAX.into())
            }
            _ => {
                let polynomial = combine(inst, &first.polynomial, &second.polynomial)?;
                return Some(AffineExpr { polynomial, needs });
            }
        };
        let polynomial = first.polynomial.clone();
        let needs = needs | self.assume(Assumption::Within(polynomial.clone(), least, most))?;
        Some(AffineExpr { polynomial, needs })
    }

    /// Records an assumption and returns its bit. There is room for 64.
    fn assume(&mut self, assumption: Assumption) -> Option<u64> {
        let bit = 1u64.checked_shl(self.affine_values.assumptions.len() as u32)?;
        self.affine_values.assumptions.push(assumption);
        Some(bit)
    }

    fn assumed(&self, bits: u64) -> impl Iterator<Item = &Assumption> {
        let numbered = self.affine_values.assumptions.iter().enumerate();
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

    /// Turns the assumptions that have been relied on into run-time checks.
    pub(in crate::nest) fn check_assumptions(&mut self, worklist: &LoopWorklist) -> Outcome {
        for assumption in self.assumed(self.affine_values.relied_on).cloned().collect::<Vec<_>>() {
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

impl AffineExpr {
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

/// The polynomial of a value defined before the loop `id`, looking through at most `reach`
/// instructions. It does not look into other loops: if one of those is rewritten in the same round,
/// its values may no longer be defined here.
fn outside(worklist: &LoopWorklist, id: LoopId, value: Value, reach: usize) -> Polynomial {
    let (inst, loops) = (&worklist.function[value], worklist.flow.loops());
    let def_block = worklist.def_blocks.get(value).copied().flatten();
    let def_loop = def_block.and_then(|block| loops.innermost(block));
    let can_expand =
        reach > 0 && def_loop.is_none_or(|outer| loops.contains(outer, loops[id].header));
    let operand = |index: usize| outside(worklist, id, inst.args[index], reach - 1);
    let expanded = match (inst.op, inst.ty) {
        (Op::Const, ty) if ty != Type::Ptr => {
            worklist.function.as_constant(value).map(|bits| ty.signed(bits).into())
        }
        (Op::SExt, Type::I64) if can_expand => Some(operand(0)),
        (Op::Add | Op::PtrAdd | Op::Sub | Op::Mul | Op::Shl, Type::I64 | Type::Ptr)
            if can_expand =>
        {
            combine(inst, &operand(0), &operand(1)).filter(is_small)
        }
        _ => None,
    };
    expanded.unwrap_or_else(|| value.into())
}
