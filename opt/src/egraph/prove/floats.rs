//! IEEE 754 arithmetic in SMT-LIB, on the bits of its operands.

use std::collections::BTreeSet;

use mplc_ir::{Op, Type, arithmetic};

use super::smt::{apply, extract, literal};

/// What the solver is told of the float operations that round.
#[derive(Clone, Copy)]
pub enum Knowledge {
    Exact,
    /// Only that they are functions. That is enough for laws of signs, and spares the solver a
    /// large circuit. A proof still holds, but a counterexample means nothing.
    Opaque,
}

/// An operation that rounds, with the types of its operands and its result.
pub type Rounding = (Op, Type, Type);

/// The bits of the exponent and of the significand, whose leading one is not stored.
fn float_format(ty: Type) -> (u32, u32) {
    if ty == Type::F32 { (8, 24) } else { (11, 53) }
}

pub fn float(ty: Type, bits: &str) -> String {
    let (top, (_, precision)) = (ty.bits() - 1, float_format(ty));
    let fields = [(top, top), (top - 1, precision - 1), (precision - 2, 0)];
    format!("(fp {})", fields.map(|(high, low)| extract(high, low, bits)).join(" "))
}

pub fn is_nan(ty: Type, bits: &str) -> String {
    let (top, infinity) = (ty.bits() - 1, arithmetic::from_real(ty, f64::INFINITY));
    format!("(bvugt {} (_ bv{infinity} {top}))", extract(top - 1, 0, bits))
}

/// The bits that an operation gives, if it is one that rounds. It calls a function that it adds to
/// `used`. Signs are dealt with outside, so that terms which differ only in them share the call.
pub fn rounded(
    op: Op,
    from: Type,
    to: Type,
    [a, b, _]: &[String; 3],
    used: &mut BTreeSet<Rounding>,
) -> Option<String> {
    let unary = |op, x: &str| apply(op, from, from, &[x.into(), String::new(), String::new()]);
    let mut call = |op: Op, a: &str, b: &str| {
        used.insert((op, from, to));
        format!("({}-{from}-{to} {a} {b})", op.name())
    };
    Some(match op {
        Op::FAdd => call(op, a, b),
        Op::FSub => call(Op::FAdd, a, &unary(Op::FNeg, b)),
        Op::FMul | Op::FDiv => {
            let (top, size) = (to.bits() - 1, call(op, &unary(Op::FAbs, a), &unary(Op::FAbs, b)));
            let sign = extract(top, top, &format!("(bvxor {a} {b})"));
            format!("(concat {sign} {})", extract(top - 1, 0, &size))
        }
        Op::FSqrt | Op::IntToFloat | Op::FloatToFloat => call(op, a, a),
        _ => return None,
    })
}

/// A function on bits that rounds as the operation does. A unary one ignores its second operand.
pub fn rounding_function(op: Op, from: Type, to: Type, knowledge: Knowledge) -> String {
    let name = format!("{}-{from}-{to}", op.name());
    let [operand, result] = [from, to].map(|ty| format!("(_ BitVec {})", ty.bits()));
    if let Knowledge::Opaque = knowledge {
        return format!("(declare-fun {name} ({operand} {operand}) {result})\n");
    }
    let (exponent, precision) = float_format(to);
    let real = match op {
        Op::IntToFloat => format!("((_ to_fp {exponent} {precision}) RNE a)"),
        Op::FloatToFloat => format!("((_ to_fp {exponent} {precision}) RNE {})", float(from, "a")),
        Op::FSqrt => format!("(fp.sqrt RNE {})", float(from, "a")),
        _ => format!("(fp.{} RNE {} {})", &op.name()[1..], float(from, "a"), float(from, "b")),
    };
    let nan = literal(to, arithmetic::from_real(to, f64::NAN));
    let bits = format!("(let ((r {real})) (ite (fp.isNaN r) {nan} (fp.to_ieee_bv r)))");
    format!("(define-fun {name} ((a {operand}) (b {operand})) {result} {bits})\n")
}
