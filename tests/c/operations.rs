//! Every operation of LLVM on one type, applied to all pairs of edge values.
//!
//! Each operation becomes a function that loads its operands and stores its result. A driver in C
//! calls them all, once from clang's object and once from ours.

use crate::Folder;

pub const TYPES: [&str; 15] = [
    "i1", "i5", "i8", "i16", "i24", "i32", "i47", "i64", "i65", "i112", "i128", "i200", "float",
    "double", "x86_fp80",
];
const FLOATS: [&str; 3] = ["float", "double", "x86_fp80"];

/// The type of the result, and instructions that compute `%r` from `%a` and `%b` of the type `T`.
/// They steer clear of poison.
type Operation = (String, String);

fn integer_operations(bits: u32) -> Vec<Operation> {
    let mut all = Vec::new();
    let mut add = |result: &str, code: String| all.push((result.into(), code));
    for op in ["add", "sub", "mul", "and", "or", "xor"] {
        add("T", format!("%r = {op} T %a, %b"));
    }
    for predicate in "eq ne slt sle sgt sge ult ule ugt uge".split(' ') {
        add("i1", format!("%r = icmp {predicate} T %a, %b"));
    }
    for op in ["shl", "lshr", "ashr"] {
        let count = format!("%k = icmp ule T %b, {}; %n = select i1 %k, T %b, T 0", bits - 1);
        add("T", format!("{count}; %r = {op} T %a, %n"));
    }
    for op in ["udiv", "urem", "sdiv", "srem"].into_iter().filter(|_| (2..=128).contains(&bits)) {
        let divisor = "%p = add T %b, 1; %k = icmp ule T %p, 1; %d = select i1 %k, T 3, T %b";
        add("T", format!("{divisor}; %r = {op} T %a, %d"));
    }
    for name in "smin smax umin umax sadd.sat uadd.sat ssub.sat usub.sat".split(' ') {
        add("T", format!("%r = call T @llvm.{name}.T(T %a, T %b)"));
    }
    for name in ["sadd", "uadd", "ssub", "usub", "smul", "umul"] {
        let pair = format!("%p = call {{T, i1}} @llvm.{name}.with.overflow.T(T %a, T %b)");
        add("i1", format!("{pair}; %r = extractvalue {{T, i1}} %p, 1"));
    }
    for name in ["ctlz", "cttz", "abs"] {
        add("T", format!("%r = call T @llvm.{name}.T(T %a, i1 false)"));
    }
    for name in
        ["ctpop", "bitreverse"].into_iter().chain(bits.is_multiple_of(16).then_some("bswap"))
    {
        add("T", format!("%r = call T @llvm.{name}.T(T %a)"));
    }
    for (name, low) in [("fshl", "%a"), ("fshl", "%b"), ("fshr", "%a"), ("fshr", "%b")] {
        if bits <= 128 {
            add("T", format!("%r = call T @llvm.{name}.T(T %a, T {low}, T %b)"));
        }
    }
    for name in ["scmp", "ucmp"] {
        add("i8", format!("%r = call i8 @llvm.{name}.i8.T(T %a, T %b)"));
    }
    for to in [1, 7, 32, 33, 64, 100, 128, 190].into_iter().filter(|&to| to != bits) {
        for op in if to < bits { &["trunc"][..] } else { &["zext", "sext"] } {
            add(&format!("i{to}"), format!("%r = {op} T %a to i{to}"));
        }
    }
    for to in FLOATS.into_iter().filter(|_| bits <= 128) {
        add(to, format!("%r = sitofp T %a to {to}"));
        add(to, format!("%r = uitofp T %a to {to}"));
    }
    all
}

fn float_operations(ty: &str) -> Vec<Operation> {
    let mut all = Vec::new();
    let mut add = |result: &str, code: String| all.push((result.into(), code));
    let rank = |ty: &str| FLOATS.iter().position(|&it| it == ty).unwrap();
    let suffix = ["f32", "f64", "f80"][rank(ty)];
    // The sign and the payload of a computed NaN are left open.
    let mut add_real = |code: String| {
        add(
            "T",
            format!(
                "%x = {code}; %k = fcmp uno T %x, %x; %r = select i1 %k, T zeroinitializer, T %x"
            ),
        );
    };
    for op in ["fadd", "fsub", "fmul", "fdiv", "frem"] {
        add_real(format!("{op} T %a, %b"));
    }
    for name in "sqrt fabs floor ceil trunc rint round".split(' ') {
        add_real(format!("call T @llvm.{name}.{suffix}(T %a)"));
    }
    for name in ["minimum", "maximum"].into_iter().filter(|_| ty != "x86_fp80") {
        add_real(format!("call T @llvm.{name}.{suffix}(T %a, T %b)"));
    }
    add("T", "%r = fneg T %a".into());
    add("T", format!("%r = call T @llvm.copysign.{suffix}(T %a, T %b)"));
    for predicate in "false oeq ogt oge olt ole one ord uno ueq ugt uge ult ule une true".split(' ')
    {
        add("i1", format!("%r = fcmp {predicate} T %a, %b"));
    }
    for class in 0..10 {
        add("i1", format!("%r = call i1 @llvm.is.fpclass.{suffix}(T %a, i32 {})", 1 << class));
    }
    for to in FLOATS.into_iter().filter(|&to| to != ty) {
        let op = if rank(to) < rank(ty) { "fptrunc" } else { "fpext" };
        add(to, format!("%r = {op} T %a to {to}"));
    }
    // In range, a saturating conversion is lowered to the plain one.
    for to in ["i1", "i8", "i24", "i32", "i33", "i64", "i65", "i128"] {
        for op in ["fptosi", "fptoui"] {
            add(to, format!("%r = call {to} @llvm.{op}.sat.{to}.{suffix}(T %a)"));
        }
    }
    all
}

fn module(ty: &str, operations: &[Operation]) -> String {
    const NARROW: &str = "%a = trunc i256 %v to T; %b = trunc i256 %w to T";
    let mut text = String::from("target triple = \"x86_64-pc-linux-gnu\"\n");
    let mut table = Vec::new();
    for (index, (result, code)) in operations.iter().enumerate() {
        let load = match ty.starts_with('i') {
            true => format!("%v = load i256, ptr %p0; %w = load i256, ptr %p1; {NARROW}"),
            false => "%a = load T, ptr %p0; %b = load T, ptr %p1".into(),
        };
        // The bits of memory above an odd width are left open, so they are given as zeros.
        let store = match result.replace('T', ty).starts_with('i') {
            true => format!("%z = zext {result} %r to i256; store i256 %z, ptr %out"),
            false => format!("store {result} %r, ptr %out"),
        };
        let body = format!("{load}; {code}; {store}; ret void").replace("; ", "\n  ");
        let (body, name) = (body.replace('T', ty), code.replace('T', ty));
        text += &format!(
            "define internal void @f{index}(ptr %p0, ptr %p1, ptr %out) {{\n  {body}\n}}\n"
        );
        text +=
            &format!("@n{index} = internal constant [{} x i8] c\"{name}\\00\"\n", name.len() + 1);
        table.push(format!("ptr @n{index}, ptr @f{index}"));
    }
    let length = 2 * table.len() + 1;
    text + &format!("@operations = constant [{length} x ptr] [{}, ptr null]\n", table.join(", "))
}

pub fn check(folder: &Folder, ty: &str) {
    let (operations, operand) = match ty {
        "float" | "double" => (float_operations(ty), format!("-DREAL={ty}")),
        "x86_fp80" => (float_operations(ty), "'-DREAL=long double'".into()),
        _ => (integer_operations(ty[1..].parse().unwrap()), format!("-DBITS={}", &ty[1..])),
    };
    folder.write("a.ll", &module(ty, &operations));
    folder.write("driver.c", include_str!("operations.c"));
    folder.output(&format!("clang-19 {} {operand} -c driver.c", crate::WARNINGS));
    let expected = folder.reference("clang-19 driver.o a.ll");
    for level in ["-O0", "-O2"] {
        let build = format!("mplc {level} --verify-each --emit=obj a.ll && cc driver.o a.o -lm");
        folder.assert_like(&expected, &format!("{build} && ./a.out"));
    }
}
