//! What C compilers leave to their own library: 128-bit integers, `powi` and complex arithmetic.
//!
//! A 128-bit integer is two `i64`, the low one first. How the complex functions round depends on
//! the library's version, so like mathematics they are left to the system.
#![allow(unsafe_code)] // The standard library cannot call into a shared library.

use std::ffi::c_void;
use std::sync::OnceLock;

use rustc_apfloat::Float;
use rustc_apfloat::ieee::{Double, Single, X87DoubleExtended};

use super::Args;
use super::math::look_up;
use crate::Type::{self, F32, F64, F80};
use crate::interpret::{Fault, Flow};

/// A served function that touches no memory. It returns the bits of up to two results.
pub type Helper = fn(&mut Args) -> Flow<[u128; 2]>;

/// A row for a function of the system's library, whose arguments `$take` reads.
macro_rules! from_system {
    ($name:literal, fn($($param:ty = $take:ident),*) -> $result:ty, $bits:expr) => {
        ($name, |args| {
            static ADDRESS: OnceLock<usize> = OnceLock::new();
            let address = look_up(&ADDRESS, c"libgcc_s.so.1", concat!($name, "\0"))?;
            type Function = extern "C" fn($($param),*) -> $result;
            // SAFETY: the row gives the function the signature that GCC's manual declares.
            let function = unsafe { std::mem::transmute::<*const c_void, Function>(address) };
            Ok($bits(function($(args.$take()? as $param),*)))
        })
    };
    ($name:literal, complex $real:ty = $take:ident) => {
        from_system!(
            $name,
            fn($real = $take, $real = $take, $real = $take, $real = $take) -> Complex<$real>,
            Complex::<$real>::bits
        )
    };
}

pub const FUNCTIONS: &[(&str, Helper)] = &[
    ("__divti3", |args| divide(args, |a, b| (a as i128).wrapping_div(b as i128) as u128)),
    ("__modti3", |args| divide(args, |a, b| (a as i128).wrapping_rem(b as i128) as u128)),
    ("__udivti3", |args| divide(args, |a, b| a / b)),
    ("__umodti3", |args| divide(args, |a, b| a % b)),
    ("__floattisf", from_signed::<Single>),
    ("__floattidf", from_signed::<Double>),
    ("__floattixf", from_signed::<X87DoubleExtended>),
    ("__floatuntisf", from_unsigned::<Single>),
    ("__floatuntidf", from_unsigned::<Double>),
    ("__floatuntixf", from_unsigned::<X87DoubleExtended>),
    ("__fixsfti", |args| to_signed::<Single>(args, F32)),
    ("__fixdfti", |args| to_signed::<Double>(args, F64)),
    ("__fixxfti", |args| to_signed::<X87DoubleExtended>(args, F80)),
    ("__fixunssfti", |args| to_unsigned::<Single>(args, F32)),
    ("__fixunsdfti", |args| to_unsigned::<Double>(args, F64)),
    ("__fixunsxfti", |args| to_unsigned::<X87DoubleExtended>(args, F80)),
    from_system!("__powisf2", fn(f32 = single, i32 = int) -> f32, |x: f32| [x.to_bits().into(), 0]),
    from_system!("__powidf2", fn(f64 = double, i32 = int) -> f64, |x: f64| [x.to_bits().into(), 0]),
    from_system!("__mulsc3", complex f32 = single),
    from_system!("__divsc3", complex f32 = single),
    from_system!("__muldc3", complex f64 = double),
    from_system!("__divdc3", complex f64 = double),
];

#[repr(C)]
struct Complex<T>(T, T);

impl Complex<f32> {
    /// Both parts come back in one register.
    fn bits(self) -> [u128; 2] {
        [u128::from(self.1.to_bits()) << 32 | u128::from(self.0.to_bits()), 0]
    }
}

impl Complex<f64> {
    fn bits(self) -> [u128; 2] {
        [self.0.to_bits().into(), self.1.to_bits().into()]
    }
}

fn wide_integer(args: &mut Args) -> Flow<u128> {
    args.ints().map(|[low, high]| u128::from(high) << 64 | u128::from(low))
}

fn halves(integer: u128) -> [u128; 2] {
    [integer % (1 << 64), integer >> 64]
}

fn divide(args: &mut Args, operation: fn(u128, u128) -> u128) -> Flow<[u128; 2]> {
    match (wide_integer(args)?, wide_integer(args)?) {
        (_, 0) => Err(Fault::Division.because("division by zero")),
        (dividend, divisor) => Ok(halves(operation(dividend, divisor))),
    }
}

fn from_signed<F: Float>(args: &mut Args) -> Flow<[u128; 2]> {
    Ok([F::from_i128(wide_integer(args)? as i128).value.to_bits(), 0])
}

fn from_unsigned<F: Float>(args: &mut Args) -> Flow<[u128; 2]> {
    Ok([F::from_u128(wide_integer(args)?).value.to_bits(), 0])
}

fn real<F: Float>(args: &mut Args, ty: Type) -> Flow<F> {
    Ok(F::from_bits(args.float(ty)? % (1 << F::BITS)))
}

fn to_signed<F: Float>(args: &mut Args, ty: Type) -> Flow<[u128; 2]> {
    Ok(halves(real::<F>(args, ty)?.to_i128(128).value as u128))
}

fn to_unsigned<F: Float>(args: &mut Args, ty: Type) -> Flow<[u128; 2]> {
    Ok(halves(real::<F>(args, ty)?.to_u128(128).value))
}
