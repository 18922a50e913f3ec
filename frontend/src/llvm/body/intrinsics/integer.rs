//! The intrinsics on integers. Each also works on vectors, lane by lane.

use mplc_ir::Op;

use super::Call;
use crate::llvm::body::Body;
use crate::llvm::body::operand::{Class, Typed};
use crate::llvm::lower::{Int, Lowering, Parts};
use crate::llvm::syntax::{Parsed, Ty};

/// Splits a name such as `sadd` into whether it is signed, and the rest.
fn signedness(name: &str) -> Option<(bool, &str)> {
    name.strip_prefix('s').map(|rest| (true, rest)).or(name.strip_prefix('u').map(|it| (false, it)))
}

/// One lane of the intrinsic `name`, whose operands all have one width.
pub(super) fn integer_lane(
    code: &mut Lowering,
    name: &str,
    args: &[Int],
    bits: u32,
) -> Option<Int> {
    Some(match (name, args) {
        ("ctlz", [a, ..]) => code.count_bits(Op::Clz, a),
        ("cttz", [a, ..]) => code.count_bits(Op::Ctz, a),
        ("ctpop", [a]) => code.count_bits(Op::Popcount, a),
        ("bswap", [a]) if a.bits % 16 == 0 => code.reverse(a, 8),
        ("bitreverse", [a]) => code.reverse(a, 1),
        ("abs", [a, ..]) => code.absolute(a),
        ("fshl" | "fshr", [high, low, count]) if count.bits <= 128 => {
            code.funnel_shift(if name == "fshl" { Op::Shl } else { Op::LShr }, [high, low, count])
        }
        (_, [a, b]) => {
            let (is_signed, name) = signedness(name)?;
            let less = if is_signed { Op::SLt } else { Op::ULt };
            match name {
                "min" | "max" => code.min_or_max(less, name == "max", a, b),
                "cmp" => code.three_way_compare(less, a, b, bits),
                "add.sat" => code.saturating(Op::Add, is_signed, a, b),
                "sub.sat" => code.saturating(Op::Sub, is_signed, a, b),
                _ => return None,
            }
        }
        _ => return None,
    })
}

impl<'a> Body<'_, 'a> {
    pub(super) fn integer_intrinsic(&mut self, call: &Call<'_, 'a>) -> Parsed<Option<Typed<'a>>> {
        let Some(ty) = call.args.first().map(|it| it.ty).filter(|&it| Class::Int.holds(it)) else {
            return Ok(None);
        };
        // A flag of another type only says in which case the result is poison.
        let operands: Vec<&Typed> = call.args.iter().take_while(|it| it.ty.matches(ty)).collect();
        if let (Some(name), [a, b]) = (call.name.strip_suffix(".with.overflow"), &operands[..]) {
            let flags = self.parser.with_lane(call.at, ty, Ty::BOOL)?;
            let pair = self.parser.pair_of(call.at, ty, flags)?;
            return Ok(self.with_overflow(name, a, b).map(|parts| Typed { ty: pair, parts }));
        }
        let (mut parts, bits) = (Parts::new(), call.result.lane().bits());
        if !Class::Int.holds(call.result) || call.result.lanes() != ty.lanes() {
            return Ok(None);
        }
        for lane in 0..ty.lanes() {
            let args: Vec<Int> = operands.iter().map(|it| it.int(lane)).collect();
            match integer_lane(&mut self.code, call.name, &args, bits) {
                Some(result) if result.bits == bits => parts.extend(result.words),
                _ => return Ok(None),
            }
        }
        Ok(Some(Typed { ty: call.result, parts }))
    }

    fn with_overflow(&mut self, name: &str, a: &Typed, b: &Typed) -> Option<Parts> {
        let (is_signed, name) = signedness(name)?;
        let op = Op::from_name(name).filter(|op| matches!(op, Op::Add | Op::Sub | Op::Mul))?;
        let (mut parts, mut flags) = (Parts::new(), Parts::new());
        for lane in 0..a.ty.lanes() {
            let (result, overflows) =
                self.code.with_overflow(op, is_signed, &a.int(lane), &b.int(lane));
            parts.extend(result.words);
            flags.push(overflows);
        }
        parts.extend(flags);
        Some(parts)
    }
}
