//! `<math.h>`, for doubles and, with the suffix `f`, for floats.
//!
//! C does not say how most of these functions round, so only the system's libm gives the bits and
//! the `errno` that native code gets. This is the one place where the interpreter calls it. It
//! passes numbers and the addresses of its own locals, and never an address of the program.
//!
//! The functions are looked up at run time because Rust links its own `cbrt`, `fmod` and others
//! in front of the system's, and those round differently or leave `errno` alone.
#![allow(unsafe_code)] // The standard library cannot call into a shared library.

use std::ffi::{CStr, c_void};
use std::sync::OnceLock;

use super::{Args, Served, set_errno};
use crate::Type;
use crate::interpret::machine::Machine;
use crate::interpret::{Fault, Flow};

/// Makes the table from C signatures. `T` stands for `f64`, and for `f32` in the name with `f`.
macro_rules! functions {
    ($($params:tt -> $result:ty: $($name:ident)*;)*) => {
        &[$($(
            functions!(@one stringify!($name), f64, $params, $result),
            functions!(@one concat!(stringify!($name), "f"), f32, $params, $result),
        )*)*]
    };
    (@one $name:expr, $real:ty, ($($arg:ident: $param:ty),*), $result:ty) => {
        ($name, |machine, args| {
            type T = $real;
            type Function = extern "C" fn($(<$param as Parameter>::Passed<'_>),*) -> $result;
            static ADDRESS: OnceLock<usize> = OnceLock::new();
            let address = look_up(&ADDRESS, c"libm.so.6", concat!($name, "\0"))?;
            // SAFETY: the table gives each function the signature that `<math.h>` declares.
            let function = unsafe { std::mem::transmute::<*const c_void, Function>(address) };
            $(let mut $arg = <$param>::take(args)?;)*
            let result = with_errno(machine, || function($($arg.pass()),*))?;
            $($arg.write_back(machine)?;)*
            Ok(result.bits())
        })
    };
}

pub const FUNCTIONS: Served = functions! {
    (x: T) -> T: sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh
        exp exp2 exp10 expm1 log log2 log10 log1p logb sqrt cbrt erf erfc tgamma lgamma
        floor ceil round roundeven trunc rint nearbyint fabs;
    (x: T, y: T) -> T: atan2 pow hypot fmod remainder copysign fmin fmax fdim nextafter;
    (x: T, y: T, z: T) -> T: fma;
    (x: T) -> i64: lround llround lrint llrint;
    (x: T) -> i32: ilogb;
    (x: T, exponent: i32) -> T: ldexp scalbn;
    (x: T, exponent: Out<i32>) -> T: frexp;
    (x: T, whole: Out<T>) -> T: modf;
    (x: T, sine: Out<T>, cosine: Out<T>) -> (): sincos;
};

/// The address in `library` of the function `name`, which ends in a zero byte.
pub fn look_up(cache: &OnceLock<usize>, library: &CStr, name: &str) -> Flow<*const c_void> {
    let address = cache.get_or_init(|| {
        let Ok(name) = CStr::from_bytes_with_nul(name.as_bytes()) else { return 0 };
        // SAFETY: both names are C strings, and the library is never closed.
        unsafe {
            let library = libc::dlopen(library.as_ptr(), libc::RTLD_NOW);
            if library.is_null() { 0 } else { libc::dlsym(library, name.as_ptr()) as usize }
        }
    });
    if *address == 0 {
        let (library, name) = (library.to_string_lossy(), name.trim_end_matches('\0'));
        return Err(Fault::Unsupported.because(format!("the system's {library} has no `{name}`")));
    }
    Ok(*address as *const c_void)
}

/// Runs `call`, and copies to the program's `errno` whatever it stores in the host's.
fn with_errno<R>(machine: &mut Machine, call: impl FnOnce() -> R) -> Flow<R> {
    // SAFETY: each thread has an `errno` of its own, which lives as long as the thread.
    let (result, code) = unsafe {
        *libc::__errno_location() = 0;
        (call(), *libc::__errno_location())
    };
    if code != 0 {
        set_errno(machine, code)?;
    }
    Ok(result)
}

/// A result, as the machine holds it.
trait Bits {
    fn bits(self) -> u64;
}

impl Bits for () {
    fn bits(self) -> u64 {
        0
    }
}

impl Bits for i64 {
    fn bits(self) -> u64 {
        self as u64
    }
}

/// How an argument travels from the program to libm.
trait Parameter: Sized {
    type Passed<'a>
    where
        Self: 'a;

    fn take(args: &mut Args) -> Flow<Self>;

    fn pass(&mut self) -> Self::Passed<'_>;

    fn write_back(self, _: &mut Machine) -> Flow<()> {
        Ok(())
    }
}

macro_rules! number {
    ($ty:ty, $take:expr, $bits:expr) => {
        impl Bits for $ty {
            fn bits(self) -> u64 {
                $bits(self).into()
            }
        }

        impl Parameter for $ty {
            type Passed<'a> = Self;

            fn take(args: &mut Args) -> Flow<Self> {
                $take(args)
            }

            fn pass(&mut self) -> Self {
                *self
            }
        }
    };
}

number!(f64, Args::double, f64::to_bits);
number!(f32, Args::single, f32::to_bits);
number!(i32, |args: &mut Args| args.int().map(|bits| bits as i32), i32::cast_unsigned);

/// A pointer to a further result. libm fills `value`, which a checked store then hands on.
struct Out<T> {
    address: u64,
    value: T,
}

impl<T: Bits + Default> Parameter for Out<T> {
    type Passed<'a>
        = &'a mut T
    where
        T: 'a;

    fn take(args: &mut Args) -> Flow<Self> {
        Ok(Self { address: args.int()?, value: T::default() })
    }

    fn pass(&mut self) -> &mut T {
        &mut self.value
    }

    fn write_back(self, machine: &mut Machine) -> Flow<()> {
        let ty = if size_of::<T>() == 8 { Type::I64 } else { Type::I32 };
        machine.memory.store(self.address, ty, self.value.bits())
    }
}
