//! The constants that a result may compute, and the guards that a rule may have. Both lists have
//! the simplest first.

use mplc_ir::{Op, Type};

use super::expr::{Expr, Fact, Head};

/// The constants of the shape, each converted to `ty` in every way.
fn converted(shape: &Expr, ty: Type) -> Vec<Expr> {
    let mut found = Vec::new();
    for term in shape.subterms().into_iter().filter(|term| matches!(term.head, Head::Constant(_))) {
        match term.ty.bits().cmp(&ty.bits()) {
            std::cmp::Ordering::Equal => found.push(term.clone()),
            std::cmp::Ordering::Greater => found.push(term.unary(Op::Trunc, ty)),
            std::cmp::Ordering::Less => {
                found.extend([Op::ZExt, Op::SExt].map(|op| term.unary(op, ty)));
            }
        }
    }
    found
}

/// The types of the shape that have arithmetic.
fn number_types(shape: &Expr) -> impl Iterator<Item = Type> {
    shape.types().into_iter().filter(|&ty| ty != Type::I1)
}

/// The greatest unsigned value of each of the shape's types that is narrower than `ty`.
fn narrow_masks(shape: &Expr, ty: Type) -> impl Iterator<Item = Expr> {
    let narrower = number_types(shape).filter(move |narrow| narrow.bits() < ty.bits());
    narrower.map(move |narrow| Expr::literal(narrow, 0).unary(Op::Not, narrow).unary(Op::ZExt, ty))
}

fn pairs(terms: &[Expr]) -> impl Iterator<Item = (&Expr, &Expr)> {
    terms.iter().flat_map(move |a| terms.iter().filter(move |&b| a != b).map(move |b| (a, b)))
}

/// The constants of every type that can be computed in a step or two from those of the shape.
pub fn constants(shape: &Expr) -> Vec<Expr> {
    let mut found = vec![Expr::literal(Type::I1, 0), Expr::literal(Type::I1, 1)];
    for ty in number_types(shape) {
        let ([zero, one, ones], own) =
            ([0, 1, -1].map(|number| Expr::literal(ty, number)), converted(shape, ty));
        found.push(zero);
        found.extend(own.iter().cloned());
        found.extend([one.clone(), ones.clone()]);
        found.push(Expr::leaf(Head::Width, ty).binary(Op::Sub, &one));
        found.extend(narrow_masks(shape, ty));
        for (a, b) in pairs(&own) {
            let ops = [Op::Add, Op::Sub, Op::And, Op::Or, Op::Xor, Op::Shl, Op::LShr, Op::Mul];
            let ops = ops.into_iter().filter(|op| !op.is_commutative() || a < b);
            found.extend(ops.map(|op| a.binary(op, b)));
        }
        for a in &own {
            found.extend([Op::Neg, Op::Not, Op::Ctz].map(|op| a.unary(op, ty)));
            found.extend([Op::Add, Op::Sub].map(|op| a.binary(op, &one)));
            found.extend([one.binary(Op::Shl, a), ones.binary(Op::Shl, a)]);
            found.push(ones.binary(Op::LShr, a));
        }
    }
    found
}

/// Conditions on the constants of the shape, and on what is known of its variables.
pub fn guards(shape: &Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    for ty in number_types(shape) {
        let of_kind = |is_kind: fn(Head) -> bool| -> Vec<Expr> {
            let terms = shape.subterms().into_iter();
            terms.filter(|term| term.ty == ty && is_kind(term.head)).cloned().collect()
        };
        found.extend(on_constants(shape, ty, &of_kind(|head| matches!(head, Head::Constant(_)))));
        found.extend(on_facts(shape, ty, &of_kind(|head| matches!(head, Head::Variable(_)))));
    }
    found
}

fn on_constants(shape: &Expr, ty: Type, constants: &[Expr]) -> Vec<Expr> {
    let [zero, one, greatest] = [0, 1, (ty.mask() >> 1) as i64].map(|n| Expr::literal(ty, n));
    let is_power_of_two = |term: &Expr| term.unary(Op::Popcount, ty).binary(Op::Eq, &one);
    let mut found = Vec::new();
    for a in constants {
        found.extend([a.binary(Op::Ne, &zero), a.binary(Op::Ne, &greatest)]);
        found.extend([zero.binary(Op::SLe, a), a.binary(Op::ULt, &Expr::leaf(Head::Width, ty))]);
        found.extend([is_power_of_two(a), is_power_of_two(&a.binary(Op::Add, &one))]);
        for narrow in number_types(shape).filter(|narrow| narrow.bits() < ty.bits()) {
            let low = a.unary(Op::Trunc, narrow);
            found.extend([Op::ZExt, Op::SExt].map(|op| low.unary(op, ty).binary(Op::Eq, a)));
            found.push(low.binary(Op::Eq, &Expr::literal(narrow, -1)));
        }
    }
    for (a, b) in pairs(&converted(shape, ty)) {
        found.extend([Op::Ne, Op::ULt, Op::ULe, Op::SLt, Op::SLe].map(|op| a.binary(op, b)));
        found.extend([&zero, a].map(|common| a.binary(Op::And, b).binary(Op::Eq, common)));
        found.push(a.binary(Op::Or, b).binary(Op::Eq, &Expr::literal(ty, -1)));
        found.push(a.unary(Op::Not, ty).binary(Op::Eq, b));
        found.push(a.binary(Op::Add, &one).binary(Op::Eq, b));
        found.push(a.binary(Op::Add, b).binary(Op::Eq, &zero));
        found.push(a.binary(Op::Xor, b).unary(Op::Popcount, ty).binary(Op::Eq, &one));
        for (there, back) in [(Op::Shl, Op::LShr), (Op::LShr, Op::Shl)] {
            found.push(a.binary(there, b).binary(back, b).binary(Op::Eq, a));
        }
    }
    found
}

fn on_facts(shape: &Expr, ty: Type, variables: &[Expr]) -> Vec<Expr> {
    let [zero, one, ones] = [0, 1, -1].map(|number| Expr::literal(ty, number));
    let greatest = Expr::literal(ty, (ty.mask() >> 1) as i64);
    let maybe_set = |x: &Expr| x.fact(Fact::Zeros).unary(Op::Not, ty);
    let is_clear = |x: &Expr, bits: &Expr| maybe_set(x).binary(Op::And, bits).binary(Op::Eq, &zero);
    let mut found = Vec::new();
    for x in variables {
        let at_most = |bound: &Expr| x.fact(Fact::UMax).binary(Op::ULe, bound);
        found.push(zero.binary(Op::SLe, &x.fact(Fact::Min)));
        found.push(x.fact(Fact::Max).binary(Op::SLt, &greatest));
        found.push(at_most(&one));
        found.extend(narrow_masks(shape, ty).map(|mask| at_most(&mask)));
        for a in converted(shape, ty) {
            found.extend([at_most(&a), at_most(&ones.binary(Op::LShr, &a))]);
            found.push(at_most(&greatest.binary(Op::LShr, &a)));
            found.push(a.binary(Op::SLe, &x.fact(Fact::Min)));
            found.push(x.fact(Fact::Max).binary(Op::SLe, &greatest.binary(Op::Sub, &a)));
            found.extend([is_clear(x, &a), is_clear(x, &a.unary(Op::Not, ty))]);
            found.push(is_clear(x, &ones.binary(Op::Shl, &a).unary(Op::Not, ty)));
        }
    }
    found.extend(pairs(variables).filter(|(x, y)| x < y).map(|(x, y)| is_clear(x, &maybe_set(y))));
    found
}
