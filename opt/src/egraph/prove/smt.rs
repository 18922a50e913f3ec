//! The meaning of a rule in SMT-LIB. It must agree with [`Rule::evaluate`], which a test checks.
//!
//! Every value is a vector of bits, so `bitcast` and `fneg` are exact. A float operation that
//! gives NaN may give any NaN. A fact is a further unknown, bound only by being true of its
//! variable, so a proof holds however much or little the compiler knows.

use std::collections::BTreeSet;
use std::fmt::Write;

use mplc_ir::{Handle, Op, Type, arithmetic};

use super::floats::{Knowledge, Rounding, float, is_nan, rounded, rounding_function};
use crate::egraph::rule::{Head, Helper, Rule, TermId, Types};

/// The name of a term's value.
pub fn name(id: TermId) -> String {
    format!("t{}", id.index())
}

/// Assertions that have a solution just if the rule is false for these types.
pub fn refutation(rule: &Rule, types: &Types, knowledge: Knowledge) -> String {
    let mut script = definitions(rule, types, None, knowledge);
    for &guard in &rule.guards {
        let _ = writeln!(script, "(assert (= {} #b1))", name(guard));
    }
    let ty = types[rule.terms[rule.pattern].ty];
    script + &format!("(assert (not {}))\n", same(ty, &name(rule.pattern), &name(rule.result)))
}

/// Defines every term. The variables are unknowns, unless `values` are given for them.
pub fn definitions(
    rule: &Rule,
    types: &Types,
    values: Option<&[u64]>,
    knowledge: Knowledge,
) -> String {
    let mut script = String::new();
    let multiplies = rule.terms.iter().any(|(_, term)| term.head == Head::Op(Op::Mul));
    let (mut facts, mut roundings) = (Vec::new(), BTreeSet::new());
    for (id, term) in rule.terms.iter() {
        let (ty, own) = (types[term.ty], name(id));
        let operand = |index: usize| term.args.get(index).copied().map(name).unwrap_or_default();
        let args = [0, 1, 2].map(operand);
        let mut unknown = |unknown: String, condition: String| {
            let _ = writeln!(script, "(declare-const {unknown} (_ BitVec {}))", ty.bits());
            let _ = writeln!(script, "(assert {condition})");
            unknown
        };
        let value = match term.head {
            Head::Variable(index) => match values {
                Some(values) => literal(ty, values[index]),
                None => unknown(format!("v{index}"), "true".into()),
            },
            Head::Literal(constant) => literal(ty, constant.bits(ty)),
            Head::Helper(helper) if helper.reads_facts() && !rule.terms[term.args[0]].is_known => {
                let fact = format!("{}-{}", helper.name(), args[0]);
                if !facts.contains(&fact) {
                    facts.push(unknown(fact.clone(), is_true_of(helper, &fact, &args[0])));
                }
                fact
            }
            Head::Helper(helper) => apply_helper(helper, ty, &args),
            // Among products, a shift written as one more lets the solver multiply out.
            Head::Op(Op::Shl) if multiplies => {
                let power =
                    apply(Op::Shl, ty, ty, &[literal(ty, 1), args[1].clone(), String::new()]);
                format!("(bvmul {} {power})", args[0])
            }
            // So does a remainder that is written as what the quotient leaves.
            Head::Op(op @ (Op::SRem | Op::URem)) if multiplies => {
                let quotient =
                    apply(if op == Op::SRem { Op::SDiv } else { Op::UDiv }, ty, ty, &args);
                format!("(bvsub {} (bvmul {quotient} {}))", args[0], args[1])
            }
            Head::Op(op) => {
                let from = types[rule.terms[term.args[0]].ty];
                match rounded(op, from, ty, &args, &mut roundings) {
                    Some(bits) => {
                        let nan = format!("nan-{own}");
                        let nan = unknown(nan.clone(), is_nan(ty, &nan));
                        format!("(let ((r {bits})) (ite {} {nan} r))", is_nan(ty, "r"))
                    }
                    None => apply(op, from, ty, &args),
                }
            }
        };
        let _ = writeln!(script, "(define-fun {own} () (_ BitVec {}) {value})", ty.bits());
    }
    let function = |&(op, from, to): &Rounding| rounding_function(op, from, to, knowledge);
    roundings.iter().map(function).collect::<String>() + &script
}

/// Whether two values are equal, counting all NaNs as one.
pub fn same(ty: Type, a: &str, b: &str) -> String {
    if ty.is_float() {
        format!("(or (= {a} {b}) (and {} {}))", is_nan(ty, a), is_nan(ty, b))
    } else {
        format!("(= {a} {b})")
    }
}

pub fn literal(ty: Type, bits: u64) -> String {
    format!("(_ bv{bits} {})", ty.bits())
}

pub fn extract(high: u32, low: u32, value: &str) -> String {
    format!("((_ extract {high} {low}) {value})")
}

/// The bits that any other operation gives.
pub fn apply(op: Op, from: Type, to: Type, [a, b, c]: &[String; 3]) -> String {
    let (width, zero) = (from.bits(), literal(from, 0));
    let binary = |function: &str| format!("({function} {a} {b})");
    let floats = |function: &str| format!("({function} {} {})", float(from, a), float(from, b));
    let flag = |condition: String| format!("(ite {condition} #b1 #b0)");
    let modulo_width = |count: &str| format!("(bvand {count} (_ bv{} {width}))", width - 1);
    let shift = |function: &str, count: &str| format!("({function} {a} {})", modulo_width(count));
    let high_half = |extend: &str| {
        let product = format!("(bvmul ((_ {extend} {width}) {a}) ((_ {extend} {width}) {b}))");
        extract(2 * width - 1, width, &product)
    };
    let magnitude = || extract(width - 2, 0, a);
    match op {
        Op::Add | Op::PtrAdd => binary("bvadd"),
        Op::Sub | Op::Mul | Op::And | Op::Or | Op::Xor => binary(&format!("bv{}", op.name())),
        // SMT-LIB agrees with the rules on these, even for a divisor of zero.
        Op::SRem | Op::URem => binary(&format!("bv{}", op.name())),
        Op::SDiv | Op::UDiv => format!("(ite (= {b} {zero}) {zero} (bv{} {a} {b}))", op.name()),
        Op::SMulHigh => high_half("sign_extend"),
        Op::UMulHigh => high_half("zero_extend"),
        Op::Neg | Op::Not => format!("(bv{} {a})", op.name()),
        Op::Shl | Op::LShr | Op::AShr => shift(&format!("bv{}", op.name()), b),
        Op::Rotl => {
            format!("(bvor {} {})", shift("bvshl", b), shift("bvlshr", &format!("(bvneg {b})")))
        }
        Op::Clz | Op::Ctz | Op::Popcount => count_bits(op, from, a),
        Op::Eq => flag(binary("=")),
        Op::Ne => flag(binary("distinct")),
        Op::SLt | Op::SLe | Op::ULt | Op::ULe => flag(binary(&format!("bv{}", op.name()))),
        Op::FNeg => {
            format!("(concat (bvnot {}) {})", extract(width - 1, width - 1, a), magnitude())
        }
        Op::FAbs => format!("(concat #b0 {})", magnitude()),
        Op::FEq => flag(floats("fp.eq")),
        Op::FNe => flag(format!("(not {})", floats("fp.eq"))),
        Op::FLt => flag(floats("fp.lt")),
        Op::FLe => flag(floats("fp.leq")),
        Op::ZExt => format!("((_ zero_extend {}) {a})", to.bits() - width),
        Op::SExt => format!("((_ sign_extend {}) {a})", to.bits() - width),
        Op::Trunc => extract(to.bits() - 1, 0, a),
        Op::Bitcast | Op::PtrToInt | Op::IntToPtr => a.clone(),
        Op::FloatToInt => {
            let limit = literal(from, arithmetic::from_real(from, to.sign_bit() as f64));
            let (real, least) = (float(from, a), literal(to, to.sign_bit()));
            let fits = format!("(fp.lt (fp.abs {real}) {})", float(from, &limit));
            format!("(ite {fits} ((_ fp.to_sbv {}) RTZ {real}) {least})", to.bits())
        }
        Op::Select => format!("(ite (= {a} #b1) {b} {c})"),
        _ => unreachable!("`{}` is not arithmetic", op.name()),
    }
}

fn count_bits(op: Op, ty: Type, a: &str) -> String {
    let width = ty.bits();
    let zeros_before_one = |position: &dyn Fn(u32) -> u32| {
        (0..width).rev().fold(literal(ty, width.into()), |otherwise, count| {
            let bit = extract(position(count), position(count), a);
            format!("(ite (= {bit} #b1) {} {otherwise})", literal(ty, count.into()))
        })
    };
    match op {
        Op::Clz => zeros_before_one(&|count| width - 1 - count),
        Op::Ctz => zeros_before_one(&|count| count),
        _ => {
            // A narrow sum is far easier for the solver, and this many bits hold it.
            let bits = width.ilog2() + 1;
            let bit = |at| format!("((_ zero_extend {}) {})", bits - 1, extract(at, at, a));
            let terms: Vec<String> = (0..width).map(bit).collect();
            format!("((_ zero_extend {}) (bvadd (_ bv0 {bits}) {}))", width - bits, terms.join(" "))
        }
    }
}

/// What makes `fact` a true thing to know about `value`.
fn is_true_of(helper: Helper, fact: &str, value: &str) -> String {
    match helper {
        Helper::Zeros => format!("(= (bvor {fact} (bvnot {value})) (bvnot {value}))"),
        Helper::Min => format!("(bvsle {fact} {value})"),
        Helper::Max => format!("(bvsle {value} {fact})"),
        _ => format!("(bvule {value} {fact})"),
    }
}

/// A helper applied to constants, of which everything is known.
fn apply_helper(helper: Helper, ty: Type, [a, b, _]: &[String; 3]) -> String {
    let (width, zero) = (ty.bits(), literal(ty, 0));
    match helper {
        Helper::Zeros => format!("(bvnot {a})"),
        Helper::Min | Helper::Max | Helper::UMax => a.clone(),
        Helper::WideDivide => {
            let quotient = format!("(bvudiv (concat {a} {zero}) (concat {zero} {b}))");
            format!("(ite (= {b} {zero}) {zero} {})", extract(width - 1, 0, &quotient))
        }
    }
}
