//! Every operation on every vector type, for both processors, against the interpreter.
//!
//! Each case is a loop over two rows of lanes, which together hold every pair of edge values. The
//! rows are at odd addresses. All the cases go into one program, which writes out their results.

use std::fmt::Write;

use mplc_backend_x86::Cpu;
use mplc_ir::arithmetic::to_real;
use mplc_ir::interpret::{self, Host};
use mplc_ir::{Op, Type, Typing, write_constant};

use crate::arithmetic::{conversions, edge_values};
use crate::support::{Folder, list, parse, try_build};

const EDGES: usize = 12;
/// Each pair of edge values, and then more to make a multiple of the most lanes.
const LANES: usize = 160;
/// The room for one case's results. A store that is too long spoils the zeros after them.
const ROOM: usize = 8 * LANES + 32;

/// Code that computes `r` from the addresses `pa` and `pb`, or from the vectors `a` and `b` there.
struct Case {
    from: Type,
    to: Type,
    code: String,
}

/// At most [`EDGES`] values from all over the range.
fn edges(ty: Type) -> Vec<u64> {
    let all = edge_values(ty.lane());
    (0..EDGES).map(|index| all[index * (all.len() - 1) / (EDGES - 1)]).collect()
}

fn rows(lane: Type) -> String {
    let row = |name: &str, step: usize| {
        let edges = edges(lane);
        let lanes = (0..LANES).map(|index| edges[index / step % EDGES].to_le_bytes());
        let bytes = lanes.flat_map(|bits| bits.into_iter().take(lane.bytes() as usize));
        let text: String = bytes.map(|byte| format!("\\x{byte:02x}")).collect();
        format!("constant @{name}.{lane} size {ROOM} align 32 = \"\\0{text}\"\n")
    };
    row("a", 1) + &row("b", EDGES)
}

/// Ways to make the second operand `x`: in a register, from memory, as a splat and as constants.
fn second_operands(ty: Type) -> Vec<(String, String)> {
    let (lane, edges) = (ty.lane(), edges(ty));
    let constant = |index: usize| write_constant(ty, edges[index % EDGES]);
    let made = [
        format!("x = load {ty} pb\n"),
        format!("s = load {lane} pb\nx = splat {ty} s\n"),
        format!("x = pack {ty} {}\n", list(ty.lanes() as usize, |index| constant(5 * index + 2))),
    ];
    let given = ["b".into(), constant(0), constant(2), constant(EDGES - 2)];
    let made = made.into_iter().map(|code| (code, "x".into()));
    given.into_iter().map(|operand| (String::new(), operand)).chain(made).collect()
}

fn operations(ty: Type, add: &mut impl FnMut(Type, String)) {
    let is_float = ty.lane().is_float();
    for &op in Op::ALL.iter().filter(|op| op.effect() == mplc_ir::Effect::Pure) {
        let name = op.name();
        match (op.info().typing, is_float) {
            (Typing::IntUnary | Typing::BitUnary, false) | (Typing::FloatUnary, true) => {
                add(ty, format!("r = {name} {ty} a"));
                add(ty, format!("x = load {ty} pa\nr = {name} {ty} x"));
            }
            (Typing::IntBinary | Typing::BitBinary | Typing::IntCompare, false)
            | (Typing::FloatBinary | Typing::FloatCompare, true) => {
                let to = if op.is_comparison() { ty.lane_mask_type() } else { ty };
                for (code, operand) in second_operands(ty) {
                    add(to, format!("{code}r = {name} {ty} a, {operand}"));
                }
                add(to, format!("r = {name} {ty} {}, a", write_constant(ty, edges(ty)[3])));
            }
            (Typing::Conversion, _) => {
                let targets = conversions(op).into_iter().filter(|&(from, _)| from == ty.lane());
                for to in targets.filter_map(|(_, to)| to.vector(ty.lanes())) {
                    add(to, format!("r = {name} {ty} a to {to}"));
                    add(to, format!("x = load {ty} pa\nr = {name} {ty} x to {to}"));
                }
            }
            _ => {}
        }
    }
}

fn blends(ty: Type, add: &mut impl FnMut(Type, String)) {
    let (mask, is_float) = (ty.lane_mask_type(), ty.lane().is_float());
    for test in if is_float { ["flt", "fle", "fne"] } else { ["slt", "ult", "ule"] } {
        for arms in ["a, b", "b, a", "a, 0x0", "0x0, b", "0x5, a"] {
            add(ty, format!("m = {test} {ty} a, b\nr = blend {ty} m, {arms}"));
        }
    }
    add(ty, format!("m = load {mask} pb\nr = blend {ty} m, a, 0x55"));
    if !is_float {
        add(ty, format!("n = not {ty} b\nr = and {ty} a, n"));
    }
}

/// Products and shifts that selection shortens by what it knows of their operands.
fn shortcuts(ty: Type, add: &mut impl FnMut(Type, String)) {
    if let (Type::I32, Some(to)) = (ty.lane(), Type::I64.vector(ty.lanes())) {
        for [first, second] in [["sext", "sext"], ["zext", "zext"], ["sext", "zext"]] {
            let extended = format!("x = {first} {ty} a to {to}\ny = {second} {ty} b to {to}");
            add(to, format!("{extended}\nr = mul {to} x, y"));
            add(to, format!("{extended}\nr = mul {to} y, -7"));
        }
    }
    if ty.lane().is_int() {
        add(ty, format!("n = and {ty} b, 7\nr = ashr {ty} a, n"));
    }
}

fn lane_moves(ty: Type, add: &mut impl FnMut(Type, String)) {
    let (lane, lanes) = (ty.lane(), ty.lanes() as usize);
    let mut extracts = String::new();
    for index in 0..lanes {
        let offset = index as u64 * lane.bytes();
        writeln!(
            extracts,
            "a{index} = extract {ty} a, {index}\nb{index} = extract {ty} b, {index}"
        )
        .unwrap();
        writeln!(extracts, "p{index} = ptradd pa, {offset}\nm{index} = load {lane} p{index}")
            .unwrap();
    }
    let orders: [&dyn Fn(usize) -> String; 6] = [
        &|index| format!("a{}", lanes - 1 - index),
        &|index| format!("a{}", (index + lanes / 2) % lanes),
        &|index| format!("a{}", index ^ 1),
        &|index| format!("{}{index}", ["a", "b"][index % 2]),
        &|index| format!("m{}", lanes - 1 - index),
        &|index| if index == 1 { "0x3".into() } else { format!("m{index}") },
    ];
    for order in orders {
        add(ty, format!("{extracts}r = pack {ty} {}", list(lanes, order)));
        if let Some(half) = lane.vector(ty.lanes() / 2).filter(|half| half.is_vector()) {
            add(half, format!("{extracts}r = pack {half} {}", list(lanes / 2, order)));
        }
    }
    add(ty, format!("{extracts}r = splat {ty} a{}", lanes - 1));
    // The call makes it spill.
    add(ty, format!("x = load {ty} pa\ncall @nothing()\nr = blend {ty} 0x33, x, b"));
}

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for &from in Type::VECTORS {
        let mut add = |to, code| cases.push(Case { from, to, code });
        operations(from, &mut add);
        blends(from, &mut add);
        shortcuts(from, &mut add);
        lane_moves(from, &mut add);
    }
    cases
}

/// The store into `@barrier` keeps `a` and `b` from being folded into their users.
fn function(index: usize, Case { from, to, code }: &Case) -> String {
    let (lane, lanes, to_bytes) = (from.lane(), from.lanes(), to.lane().bytes());
    format!(
        "function @case{index}() {{\nb0:\njump b1\nb1:\ni = phi i64 [b0: 0], [b1: next]\n\
         scaled = mul i64 i, {}\nat = add i64 scaled, 1\n\
         pa = ptradd @a.{lane}, at\npb = ptradd @b.{lane}, at\n\
         a = load {from} pa\nb = load {from} pb\nstore i8 @barrier, 0\n{code}\n\
         offset = mul i64 i, {to_bytes}\nrow = ptradd @results, {}\nto = ptradd row, offset\n\
         store {to} to, r\nnext = add i64 i, {lanes}\nmore = slt i64 next, {LANES}\n\
         branch more, b1, b2\nb2:\nreturn\n}}\n",
        lane.bytes(),
        index * ROOM,
    )
}

fn program(cases: &[Case]) -> String {
    let size = cases.len() * ROOM;
    let mut text = format!(
        "import function @write(i32, ptr, i64) -> i64\nvariable @results size {size}\n\
         variable @barrier size 1\nfunction @nothing() {{\nb0:\nreturn\n}}\n"
    );
    text.extend(Type::VECTORS.iter().filter(|ty| ty.lanes() == 2).map(|ty| rows(ty.lane())));
    text.extend(cases.iter().enumerate().map(|(index, case)| function(index, case)));
    text += "export function @main() -> i32 {\nb0:\n";
    text.extend((0..cases.len()).map(|index| format!("call @case{index}()\n")));
    text + &format!("call i64 @write(i32 1, ptr @results, i64 {size})\nreturn 0\n}}\n")
}

/// Which NaN an operation computes is unspecified.
fn compare(case: &Case, actual: &[u8], expected: &[u8], how: &str) {
    let (lane, bytes) = (case.to.lane(), case.to.lane().bytes() as usize);
    let read = |lane: &[u8]| lane.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    let is_nan = |bits| lane.is_float() && to_real(lane, bits).is_nan();
    let pairs = actual.chunks(bytes).map(read).zip(expected.chunks(bytes).map(read));
    for (index, (actual, expected)) in pairs.enumerate().filter(|(_, (a, b))| a != b) {
        let code = &case.code;
        assert!(
            is_nan(actual) && is_nan(expected),
            "{how}: lane {index} is {actual:#x}, not {expected:#x}, after\n{code}"
        );
    }
}

#[test]
fn every_vector_operation_agrees_with_the_interpreter() {
    let cases = cases();
    let (module, mut expected) = (parse(&program(&cases)), Vec::new());
    let (input, errors) = (&mut std::io::empty(), &mut std::io::sink());
    assert_eq!(interpret::run(&module, Host::new(input, &mut expected, errors)).status, 0);
    let folder = Folder::new();
    for cpu in [Cpu::X86_64, Cpu::native()] {
        let compiled = try_build(&module, cpu).unwrap();
        folder.write("program.o", compiled.object());
        folder.write("program.s", compiled.assembly());
        for input in ["program.o", "program.s"] {
            folder.cc(&[input]);
            let actual = folder.execute().stdout;
            assert_eq!(actual.len(), cases.len() * ROOM, "{cpu:?} {input} did not finish");
            for (case, (actual, expected)) in
                cases.iter().zip(actual.chunks(ROOM).zip(expected.chunks(ROOM)))
            {
                if actual != expected {
                    compare(case, actual, expected, &format!("{cpu:?} {input}"));
                }
            }
        }
    }
}
