//! The patterns of several instructions that selection knows, against the interpreter.
//!
//! Each case is drawn at random from a family, with parameters that make some cases fit the pattern
//! and others just miss it. It runs on every pair of edge values, and both its result and the memory
//! that it may have changed are compared.

use std::fmt::Write;

use fastrand::Rng;
use mplc_backend_x86::Cpu;
use mplc_ir::Type::{self, I1, I8, I16, I32, I64};
use mplc_ir::interpret::{self, Host};

use crate::arithmetic::edge_values;
use crate::support::{Folder, parse, try_build};

const CASES_PER_FAMILY: u64 = 600;
const INTEGERS: [Type; 4] = [I8, I16, I32, I64];
const INPUTS: [u64; 9] =
    [0, 1, 127, 0x80, 0x8000_0000, 0xffff_ffff, 1 << 63, u64::MAX, 0xa5c3_96e1_7b2d_f04e];
/// The memory of one run, and then its result.
const MEMORY: usize = 64;
const RECORD: usize = MEMORY + 8;

#[derive(Clone)]
struct Operand {
    name: String,
    ty: Type,
}

/// The body of a function of `i64 a, i64 b, ptr p`, as it is being written.
struct Case {
    random: Rng,
    text: String,
    values: Vec<Operand>,
    block: String,
}

impl Case {
    fn new(seed: u64) -> Self {
        let values = ["a", "b"].map(|name| Operand { name: name.into(), ty: I64 }).to_vec();
        Self {
            random: Rng::with_seed(seed),
            text: "entry:\n".into(),
            values,
            block: "entry".into(),
        }
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    /// `usual`, but now and then `other`.
    fn mostly<T>(&mut self, usual: T, other: T) -> T {
        if self.random.u8(..12) == 0 { other } else { usual }
    }

    fn define(&mut self, ty: Type, instruction: String) -> Operand {
        let value = Operand { name: format!("v{}", self.text.len()), ty };
        writeln!(self.text, "{} = {instruction}", value.name).unwrap();
        if ty.is_int() && ty != I1 {
            self.values.push(value.clone());
        }
        value
    }

    fn binary(&mut self, op: &str, a: &Operand, b: &Operand) -> Operand {
        let is_comparison = matches!(op, "eq" | "ne" | "slt" | "sle" | "ult" | "ule");
        let ty = if is_comparison { I1 } else { a.ty };
        self.define(ty, format!("{op} {} {}, {}", a.ty, a.name, b.name))
    }

    fn with_constant(&mut self, op: &str, a: &Operand, bits: u64) -> Operand {
        self.binary(op, a, &constant(a.ty, bits))
    }

    fn resize(&mut self, extension: &str, value: &Operand, ty: Type) -> Operand {
        let op = if ty.bits() < value.ty.bits() { "trunc" } else { extension };
        let conversion = format!("{op} {} {} to {ty}", value.ty, value.name);
        if ty == value.ty { value.clone() } else { self.define(ty, conversion) }
    }

    fn load(&mut self, ty: Type, offset: u64) -> Operand {
        let address = self.define(Type::Ptr, format!("ptradd p, {offset}"));
        self.define(ty, format!("load {ty} {}", address.name))
    }

    fn store(&mut self, value: &Operand, offset: u64) {
        let address = self.define(Type::Ptr, format!("ptradd p, {offset}"));
        writeln!(self.text, "store {} {}, {}", value.ty, address.name, value.name).unwrap();
    }

    /// A recent value, or a new one from memory.
    fn variable(&mut self, ty: Type) -> Operand {
        let source = if self.random.u8(..4) == 0 {
            let (ty, offset) = (self.pick(&INTEGERS), self.random.u64(..16));
            self.load(ty, offset)
        } else {
            let back = self.random.usize(..self.values.len().min(5));
            self.values[self.values.len() - 1 - back].clone()
        };
        let extension = self.pick(&["zext", "sext"]);
        self.resize(extension, &source, ty)
    }

    fn operand(&mut self, ty: Type) -> Operand {
        let bits = self.pick(&[edge_values(ty), vec![0x100, 0x4000, 0x80_0000]].concat());
        if self.random.u8(..3) == 0 { constant(ty, bits) } else { self.variable(ty) }
    }

    /// Now and then, an access that may be in the way of a pattern.
    fn disturb(&mut self) {
        let (ty, offset) = (self.pick(&INTEGERS), self.random.u64(..24));
        match self.random.u8(..16) {
            0 => self.store(&constant(ty, 0x5a), offset),
            1 => {
                let seen = self.load(ty, offset);
                self.store(&seen, 56);
            }
            _ => {}
        }
    }

    fn comparison(&mut self) -> Operand {
        let (ty, op) = (self.pick(&INTEGERS), self.pick(&["eq", "ne", "slt", "sle", "ult", "ule"]));
        let (a, b) = (self.variable(ty), self.operand(ty));
        if self.random.bool() { self.binary(op, &a, &b) } else { self.binary(op, &b, &a) }
    }

    fn select(&mut self, condition: &Operand) -> Operand {
        let ty = self.pick(&INTEGERS);
        let (a, b) = (self.operand(ty), self.operand(ty));
        self.define(ty, format!("select {ty} {}, {}, {}", condition.name, a.name, b.name))
    }

    /// Chooses between two values with a branch and a phi. One arm may branch again.
    fn diamond(&mut self, condition: &Operand, inner: Option<&Operand>) -> Operand {
        let (ty, id, from) = (self.pick(&INTEGERS), self.text.len(), self.block.clone());
        let (skipped, known) = (self.operand(ty), self.values.len());
        self.block = format!("arm{id}");
        writeln!(self.text, "branch {}, arm{id}, join{id}\narm{id}:", condition.name).unwrap();
        if let Some(inner) = inner {
            self.diamond(inner, None);
        }
        let taken = self.operand(ty);
        writeln!(self.text, "jump join{id}\njoin{id}:").unwrap();
        self.values.truncate(known);
        let arm = std::mem::replace(&mut self.block, format!("join{id}"));
        self.define(ty, format!("phi {ty} [{from}: {}], [{arm}: {}]", skipped.name, taken.name))
    }
}

fn constant(ty: Type, bits: u64) -> Operand {
    Operand { name: (bits & ty.mask()).to_string(), ty }
}

/// Chains of operations and extensions at mixed widths, which try what is known of upper bits.
fn extensions(case: &mut Case) {
    const OPS: [&str; 11] =
        ["add", "sub", "mul", "and", "and", "or", "xor", "shl", "lshr", "ashr", "rotl"];
    for _ in 0..case.random.u8(2..7) {
        let (ty, op) = (case.pick(&INTEGERS), case.pick(&OPS));
        let (a, b) = (case.variable(ty), case.operand(ty));
        let result = case.binary(op, &a, &b);
        case.disturb();
        match case.random.u8(..8) {
            0 => case.store(&result, 48),
            1 => _ = case.define(ty, format!("neg {ty} {}", result.name)),
            2 | 3 => decisions(case),
            _ => {}
        }
    }
}

/// Comparisons, alone or in pairs, and what depends on them.
fn decisions(case: &mut Case) {
    let (first, second) = (case.comparison(), case.comparison());
    case.disturb();
    let op = case.pick(&["and", "or"]);
    let condition = if case.random.bool() { case.binary(op, &first, &second) } else { second };
    _ = if case.random.bool() { case.select(&condition) } else { case.diamond(&condition, None) };
}

/// Tests of masks and of arithmetic against zero, and two branches on one comparison.
fn flags(case: &mut Case) {
    let (ty, mut op) =
        (case.pick(&INTEGERS), case.pick(&["and", "and", "add", "sub", "or", "xor"]));
    let (mut a, mut b) = (case.variable(ty), case.operand(ty));
    match case.random.u8(..6) {
        0 => (op, b) = ("and", case.binary("shl", &constant(ty, 1), &b)),
        1 => (op, a, b) = ("and", case.binary("lshr", &a, &b), constant(ty, 1)),
        2 => {
            let (count, bit) = (case.random.u64(..64), case.random.u32(..ty.bits()));
            let mask = case.pick(&[1, 1, 3, 0xff]) << bit;
            (op, a, b) = ("and", case.with_constant("lshr", &a, count), constant(ty, mask));
        }
        3 => a = case.load(ty, 8),
        _ => {}
    }
    let result = case.binary(op, &a, &b);
    case.values.pop();
    if case.random.u8(..3) == 0 {
        case.store(&result, 8);
        case.disturb();
    }
    let bound = case.pick(&[0, 0, 0, 1, u64::MAX]);
    let (x, y) = if case.random.u8(..4) == 0 { (a, b) } else { (result, constant(ty, bound)) };
    let compare = |case: &mut Case| {
        let op = case.pick(&["eq", "ne", "slt", "sle", "ult"]);
        if case.random.bool() { case.binary(op, &x, &y) } else { case.binary(op, &y, &x) }
    };
    let first = compare(case);
    let second = (case.random.u8(..3) == 0).then(|| compare(case));
    _ = if case.random.u8(..4) == 0 {
        case.select(&first)
    } else {
        case.diamond(&first, second.as_ref())
    };
}

/// A comparison of two values whose difference is needed too.
fn differences(case: &mut Case) {
    let (ty, op) = (case.pick(&INTEGERS), case.pick(&["eq", "ne", "slt", "sle", "ult", "ule"]));
    let mut pair = [case.variable(ty), case.operand(ty)];
    let difference = case.binary("sub", &pair[0], &pair[1]);
    case.random.shuffle(&mut pair);
    let condition = case.binary(op, &pair[0], &pair[1]);
    _ = if case.random.bool() { case.select(&condition) } else { case.diamond(&condition, None) };
    case.store(&difference, 48);
}

/// A test whether a sum or a difference has overflowed, signed or unsigned.
fn overflows(case: &mut Case) {
    let (ty, op) = (case.pick(&INTEGERS), case.pick(&["add", "sub"]));
    let (a, b) = (case.variable(ty), case.operand(ty));
    let result = case.binary(op, &a, &b);
    let (sum, term) =
        if (op == "add") == case.mostly(true, false) { (&result, &a) } else { (&a, &result) };
    let condition = if case.random.bool() {
        case.binary("ult", sum, &b)
    } else {
        let (first, second) = (case.binary("xor", sum, term), case.binary("xor", &b, sum));
        let both = case.binary("and", &first, &second);
        case.values.truncate(case.values.len() - 3);
        case.with_constant("slt", &both, 0)
    };
    _ = if case.random.bool() { case.select(&condition) } else { case.diamond(&condition, None) };
    case.store(&result, 48);
}

/// A bit that is set, cleared or tested, a logarithm, or the end of a division by a constant.
fn single_bits(case: &mut Case) {
    let ty = case.pick(&INTEGERS);
    let (word, other, one) = (case.variable(ty), case.operand(ty), constant(ty, case.mostly(1, 3)));
    match case.random.u8(..5) {
        0 => {
            let bit = case.binary("shl", &one, &other);
            case.binary("or", &word, &bit);
        }
        1 => {
            let bit = case.binary("shl", &one, &other);
            let mask = case.with_constant("xor", &bit, u64::MAX);
            case.binary("and", &mask, &word);
        }
        2 => {
            let lowest = case.resize("zext", &word, I1);
            case.diamond(&lowest, None);
        }
        3 => {
            let count = case.define(ty, format!("clz {ty} {}", word.name));
            case.binary("sub", &constant(ty, 31), &count);
        }
        _ => {
            let (high, count) = (case.binary("umulh", &word, &other), case.random.u64(..64));
            case.with_constant("lshr", &high, count);
        }
    }
}

/// An absolute value, or something much like one.
fn magnitudes(case: &mut Case) {
    let (ty, op) = (case.pick(&INTEGERS), case.pick(&["slt", "sle"]));
    let (number, bound) = (case.variable(ty), constant(ty, case.mostly(0, 2)));
    let mut sides = [number.clone(), bound];
    let mut arms = [case.define(ty, format!("neg {ty} {}", number.name)), number];
    case.random.shuffle(&mut sides);
    case.random.shuffle(&mut arms);
    let condition = case.binary(op, &sides[0], &sides[1]);
    case.define(ty, format!("select {ty} {}, {}, {}", condition.name, arms[0].name, arms[1].name));
}

/// Sums and differences of two words, perhaps of a full product, and a shift of both.
fn carries(case: &mut Case) {
    let (ty, op) = (case.pick(&[I16, I32, I64, I64]), case.pick(&["add", "sub"]));
    let [a, x] = [(); 2].map(|()| case.variable(ty));
    let [mut b, mut y] = [(); 2].map(|()| case.operand(ty));
    if case.random.bool() {
        let high = case.pick(&["umulh", "smulh"]);
        (y, b) = (case.binary(high, &b, &y), case.binary("mul", &y, &b));
    }
    let low = case.binary(op, &a, &b);
    let lesser = if op == "add" { case.mostly(&low, &a) } else { case.mostly(&a, &low) };
    let carry = case.binary("ult", lesser, &b);
    let carry = case.resize("zext", &carry, ty);
    if case.random.u8(..4) == 0 {
        case.store(&low, 40);
    }
    case.disturb();
    let [first, second] = if case.random.bool() { [y, carry] } else { [carry, y] };
    let partial = case.binary(op, &x, &first);
    let high = case.binary(op, &partial, &second);
    case.store(&high, 48);
    let count = case.random.u64(1..ty.bits().into());
    let rest = case.mostly(u64::from(ty.bits()) - count, count);
    let (down, up) =
        (case.with_constant("lshr", &low, count), case.with_constant("shl", &high, rest));
    case.binary("or", &down, &up);
}

/// The place of byte `index` among `length`, in the order of the case.
fn byte_position(case: &mut Case, index: u64, length: u64, is_reversed: bool) -> u64 {
    let position = if is_reversed { length - 1 - index } else { index };
    if case.random.u8(..40) == 0 { position ^ 1 } else { position }
}

/// A word put together from the bytes of memory or of another word.
fn gathered_bytes(case: &mut Case) {
    let (ty, is_reversed, in_memory) =
        (case.pick(&[I16, I32, I64]), case.random.bool(), case.random.bool());
    let length = case.pick(&[2, 3, 4, 8, 8]).min(ty.bytes());
    let (source, op) = (case.variable(ty), case.pick(&["or", "or", "add"]));
    let mut word = None;
    for index in 0..length {
        let byte = if in_memory {
            let (byte, extension) = (case.load(I8, 3 + index), case.mostly("zext", "sext"));
            case.resize(extension, &byte, ty)
        } else {
            let shifted = case.with_constant("lshr", &source, 8 * index);
            case.with_constant("and", &shifted, 0xff)
        };
        case.disturb();
        let position = byte_position(case, index, length, is_reversed);
        let piece = case.with_constant("shl", &byte, 8 * position);
        word = Some(word.map_or(piece.clone(), |word| case.binary(op, &word, &piece)));
    }
}

/// A word stored byte by byte.
fn scattered_bytes(case: &mut Case) {
    let (ty, is_reversed) = (case.pick(&[I16, I32, I64]), case.random.bool());
    let (source, length) = (case.variable(ty), case.pick(&[2, 3, 4, 8, 8]).min(ty.bytes()));
    for index in 0..length {
        let shifted = case.with_constant("lshr", &source, 8 * index);
        let byte = case.resize("zext", &shifted, I8);
        let position = byte_position(case, index, length, is_reversed);
        case.store(&byte, 3 + position);
        case.disturb();
    }
}

/// Constants stored side by side, with a few gaps and overlaps.
fn constant_stores(case: &mut Case) {
    let (mut offset, are_zeros) = (4, case.random.bool());
    for _ in 0..case.random.u8(2..7) {
        let ty = case.pick(&INTEGERS);
        let bits = case.pick(&edge_values(ty));
        let bits = if are_zeros { case.mostly(0, bits) } else { bits };
        case.store(&constant(ty, bits), offset);
        case.disturb();
        let astray = case.pick(&[ty.bytes() - 1, ty.bytes() + 1]);
        offset += case.mostly(ty.bytes(), astray);
    }
}

/// A bit field that is moved, or the position of the highest bit.
fn fields(case: &mut Case) {
    let (ty, wide) = (case.pick(&INTEGERS), case.pick(&[I32, I64]));
    let word = case.variable(ty);
    if case.random.u8(..4) == 0 {
        let count = case.define(ty, format!("clz {ty} {}", word.name));
        let (count, ones) = (case.resize("zext", &count, wide), case.mostly(ty.bits() - 1, 15));
        case.with_constant("xor", &count, ones.into());
        return;
    }
    let (down, up) = (
        case.random.u64(..u64::from(ty.bits())) & case.pick(&[!0, !7]),
        case.pick(&[1, 4, 4, 7, 24, 31]),
    );
    let (shifted, mask) =
        (case.with_constant("lshr", &word, down), case.pick(&[0x7f, 0xff, 0xffff]));
    let field = match case.random.bool() {
        true => case.with_constant("and", &shifted, mask),
        false => case.resize("zext", &shifted, I8),
    };
    let field = case.resize("zext", &field, wide);
    if case.random.bool() {
        case.with_constant("shl", &field, up);
    }
}

fn program(bodies: &[String]) -> String {
    let size = bodies.len() * INPUTS.len().pow(2) * RECORD;
    let inputs = INPUTS.iter().flat_map(|input| input.to_le_bytes());
    let inputs: String = inputs.map(|byte| format!("\\x{byte:02x}")).collect();
    let (count, pairs) = (INPUTS.len(), INPUTS.len().pow(2));
    let mut text = format!(
        "import function @write(i32, ptr, i64) -> i64
         variable @results size {size}
         constant @inputs = \"{inputs}\"
         function @run(ptr case, i64 start) {{
         entry:
           jump next
         next:
           pair = phi i64 [entry: 0], [next: following]
           row = udiv i64 pair, {count}
           column = urem i64 pair, {count}
           row.offset = shl i64 row, 3
           column.offset = shl i64 column, 3
           pa = ptradd @inputs, row.offset
           pb = ptradd @inputs, column.offset
           a = load i64 pa
           b = load i64 pb
           index = add i64 start, pair
           offset = mul i64 index, {RECORD}
           p = ptradd @results, offset
           fill p, 0xc3, {MEMORY}
           store i64 p, b
           second = ptradd p, 8
           store i64 second, a
           result = call i64 case(i64 a, i64 b, ptr p)
           end = ptradd p, {MEMORY}
           store i64 end, result
           following = add i64 pair, 1
           more = ult i64 following, {pairs}
           branch more, next, done
         done:
           return
         }}\n"
    );
    let mut main = String::from("export function @main() -> i32 {\nentry:\n");
    for (index, body) in bodies.iter().enumerate() {
        writeln!(text, "function @case{index}(i64 a, i64 b, ptr p) -> i64 {{\n{body}}}").unwrap();
        writeln!(main, "call @run(ptr @case{index}, i64 {})", index * pairs).unwrap();
    }
    text + &main + &format!("call i64 @write(i32 1, ptr @results, i64 {size})\nreturn 0\n}}\n")
}

/// Checks the cases of `family`, and that each of the instructions `sought` was selected for some.
fn check(family: fn(&mut Case), sought: &[&str]) {
    let body = |seed| {
        let mut case = Case::new(seed);
        family(&mut case);
        let (last, extension) =
            (case.values[case.values.len() - 1].clone(), case.pick(&["zext", "sext"]));
        let result = case.resize(extension, &last, I64);
        format!("{}return {}\n", case.text, result.name)
    };
    let bodies: Vec<String> = (0..CASES_PER_FAMILY).map(body).collect();
    let (module, mut expected) = (parse(&program(&bodies)), Vec::new());
    let (input, errors) = (&mut std::io::empty(), &mut std::io::sink());
    assert_eq!(interpret::run(&module, Host::new(input, &mut expected, errors)).status, 0);
    let folder = Folder::new();
    for cpu in [Cpu::X86_64, Cpu::native()] {
        let compiled = try_build(&module, cpu).unwrap();
        if cpu == Cpu::X86_64 {
            let assembly = compiled.assembly();
            sought.iter().for_each(|it| assert!(assembly.contains(it), "no case has `{it}`"));
        }
        folder.write("program.o", compiled.object());
        folder.cc(&["program.o"]);
        let actual = folder.execute().stdout;
        assert_eq!(actual.len(), expected.len(), "the program for {cpu:?} did not finish");
        for (run, (actual, expected)) in
            actual.chunks(RECORD).zip(expected.chunks(RECORD)).enumerate()
        {
            let (index, count) = (run / INPUTS.len().pow(2), INPUTS.len());
            let (a, b, body) = (INPUTS[run / count % count], INPUTS[run % count], &bodies[index]);
            assert_eq!(actual, expected, "{cpu:?}, case{index} on {a:#x} and {b:#x}:\n{body}");
        }
    }
}

#[test]
fn extensions_are_left_out_only_where_they_change_nothing() {
    check(extensions, &["movsxd"]);
}

#[test]
fn compound_conditions_decide_as_their_parts_do() {
    check(decisions, &["cmov"]);
    check(magnitudes, &["cmovs "]);
}

#[test]
fn tests_and_reused_flags_decide_as_comparisons_do() {
    check(differences, &["sub "]);
    check(overflows, &["jb ", "cmovo "]);
    check(flags, &["bt ", "test byte ptr", "js "]);
}

#[test]
fn carries_pass_from_word_to_word() {
    check(carries, &["adc ", "sbb ", "shrd "]);
}

#[test]
fn combined_loads_and_swaps_give_the_same_bytes() {
    check(gathered_bytes, &["bswap ", "rol "]);
}

#[test]
fn merged_stores_write_the_same_bytes() {
    check(scattered_bytes, &["bswap ", "rol "]);
    check(constant_stores, &["movups "]);
}

#[test]
fn bit_fields_arrive_where_they_should() {
    check(fields, &["bsr "]);
    check(single_bits, &["bts ", "btr "]);
}
