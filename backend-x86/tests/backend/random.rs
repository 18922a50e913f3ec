//! Random functions against the interpreter: deep trees, shared subtrees, aliasing memory, register
//! pressure and irreducible flow, which together try the patterns in combinations nobody listed.

use std::fmt::Write;

use mplc_backend_x86::Cpu;
use mplc_ir::interpret::{self, Host};

use crate::support::{Folder, lines, list, parse, run_in, try_build};

const FUNCTIONS: usize = 150;
const INTEGERS: [&str; 4] = ["i8", "i16", "i32", "i64"];

/// Writes one function. Every block has a phi for each variable and burns one unit of fuel, so it
/// may go to any other.
struct Generator {
    state: u64,
    text: String,
    /// The values that the current block can use, with their types.
    values: Vec<(&'static str, String)>,
    names: usize,
}

impl Generator {
    fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.state >> 33) as usize % bound
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    fn name(&mut self, expression: &str) -> String {
        self.names += 1;
        writeln!(self.text, "t{} = {expression}", self.names).unwrap();
        format!("t{}", self.names)
    }

    fn leaf(&mut self, ty: &'static str) -> String {
        let known: Vec<_> = self.values.iter().filter(|(other, _)| *other == ty).cloned().collect();
        if !known.is_empty() && self.below(4) > 0 {
            return known[self.below(known.len())].1.clone();
        }
        let constants: &[&str] = match ty {
            "i1" => &["true", "false"],
            "f64" => &["0.0", "1.0", "-2.5"],
            "i64" => &["0", "1", "3", "8", "63", "-1", "255", "2147483647", "81985529216486895"],
            _ => &["0", "1", "2", "4", "5", "31", "-1", "-128"],
        };
        self.pick(constants).into()
    }

    fn pointer(&mut self, depth: usize) -> String {
        let (base, index) = (self.pick(&["p", "@memory", "local"]), self.value("i64", depth));
        let mut offset = self.name(&format!("and i64 {index}, 3"));
        for step in ["add i64 _, 1", "shl i64 _, 3", "add i64 2, _"] {
            if self.below(2) == 0 {
                offset = self.name(&step.replace('_', &offset));
            }
        }
        self.name(&format!("ptradd {base}, {offset}"))
    }

    fn binary(&mut self, ops: &[&str], ty: &'static str, depth: usize) -> String {
        format!("{} {ty} {}, {}", self.pick(ops), self.value(ty, depth), self.value(ty, depth))
    }

    fn conversion(&mut self, to: &'static str, depth: usize) -> String {
        let from = self.pick(&["i1", "i8", "i16", "i32", "i64"]);
        let bits = |ty: &str| ty[1..].parse::<u32>().unwrap();
        let op = if bits(from) > bits(to) { "trunc" } else { self.pick(&["zext", "sext"]) };
        let operand = self.value(from, depth);
        if from == to {
            format!("not {to} {operand}")
        } else {
            format!("{op} {from} {operand} to {to}")
        }
    }

    fn division(&mut self, ty: &'static str, depth: usize) -> String {
        let (dividend, divisor) = (self.value(ty, depth), self.value(ty, depth));
        let small = self.name(&format!("and {ty} {divisor}, 63"));
        let divisor = self.name(&format!("add {ty} {small}, 1"));
        let ops = ["sdiv", "srem", "udiv", "urem"];
        let [first, second] =
            [(); 2].map(|()| format!("{} {ty} {dividend}, {divisor}", self.pick(&ops)));
        format!("xor {ty} {}, {}", self.name(&first), self.name(&second))
    }

    fn value(&mut self, ty: &'static str, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1 + self.below(2)) else { return self.leaf(ty) };
        let other = self.pick(&INTEGERS);
        let expression = match (ty, self.below(12)) {
            (_, 0) => {
                let condition = self.value("i1", depth);
                format!(
                    "select {ty} {condition}, {}, {}",
                    self.value(ty, depth),
                    self.value(ty, depth)
                )
            }
            ("f64", 1..4) => format!("itof i32 {} to f64", self.value("i32", depth)),
            ("f64", _) => self.binary(&["fadd", "fsub", "fmul", "fdiv"], ty, depth),
            (_, 1 | 2) => self.conversion(ty, depth),
            (_, 3 | 4) => self.binary(&["and", "or", "xor"], ty, depth),
            ("i1", 5 | 6) => self.binary(&["feq", "fne", "flt", "fle"], "f64", depth),
            ("i1", _) => self.binary(&["eq", "ne", "slt", "sle", "ult", "ule"], other, depth),
            (_, 5 | 6) => format!("load {ty} {}", self.pointer(depth)),
            (_, 7) => self.division(ty, depth),
            (_, 8) => self.binary(&["shl", "lshr", "ashr", "rotl", "smulh", "umulh"], ty, depth),
            _ => self.binary(&["add", "add", "add", "sub", "mul", "shl"], ty, depth),
        };
        let name = self.name(&expression);
        if self.below(4) == 0 {
            self.values.push((ty, name.clone()));
        }
        name
    }

    fn statement(&mut self) {
        let ty = self.pick(&INTEGERS);
        let line = match self.below(5) {
            0 => format!("call i32 @printf(ptr @format, i64 {})", self.value("i64", 4)),
            1 => format!("store {ty} {}, {}", self.pointer(2), self.value(ty, 4)),
            _ => {
                let (pointer, op) = (self.pointer(2), self.pick(&["add", "sub", "xor", "mul"]));
                let old = self.name(&format!("load {ty} {pointer}"));
                if self.below(3) == 0 {
                    self.statement();
                }
                let operand = self.value(ty, 3);
                format!(
                    "store {ty} {pointer}, {}",
                    self.name(&format!("{op} {ty} {old}, {operand}"))
                )
            }
        };
        writeln!(self.text, "{line}").unwrap();
    }

    /// The code of a block after its phis, and the values that it passes on.
    fn block(
        &mut self,
        block: usize,
        types: &[&'static str],
        targets: &[usize],
    ) -> (String, Vec<String>) {
        self.values =
            types.iter().enumerate().map(|(i, &ty)| (ty, format!("x{block}_{i}"))).collect();
        (0..self.below(4)).for_each(|_| self.statement());
        let passed = types.iter().map(|ty| self.value(ty, 3)).collect();
        let names = list(targets.len(), |i| format!("b{}", targets[i]));
        let terminator = match targets.len() {
            1 => format!("jump {names}"),
            2 => format!("branch {}, {names}", self.value("i1", 4)),
            _ => {
                let index = self.value("i32", 2);
                format!("switch i32 {}, {names}", self.name(&format!("and i32 {index}, 7")))
            }
        };
        (std::mem::take(&mut self.text) + &terminator, passed)
    }

    fn function(&mut self, number: usize) -> String {
        let (count, variables) = (1 + self.below(6), 1 + self.below(20));
        let types: Vec<_> = (0..variables)
            .map(|_| self.pick(&["i1", "i8", "i16", "i32", "i64", "i64", "f64"]))
            .collect();
        let targets: Vec<Vec<usize>> = (0..count)
            .map(|_| (0..self.pick(&[1, 2, 2, 2, 6])).map(|_| self.below(count)).collect())
            .collect();
        let bodies: Vec<_> =
            (0..count).map(|block| self.block(block, &types, &targets[block])).collect();
        self.values.clear();
        let mut text = format!(
            "function @f{number}(ptr p) {{\nlocal = slot size 64 align 8\nentry:\ncopy local, p, 64\njump b0\n\
             exit:\nreturn\n"
        );
        for block in 0..count {
            let mut phi = |name: String, ty: &'static str, passed: &dyn Fn(usize) -> String| {
                let sources = (0..count).filter(|&from| targets[from].contains(&block));
                let mut incoming: Vec<_> =
                    sources.map(|from| format!("[c{from}: {}]", passed(from))).collect();
                let start = if name.starts_with("fuel") { "30".into() } else { self.leaf(ty) };
                incoming.push(format!("[dead{block}: {start}]"));
                incoming.extend((block == 0).then(|| format!("[entry: {start}]")));
                format!("{name} = phi {ty} {}\n", incoming.join(", "))
            };
            let mut phis = phi(format!("fuel{block}"), "i32", &|from| format!("left{from}"));
            for (i, ty) in types.iter().enumerate() {
                phis += &phi(format!("x{block}_{i}"), ty, &|from| bodies[from].1[i].clone());
            }
            // An unreachable predecessor gives even a block that nothing else goes to valid phis.
            writeln!(text, "dead{block}:\njump b{block}").unwrap();
            let fuel = format!(
                "left{block} = sub i32 fuel{block}, 1\ndone{block} = eq i32 left{block}, 0"
            );
            writeln!(
                text,
                "b{block}:\n{phis}{fuel}\nbranch done{block}, exit, c{block}\nc{block}:\n{}",
                bodies[block].0
            )
            .unwrap();
        }
        text + "}"
    }
}

fn program(seed: u64) -> String {
    let mut generator =
        Generator { state: seed, text: String::new(), values: Vec::new(), names: 0 };
    let functions: Vec<_> = (0..FUNCTIONS).map(|number| generator.function(number)).collect();
    let calls = lines(FUNCTIONS, |number| {
        let print = |word| {
            let name = format!("w{number}_{word}");
            format!(
                "{name}p = ptradd @memory, {}\n{name} = load i64 {name}p\ncall i32 @printf(ptr @format, i64 {name})",
                8 * word
            )
        };
        format!("call @f{number}(ptr @memory)\n{}", lines(5, print))
    });
    format!(
        "import function @printf(ptr, ...) -> i32\nconstant @format = \"%lx\\n\\0\"
        variable @memory size 64 align 8 = \"some bytes to start with, not all the same\"
        {}\nexport function @main() -> i32 {{\nb0:\n{calls}return 0\n}}",
        functions.join("\n")
    )
}

#[test]
fn random_functions_print_what_the_interpreter_prints() {
    for (seed, cpu) in [(1, Cpu::X86_64), (2, Cpu::native())] {
        let module = parse(&program(seed));
        let (mut input, mut expected, mut errors) = (&[][..], Vec::new(), Vec::new());
        let outcome = interpret::run(&module, Host::new(&mut input, &mut expected, &mut errors));
        assert!(outcome.error.is_none(), "{:?}", outcome.error);
        let actual = run_in(&Folder::new(), &try_build(&module, cpu).unwrap(), "");
        assert!(actual.as_bytes() == expected, "seed {seed}");
    }
}
