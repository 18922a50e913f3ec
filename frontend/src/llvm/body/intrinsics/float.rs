//! The intrinsics on floats. Each also works on vectors, and most are calls of the C library.

use mplc_ir::{Op, Type, Value};

use super::Call;
use crate::llvm::body::Body;
use crate::llvm::body::arithmetic::LIBRARY_BITS;
use crate::llvm::body::operand::{Class, Typed};
use crate::llvm::lower::{Lowering, Parts, mode_name, one};
use crate::llvm::syntax::Ty;

/// Those that the C library has under the same name, with floats of one type all round.
const IN_LIBRARY: &str = "floor ceil trunc rint nearbyint round roundeven sin cos tan asin acos \
    atan atan2 sinh cosh tanh exp exp2 exp10 log log2 log10 pow fma";

/// One lane of the intrinsic `name`, whose operands and result are floats of one type.
pub(super) fn float_lane(code: &mut Lowering, name: &str, args: &[Value]) -> Option<Value> {
    let ty = code.ty(args[0]);
    Some(match (name, args) {
        ("sqrt", &[a]) => code.float_unary(Op::FSqrt, a),
        ("fabs", &[a]) => code.float_unary(Op::FAbs, a),
        ("copysign", &[a, b]) => code.copy_sign(a, b),
        ("minnum" | "minimumnum", [_, _]) => code.call_math("fmin", args, ty),
        ("maxnum" | "maximumnum", [_, _]) => code.call_math("fmax", args, ty),
        ("minimum" | "maximum", &[a, b]) => code.float_extreme(name == "maximum", a, b),
        ("fmuladd", &[a, b, c]) => {
            let product = code.float_binary(Op::FMul, a, b);
            code.float_binary(Op::FAdd, product, c)
        }
        _ if IN_LIBRARY.split_whitespace().any(|it| it == name) => code.call_math(name, args, ty),
        _ => return None,
    })
}

impl<'a> Body<'_, 'a> {
    pub(super) fn float_intrinsic(&mut self, call: &Call<'_, 'a>) -> Option<Typed<'a>> {
        let first = call.args.first().filter(|it| Class::Float.holds(it.ty))?;
        if let ("frexp", Ty::Float(ty)) = (call.name, first.ty) {
            let exponent = self.code.slot(4, 4);
            let mut parts = one(self.code.call_math("frexp", &[first.parts[0], exponent], ty));
            parts.extend(self.code.load(Op::Load, Ty::Int(32), exponent));
            return Some(Typed {
                ty: self.parser.pair_of(call.at, first.ty, Ty::Int(32)).ok()?,
                parts,
            });
        }
        let lanes = first.ty.lanes();
        let lanes = (0..lanes).filter(|_| call.result.lanes() == lanes);
        let parts: Option<Vec<Parts>> = lanes.map(|lane| self.mixed_lane(call, lane)).collect();
        let parts: Parts = parts?.into_iter().flatten().collect();
        (!parts.is_empty()).then_some(Typed { ty: call.result, parts })
    }

    /// One lane of any intrinsic whose first operand is a float.
    fn mixed_lane(&mut self, call: &Call, lane: usize) -> Option<Parts> {
        let (code, first) = (&mut self.code, &call.args[0]);
        let (real, ty) = (first.parts[lane], first.ty.lane().part_type());
        let second = call.args.get(1).filter(|it| matches!(it.ty.lane(), Ty::Int(32)));
        let second = second.map(|it| it.lane(lane)[0]);
        Some(match (call.name, call.result.lane()) {
            ("fptosi.sat" | "fptoui.sat", Ty::Int(bits @ ..=LIBRARY_BITS)) => {
                code.float_to_int_saturating(real, call.name == "fptosi.sat", bits).words
            }
            ("lround" | "llround" | "lrint" | "llrint", result @ Ty::Int(32 | 64)) => {
                let long = code.call_math(call.name, &[real], Type::I64);
                one(code.resize_word(Op::ZExt, long, result.part_type()))
            }
            ("is.fpclass", Ty::Int(1)) => one(code.is_in_class(real, code.as_constant(second?)?)),
            _ if !call.result.matches(first.ty) => return None,
            ("ldexp", _) => one(code.call_math("ldexp", &[real, second?], ty)),
            ("powi", _) => {
                code.call_library(&format!("__powi{}2", mode_name(ty)), &[real, second?], &[ty])
            }
            _ => {
                let args =
                    call.args.iter().map(|it| it.ty.matches(first.ty).then(|| it.parts[lane]));
                one(float_lane(code, call.name, &args.collect::<Option<Parts>>()?)?)
            }
        })
    }
}
