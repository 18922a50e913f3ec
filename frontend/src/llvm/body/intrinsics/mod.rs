//! LLVM's intrinsic functions.
//!
//! An intrinsic is known by its name without the types at the end: `llvm.ctpop.i32` is `ctpop`.
//! Each group matches the types of the arguments too, and what no group takes is refused.

mod float;
mod integer;
mod memory;
mod vector;
mod x86;

use mplc_ir::Op;

use super::Body;
use super::operand::Typed;
use crate::llvm::syntax::{Parsed, Token, Ty};

/// Those that tell LLVM's own passes or a debugger something, and have no result that matters.
const WITHOUT_EFFECT: [&str; 12] = [
    "dbg.declare",
    "dbg.value",
    "dbg.label",
    "dbg.assign",
    "assume",
    "experimental.noalias.scope.decl",
    "invariant.start",
    "invariant.end",
    "var.annotation",
    "donothing",
    "sideeffect",
    "prefetch",
];

/// One call of an intrinsic.
struct Call<'c, 'a> {
    name: &'c str,
    at: Token<'a>,
    args: &'c [Typed<'a>],
    result: Ty<'a>,
}

/// `llvm.memcpy.p0.p0.i64` without `llvm.` and without its types.
fn stem(name: &str) -> &str {
    let is_type = |word: &str| {
        let mut letters = word.chars();
        letters.next().is_some_and(|it| "ipfv".contains(it))
            && letters.next().is_some_and(|it| it.is_ascii_digit())
    };
    let mut stem = name.trim_start_matches("llvm.");
    while let Some((shorter, _)) = stem.rsplit_once('.').filter(|(_, last)| is_type(last)) {
        stem = shorter;
    }
    stem
}

impl<'a> Body<'_, 'a> {
    pub(super) fn intrinsic(&mut self, result: Ty<'a>) -> Parsed<Typed<'a>> {
        let at = self.parser.advance();
        let name = stem(at.name());
        let value = if WITHOUT_EFFECT.contains(&name) {
            self.parser.skip_arguments();
            Some(Typed { ty: result, parts: self.code.zero(result) })
        } else if name == "load.relative" {
            Some(self.load_relative()?)
        } else {
            let args = self.plain_arguments(at)?;
            self.lower_intrinsic(&Call { name, at, args: &args, result })?
        };
        let Some(value) = value.filter(|value| value.ty.matches(result)) else {
            return self.parser.refuse_rarity(at, &format!("the intrinsic `{}`", at.name()));
        };
        self.call_attributes()?;
        // The operand bundles of `llvm.assume` are more assumptions.
        if name == "assume" && self.parser.next.text == "[" {
            self.parser.skip_group();
        }
        Ok(value)
    }

    /// Reads the arguments of `callee`, whose attributes do not matter.
    pub(super) fn plain_arguments(&mut self, callee: Token) -> Parsed<Vec<Typed<'a>>> {
        let mut args = Vec::new();
        self.parser.expect("(")?;
        while self.parser.next_item(args.is_empty(), ")")? {
            if self.parser.next.text == "metadata" {
                let what = format!("the intrinsic `{}`", callee.name());
                return self.parser.refuse_rarity(callee, &what);
            }
            let ty = self.parser.argument()?.ty;
            args.push(Typed { ty, parts: self.value(ty)? });
        }
        Ok(args)
    }

    fn note_expectation(&mut self, value: &Typed, expected: &Typed, probability: Option<&Typed>) {
        let constant = |operand: &Typed| match operand.parts[..] {
            [part] => self.code.as_constant(part),
            _ => None,
        };
        let probability = probability.and_then(constant).map_or(0.999, f64::from_bits);
        let thousandths = (1000.0 * probability.clamp(0.0, 1.0)).round() as u16;
        if let (&[value], Some(bits)) = (&value.parts[..], constant(expected)) {
            self.expected.insert(value, (bits, thousandths));
        }
    }

    fn lower_intrinsic(&mut self, call: &Call<'_, 'a>) -> Parsed<Option<Typed<'a>>> {
        Ok(match (call.name, call.args) {
            ("expect" | "expect.with.probability", [value, expected, ..]) => {
                self.note_expectation(value, expected, call.args.get(2));
                Some(value.clone())
            }
            (
                "threadlocal.address"
                | "launder.invariant.group"
                | "strip.invariant.group"
                | "ssa.copy"
                | "ptr.annotation"
                | "annotation"
                | "arithmetic.fence"
                | "canonicalize",
                [value, ..],
            ) => Some(value.clone()),
            // "Not known" is always a valid answer to these.
            ("is.constant" | "returnaddress", _) => {
                Some(Typed { ty: call.result, parts: self.code.zero(call.result) })
            }
            ("objectsize", [_, wants_least, ..])
                if matches!(call.result, Ty::Int(_)) && wants_least.ty.matches(Ty::BOOL) =>
            {
                let greatest = self.code.unary(Op::Not, wants_least.parts[0]);
                let greatest = Typed::scalar(Ty::BOOL, greatest).int(0);
                let size = self.code.resize(Op::SExt, &greatest, call.result.bits());
                Some(Typed { ty: call.result, parts: size.words })
            }
            ("trap" | "debugtrap" | "ubsantrap", _) => {
                self.code.builder.trap();
                self.code.builder.block = self.function().add_block();
                Some(Typed::VOID)
            }
            (name, _) if name.starts_with("x86.") => self.x86_intrinsic(call),
            _ => match self.memory_intrinsic(call).or_else(|| self.vector_intrinsic(call)) {
                None => self.integer_intrinsic(call)?.or_else(|| self.float_intrinsic(call)),
                found => found,
            },
        })
    }
}
