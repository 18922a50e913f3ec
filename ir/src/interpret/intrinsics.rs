//! The intrinsics that need no frame: atomics and x87 arithmetic.
//!
//! There is only one thread, so an atomic operation is a load and a store.

use std::cmp::Ordering;

use rustc_apfloat::ieee::{Double, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert, Status, StatusAnd};

use super::Flow;
use super::argument::Argument;
use super::memory::Memory;
use crate::Type;
use crate::runtime::Intrinsic;

/// Returns the bits of the result, or zero if there is none.
pub fn run(intrinsic: Intrinsic, args: &[Argument], memory: &mut Memory) -> Flow<u128> {
    use Intrinsic::*;
    let word = |index: usize| args[index].bits as u64;
    let real = |index: usize| extended(args[index].bits);
    let mut update = |ty, change: &dyn Fn(u64) -> u64| {
        let old = memory.load(word(0), ty)?;
        memory.store(word(0), ty, change(old)).map(|()| u128::from(old))
    };
    Ok(match intrinsic {
        AtomicExchange(ty) => update(ty, &|_| word(1))?,
        AtomicAdd(ty) => update(ty, &|old| old.wrapping_add(word(1)))?,
        AtomicCompareExchange(ty) => update(ty, &|old| if old == word(1) { word(2) } else { old })?,
        LifetimeStart | LifetimeEnd | Fence => 0,
        F80Add => arithmetic(real(0), real(1), |a, b| a + b),
        F80Sub => arithmetic(real(0), real(1), |a, b| a - b),
        F80Mul => arithmetic(real(0), real(1), |a, b| a * b),
        F80Div => arithmetic(real(0), real(1), |a, b| a / b),
        F80Compare => match real(0).partial_cmp(&real(1)) {
            Some(Ordering::Equal) => 1,
            Some(Ordering::Greater) => 2,
            Some(Ordering::Less) => 4,
            None => 8,
        },
        F80From(Type::F64) => convert::<_, X87DoubleExtended>(Double::from_bits(args[0].bits)),
        F80From(_) => X87DoubleExtended::from_i128((word(0) as i64).into()).value.to_bits(),
        F80To(Type::F32) => convert::<_, Single>(real(0)),
        F80To(Type::F64) => convert::<_, Double>(real(0)),
        F80To(_) => match real(0).to_i128(64) {
            StatusAnd { status, .. } if status.contains(Status::INVALID_OP) => 1 << 63,
            StatusAnd { value, .. } => (value as u64).into(),
        },
        VaStart | StackAllocate | StackSave | StackRestore => {
            unreachable!("the machine runs what acts on a frame")
        }
    })
}

/// The number in an `f80`, whose bits above the 80th mean nothing.
pub fn extended(bits: u128) -> X87DoubleExtended {
    X87DoubleExtended::from_bits(bits % (1 << 80))
}

fn arithmetic<F: Float>(a: F, b: F, operation: fn(F, F) -> StatusAnd<F>) -> u128 {
    let result = operation(a, b).value;
    // The NaN that the processor makes up is negative, and `printf` shows its sign.
    let is_new_nan = result.is_nan() && !a.is_nan() && !b.is_nan();
    if is_new_nan { -F::NAN } else { result }.to_bits()
}

fn convert<From: FloatConvert<To>, To: Float>(value: From) -> u128 {
    value.convert(&mut false).value.to_bits()
}
