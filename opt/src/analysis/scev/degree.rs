//! Polynomial recurrences: finds the values of a loop that are polynomials in the iteration number,
//! in wrapping arithmetic.
//!
//! These are the chains of recurrences of scalar evolution, but only their degrees are computed. An
//! invariant has degree 0. A sum has the larger degree of its operands, and a product the sum of
//! their degrees. A header phi to which each iteration adds a value of degree `d` has degree
//! `d + 1`.
//!
//! ```text
//! loop { i += 1; s += i * i; p *= 2 }      i: 1    i * i: 2    s: 3    p: none
//! ```
//!
//! The addend need not be written out. A closed form for an inner loop mentions the phi several
//! times, so what counts is that its multiples add up to 1.

use mplc_ir::analysis::Loop;
use mplc_ir::{Function, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::ScalarEvolution;

/// A sum of cubes has this degree.
const HIGHEST_DEGREE: usize = 4;

/// A value as `multiple * phi + p`, for the phi under study and a polynomial `p` of this degree.
#[derive(Clone, Copy)]
struct Form {
    multiple: i64,
    degree: usize,
}

/// The degrees of the values of one loop.
pub struct Degrees {
    /// Has every instruction of the loop as a key. The operands of a polynomial are polynomials.
    degrees: FxHashMap<Value, Option<usize>>,
}

impl ScalarEvolution<'_> {
    /// The degrees in the root loop.
    pub fn degrees(&self) -> Degrees {
        let (function, found) = (self.function, &self.loops[self.levels[0]]);
        let body = found.blocks.iter().flat_map(|&block| &function.blocks[block]);
        let mut known = Degrees { degrees: body.map(|&value| (value, None)).collect() };
        // Each round can settle one more level of sums.
        for _ in (0..HIGHEST_DEGREE).filter(|_| found.latches.len() == 1) {
            for &phi in function.phis(found.header) {
                if known.degree(phi).is_none() && is_number(function[phi].ty) {
                    known.study(function, found, phi);
                }
            }
        }
        known
    }
}

impl Degrees {
    /// The degree of a value, if it is a polynomial. A value from outside the loop has degree 0.
    pub fn degree(&self, value: Value) -> Option<usize> {
        self.degrees.get(&value).copied().unwrap_or(Some(0))
    }

    /// Records the degrees of the phi and of the values computed from it, if each iteration adds a
    /// polynomial to it.
    fn study(&mut self, function: &Function, found: &Loop, phi: Value) -> Option<()> {
        let mut forms = FxHashMap::default();
        forms.insert(phi, Form { multiple: 1, degree: 0 });
        for &value in found.blocks.iter().flat_map(|&block| &function.blocks[block]) {
            let operand = |index: usize| {
                let arg = function[value].args[index];
                let known = self.degree(arg).map(|degree| Form { multiple: 0, degree });
                known.or(forms.get(&arg).copied())
            };
            let is_open = self.degree(value).is_none() && is_number(function[value].ty);
            if let Some(form) = is_open.then(|| form_of(function[value].op, operand)).flatten() {
                forms.insert(value, form);
            }
        }
        let next = forms.get(&function[phi].incoming_from(found.latches[0])?)?;
        let own =
            (next.multiple == 1 && next.degree < HIGHEST_DEGREE).then_some(next.degree + 1)?;
        for (value, Form { multiple, degree }) in forms {
            self.degrees.insert(value, Some(if multiple == 0 { degree } else { degree.max(own) }));
        }
        // Now that the phi has a degree, so do its nonlinear uses, such as its square.
        for &value in found.blocks.iter().flat_map(|&block| &function.blocks[block]) {
            let operand = |index: usize| {
                Some(Form { multiple: 0, degree: self.degree(function[value].args[index])? })
            };
            if self.degree(value).is_none() && is_number(function[value].ty) {
                let degree = form_of(function[value].op, operand).map(|form| form.degree);
                self.degrees.insert(value, degree);
            }
        }
        Some(())
    }
}

fn is_number(ty: Type) -> bool {
    ty.is_int() && ty != Type::I1
}

fn form_of(op: Op, operand: impl Fn(usize) -> Option<Form>) -> Option<Form> {
    let plain = |index| operand(index).filter(|it| it.multiple == 0).map(|it| it.degree);
    let (multiple, degree) = match op {
        Op::Add | Op::Sub => {
            let (a, b, sign) = (operand(0)?, operand(1)?, if op == Op::Add { 1 } else { -1 });
            (a.multiple.checked_add(b.multiple.checked_mul(sign)?)?, a.degree.max(b.degree))
        }
        Op::Mul => (0, plain(0)? + plain(1)?),
        Op::Neg | Op::Not | Op::Trunc => (0, plain(0)?),
        Op::Shl if plain(1)? == 0 => (0, plain(0)?),
        Op::Select if plain(0)? == 0 => (0, plain(1)?.max(plain(2)?)),
        _ => return None,
    };
    (degree <= HIGHEST_DEGREE).then_some(Form { multiple, degree })
}
