//! The evolution of a value: its affine expression in the iteration numbers of the loops around it.
//!
//! The add-recurrence `{start,+,step}<loop>` is held as the [`Polynomial`] `start + step*t`, where
//! `t` numbers the loop's iterations from 0.
//!
//! ```text
//! i = phi [entry: 0], [latch: i + 1]      {0,+,1}
//! w = sext i                              {0,+,1}      if i does not wrap
//! q = ptradd p, w * 8                     {p,+,8}      on the same condition
//! ```
//!
//! An expression gives its value modulo the width of the type, so sums and products are always
//! right. Only an extension needs more. The hint `!nsw` can settle that; otherwise the expression
//! carries an [`Assumption`], which a pass may check at run time (predicated scalar evolution).
//! Values are studied on demand, each once.

use mplc_ir::analysis::{LoopId, Loops};
use mplc_ir::{Block, Function, Inst, Op, Table, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::{Atom, FlowAnalyses, Polynomial, Recurrence};

/// Bounds on a polynomial.
const MOST_TERMS: usize = 10;
const MOST_ATOMS: usize = 4;
/// How many instructions in a row are followed: in the loop, and before it.
const DEEPEST: usize = 32;
const FURTHEST: usize = 6;

/// A SCEV predicate: a fact that an expression depends on.
#[derive(Clone)]
pub enum Assumption {
    /// The expression stays between these bounds, inclusive.
    Within(Polynomial, i64, i64),
    /// No store of the loop changes what this load reads.
    Unwritten(Value),
}

/// What is known of one integer or pointer.
#[derive(Clone)]
pub struct Evolution {
    pub polynomial: Polynomial,
    /// The assumptions that it depends on, as a bit set of their indices.
    pub needs: u64,
    /// Whether the polynomial is also right in 64 bits, for the value extended by its sign.
    pub is_exact: bool,
}

/// The scalar evolution of one loop, the root, and of some loops inside it. These are its *levels*.
/// Whatever is defined outside the root is invariant.
pub struct ScalarEvolution<'a> {
    pub(super) function: &'a Function,
    pub(super) loops: &'a Loops,
    def_blocks: &'a Table<Value, Option<Block>>,
    pub(super) levels: Vec<LoopId>,
    expands_invariants: bool,
    known: FxHashMap<Value, Option<Evolution>>,
    copies: FxHashMap<Value, Value>,
    depth: usize,
    pub assumptions: Vec<Assumption>,
}

impl<'a> ScalarEvolution<'a> {
    /// `levels` has the root first. Values newer than `def_blocks` have no evolution.
    pub fn new(
        function: &'a Function,
        flow: &'a FlowAnalyses,
        def_blocks: &'a Table<Value, Option<Block>>,
        levels: Vec<LoopId>,
    ) -> Self {
        let (known, copies, depth, assumptions, expands_invariants) = Default::default();
        let loops = flow.loops();
        Self {
            function,
            loops,
            def_blocks,
            levels,
            expands_invariants,
            known,
            copies,
            depth,
            assumptions,
        }
    }

    /// Also takes apart the sums and products before the loop, so that two spellings of one
    /// invariant compare equal. Without this, only a constant offset is split off.
    pub fn expanding_invariants(self) -> Self {
        Self { expands_invariants: true, ..self }
    }

    /// Takes each of these phis to be its one operand, for a client that rules out the other edges.
    pub fn with_copies(self, copies: FxHashMap<Value, Value>) -> Self {
        Self { copies, ..self }
    }

    /// The expression of a value used in `level`, if it needs no assumption.
    pub fn certain(&mut self, value: Value, level: usize) -> Option<Polynomial> {
        self.at(value, level).filter(|it| it.needs == 0).map(|it| it.polynomial)
    }

    /// The evolution of a value used in `level`. The exit value of an inner loop has none.
    pub fn at(&mut self, value: Value, level: usize) -> Option<Evolution> {
        let evolution = self.of(value)?;
        let header = self.loops[self.levels[level]].header;
        let is_around = |other: usize| self.loops.contains(self.levels[other], header);
        let is_valid = evolution.polynomial.levels().all(is_around);
        is_valid.then_some(evolution)
    }

    /// The evolution of a value where it is defined.
    pub fn of(&mut self, value: Value) -> Option<Evolution> {
        let value = self.copies.get(&value).copied().unwrap_or(value);
        let ty = self.function[value].ty;
        if !(ty == Type::Ptr || (ty.is_int() && ty != Type::I1)) || self.depth == DEEPEST {
            return None;
        }
        if let Some(known) = self.known.get(&value) {
            return known.clone();
        }
        self.depth += 1;
        let evolution = self.study(value).filter(|it| is_affine(&it.polynomial));
        self.depth -= 1;
        self.known.insert(value, evolution.clone());
        evolution
    }

    /// Treats a load as an invariant, on the assumptions `needs` and that nothing overwrites it.
    pub fn assume_invariant(&mut self, load: Value, needs: u64) -> Option<()> {
        let needs = needs | self.assume(Assumption::Unwritten(load))?;
        self.known.insert(load, Some(Evolution { polynomial: load.into(), needs, is_exact: true }));
        Some(())
    }

    /// The assumptions, and the evolution of each value that has been asked for and has one.
    pub fn into_results(self) -> (Vec<Assumption>, FxHashMap<Value, Evolution>) {
        let found = self.known.into_iter().filter_map(|(value, known)| Some((value, known?)));
        (self.assumptions, found.collect())
    }

    /// Whether the value is defined in the loop `id`. One newer than the analysis may be.
    pub(super) fn is_inside(&self, value: Value, id: LoopId) -> bool {
        let def_block = self.def_blocks.get(value);
        self.function[value].is_placed()
            && def_block.is_none_or(|it| it.is_some_and(|block| self.loops.contains(id, block)))
    }

    /// The recurrence that a value is, if it is a phi in the header of the loop `id`.
    pub(super) fn recurrence(&self, value: Value, id: LoopId) -> Option<Recurrence> {
        let (found, def_block) = (&self.loops[id], *self.def_blocks.get(value)?);
        let is_header_phi = self.function[value].op == Op::Phi && def_block == Some(found.header);
        (is_header_phi && found.latches.len() == 1)
            .then(|| Recurrence::new(self.function, value, found.latches[0]))?
    }

    fn study(&mut self, value: Value) -> Option<Evolution> {
        if !self.is_inside(value, self.levels[0]) {
            let polynomial = self.invariant(value, FURTHEST);
            return Some(Evolution { polynomial, needs: 0, is_exact: true });
        }
        let id = self.loops.innermost((*self.def_blocks.get(value)?)?)?;
        let level = self.levels.iter().position(|&other| other == id)?;
        match self.function[value].op {
            Op::Phi => self.add_recurrence(value, level),
            Op::SExt | Op::ZExt | Op::And => self.extension(value, level),
            op if is_ring_operation(op) => self.arithmetic(value, level),
            _ => None,
        }
    }

    /// `{start,+,step}` for a header phi to which each iteration adds invariants.
    fn add_recurrence(&mut self, phi: Value, level: usize) -> Option<Evolution> {
        let recurrence = self.recurrence(phi, self.levels[level])?;
        if recurrence.addends.iter().any(|&(addend, _)| self.is_inside(addend, self.levels[0])) {
            return None;
        }
        let mut evolution = self.at(recurrence.init, level)?;
        let iteration = Polynomial::from(Atom::Iteration(level));
        for (addend, sign) in recurrence.addends {
            let step = &self.of(addend)?.polynomial * sign;
            evolution.polynomial = evolution.polynomial + &(&step * &iteration);
        }
        evolution.is_exact &= recurrence.no_signed_wrap || self.function[phi].ty.bits() == 64;
        Some(evolution)
    }

    fn arithmetic(&mut self, value: Value, level: usize) -> Option<Evolution> {
        let inst = &self.function[value];
        let (a, b) = (self.at(inst.args[0], level)?, self.at(*inst.args.last()?, level)?);
        let keeps_sign = self.function.hints(value).no_signed_wrap && a.is_exact && b.is_exact;
        Some(Evolution {
            polynomial: combine(inst, &a.polynomial, &b.polynomial)?,
            needs: a.needs | b.needs,
            is_exact: keeps_sign || inst.ty.bits() == 64,
        })
    }

    /// An extension or a 32-bit mask leaves its operand unchanged, as long as that is within bounds.
    fn extension(&mut self, value: Value, level: usize) -> Option<Evolution> {
        let (function, inst) = (self.function, &self.function[value]);
        let from = function[inst.args[0]].ty;
        let (least, most) = match inst.op {
            Op::SExt => (from.signed(from.sign_bit()), (from.mask() >> 1) as i64),
            Op::ZExt => (0, from.mask() as i64),
            _ if from == Type::I64 && function.as_constant(inst.args[1])? == u32::MAX.into() => {
                (0, u32::MAX.into())
            }
            _ => return None,
        };
        let mut evolution = self.at(inst.args[0], level)?;
        if !(inst.op == Op::SExt && evolution.is_exact) {
            let within = Assumption::Within(evolution.polynomial.clone(), least, most);
            evolution.needs |= self.assume(within)?;
        }
        Some(Evolution { is_exact: true, ..evolution })
    }

    /// Records an assumption and returns its bit. There is room for 64.
    fn assume(&mut self, assumption: Assumption) -> Option<u64> {
        let bit = 1u64.checked_shl(self.assumptions.len() as u32)?;
        self.assumptions.push(assumption);
        Some(bit)
    }

    /// The polynomial of a value defined before the root, looking through at most `reach`
    /// instructions. It does not look into other loops: if a pass rewrites one of those at the same
    /// time, its values may no longer be defined here.
    fn invariant(&self, value: Value, reach: usize) -> Polynomial {
        let (function, inst) = (self.function, &self.function[value]);
        let def_block = self.def_blocks.get(value).copied().flatten();
        let def_loop = def_block.and_then(|block| self.loops.innermost(block));
        let header = self.loops[self.levels[0]].header;
        let is_offset =
            matches!(inst.op, Op::Add | Op::PtrAdd) && function[inst.args[1]].op == Op::Const;
        let can_expand = reach > 0
            && (self.expands_invariants || is_offset)
            && def_loop.is_none_or(|outer| self.loops.contains(outer, header));
        let operand = |index: usize| self.invariant(inst.args[index], reach - 1);
        let expanded = match (inst.op, inst.ty) {
            (Op::Const, ty) if ty != Type::Ptr => {
                function.as_constant(value).map(|bits| ty.signed(bits).into())
            }
            (Op::SExt, Type::I64) if can_expand => Some(operand(0)),
            (Op::Add | Op::PtrAdd | Op::Sub | Op::Mul | Op::Shl, Type::I64 | Type::Ptr)
                if can_expand =>
            {
                combine(inst, &operand(0), &operand(1)).filter(is_affine)
            }
            _ => None,
        };
        expanded.unwrap_or_else(|| value.into())
    }
}

/// Whether the polynomial is small, and linear in the iteration numbers.
fn is_affine(polynomial: &Polynomial) -> bool {
    let is_linear = |atoms: &[Atom]| {
        atoms.len() <= MOST_ATOMS && !matches!(atoms, [.., Atom::Iteration(_), Atom::Iteration(_)])
    };
    polynomial.terms().len() <= MOST_TERMS && polynomial.terms().iter().all(|it| is_linear(&it.0))
}

fn is_ring_operation(op: Op) -> bool {
    use Op::*;
    matches!(op, Add | PtrAdd | Sub | Mul | Neg | Not | Shl | Trunc | IntToPtr)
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
        _ => a.clone(),
    })
}
