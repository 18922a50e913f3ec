//! `<ctype.h>`. glibc's header turns these functions into look-ups in three tables, so the tables
//! are served too. Each has an entry for every `char`, signed or not, and for `EOF`.

use std::ops::RangeInclusive;

use super::{Args, Served, is_space};
use crate::Type;
use crate::interpret::Flow;
use crate::interpret::machine::Machine;
use crate::interpret::memory::Kind;

const CODES: RangeInclusive<i32> = -128..=255;
const EOF: i32 = -1;

/// The bit of each class in glibc's table, which is also what its test returns.
mod class {
    pub const BLANK: u64 = 0x1;
    pub const CONTROL: u64 = 0x2;
    pub const PUNCTUATION: u64 = 0x4;
    pub const ALPHANUMERIC: u64 = 0x8;
    pub const UPPER: u64 = 0x100;
    pub const LOWER: u64 = 0x200;
    pub const ALPHABETIC: u64 = 0x400;
    pub const DIGIT: u64 = 0x800;
    pub const HEX_DIGIT: u64 = 0x1000;
    pub const SPACE: u64 = 0x2000;
    pub const PRINTABLE: u64 = 0x4000;
    pub const GRAPHIC: u64 = 0x8000;
}

pub const FUNCTIONS: Served = &[
    ("isblank", |_, args| test(args, class::BLANK)),
    ("iscntrl", |_, args| test(args, class::CONTROL)),
    ("ispunct", |_, args| test(args, class::PUNCTUATION)),
    ("isalnum", |_, args| test(args, class::ALPHANUMERIC)),
    ("isupper", |_, args| test(args, class::UPPER)),
    ("islower", |_, args| test(args, class::LOWER)),
    ("isalpha", |_, args| test(args, class::ALPHABETIC)),
    ("isdigit", |_, args| test(args, class::DIGIT)),
    ("isxdigit", |_, args| test(args, class::HEX_DIGIT)),
    ("isspace", |_, args| test(args, class::SPACE)),
    ("isprint", |_, args| test(args, class::PRINTABLE)),
    ("isgraph", |_, args| test(args, class::GRAPHIC)),
    ("isascii", |_, args| Ok(((args.int()? as u32) < 128).into())),
    ("toascii", |_, args| Ok(args.int()? & 127)),
    ("tolower", |_, args| Ok(lower(args.int()? as i32))),
    ("toupper", |_, args| Ok(upper(args.int()? as i32))),
    ("__ctype_b_loc", |machine, _| table(machine, 0, Type::I16, classes)),
    ("__ctype_tolower_loc", |machine, _| table(machine, 1, Type::I32, lower)),
    ("__ctype_toupper_loc", |machine, _| table(machine, 2, Type::I32, upper)),
];

fn classes(code: i32) -> u64 {
    let Ok(byte) = u8::try_from(code) else { return 0 };
    let memberships = [
        (class::BLANK, matches!(byte, b' ' | b'\t')),
        (class::CONTROL, byte.is_ascii_control()),
        (class::PUNCTUATION, byte.is_ascii_punctuation()),
        (class::ALPHANUMERIC, byte.is_ascii_alphanumeric()),
        (class::UPPER, byte.is_ascii_uppercase()),
        (class::LOWER, byte.is_ascii_lowercase()),
        (class::ALPHABETIC, byte.is_ascii_alphabetic()),
        (class::DIGIT, byte.is_ascii_digit()),
        (class::HEX_DIGIT, byte.is_ascii_hexdigit()),
        (class::SPACE, is_space(byte)),
        (class::PRINTABLE, byte.is_ascii_graphic() || byte == b' '),
        (class::GRAPHIC, byte.is_ascii_graphic()),
    ];
    memberships.iter().map(|&(bit, is_member)| if is_member { bit } else { 0 }).sum()
}

fn test(args: &mut Args, class: u64) -> Flow<u64> {
    Ok(classes(args.int()? as i32) & class)
}

/// A negative `char` comes back as the unsigned one.
fn convert(code: i32, case: fn(&u8) -> u8) -> u64 {
    if CODES.contains(&code) && code != EOF { case(&(code as u8)).into() } else { code as u64 }
}

fn lower(code: i32) -> u64 {
    convert(code, u8::to_ascii_lowercase)
}

fn upper(code: i32) -> u64 {
    convert(code, u8::to_ascii_uppercase)
}

/// The address of a pointer to the table's entry for zero. The first call makes both.
fn table(machine: &mut Machine, which: usize, ty: Type, entry: fn(i32) -> u64) -> Flow<u64> {
    if let Some(pointer) = machine.libc.character_tables[which] {
        return Ok(pointer);
    }
    let memory = &mut machine.memory;
    let table = memory.reserve(Kind::Variable, CODES.count() as u64 * ty.bytes())?;
    let address_of = |code: i32| table + (code - CODES.start()) as u64 * ty.bytes();
    for code in CODES {
        memory.store(address_of(code), ty, entry(code))?;
    }
    memory.protect(table);
    let pointer = memory.reserve(Kind::Variable, 8)?;
    memory.store(pointer, Type::Ptr, address_of(0))?;
    machine.libc.character_tables[which] = Some(pointer);
    Ok(pointer)
}
