//! Writes a conjecture as a rule, and names it.

use mplc_ir::{Op, Type, Typing};

use super::expr::{Expr, Fact, Head};
use super::generalize::Conjecture;

/// How much a rule says about its types. The less it says, the more it claims.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Widths {
    /// Only what the operations imply.
    Inferred,
    /// Types that are equal at the site must be equal.
    Named,
    /// Those of the site.
    Fixed,
}

/// The pattern's operations from the root down, and then the result's: `eq-zext-to-eq`.
pub fn name(shape: &Expr, result: &Expr) -> String {
    let operations = |expr: &Expr| -> Vec<&str> {
        let name = |term: &Expr| match term.head {
            Head::Op(op) if !term.is_known() => Some(op.name()),
            _ => None,
        };
        expr.subterms().into_iter().filter_map(name).collect()
    };
    let leaf = if result.is_known() { "constant" } else { "operand" };
    format!("{}-to-{}", operations(shape).join("-"), operations(result).first().unwrap_or(&leaf))
}

/// The text of the rule after its name.
pub fn body(shape: &Expr, conjecture: &Conjecture, widths: Widths) -> String {
    let is_fixed = |index: usize| conjecture.fixed.iter().any(|fixed| fixed.0 == index);
    let mut inputs = vec![crate::analysis::KnownBits::any(Type::I1); super::MOST_VARIABLES];
    for &(index, bits) in &conjecture.fixed {
        inputs[index].ones = bits;
    }
    // Whatever is computed from fixed constants becomes a number.
    let mut fold = |term: &Expr| {
        let constant =
            |it: &Expr| if let Head::Constant(index) = it.head { Some(index) } else { None };
        let parts = term.subterms();
        let constants: Vec<usize> = parts.iter().copied().filter_map(constant).collect();
        let has_variable = parts.iter().any(|part| matches!(part.head, Head::Variable(_)));
        (!has_variable && !constants.is_empty() && constants.into_iter().all(is_fixed))
            .then(|| Expr::leaf(Head::Literal(term.evaluate(&inputs)), term.ty))
    };
    let mut writer = Writer { widths, types: shape.types(), variables: vec![], constants: vec![] };
    writer.types.retain(|&ty| ty != Type::I1);
    let mut text = writer.term(&shape.map(&mut fold), false);
    for guard in &conjecture.guards {
        text += &format!("\n  if {}", writer.term(&guard.map(&mut fold), false));
    }
    let gap = if conjecture.guards.is_empty() { " " } else { "\n  " };
    format!("{text}{gap}=> {}", writer.term(&conjecture.result.map(&mut fold), false))
}

struct Writer {
    widths: Widths,
    /// The types that get a name, and the inputs that have one so far.
    types: Vec<Type>,
    variables: Vec<usize>,
    constants: Vec<usize>,
}

impl Writer {
    /// `is_converted` tells that the term is the operand of a conversion, which implies no type.
    fn term(&mut self, expr: &Expr, is_converted: bool) -> String {
        let (word, needs_type) = match expr.head {
            Head::Variable(index) => {
                let is_new = !self.variables.contains(&index);
                let name = ["x", "y", "z", "u", "v", "w"][number(&mut self.variables, index)];
                (name.into(), is_new && (is_converted || self.widths == Widths::Fixed))
            }
            Head::Constant(index) => {
                let name = ["$a", "$b", "$c", "$d", "$e", "$f"][number(&mut self.constants, index)];
                (name.into(), false)
            }
            Head::Literal(bits) => (literal(expr.ty, bits), false),
            Head::Width => ("WIDTH".into(), false),
            Head::Op(op) => (op.name().into(), is_converted || is_conversion(op)),
            Head::Fact(Fact::Zeros) => ("zeros".into(), false),
            Head::Fact(Fact::Min) => ("min".into(), false),
            Head::Fact(Fact::Max) => ("max".into(), false),
            Head::Fact(Fact::UMax) => ("umax".into(), false),
        };
        let word: String = if needs_type { word + &self.annotation(expr.ty) } else { word };
        let converts = matches!(expr.head, Head::Op(op) if is_conversion(op));
        let args: Vec<String> = expr.args.iter().map(|arg| self.term(arg, converts)).collect();
        if args.is_empty() { word } else { format!("({word} {})", args.join(" ")) }
    }

    fn annotation(&self, ty: Type) -> String {
        match (self.widths, self.types.iter().position(|&named| named == ty)) {
            (Widths::Inferred, _) => String::new(),
            (Widths::Named, Some(position)) => format!(".{}", ["A", "B", "C", "D"][position]),
            _ => format!(".{}", ty.name()),
        }
    }
}

fn is_conversion(op: Op) -> bool {
    op.info().typing == Typing::Conversion
}

/// The position of `index` in `seen`, which it joins if it is new.
fn number(seen: &mut Vec<usize>, index: usize) -> usize {
    if !seen.contains(&index) {
        seen.push(index);
    }
    seen.iter().take_while(|&&other| other != index).count()
}

fn literal(ty: Type, bits: u64) -> String {
    match ty {
        Type::I1 => (bits == 1).to_string(),
        _ if bits == ty.sign_bit() => "MIN".into(),
        _ if bits == ty.mask() >> 1 => "MAX".into(),
        _ => ty.signed(bits).to_string(),
    }
}
