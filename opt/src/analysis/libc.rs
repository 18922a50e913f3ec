//! What the C library's functions do, as the C standard promises.
//!
//! The mathematical functions count as pure: a program cannot rely on their setting `errno`.

use super::{Effects, Reach};

const READS: Effects = Effects { reads: Reach::Arguments, ..Effects::PURE };
const ACTS: Effects = Effects { removable: false, repeatable: false, ..Effects::PURE };
const WRITES: Effects = Effects { reads: Reach::Arguments, writes: Reach::Arguments, ..ACTS };

const MATHEMATICAL: &[&str] = &[
    "acos", "asin", "atan", "atan2", "cbrt", "ceil", "copysign", "cos", "cosh", "exp", "exp2",
    "fabs", "floor", "fmax", "fmin", "fmod", "hypot", "log", "log10", "log2", "pow", "round",
    "sin", "sinh", "sqrt", "tan", "tanh", "trunc",
];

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
        // Exit handlers may read anything, and nothing runs afterwards to see what they write.
        "exit" | "abort" => Effects { returns: false, reads: Reach::Anything, ..ACTS },
        _ if is_mathematical(name) || name.strip_suffix('f').is_some_and(is_mathematical) => {
            Effects::PURE
        }
        _ => return None,
    })
}
