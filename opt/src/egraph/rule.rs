//! A rewrite rule, and what it means.
//!
//! A rule claims that its pattern equals its result, for every choice of types that makes its terms
//! well typed and for all values and facts that pass its guards. Nothing else about a rule is
//! written in Rust, so the claim can be tested or proved from the text alone.
//!
//! In that claim division never traps: a quotient by zero is 0, the least integer over -1 is
//! itself, and the remainder is what is left. Equalities that held only where nothing traps could
//! be chained into false ones. Each pass makes sure that no trap is added.

use mplc_ir::{Op, Table, Type, Typing, arithmetic, handle};
use smallvec::SmallVec;

use super::language::keeps_lanes;
use crate::analysis::KnownBits;

/// The most variables, and the most distinct types, of one rule.
pub const MOST_VARIABLES: usize = 6;

handle!(
    /// A term of a rule. Its operands have smaller handles.
    pub TermId, "term"
);

/// The type that each type variable of a rule stands for; `Void` while it is open.
pub type Types = [Type; MOST_VARIABLES];

/// A constant that is written the same way at every width.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal {
    Int(i64),
    Real(f64),
    Width,
    Least,
    Greatest,
}

/// A function that only guards and computed constants use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Helper {
    /// The bits of a variable that are known to be 0.
    Zeros,
    /// Signed bounds of a variable.
    Min,
    Max,
    /// The unsigned upper bound of a variable.
    UMax,
    /// `(a * 2^width) / b`, unsigned and wrapped; 0 if `b` is.
    WideDivide,
}

/// What stands at the root of a term.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Head {
    Variable(usize),
    Literal(Literal),
    Op(Op),
    Helper(Helper),
}

/// A node of a rule's pattern, guards or result.
#[derive(Clone, Debug)]
pub struct Term {
    pub head: Head,
    pub args: SmallVec<[TermId; 3]>,
    /// An index into [`Types`].
    pub ty: usize,
    /// Whether a match fixes its value, as it does for literals, `$` variables and facts.
    pub is_known: bool,
}

/// A parsed rule: `pattern` equals `result` wherever all `guards` hold.
#[derive(Clone, Debug)]
pub struct Rule {
    pub name: String,
    /// Where it stands in the text that it was read from.
    pub extent: std::ops::Range<usize>,
    pub variables: Vec<String>,
    pub terms: Table<TermId, Term>,
    pub pattern: TermId,
    pub guards: Vec<TermId>,
    pub result: TermId,
    /// The types that the text fixes.
    pub types: Types,
    /// Whether saturation also rewrites the result to the pattern.
    pub is_two_way: bool,
    /// Whether the sweep leaves it out.
    pub only_saturates: bool,
}

/// What the variables of a rule stand for.
pub struct Assignment {
    pub types: Types,
    pub values: [u64; MOST_VARIABLES],
    pub facts: [KnownBits; MOST_VARIABLES],
}

impl Literal {
    pub fn bits(self, ty: Type) -> u64 {
        match self {
            Self::Int(number) => number as u64 & ty.mask(),
            Self::Real(number) => arithmetic::from_real(ty, number),
            Self::Width => ty.bits().into(),
            Self::Least => ty.sign_bit(),
            Self::Greatest => ty.mask() >> 1,
        }
    }
}

impl Rule {
    /// Whether every term is well typed with these types.
    pub fn admits(&self, types: &Types) -> bool {
        self.terms.iter().all(|(_, term)| {
            let to = types[term.ty];
            match term.head {
                Head::Variable(_) => true,
                Head::Literal(Literal::Real(_)) => to.is_float(),
                Head::Literal(_) => !to.is_float(),
                Head::Helper(_) => to.is_int(),
                Head::Op(op) => is_well_typed(op, types[self.terms[term.args[0]].ty], to),
            }
        })
    }

    /// Every choice of types that the rule admits, the most common first.
    pub fn type_choices(&self) -> impl Iterator<Item = Types> {
        use Type::{F32, F64, I1, I8, I16, I32, I64, Ptr};
        const CHOICES: [Type; 8] = [I32, I64, F64, I8, I1, F32, I16, Ptr];
        let count = self.terms.iter().map(|(_, term)| term.ty + 1).max().unwrap_or(0);
        let open = self.types[..count].iter().filter(|&&ty| ty == Type::Void).count();
        let choice = move |mut number: usize| {
            let mut chosen = self.types;
            for ty in chosen[..count].iter_mut().filter(|ty| **ty == Type::Void) {
                (*ty, number) = (CHOICES[number % CHOICES.len()], number / CHOICES.len());
            }
            chosen
        };
        (0..CHOICES.len().pow(open as u32)).map(choice).filter(|types| self.admits(types))
    }

    /// How a variable, or a fact about one, is written.
    pub fn input_name(&self, id: TermId) -> String {
        match (self.terms[id].head, self.terms[id].args.first()) {
            (Head::Variable(index), _) => self.variables[index].clone(),
            (Head::Helper(helper), Some(&arg)) => {
                format!("({} {})", helper.name(), self.input_name(arg))
            }
            _ => unreachable!("the term is neither a variable nor a fact"),
        }
    }

    /// Whether the result is at most one operation on variables and constants.
    pub fn offers_one_operation(&self) -> bool {
        let mut operands = self.terms[self.result].args.iter().map(|&arg| &self.terms[arg]);
        operands.all(|term| term.is_known || term.args.is_empty())
    }

    /// The terms in `root`, itself included.
    pub fn subterms(&self, root: TermId) -> impl Iterator<Item = &Term> {
        let mut pending = vec![root];
        std::iter::from_fn(move || {
            let term = &self.terms[pending.pop()?];
            pending.extend(&term.args);
            Some(term)
        })
    }

    /// Whether the result could be a pattern that binds every variable.
    pub fn is_reversible(&self) -> bool {
        let binds = |index| self.subterms(self.result).any(|it| it.head == Head::Variable(index));
        matches!(self.terms[self.result].head, Head::Op(_))
            && self.subterms(self.result).all(|term| term.args.is_empty() || !term.is_known)
            && (0..self.variables.len()).all(binds)
    }

    /// Whether the result has a meaning for vectors too.
    pub fn suits_vectors(&self) -> bool {
        let mut pending = vec![self.result];
        while let Some(term) = pending.pop().map(|id| &self.terms[id]) {
            match term.head {
                Head::Op(op) if !term.is_known && !keeps_lanes(op) => return false,
                _ if !term.is_known => pending.extend(&term.args),
                _ => {}
            }
        }
        true
    }

    pub fn guards_hold(&self, assignment: &Assignment) -> bool {
        self.guards.iter().all(|&guard| self.evaluate(guard, assignment) == 1)
    }

    /// The value of a term. The parser bounds how large it is.
    pub fn evaluate(&self, id: TermId, assignment: &Assignment) -> u64 {
        let term = &self.terms[id];
        let ty = assignment.types[term.ty];
        let mut args = [0; 3];
        for (bits, &arg) in args.iter_mut().zip(&term.args) {
            *bits = self.evaluate(arg, assignment);
        }
        match term.head {
            Head::Variable(index) => assignment.values[index],
            Head::Literal(literal) => literal.bits(ty),
            Head::Op(op) => {
                let from = assignment.types[self.terms[term.args[0]].ty];
                let keeps_dividend = matches!(op, Op::SDiv | Op::UDiv) == (args[1] != 0);
                let instead_of_trap = if keeps_dividend { args[0] } else { 0 };
                arithmetic::evaluate(op, from, ty, &args).unwrap_or(instead_of_trap)
            }
            Head::Helper(helper) => {
                let facts = match self.terms[term.args[0]].head {
                    Head::Variable(index) => assignment.facts[index],
                    _ => KnownBits::any(ty),
                };
                helper.apply(ty, args, facts) & ty.mask()
            }
        }
    }
}

impl Helper {
    /// Each helper with its name, in the order of the enum.
    pub const ALL: [(&str, Self); 5] = [
        ("zeros", Self::Zeros),
        ("min", Self::Min),
        ("max", Self::Max),
        ("umax", Self::UMax),
        ("widediv", Self::WideDivide),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }

    pub fn reads_facts(self) -> bool {
        matches!(self, Self::Zeros | Self::Min | Self::Max | Self::UMax)
    }

    fn apply(self, ty: Type, [a, b, _]: [u64; 3], facts: KnownBits) -> u64 {
        match self {
            Self::Zeros => facts.zeros,
            Self::Min => facts.min as u64,
            Self::Max => facts.max as u64,
            Self::UMax => facts.unsigned_max(),
            Self::WideDivide => {
                (u128::from(a) << ty.bits()).checked_div(b.into()).unwrap_or(0) as u64
            }
        }
    }
}

/// Whether the operation accepts these types. The parser has already checked which types must be
/// equal.
fn is_well_typed(op: Op, from: Type, to: Type) -> bool {
    use Type::{F32, F64, I1, I32, I64, Ptr};
    match (op.info().typing, op) {
        (Typing::IntUnary | Typing::IntBinary, _) => from.is_int() && from != I1,
        (Typing::BitUnary | Typing::BitBinary, _) => from.is_int(),
        (Typing::IntCompare, _) => (from.is_int() && from != I1) || from == Ptr,
        (Typing::FloatUnary | Typing::FloatBinary | Typing::FloatCompare, _) => from.is_float(),
        (_, Op::ZExt | Op::SExt) => from.is_int() && to.is_int() && from.bits() < to.bits(),
        (_, Op::Trunc) => from.is_int() && to.is_int() && from.bits() > to.bits(),
        (_, Op::IntToFloat) => matches!((from, to), (I32 | I64, F32 | F64)),
        (_, Op::FloatToInt) => matches!((from, to), (F32 | F64, I32 | I64)),
        (_, Op::FloatToFloat) => matches!((from, to), (F32, F64) | (F64, F32)),
        (_, Op::Bitcast) => matches!((from, to), (I32, F32) | (F32, I32) | (I64, F64) | (F64, I64)),
        _ => true,
    }
}
