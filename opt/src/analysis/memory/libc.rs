//! Library call knowledge: mod/ref summaries of C functions, taken from their manual pages.
//!
//! With them, for example, `strlen` only reads its argument and `malloc` returns a new object. An
//! import is assumed to be the C function of the same name only if its signature fits the
//! prototype, and only if the module does not define any part of the library itself. Three things
//! make a function do more than its arguments suggest:
//!
//! - **`errno`** is memory. A function that may set it counts as writing memory, if the program
//!   could observe that.
//! - **Input and output** can block, and meanwhile a signal handler or a process that shares memory
//!   can run. Streams also use buffers that the program gave them earlier. So these functions may
//!   read and write anything; all that is known is that they capture no pointer.
//! - **A format string** can print an address, or use an integer as an address.

use mplc_ir::runtime::{defines_memory_routine, returns_twice};
use mplc_ir::{Declaration, Linkage, Module, Param, Signature, SymbolKind, Type};

use crate::analysis::{ModRef, Reach};

const PURE: ModRef = ModRef::PURE;
const READS: ModRef = ModRef { reads: Reach::Arguments, ..PURE };
/// It returns a pointer into what it reads.
const SEARCHES: ModRef = ModRef { captures: true, ..READS };
const HAS_SIDE_EFFECTS: ModRef = ModRef { removable: false, repeatable: false, ..PURE };
const WRITES: ModRef =
    ModRef { reads: Reach::Arguments, writes: Reach::Arguments, ..HAS_SIDE_EFFECTS };
const ALLOCATES: ModRef = ModRef { allocates: true, repeatable: false, ..PURE };
const INPUT_OUTPUT: ModRef = ModRef { captures: false, ..ModRef::UNKNOWN };
/// Exit handlers and other processes may read anything, and nothing runs afterwards.
const ENDS_PROCESS: ModRef = ModRef { returns: false, reads: Reach::Anything, ..HAS_SIDE_EFFECTS };

/// The imports through which a module can learn the value of `errno`.
const ERRNO_READERS: &[&str] =
    &["__errno_location", "errno", "perror", "err", "verr", "warn", "vwarn", "error", "syslog"];

/// When a function sets `errno`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Errno {
    Never,
    OnFailure,
    /// On a domain or range error. Callers in other modules are assumed not to check for it.
    OnBadOperand,
}

/// A known function.
#[derive(Clone, Copy)]
struct Row {
    /// The parameters, `>`, and the result if there is one. `p` is a pointer, `i` an integer of any
    /// width and `r` a float. A `.` stands for the arguments of a format, which comes before it.
    prototype: &'static str,
    effects: ModRef,
    errno: Errno,
}

/// The table entry for the C function `name`.
fn row(name: &str) -> Option<Row> {
    use Errno::{Never, OnFailure};
    let (prototype, effects, errno) = match name {
        "malloc" => ("i>p", ALLOCATES, OnFailure),
        "calloc" | "aligned_alloc" => ("ii>p", ALLOCATES, OnFailure),
        "realloc" => ("pi>p", ModRef { allocates: true, ..WRITES }, OnFailure),
        "free" => {
            ("p>", ModRef { frees: true, writes: Reach::Arguments, ..HAS_SIDE_EFFECTS }, Never)
        }
        "strlen" => ("p>i", READS, Never),
        "strcmp" => ("pp>i", READS, Never),
        "strncmp" | "memcmp" | "bcmp" => ("ppi>i", READS, Never),
        "atoi" | "atol" | "atoll" => ("p>i", READS, OnFailure),
        "atof" => ("p>r", READS, OnFailure),
        "memcpy" | "memmove" => ("ppi>p", ModRef { captures: true, ..WRITES }, Never),
        "strcpy" | "strcat" => ("pp>p", ModRef { captures: true, ..WRITES }, Never),
        "strncpy" => ("ppi>p", ModRef { captures: true, ..WRITES }, Never),
        "strchr" | "strrchr" => ("pi>p", SEARCHES, Never),
        "strstr" | "strpbrk" => ("pp>p", SEARCHES, Never),
        "memchr" => ("pii>p", SEARCHES, Never),
        "strspn" | "strcspn" => ("pp>i", READS, Never),
        "memset" => ("pii>p", ModRef { captures: true, ..WRITES }, Never),
        "snprintf" => ("pip.>i", WRITES, OnFailure),
        "getchar" => (">i", INPUT_OUTPUT, OnFailure),
        "putchar" => ("i>i", INPUT_OUTPUT, OnFailure),
        "puts" | "fflush" => ("p>i", INPUT_OUTPUT, OnFailure),
        "fputs" => ("pp>i", INPUT_OUTPUT, OnFailure),
        "fputc" | "putc" => ("ip>i", INPUT_OUTPUT, OnFailure),
        "fwrite" => ("piip>i", INPUT_OUTPUT, OnFailure),
        "write" => ("ipi>i", INPUT_OUTPUT, OnFailure),
        "printf" => ("p.>i", INPUT_OUTPUT, OnFailure),
        "fprintf" => ("pp.>i", INPUT_OUTPUT, OnFailure),
        "dprintf" => ("ip.>i", INPUT_OUTPUT, OnFailure),
        "exit" | "_exit" | "_Exit" => ("i>", ENDS_PROCESS, Never),
        "abort" => (">", ENDS_PROCESS, Never),
        _ => return mathematical(name).or_else(|| mathematical(name.strip_suffix('f')?)),
    };
    Some(Row { prototype, effects, errno })
}

/// The table entry for a function of `math.h`.
fn mathematical(name: &str) -> Option<Row> {
    let (prototype, errno) = match name {
        "cbrt" | "ceil" | "fabs" | "floor" | "round" | "trunc" => ("r>r", Errno::Never),
        "copysign" | "fmax" | "fmin" => ("rr>r", Errno::Never),
        "acos" | "asin" | "atan" | "cos" | "cosh" | "exp" | "exp2" | "log" | "log10" | "log2"
        | "sin" | "sinh" | "sqrt" | "tan" | "tanh" => ("r>r", Errno::OnBadOperand),
        "atan2" | "fmod" | "hypot" | "pow" => ("rr>r", Errno::OnBadOperand),
        _ => return None,
    };
    Some(Row { prototype, effects: PURE, errno })
}

impl Row {
    /// The declared signature with `ptr` wherever the prototype has a pointer, or `None` if it does
    /// not fit the prototype.
    fn typed(self, declared: &Signature) -> Option<Signature> {
        let (params, result) = self.prototype.split_once('>')?;
        let fixed = params.trim_end_matches('.');
        let fit = |letter: u8, ty: Type| match letter {
            b'p' => matches!(ty, Type::Ptr | Type::I64).then_some(Type::Ptr),
            b'i' => ty.is_int().then_some(ty),
            _ => ty.is_float().then_some(ty),
        };
        let mut signature = declared.clone();
        let has_too_many = params == fixed && declared.params.len() > fixed.len();
        for (index, letter) in fixed.bytes().enumerate() {
            let Param::Scalar(ty) = signature.params.get_mut(index)? else { return None };
            *ty = fit(letter, *ty)?;
        }
        for (index, ty) in signature.results.iter_mut().enumerate() {
            *ty = fit(*result.as_bytes().get(index)?, *ty)?;
        }
        (!has_too_many).then_some(signature)
    }
}

/// The C library as one module sees it.
#[derive(Clone, Copy)]
pub struct Library {
    /// The module exports one of the library's functions, which the others may then call.
    pub is_replaced: bool,
    reads_errno: bool,
    /// Another module can call this one, and look at `errno` or pass its address.
    has_callers: bool,
}

impl Library {
    pub fn new(module: &Module) -> Self {
        let mut library = Self {
            is_replaced: defines_memory_routine(module),
            reads_errno: false,
            has_callers: false,
        };
        for (_, Declaration { name, linkage, kind }) in module.symbols.iter() {
            let exports_code =
                *linkage == Linkage::Export && matches!(kind, SymbolKind::Function(_));
            library.is_replaced |= exports_code && row(name).is_some();
            library.has_callers |= exports_code && name != "main";
            library.reads_errno |=
                *linkage == Linkage::Import && ERRNO_READERS.contains(&name.as_str());
        }
        library
    }

    /// Whether this is a known function. A known function that returns has not called back into the
    /// module.
    pub fn knows(self, declaration: &Declaration) -> bool {
        self.known(declaration).is_some()
    }

    /// The signature that a known function should be declared with.
    pub fn with_pointers(self, declaration: &Declaration) -> Option<Signature> {
        self.known(declaration).map(|(_, signature)| signature)
    }

    /// What a call may do, going by the declaration alone.
    pub fn effects(self, declaration: &Declaration) -> ModRef {
        match self.known(declaration) {
            // An address that is passed as an integer could lead anywhere.
            Some((row, typed))
                if declaration.kind == SymbolKind::Function(typed.clone().into()) =>
            {
                self.with_errno(row)
            }
            _ => ModRef { returns_twice: returns_twice(declaration), ..ModRef::UNKNOWN },
        }
    }

    fn known(self, declaration: &Declaration) -> Option<(Row, Signature)> {
        let (Linkage::Import, SymbolKind::Function(declared), false) =
            (declaration.linkage, &declaration.kind, self.is_replaced)
        else {
            return None;
        };
        let row = row(&declaration.name)?;
        Some((row, row.typed(declared)?))
    }

    /// The row's summary, widened by a write to `errno` if the program could observe one.
    fn with_errno(self, Row { effects, errno, .. }: Row) -> ModRef {
        let is_observable = match errno {
            Errno::Never => false,
            Errno::OnFailure => self.reads_errno || self.has_callers,
            Errno::OnBadOperand => self.reads_errno,
        };
        if !is_observable {
            return effects;
        }
        let removable = effects.removable && !self.reads_errno;
        ModRef { writes: Reach::Anything, repeatable: false, removable, ..effects }
    }
}

/// The position of the format among the arguments, if `name` is of the `printf` family.
pub fn format_position(name: &str) -> Option<usize> {
    row(name)?.prototype.find('.').map(|dot| dot - 1)
}

/// Whether the format dereferences exactly those arguments that are pointers, so that it neither
/// prints an address nor uses an integer as one. It must not print `errno` either.
pub fn is_plain_format(format: &[u8], mut arguments: impl Iterator<Item = Type>) -> bool {
    let mut rest = format.iter().copied().take_while(|&byte| byte != 0);
    while rest.any(|byte| byte == b'%') {
        let conversion = loop {
            match rest.next() {
                Some(b'*') if arguments.next() == Some(Type::Ptr) => return false,
                Some(byte) if b"*-+ #'I.0123456789hlLqjztZ".contains(&byte) => {}
                other => break other,
            }
        };
        // Floats travel in registers of their own, so a mismatch would shift the other arguments.
        let is_right: fn(Type) -> bool = match conversion {
            Some(b'%') => continue,
            Some(b's' | b'n') => |ty| ty == Type::Ptr,
            Some(b'd' | b'i' | b'u' | b'o' | b'x' | b'X' | b'c') => Type::is_int,
            Some(b'a' | b'A' | b'e' | b'E' | b'f' | b'F' | b'g' | b'G') => Type::is_float,
            _ => return false,
        };
        if !arguments.next().is_some_and(is_right) {
            return false;
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use mplc_ir::Type::{F64, I32, I64, Ptr};

    use super::*;

    #[test]
    fn a_format_is_plain_if_it_follows_the_pointers_and_nothing_else() {
        let is_plain = |format: &str, types: &[Type]| {
            is_plain_format(format.as_bytes(), types.iter().copied())
        };
        assert!(is_plain("%%p %-*s %5ld %.3f\0%p", &[I32, Ptr, I64, F64]));
        assert!(
            !is_plain("%p", &[Ptr]) && !is_plain("%lx", &[Ptr]) && !is_plain("%*d", &[Ptr, I32])
        );
        assert!(!is_plain("%s", &[I64]) && !is_plain("%2$s %1$d", &[I32, Ptr]));
        assert!(!is_plain("%m", &[]) && !is_plain("%d %s", &[F64, Ptr]));
    }
}
