//! Integer expressions as typed trees: their values, their costs and their text in a rule.

use mplc_ir::{Op, Type, arithmetic};

use crate::analysis::KnownBits;

/// What is known of each variable and constant of a shape. In a test every bit is known.
pub type Inputs = [KnownBits];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Head {
    Op(Op),
    /// An input that may be any value, by its index.
    Variable(usize),
    /// An input that is a constant at every place, written `$a`.
    Constant(usize),
    Literal(u64),
    Width,
    /// A fact about the variable that is its operand.
    Fact(Fact),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Fact {
    Zeros,
    Min,
    Max,
    UMax,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Expr {
    pub head: Head,
    pub ty: Type,
    pub args: Vec<Expr>,
}

impl Expr {
    pub fn leaf(head: Head, ty: Type) -> Self {
        Self { head, ty, args: Vec::new() }
    }

    pub fn literal(ty: Type, number: i64) -> Self {
        Self::leaf(Head::Literal(number as u64 & ty.mask()), ty)
    }

    /// An operation whose result has the type `ty`.
    pub fn unary(&self, op: Op, ty: Type) -> Self {
        Self { head: Head::Op(op), ty, args: vec![self.clone()] }
    }

    pub fn binary(&self, op: Op, right: &Self) -> Self {
        let ty = if op.is_comparison() { Type::I1 } else { self.ty };
        Self { head: Head::Op(op), ty, args: vec![self.clone(), right.clone()] }
    }

    pub fn fact(&self, fact: Fact) -> Self {
        Self { head: Head::Fact(fact), ty: self.ty, args: vec![self.clone()] }
    }

    /// Its distinct subterms in preorder, itself first.
    pub fn subterms(&self) -> Vec<&Self> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(term) = pending.pop() {
            if !found.contains(&term) {
                found.push(term);
                pending.extend(term.args.iter().rev());
            }
        }
        found
    }

    /// The types of its subterms, narrowest first.
    pub fn types(&self) -> Vec<Type> {
        let mut types: Vec<Type> = self.subterms().iter().map(|term| term.ty).collect();
        types.sort_by_key(|ty| ty.bits());
        types.dedup();
        types
    }

    /// Whether the compiler knows its value once the pattern has matched.
    pub fn is_known(&self) -> bool {
        match self.head {
            Head::Variable(_) => false,
            Head::Op(_) => self.args.iter().all(Self::is_known),
            _ => true,
        }
    }

    pub fn evaluate(&self, inputs: &Inputs) -> u64 {
        match self.head {
            Head::Variable(index) | Head::Constant(index) => inputs[index].ones,
            Head::Literal(bits) => bits,
            Head::Width => self.ty.bits().into(),
            Head::Op(op) => {
                let mut args = [0; 3];
                for (bits, arg) in args.iter_mut().zip(&self.args) {
                    *bits = arg.evaluate(inputs);
                }
                apply(op, self.args[0].ty, self.ty, args)
            }
            Head::Fact(fact) => {
                let Head::Variable(index) = self.args[0].head else {
                    unreachable!("a fact is about a variable")
                };
                let facts = inputs[index];
                self.ty.mask()
                    & match fact {
                        Fact::Zeros => facts.zeros,
                        Fact::Min => facts.min as u64,
                        Fact::Max => facts.max as u64,
                        Fact::UMax => facts.unsigned_max(),
                    }
            }
        }
    }

    /// The expression with each subterm replaced for which `replace` has a replacement.
    pub fn map(&self, replace: &mut impl FnMut(&Self) -> Option<Self>) -> Self {
        replace(self).unwrap_or_else(|| Self {
            args: self.args.iter().map(|arg| arg.map(replace)).collect(),
            ..*self
        })
    }
}

pub fn apply(op: Op, from: Type, to: Type, args: [u64; 3]) -> u64 {
    arithmetic::evaluate(op, from, to, &args).expect("the search uses no operation that traps")
}
