//! Library call simplification: replaces a call of a C function by what it does, where its arguments
//! make that simple.
//!
//! ```text
//! n = call @strlen("abc")                   n = 3
//! call @strcpy(p, "abc")              =>    copy p, "abc", 4
//! c = call @memcmp(p, q, 4);  eq c, 0       eq (load i32 p), (load i32 q)
//! ```
//!
//! It applies only to the imports that are [known to be the C library's](crate::analysis::libc).

use mplc_ir::{Function, Op, Substitution, Type, Value};

use crate::analysis::{Address, Program, Users};
use crate::context::Context;
use crate::utils::{Snippet, integer_of};

/// The most bytes that `memcmp` compares by loads: two of eight on each side.
const LONGEST_COMPARISON: u64 = 16;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let program = context.program;
    let (mut substitution, mut users) = (Substitution::default(), None);
    for block in function.blocks.handles() {
        for index in (0..function.blocks[block].len()).rev() {
            let call = function.blocks[block][index];
            let Some(name) = program.library_function(function, call) else { continue };
            let is_equality_test = matches!(name, "memcmp" | "bcmp") && {
                let users = users.get_or_insert_with(|| Users::new(function));
                users.of(call).iter().all(|&user| compares_with_zero(function, user))
            };
            let mut snippet = Snippet::new(function, function[call].pos);
            if let Some(result) = simplify(&mut snippet, program, (name, call), is_equality_test) {
                let insts = snippet.insts;
                function.blocks[block].splice(index..index, insts);
                substitution.replace(call, result);
            }
        }
    }
    substitution.apply(function)
}

fn compares_with_zero(function: &Function, user: Value) -> bool {
    matches!(function[user].op, Op::Eq | Op::Ne)
        && function[user].args.iter().any(|&arg| function.as_constant(arg) == Some(0))
}

/// The code that takes the place of a call, and its result.
fn simplify(
    snippet: &mut Snippet,
    program: &Program,
    (name, call): (&str, Value),
    is_equality_test: bool,
) -> Option<Value> {
    let (args, ty) = (snippet.function[call].args.clone(), snippet.function[call].ty);
    let is_pure = program.call_effects(snippet.function, call).is_constant();
    let text = |pointer: Value| known_text(snippet.function, program, pointer);
    let is_size = |size: Value| snippet.function[size].ty == Type::I64;
    match (name, &args[1..]) {
        ("strlen", &[string]) if ty.is_int() => {
            let length = text(string)?.len();
            Some(snippet.function.constant(ty, length as u64))
        }
        ("strcmp", &[a, b]) if ty.is_int() => {
            // C fixes only the sign. The difference of the first bytes that differ is what glibc gives.
            let (a, b) = (text(a)?.iter().chain(&[0]), text(b)?.iter().chain(&[0]));
            let differing = a.zip(b).find(|(a, b)| a != b);
            let difference = differing.map_or(0, |(&a, &b)| i64::from(a) - i64::from(b));
            Some(snippet.function.constant(ty, difference as u64))
        }
        ("strcpy", &[to, from]) => {
            let size = text(from)?.len() as u64 + 1;
            let size = snippet.function.constant(Type::I64, size);
            snippet.emit(Op::Copy, Type::Void, &[to, from, size]);
            Some(to)
        }
        ("memcpy" | "memmove", &[to, from, size]) if is_size(size) => {
            snippet.emit(Op::Copy, Type::Void, &[to, from, size]);
            Some(to)
        }
        ("memset", &[to, byte, size]) if is_size(size) && snippet.function[byte].ty != Type::I1 => {
            let byte = snippet.reinterpret(byte, Type::I8);
            snippet.emit(Op::Fill, Type::Void, &[to, byte, size]);
            Some(to)
        }
        ("memcmp" | "bcmp", &[a, b, size]) if is_equality_test && ty.is_int() && ty != Type::I1 => {
            let size = snippet.function.as_constant(size)?;
            let differ =
                (1..=LONGEST_COMPARISON).contains(&size).then(|| differ(snippet, [a, b], size))?;
            Some(snippet.emit(Op::ZExt, ty, &[differ]))
        }
        // The instruction sets no `errno`, so this needs a program that never reads it.
        ("sqrt" | "sqrtf", &[x]) if is_pure && snippet.function[x].ty == ty => {
            Some(snippet.emit(Op::FSqrt, ty, &[x]))
        }
        ("fabs" | "fabsf", &[x]) if snippet.function[x].ty == ty => {
            Some(snippet.emit(Op::FAbs, ty, &[x]))
        }
        _ => None,
    }
}

/// Whether the `size` bytes at two pointers differ. The first and the last word may overlap.
fn differ(snippet: &mut Snippet, pointers: [Value; 2], size: u64) -> Value {
    let word = integer_of(size);
    let mut difference_at = |offset| {
        let words = pointers.map(|pointer| {
            let address = snippet.offset_by(Op::PtrAdd, pointer, offset);
            snippet.emit(Op::Load, word, &[address])
        });
        snippet.emit(Op::Xor, word, &words)
    };
    let first = difference_at(0);
    let last = (size > word.bytes()).then(|| difference_at(size - word.bytes()));
    let either = last.map_or(first, |last| snippet.emit(Op::Or, word, &[first, last]));
    let zero = snippet.function.constant(word, 0);
    snippet.emit(Op::Ne, Type::I1, &[either, zero])
}

/// The string at `pointer`, without its final zero, if it lies in read-only data.
fn known_text<'a>(function: &Function, program: &Program<'a>, pointer: Value) -> Option<&'a [u8]> {
    let Address { base, offset } = Address::of(function, pointer);
    let data =
        program.constant_data(function.as_symbol(base)?).filter(|it| it.pointers.is_empty())?;
    let rest = data.bytes.get(usize::try_from(offset).ok()?..)?;
    // The bytes that the data leaves out are zeros.
    let ends_in_zeros = data.size > data.bytes.len() as u64;
    let length = rest.iter().position(|&byte| byte == 0).or(ends_in_zeros.then_some(rest.len()))?;
    Some(&rest[..length])
}
