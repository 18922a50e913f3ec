//! Checks one instruction's operand types, result type and detail against the operation table.

use smallvec::SmallVec;

use super::{Checked, check_signature, is_data, is_scalar};
use crate::Type::{F32, F64, F80, I1, I8, I32, I64, Ptr, Tuple, Void};
use crate::{Detail, Effect, Function, Inst, Op, Signature, Type, Typing};

pub fn check(function: &Function, inst: &Inst) -> Checked {
    let name = inst.op.name();
    require!(has_its_detail(inst), "this `{name}` has the wrong targets or detail");
    let args: SmallVec<[Type; 8]> = inst.args.iter().map(|&arg| function[arg].ty).collect();
    if let Some(signature) = inst.signature() {
        check_signature(signature)?;
    }
    require!(
        is_well_typed(function, inst, &args),
        "`{name}` cannot take ({}) and give {}",
        args.iter().map(|ty| ty.name()).collect::<Vec<_>>().join(", "),
        inst.ty
    );
    Ok(())
}

fn has_its_detail(inst: &Inst) -> bool {
    match (inst.op, &inst.detail) {
        (Op::Call, detail) => matches!(detail, Detail::Signature(_)),
        (Op::Result | Op::Extract, detail) => matches!(detail, Detail::Index(_)),
        (Op::Phi, Detail::Blocks(blocks)) => blocks.len() == inst.args.len(),
        (Op::Jump, Detail::Blocks(targets)) => targets.len() == 1,
        (Op::Branch, Detail::Blocks(targets)) => targets.len() == 2,
        (Op::Switch, Detail::Blocks(targets)) => !targets.is_empty(),
        (Op::Return | Op::Trap, Detail::Blocks(targets)) => targets.is_empty(),
        (Op::Phi | Op::Jump | Op::Branch | Op::Switch, _) => false,
        (_, detail) => *detail == Detail::None,
    }
}

fn is_wide_int(ty: Type) -> bool {
    ty.is_int() && ty != I1
}

fn is_well_typed(function: &Function, inst: &Inst, args: &[Type]) -> bool {
    let (op, ty) = (inst.op, inst.ty);
    let takes_f80 = matches!(op, Op::Pack | Op::Extract | Op::Phi | Op::Load | Op::Store)
        || matches!(op, Op::Splat | Op::Call | Op::Result | Op::Return);
    if !takes_f80 && (ty == F80 || args.contains(&F80)) {
        return false;
    }
    if op.info().typing == Typing::Special {
        return follows_own_rule(function, inst, args);
    }
    if !ty.is_vector() {
        return follows_common_rule(op, args, ty);
    }
    let lanes: SmallVec<[Type; 8]> = args.iter().map(|arg| arg.lane()).collect();
    let fits = |arg: &Type| match op.is_comparison() {
        true => arg.lane_mask_type() == ty,
        false => arg.lanes() == ty.lanes(),
    };
    op.effect() == Effect::Pure
        && args.iter().all(fits)
        && follows_common_rule(op, &lanes, if op.is_comparison() { I1 } else { ty.lane() })
}

fn follows_common_rule(op: Op, args: &[Type], ty: Type) -> bool {
    match (op.info().typing, args) {
        (Typing::IntUnary, &[a]) => a == ty && is_wide_int(ty),
        (Typing::IntBinary, &[a, b]) => a == ty && b == ty && is_wide_int(ty),
        (Typing::BitUnary, &[a]) => a == ty && ty.is_int(),
        (Typing::BitBinary, &[a, b]) => a == ty && b == ty && ty.is_int(),
        (Typing::IntCompare, &[a, b]) => a == b && ty == I1 && (is_wide_int(a) || a == Ptr),
        (Typing::FloatUnary, &[a]) => a == ty && ty.is_float(),
        (Typing::FloatBinary, &[a, b]) => a == ty && b == ty && ty.is_float(),
        (Typing::FloatCompare, &[a, b]) => a == b && ty == I1 && a.is_float(),
        (Typing::Conversion, &[from]) => converts(op, from, ty),
        _ => false,
    }
}

fn converts(op: Op, from: Type, to: Type) -> bool {
    let integers = from.is_int() && to.is_int();
    match op {
        Op::ZExt | Op::SExt => integers && from.bits() < to.bits(),
        Op::Trunc => integers && from.bits() > to.bits(),
        Op::IntToFloat => matches!((from, to), (I32 | I64, F32 | F64)),
        Op::FloatToInt => matches!((from, to), (F32 | F64, I32 | I64)),
        Op::FloatToFloat => matches!((from, to), (F32, F64) | (F64, F32)),
        Op::Bitcast => matches!((from, to), (I32, F32) | (F32, I32) | (I64, F64) | (F64, I64)),
        Op::PtrToInt => (from, to) == (Ptr, I64),
        Op::IntToPtr => (from, to) == (I64, Ptr),
        _ => false,
    }
}

fn follows_own_rule(function: &Function, inst: &Inst, args: &[Type]) -> bool {
    match (inst.op, args, inst.ty) {
        (Op::Select, &[I1, a, b], ty) => a == ty && b == ty && is_scalar(ty),
        (Op::Load, [Ptr], ty) | (Op::Store, &[Ptr, ty], Void) => is_data(ty) && ty != I1,
        (Op::VolatileLoad, [Ptr], ty) | (Op::VolatileStore, &[Ptr, ty], Void) => {
            is_scalar(ty) && ty != I1
        }
        (Op::Splat, &[lane], ty) => ty.is_vector() && lane == ty.lane(),
        (Op::Pack, _, ty) => {
            ty.is_vector()
                && args.len() == ty.lanes() as usize
                && args.iter().all(|&lane| lane == ty.lane())
        }
        (Op::Extract, &[vector], ty) => {
            let exists =
                matches!(inst.detail, Detail::Index(lane) if lane < vector.lanes() as usize);
            vector.is_vector() && exists && ty == vector.lane()
        }
        (Op::Blend, &[mask, a, b], ty) => {
            ty.is_vector() && mask == ty.lane_mask_type() && a == ty && b == ty
        }
        (Op::Call, [Ptr, args @ ..], ty) => {
            inst.signature().is_some_and(|callee| ty == callee.call_type() && accepts(callee, args))
        }
        (Op::Result, [Tuple], ty) => {
            let Detail::Index(index) = inst.detail else { return false };
            let callee = function[inst.args[0]].signature();
            callee.is_some_and(|callee| callee.results.get(index) == Some(&ty))
        }
        (Op::Phi, _, ty) => is_data(ty) && args.iter().all(|&arg| arg == ty),
        (Op::Return, _, Void) => args == function.signature.results,
        (Op::PtrAdd, [Ptr, I64], Ptr)
        | (Op::Copy, [Ptr, Ptr, I64], Void)
        | (Op::Fill, [Ptr, I8, I64], Void)
        | (Op::Branch, [I1], Void)
        | (Op::Switch, [I32 | I64], Void)
        | (Op::Jump | Op::Trap, [], Void) => true,
        _ => false,
    }
}

fn accepts(callee: &Signature, args: &[Type]) -> bool {
    args.split_at_checked(callee.params.len()).is_some_and(|(fixed, further)| {
        callee.params.iter().map(|param| param.ty()).eq(fixed.iter().copied())
            && further.iter().all(|&ty| callee.variadic && ty.is_passable())
    })
}
