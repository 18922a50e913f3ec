//! `<math.h>`, for doubles and, with the suffix `f`, for floats.
//!
//! Rust's methods call the host's own libm, so the results are those that native code gets.

use super::Native;

pub fn function(name: &str) -> Option<Native> {
    macro_rules! functions {
        ($($name:literal($($arg:ident),*) = $body:expr;)*) => {
            match name {
                $($name => |_, args| {
                    $(let $arg = args.double()?;)*
                    Ok(f64::to_bits($body))
                },
                concat!($name, "f") => |_, args| {
                    $(let $arg = args.single()?;)*
                    Ok(f32::to_bits($body).into())
                },)*
                "lround" | "llround" => |_, args| Ok(args.double()?.round() as i64 as u64),
                "lrint" | "llrint" => |_, args| Ok(args.double()?.round_ties_even() as i64 as u64),
                _ => return None,
            }
        };
    }
    Some(functions! {
        "sin"(x) = x.sin();
        "cos"(x) = x.cos();
        "tan"(x) = x.tan();
        "asin"(x) = x.asin();
        "acos"(x) = x.acos();
        "atan"(x) = x.atan();
        "atan2"(y, x) = y.atan2(x);
        "sinh"(x) = x.sinh();
        "cosh"(x) = x.cosh();
        "tanh"(x) = x.tanh();
        "exp"(x) = x.exp();
        "exp2"(x) = x.exp2();
        "expm1"(x) = x.exp_m1();
        "log"(x) = x.ln();
        "log2"(x) = x.log2();
        "log10"(x) = x.log10();
        "log1p"(x) = x.ln_1p();
        "pow"(x, y) = x.powf(y);
        "sqrt"(x) = x.sqrt();
        "cbrt"(x) = x.cbrt();
        "hypot"(x, y) = x.hypot(y);
        "floor"(x) = x.floor();
        "ceil"(x) = x.ceil();
        "round"(x) = x.round();
        "trunc"(x) = x.trunc();
        "rint"(x) = x.round_ties_even();
        "nearbyint"(x) = x.round_ties_even();
        "fmod"(x, y) = x % y;
        "fabs"(x) = x.abs();
        "copysign"(x, y) = x.copysign(y);
        "fmin"(x, y) = x.min(y);
        "fmax"(x, y) = x.max(y);
        "fma"(x, y, z) = x.mul_add(y, z);
    })
}
