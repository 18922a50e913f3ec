//! The SCEV expander: emits new counted loops, and the instructions that compute polynomials.
//!
//! Each subexpression is emitted once, as far out as it can be. Invariant terms go in the prologue,
//! and the terms of an induction variable in the header of its loop.
//!
//! ```text
//! a + 8*m*i + 8*j + 16    prologue:    pitch = 8*m
//!                         i's header:  row = a + i*pitch
//!                         j's header:  address = (row + j*8) + 16
//! ```

use mplc_ir::{Block, Effect, Function, Inst, Op, Pos, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::{Atom, Polynomial, Product};
use crate::nest::Nest;

pub struct Expander<'a> {
    pub function: &'a mut Function,
    /// The block that instructions are added to.
    pub current: Block,
    /// The block for invariant code. It dominates all that is written from now on.
    pub(in crate::nest) prologue: Block,
    pub pos: Pos,
    /// The nest whose invariant loads and trip counts the polynomials may mention.
    pub(in crate::nest) nest: Option<&'a Nest>,
    /// The new loops, each after those around it.
    loops: Vec<NewLoop>,
    made: FxHashMap<(Polynomial, Type), Value>,
}

/// A new loop, and the 64-bit induction variable that counts its iterations.
#[derive(Clone, Copy)]
pub struct NewLoop {
    pub header: Block,
    pub counter: Value,
}

impl<'a> Expander<'a> {
    /// Starts at the end of `block`.
    pub fn new(function: &'a mut Function, block: Block, pos: Pos) -> Self {
        let (nest, loops, made) = Default::default();
        Self { function, current: block, prologue: block, pos, nest, loops, made }
    }

    /// Adds an instruction to the end of a block, but before its terminator if it has one.
    pub fn place(&mut self, block: Block, inst: Inst) -> Value {
        let insts = &self.function.blocks[block];
        let ends = |&last: &Value| self.function[last].op.effect() == Effect::Terminates;
        let index = insts.len() - usize::from(insts.last().is_some_and(ends));
        let value = self.function.add(inst);
        self.function.blocks[block].insert(index, value);
        value
    }

    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.place(self.current, Inst::new(op, ty, args, self.pos))
    }

    /// Adds a phi to the current block.
    pub fn phi(&mut self, ty: Type, incoming: impl IntoIterator<Item = (Block, Value)>) -> Value {
        let phi = self.function.add(Inst::phi(ty, incoming, self.pos));
        self.function.blocks[self.current].insert(0, phi);
        phi
    }

    pub fn jump(&mut self, target: Block) {
        self.function.append(self.current, Inst::terminator(Op::Jump, &[], &[target], self.pos));
    }

    pub fn branch(&mut self, condition: Value, targets: [Block; 2]) {
        let branch = Inst::terminator(Op::Branch, &[condition], &targets, self.pos);
        self.function.append(self.current, branch);
    }

    /// Branches to `otherwise` if the condition is false, and continues in a new block if it is
    /// true.
    pub fn guard(&mut self, condition: Value, otherwise: Block) {
        let next = self.function.add_block();
        self.branch(condition, [next, otherwise]);
        self.current = next;
    }

    /// Enters a new loop whose induction variable begins at `start`.
    pub fn open_loop(&mut self, start: &Polynomial) -> NewLoop {
        let (entry, header) = (self.current, self.function.add_block());
        self.jump(header);
        self.current = header;
        self.count_from(entry, start)
    }

    /// Makes the current block the header of a loop that is entered from `entry`.
    pub(in crate::nest) fn count_from(&mut self, entry: Block, start: &Polynomial) -> NewLoop {
        let start = self.value(start, Type::I64);
        let new = NewLoop { header: self.current, counter: self.phi(Type::I64, [(entry, start)]) };
        self.loops.push(new);
        new
    }

    /// Ends the current block as the latch of a loop that goes on while its induction variable is
    /// below `end`.
    pub(in crate::nest) fn count_to(
        &mut self,
        open: NewLoop,
        step: i64,
        end: &Polynomial,
        exit: Block,
    ) {
        let (step, end) = (self.value(&step.into(), Type::I64), self.value(end, Type::I64));
        let next = self.emit(Op::Add, Type::I64, &[open.counter, step]);
        self.function[open.counter].add_incoming(self.current, next);
        let goes_on = self.emit(Op::SLt, Type::I1, &[next, end]);
        self.branch(goes_on, [open.header, exit]);
    }

    /// Emits the latch of a loop, and continues in a new block after it.
    pub fn close_loop(&mut self, open: NewLoop, step: i64, end: &Polynomial) {
        let exit = self.function.add_block();
        self.count_to(open, step, end, exit);
        self.current = exit;
    }

    /// Rounds an invariant count down to a multiple of `unit`, which is a power of two.
    pub(in crate::nest) fn round_down(&mut self, count: &Polynomial, unit: i64) -> Polynomial {
        if let Some(count) = count.as_constant() {
            return (count & -unit).into();
        }
        let args = [self.value(count, Type::I64), self.value(&(-unit).into(), Type::I64)];
        self.place(self.prologue, Inst::new(Op::And, Type::I64, &args, self.pos)).into()
    }

    /// Emits a polynomial as a value of type `ty`. It must have no [`Atom::Iteration`] left.
    pub fn value(&mut self, polynomial: &Polynomial, ty: Type) -> Value {
        if let Some(constant) = polynomial.as_constant() {
            return self.function.constant(ty, constant as u64);
        }
        let key = (polynomial.clone(), ty);
        if let Some(&made) = self.made.get(&key) {
            return made;
        }
        let mentions = |new: &&NewLoop| polynomial.atoms().any(|a| a == Atom::Value(new.counter));
        let innermost = self.loops.iter().rfind(mentions).copied();
        let block = innermost.map_or(self.prologue, |new| new.header);
        let value = match self.last_step(polynomial, ty, innermost) {
            Ok(inst) => self.place(block, inst),
            Err(atom) => atom,
        };
        self.made.insert(key, value);
        value
    }

    /// Emits the operands of the polynomial's outermost operation, and returns that operation. The
    /// `Err` case is a polynomial that is just an existing value.
    fn last_step(
        &mut self,
        whole: &Polynomial,
        ty: Type,
        innermost: Option<NewLoop>,
    ) -> Result<Inst, Value> {
        let pos = self.pos;
        let inst = |op, args: &[Value]| Ok(Inst::new(op, ty, args, pos));
        // Without a pointer to add to, the program made this address from integers. It may lead to
        // any object, so it must stay a conversion.
        let is_pointer =
            |atom| matches!(atom, Atom::Value(it) if self.function[it].ty == Type::Ptr);
        if ty == Type::Ptr && !whole.atoms().any(is_pointer) {
            return inst(Op::IntToPtr, &[self.value(whole, Type::I64)]);
        }
        // A single value needs at most a conversion, or a new load if it was loaded in the nest.
        if let [(atoms, 1)] = whole.terms()
            && let [Atom::Value(atom)] = atoms[..]
        {
            let load = self.nest.and_then(|nest| nest.affine_values.invariant_loads.get(&atom));
            return match (self.function[atom].ty, load) {
                (own, None) if own == ty => Err(atom),
                (own, Some(load)) if own == ty => {
                    inst(Op::Load, &[self.value(&load.address, Type::Ptr)])
                }
                _ if ty != Type::I64 => inst(Op::Trunc, &[self.value(whole, Type::I64)]),
                (Type::Ptr, _) => inst(Op::PtrToInt, &[self.value(whole, Type::Ptr)]),
                (own, _) => inst(Op::SExt, &[self.value(whole, own)]),
            };
        }
        if let ([(atoms, 1)], Type::I64, Some(nest)) = (whole.terms(), ty, self.nest)
            && let [Atom::Count(level)] = atoms[..]
            && let Some((dividend, divisor)) = &nest.levels[level].quotient
        {
            return inst(Op::UDiv, &[dividend, &(*divisor).into()].map(|it| self.value(it, ty)));
        }
        let (op, rest, part) = match (ty, self.addend(whole, ty, innermost)) {
            (Type::Ptr, part) => (Op::PtrAdd, whole - &part, part),
            (Type::I64, part) if part != *whole => (Op::Add, whole - &part, part),
            (Type::I64, _) => {
                let [rest, part] = factors(whole, innermost);
                (Op::Mul, rest, part)
            }
            _ => return inst(Op::Trunc, &[self.value(whole, Type::I64)]),
        };
        inst(op, &[self.value(&rest, ty), self.value(&part, Type::I64)])
    }

    /// The part of a sum to add last. The constant goes last of all, where an address absorbs it.
    fn addend(&self, whole: &Polynomial, ty: Type, innermost: Option<NewLoop>) -> Polynomial {
        let is_base = |atoms: &Product| match atoms[..] {
            [Atom::Value(value)] => self.function[value].ty == Type::Ptr,
            _ => false,
        };
        let terms = whole.terms().iter().cloned();
        match innermost {
            _ if whole.offset() != 0 => whole.offset().into(),
            Some(new) => whole - &whole.without(Atom::Value(new.counter)),
            None if ty == Type::Ptr => terms.filter(|term| !is_base(&term.0)).collect(),
            None => terms.rev().take(1).collect(),
        }
    }
}

/// Splits a multiple of an induction variable, or a single term, into two factors.
fn factors(whole: &Polynomial, innermost: Option<NewLoop>) -> [Polynomial; 2] {
    let (atoms, factor) = &whole.terms()[0];
    let atom = match innermost {
        Some(new) => Atom::Value(new.counter),
        None if *factor == 1 => atoms[0],
        None => return [Polynomial::from_iter([(atoms.clone(), 1)]), (*factor).into()],
    };
    [atom.into(), whole.factor_of(atom)]
}
