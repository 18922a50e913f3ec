//! Symbolic polynomials over invariant values and iteration numbers, modulo 2^64.
//!
//! One that is linear in the iteration numbers is an affine expression: `a + 8*t0` is what scalar
//! evolution writes as the add-recurrence `{a,+,8}`. A stride may be symbolic, as in `8*n*t0`.
//!
//! The form is canonical: terms are sorted, and none has the coefficient 0. So
//! `a + (t0*n + t1) * 8` and `a + 8*t1 + 8*n*t0` compare equal, and the distance between two
//! addresses is a subtraction.

use std::ops::{Add, Mul, Sub};

use mplc_ir::Value;
use smallvec::SmallVec;

/// An unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Atom {
    /// A pointer, or an integer extended by its sign.
    Value(Value),
    /// The backedge-taken count of this level of the nest, where that takes a division.
    Count(usize),
    /// The iteration number of this level of the nest, from 0 each time that it is entered.
    Iteration(usize),
}

/// Atoms in order. The empty product is 1.
pub type Product = SmallVec<[Atom; 2]>;

/// A sum of terms, each a product of atoms with a coefficient.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polynomial {
    terms: Vec<(Product, i64)>,
}

impl Polynomial {
    pub fn terms(&self) -> &[(Product, i64)] {
        &self.terms
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// The constant term.
    pub fn offset(&self) -> i64 {
        self.terms.first().filter(|(atoms, _)| atoms.is_empty()).map_or(0, |term| term.1)
    }

    pub fn as_constant(&self) -> Option<i64> {
        self.atoms().next().is_none().then(|| self.offset())
    }

    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        self.terms.iter().flat_map(|(atoms, _)| atoms.iter().copied())
    }

    /// The levels whose iterations it depends on, some perhaps twice.
    pub fn levels(&self) -> impl Iterator<Item = usize> {
        self.atoms().filter_map(|atom| match atom {
            Atom::Iteration(level) => Some(level),
            _ => None,
        })
    }

    pub fn is_invariant(&self) -> bool {
        self.levels().next().is_none()
    }

    pub fn moves_in(&self, level: usize) -> bool {
        self.levels().any(|other| other == level)
    }

    /// The coefficient of `atom`, in which the polynomial must be linear.
    pub fn factor_of(&self, atom: Atom) -> Self {
        let divide = |(atoms, factor): &(Product, i64)| {
            let mut rest = atoms.clone();
            rest.remove(atoms.iter().position(|&other| other == atom)?);
            Some((rest, *factor))
        };
        self.terms.iter().filter_map(divide).collect()
    }

    /// The value where `atom` is 0.
    pub fn without(&self, atom: Atom) -> Self {
        self.terms.iter().filter(|(atoms, _)| !atoms.contains(&atom)).cloned().collect()
    }

    /// How much it grows from one iteration of `level` to the next.
    pub fn stride(&self, level: usize) -> Self {
        self.factor_of(Atom::Iteration(level))
    }

    /// The value on the given iteration of `level`.
    pub fn at(&self, level: usize, trip: &Self) -> Self {
        self.without(Atom::Iteration(level)) + &(&self.stride(level) * trip)
    }

    /// The value on the first iteration of every level.
    pub fn first(&self) -> Self {
        let stays = |atoms: &Product| !matches!(atoms.last(), Some(Atom::Iteration(_)));
        self.terms.iter().filter(|(atoms, _)| stays(atoms)).cloned().collect()
    }

    /// The quotient, if `divisor` is one term and divides every term.
    pub fn divided_by(&self, divisor: &Self) -> Option<Self> {
        let [(atoms, factor)] = &divisor.terms[..] else { return None };
        let rest = atoms.iter().fold(self.clone(), |rest, &atom| rest.factor_of(atom));
        let divide = |(atoms, own): (Product, i64)| Some((atoms, own.checked_div(*factor)?));
        let quotient: Self = rest.terms.into_iter().map(divide).collect::<Option<_>>()?;
        (&quotient * divisor == *self).then_some(quotient)
    }

    /// The quotient rounded down, if the positive `divisor` divides all terms but the constant one.
    pub fn floor_divided_by(&self, divisor: i64) -> Option<Self> {
        (self.clone() + -self.offset().rem_euclid(divisor)).divided_by(&divisor.into())
    }
}

impl FromIterator<(Product, i64)> for Polynomial {
    fn from_iter<I: IntoIterator<Item = (Product, i64)>>(terms: I) -> Self {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_unstable();
        terms.dedup_by(|(atoms, factor), (kept_atoms, kept)| {
            let is_like = atoms == kept_atoms;
            *kept = kept.wrapping_add(if is_like { *factor } else { 0 });
            is_like
        });
        terms.retain(|&(_, factor)| factor != 0);
        Self { terms }
    }
}

impl From<i64> for Polynomial {
    fn from(constant: i64) -> Self {
        Self::from_iter([(Product::new(), constant)])
    }
}

impl From<Atom> for Polynomial {
    fn from(atom: Atom) -> Self {
        Self { terms: vec![(Product::from_slice(&[atom]), 1)] }
    }
}

impl From<Value> for Polynomial {
    fn from(value: Value) -> Self {
        Atom::Value(value).into()
    }
}

impl Add<&Self> for Polynomial {
    type Output = Self;

    fn add(self, other: &Self) -> Self {
        self.terms.into_iter().chain(other.terms.iter().cloned()).collect()
    }
}

impl Add<i64> for Polynomial {
    type Output = Self;

    fn add(self, constant: i64) -> Self {
        self.terms.into_iter().chain([(Product::new(), constant)]).collect()
    }
}

impl Sub for &Polynomial {
    type Output = Polynomial;

    fn sub(self, other: Self) -> Polynomial {
        other * -1 + self
    }
}

impl Mul<i64> for &Polynomial {
    type Output = Polynomial;

    fn mul(self, by: i64) -> Polynomial {
        self.terms.iter().map(|(atoms, factor)| (atoms.clone(), factor.wrapping_mul(by))).collect()
    }
}

impl Mul for &Polynomial {
    type Output = Polynomial;

    fn mul(self, other: Self) -> Polynomial {
        let pairs = self.terms.iter().flat_map(|a| other.terms.iter().map(move |b| (a, b)));
        let multiply = |(a, b): (&(Product, i64), &(Product, i64))| {
            let mut atoms: Product = a.0.iter().chain(&b.0).copied().collect();
            atoms.sort_unstable();
            (atoms, a.1.wrapping_mul(b.1))
        };
        pairs.map(multiply).collect()
    }
}

#[cfg(test)]
mod tests {
    use mplc_ir::Handle;

    use super::*;

    #[test]
    fn two_spellings_of_an_index_are_equal() {
        let [n, i] = [Polynomial::from(Value::new(0)), Atom::Iteration(0).into()];
        let next_row = &(i.clone() + 1) * &n;
        assert_eq!(next_row, &n * &i + &n);
        assert_eq!(next_row.stride(0), n);
        assert_eq!(next_row.at(0, &2.into()), &n * 3);
        assert!((&next_row - &next_row).is_zero());
    }

    #[test]
    fn only_exact_quotients_exist() {
        let n = Polynomial::from(Value::new(0));
        assert_eq!((&n * 24).divided_by(&(&n * 8)), Some(3.into()));
        assert_eq!((&n * 20).divided_by(&(&n * 8)), None);
        assert_eq!((&n * 24 + 8).divided_by(&(&n * 8)), None);
    }
}
