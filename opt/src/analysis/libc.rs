//! What the C library's functions do, as the C standard promises.
//!
//! The mathematical functions count as pure: a program cannot rely on their setting `errno`.

use mplc_ir::{Param, Signature, Type};

use super::{Effects, Reach};

const READS: Effects = Effects { reads: Reach::Arguments, ..Effects::PURE };
const ACTS: Effects = Effects { removable: false, repeatable: false, ..Effects::PURE };
const WRITES: Effects = Effects { reads: Reach::Arguments, writes: Reach::Arguments, ..ACTS };

const MATHEMATICAL: &[&str] = &[
    "acos", "asin", "atan", "atan2", "cbrt", "ceil", "copysign", "cos", "cosh", "exp", "exp2",
    "fabs", "floor", "fmax", "fmin", "fmod", "hypot", "log", "log10", "log2", "pow", "round",
    "sin", "sinh", "sqrt", "tan", "tanh", "trunc",
];

/// The signature with pointers where the function `name` has addresses, if it is a known one and
/// each of them is declared as a pointer or an `i64`.
pub fn with_pointers(name: &str, declared: &Signature) -> Option<Signature> {
    let effects = effects(name)?;
    let addresses: &[usize] = match name {
        "realloc" | "free" | "memset" | "puts" | "printf" => &[0],
        "strlen" | "atoi" | "atol" | "atoll" | "atof" => &[0],
        "strcmp" | "strncmp" | "memcmp" | "memcpy" | "memmove" | "fprintf" | "fputs" => &[0, 1],
        "dprintf" | "fputc" | "putc" | "write" => &[1],
        "snprintf" => &[0, 2],
        "fwrite" => &[0, 3],
        _ => &[],
    };
    let mut signature = declared.clone();
    for &index in addresses {
        let param = signature.params.get_mut(index)?;
        *param = matches!(param, Param::Scalar(Type::I64 | Type::Ptr))
            .then_some(Param::Scalar(Type::Ptr))?;
    }
    if (effects.allocates || effects.captures) && signature.results == [Type::I64] {
        signature.results = vec![Type::Ptr];
    }
    Some(signature)
}

/// The position of the format among the arguments, if `name` is of the `printf` family.
pub fn format_position(name: &str) -> Option<usize> {
    match name {
        "printf" => Some(0),
        "fprintf" | "dprintf" => Some(1),
        "snprintf" => Some(2),
        _ => None,
    }
}

/// Whether a format may have a conversion that takes an address to read or write through.
pub fn may_follow_addresses(format: &[u8]) -> bool {
    let conversion = |rest: &[u8]| {
        rest.iter().copied().find(|byte| byte.is_ascii_alphabetic() && !b"hlLqjztZI".contains(byte))
    };
    let mut conversions = format.split(|&byte| byte == b'%').skip(1).filter_map(conversion);
    conversions.any(|letter| b"sSn".contains(&letter))
}

/// The effects of the imported function `name`, if it is a known one.
pub fn effects(name: &str) -> Option<Effects> {
    let is_mathematical = |name| MATHEMATICAL.contains(&name);
    Some(match name {
        "malloc" | "calloc" | "aligned_alloc" => {
            Effects { allocates: true, repeatable: false, ..Effects::PURE }
        }
        "realloc" => Effects { allocates: true, ..WRITES },
        "free" => Effects { frees: true, writes: Reach::Arguments, ..ACTS },
        "strlen" | "strcmp" | "strncmp" | "memcmp" | "atoi" | "atol" | "atoll" | "atof" => READS,
        "memcpy" | "memmove" | "memset" => Effects { captures: true, ..WRITES },
        "snprintf" => WRITES,
        // Input and output can block for ever or end the process, and `%n` writes.
        "putchar" | "getchar" => Effects { returns: false, ..ACTS },
        "puts" => Effects { returns: false, reads: Reach::Arguments, ..ACTS },
        "printf" | "fprintf" | "dprintf" | "fputs" | "fputc" | "putc" | "fwrite" | "write" => {
            Effects { returns: false, ..WRITES }
        }
        "_exit" | "_Exit" => Effects { returns: false, ..ACTS },
        // Exit handlers may read anything, and nothing runs afterwards to see what they write.
        "exit" | "abort" => Effects { returns: false, reads: Reach::Anything, ..ACTS },
        _ if is_mathematical(name) || name.strip_suffix('f').is_some_and(is_mathematical) => {
            Effects::PURE
        }
        _ => return None,
    })
}
