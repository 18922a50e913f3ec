//! The operations that can also be constant expressions: arithmetic, comparisons and casts.
//!
//! On vectors each works lane by lane.

use mplc_ir::{Effect, Op, Type};

use super::Body;
use super::operand::{Class, Typed};
use crate::llvm::lower::{Int, Lowering, Parts, Predicate, one};
use crate::llvm::syntax::{OperationFlags, Parsed, Token, Ty};

/// The predicates of `fcmp`. The position of each is the set of outcomes for which it holds.
const FLOAT_PREDICATES: [&str; 16] = [
    "false", "oeq", "ogt", "oge", "olt", "ole", "one", "ord", "uno", "ueq", "ugt", "uge", "ult",
    "ule", "une", "true",
];

/// The run-time library divides and converts integers of up to this many bits.
pub const LIBRARY_BITS: u32 = 128;

impl<'a> Body<'_, 'a> {
    /// As a constant, an operation has its operands in parentheses, each with its type.
    pub(super) fn operation(&mut self, name: Token<'a>, is_constant: bool) -> Parsed<Typed<'a>> {
        let flags = self.parser.operation_flags();
        let predicate = matches!(name.text, "icmp" | "fcmp").then(|| self.parser.advance());
        if is_constant && !self.parser.eat("(") {
            return self.parser.unexpected(name, "a value");
        }
        let result = match (name.text, predicate) {
            ("getelementptr", _) => self.element_address()?,
            ("icmp", Some(predicate)) => self.compare_integers(predicate, is_constant)?,
            (_, Some(predicate)) => self.compare_floats(predicate, is_constant)?,
            (
                "add" | "sub" | "mul" | "sdiv" | "udiv" | "srem" | "urem" | "and" | "or" | "xor"
                | "shl" | "lshr" | "ashr",
                _,
            ) => self.integer_arithmetic(name, flags, is_constant)?,
            ("fadd" | "fsub" | "fmul" | "fdiv" | "frem" | "fneg", _) => {
                self.float_arithmetic(name, is_constant)?
            }
            (
                "zext" | "sext" | "trunc" | "ptrtoint" | "ptrtoaddr" | "inttoptr" | "bitcast"
                | "sitofp" | "uitofp" | "fptosi" | "fptoui" | "fpext" | "fptrunc",
                _,
            ) => self.cast(name)?,
            ("select", _) => self.select()?,
            ("extractvalue" | "insertvalue", _) => self.member_access(name)?,
            ("extractelement" | "insertelement", _) => self.lane_access(name)?,
            ("shufflevector", _) => self.shuffle()?,
            ("addrspacecast", _) => return self.parser.refuse_rarity(name, "address spaces"),
            _ => return self.parser.fail(name, format!("there is no instruction `{}`", name.text)),
        };
        if is_constant {
            self.parser.expect(")")?;
        }
        Ok(result)
    }

    /// The value of type `ty` whose lanes `compute` gives.
    pub(super) fn by_lanes(
        &mut self,
        ty: Ty<'a>,
        mut compute: impl FnMut(&mut Lowering, usize) -> Parts,
    ) -> Typed<'a> {
        let mut parts = compute(&mut self.code, 0);
        (1..ty.lanes()).for_each(|lane| parts.extend(compute(&mut self.code, lane)));
        Typed { ty, parts }
    }

    fn second_operand(&mut self, ty: Ty<'a>, has_type: bool) -> Parsed<Typed<'a>> {
        self.parser.expect(",")?;
        Ok(Typed { ty, parts: if has_type { self.typed_as(ty)? } else { self.value(ty)? } })
    }

    fn integer_arithmetic(
        &mut self,
        name: Token,
        flags: OperationFlags,
        is_constant: bool,
    ) -> Parsed<Typed<'a>> {
        let op = Op::from_name(name.text).unwrap_or(Op::Add);
        let a = self.typed_in(Class::Int)?;
        let b = self.second_operand(a.ty, is_constant)?;
        if op.effect() == Effect::Traps && a.ty.lane().bits() > LIBRARY_BITS {
            return self.parser.refuse_rarity(name, &format!("the division of `{}`", a.ty));
        }
        if flags.is_exact
            && matches!((op, a.ty), (Op::SDiv | Op::UDiv, Ty::Int(8 | 16 | 32 | 64)))
            && let Some(quotient) = self.code.exact_quotient(op, a.parts[0], b.parts[0])
        {
            return Ok(Typed::scalar(a.ty, quotient));
        }
        let result =
            self.by_lanes(a.ty, |code, it| code.int_binary(op, &a.int(it), &b.int(it)).words);
        // In a wider register, or in several, the arithmetic wraps at another place.
        if matches!(a.ty, Ty::Int(8 | 16 | 32 | 64)) && self.function()[result.parts[0]].op == op {
            self.function().set_hints(result.parts[0], flags.hints);
        }
        Ok(result)
    }

    fn float_arithmetic(&mut self, name: Token, is_constant: bool) -> Parsed<Typed<'a>> {
        let a = self.typed_in(Class::Float)?;
        let op = Op::from_name(name.text);
        if op == Some(Op::FNeg) {
            return Ok(self.by_lanes(a.ty, |code, it| one(code.float_unary(Op::FNeg, a.parts[it]))));
        }
        let b = self.second_operand(a.ty, is_constant)?;
        Ok(self.by_lanes(a.ty, |code, lane| {
            let (a, b) = (a.parts[lane], b.parts[lane]);
            one(match op {
                Some(op) => code.float_binary(op, a, b),
                None => code.call_math("fmod", &[a, b], code.ty(a)),
            })
        }))
    }

    fn compare_integers(&mut self, name: Token, is_constant: bool) -> Parsed<Typed<'a>> {
        let Some(Predicate(op, is_swapped)) = Predicate::from_name(name.text) else {
            return self.parser.unexpected(name, "a predicate such as `eq` or `slt`");
        };
        let (first, a) = (self.parser.next, self.typed()?);
        if !Class::Int.holds(a.ty) && !Class::Ptr.holds(a.ty) {
            return self.parser.unexpected(first, "an integer type or `ptr`");
        }
        let b = self.second_operand(a.ty, is_constant)?;
        let (a, b) = if is_swapped { (b, a) } else { (a, b) };
        let ty = self.parser.with_lane(name, a.ty, Ty::BOOL)?;
        Ok(self.by_lanes(ty, |code, it| one(code.int_compare(op, &a.int(it), &b.int(it)))))
    }

    fn compare_floats(&mut self, name: Token, is_constant: bool) -> Parsed<Typed<'a>> {
        let Some(outcomes) = FLOAT_PREDICATES.iter().position(|&it| it == name.text) else {
            return self.parser.unexpected(name, "a predicate such as `oeq` or `ult`");
        };
        let a = self.typed_in(Class::Float)?;
        let b = self.second_operand(a.ty, is_constant)?;
        let ty = self.parser.with_lane(name, a.ty, Ty::BOOL)?;
        Ok(self.by_lanes(ty, |code, it| {
            one(code.float_compare(outcomes as u8, a.parts[it], b.parts[it]))
        }))
    }

    fn select(&mut self) -> Parsed<Typed<'a>> {
        let (first, condition) = (self.parser.next, self.typed()?);
        self.parser.expect(",")?;
        let a = self.typed()?;
        let b = self.second_operand(a.ty, true)?;
        if condition.ty.matches(Ty::BOOL) {
            let parts = self.code.select_parts(condition.parts[0], &a.parts, &b.parts);
            return Ok(Typed { ty: a.ty, parts });
        }
        self.check_type(first, condition.ty, self.parser.with_lane(first, a.ty, Ty::BOOL)?)?;
        Ok(self.by_lanes(a.ty, |code, it| {
            code.select_parts(condition.parts[it], a.lane(it), b.lane(it))
        }))
    }

    fn cast(&mut self, name: Token) -> Parsed<Typed<'a>> {
        let operand = self.typed()?;
        self.parser.expect("to")?;
        let (from, to) = (operand.ty, self.parser.value_type()?);
        if name.text == "bitcast" && from.bits() == to.bits() && from.bits() > 0 {
            return Ok(Typed { ty: to, parts: self.code.bitcast(from, &operand.parts, to) });
        }
        let is_signed = matches!(name.text, "sext" | "sitofp" | "fptosi");
        let extension = if is_signed { Op::SExt } else { Op::ZExt };
        Ok(match (name.text, from.lane(), to.lane()) {
            _ if from.lanes() != to.lanes() => return self.bad_cast(name, from, to),
            ("zext" | "sext" | "trunc", Ty::Int(_), Ty::Int(bits)) => {
                self.by_lanes(to, |code, it| code.resize(extension, &operand.int(it), bits).words)
            }
            ("ptrtoint" | "ptrtoaddr", Ty::Ptr, Ty::Int(bits)) => {
                self.by_lanes(to, |code, lane| {
                    let number = code.emit(Op::PtrToInt, Type::I64, operand.lane(lane));
                    code.resize(Op::ZExt, &Int::new(64, &[number]), bits).words
                })
            }
            ("inttoptr", Ty::Int(_), Ty::Ptr) => self.by_lanes(to, |code, lane| {
                let number = code.resize(Op::ZExt, &operand.int(lane), 64);
                one(code.emit(Op::IntToPtr, Type::Ptr, &number.words))
            }),
            ("sitofp" | "uitofp", Ty::Int(..=LIBRARY_BITS), Ty::Float(float)) => self
                .by_lanes(to, |code, it| {
                    one(code.int_to_float(&operand.int(it), is_signed, float))
                }),
            ("fptosi" | "fptoui", Ty::Float(_), Ty::Int(bits @ ..=LIBRARY_BITS)) => self
                .by_lanes(to, |code, it| {
                    code.float_to_int(operand.parts[it], is_signed, bits).words
                }),
            ("fpext" | "fptrunc", Ty::Float(_), Ty::Float(float)) => {
                self.by_lanes(to, |code, it| one(code.float_to_float(operand.parts[it], float)))
            }
            _ => return self.bad_cast(name, from, to),
        })
    }

    fn bad_cast<T>(&self, name: Token, from: Ty, to: Ty) -> Parsed<T> {
        self.parser.fail(name, format!("mplc has no `{}` from `{from}` to `{to}`", name.text))
    }
}
