//! Makes a random C signature, and programs in MPL and in C that call each other with it.
//!
//! Each callee prints every scalar of its arguments, and each caller those of the result, so the
//! right output is the list of the values that were chosen. The call of C may have extra, variadic
//! scalars; MPL cannot receive those.

use fastrand::Rng;

/// The C half of a program, and what the two print together.
pub struct Partner {
    /// The C source.
    pub code: String,
    /// The right output.
    pub output: String,
}

#[derive(Clone, Copy)]
struct Scalar {
    /// None for a Cond.
    suffix: Option<&'static str>,
    c: &'static str,
    /// The type that a variadic call passes it as.
    promoted: &'static str,
    least: i64,
    most: i64,
}

const fn number(
    suffix: &'static str,
    [c, promoted]: [&'static str; 2],
    least: i64,
    most: i64,
) -> Scalar {
    Scalar { suffix: Some(suffix), c, promoted, least, most }
}

/// The Reals come first, and hold whole numbers that they can represent.
const SCALARS: [Scalar; 11] = [
    number(".0r32", ["float", "double"], -(1 << 24), 1 << 24),
    number(".0r64", ["double"; 2], -(1 << 53), 1 << 53),
    number("i8", ["signed char", "int"], -128, 127),
    number("n8", ["unsigned char", "int"], 0, 255),
    number("i16", ["short", "int"], -32768, 32767),
    number("n16", ["unsigned short", "int"], 0, 65535),
    number("i32", ["int"; 2], -(1 << 31), (1 << 31) - 1),
    number("n32", ["unsigned"; 2], 0, (1 << 32) - 1),
    number("i64", ["long"; 2], -i64::MAX, i64::MAX),
    number("nx", ["unsigned long"; 2], 0, i64::MAX),
    Scalar { suffix: None, c: "_Bool", promoted: "int", least: 0, most: 1 },
];

/// A value, which also stands for its type.
enum Value {
    Scalar(Scalar, i64),
    List(Vec<Value>),
    Dict(Vec<Value>),
}

fn joined<T>(items: &[T], between: &str, text: impl Fn(usize, &T) -> String) -> String {
    items
        .iter()
        .enumerate()
        .map(|(index, item)| text(index, item))
        .collect::<Vec<_>>()
        .join(between)
}

fn mpl_dict(fields: &[Value]) -> String {
    format!("{{{}}}", joined(fields, " ", |index, field| format!("f{index}: {};", field.mpl())))
}

impl Value {
    fn mpl(&self) -> String {
        match self {
            Self::Scalar(Scalar { suffix: Some(suffix), .. }, value) => format!("{value}{suffix}"),
            Self::Scalar(_, value) => ["FALSE", "TRUE"][*value as usize].into(),
            Self::List(items) => format!("({})", joined(items, " ", |_, item| item.mpl())),
            Self::Dict(fields) => mpl_dict(fields),
        }
    }

    fn c(&self) -> String {
        match self {
            Self::Scalar(_, value) => value.to_string(),
            Self::List(parts) | Self::Dict(parts) => {
                format!("{{{}}}", joined(parts, ", ", |_, part| part.c()))
            }
        }
    }

    fn c_declaration(&self, name: &str) -> String {
        match self {
            Self::Scalar(scalar, _) => format!("{} {name}", scalar.c),
            Self::List(items) => items[0].c_declaration(&format!("{name}[{}]", items.len())),
            Self::Dict(fields) => {
                let field = |index, field: &Value| field.c_declaration(&format!("f{index}")) + ";";
                format!("struct {{ {} }} {name}", joined(fields, " ", field))
            }
        }
    }

    /// For each scalar in a variable: MPL that shows it, C that shows it, and what they print.
    fn shown(&self, mpl: &str, c: &str) -> [String; 3] {
        let parts = match self {
            Self::Scalar(_, value) => {
                return [
                    format!("{mpl} show "),
                    format!("printf(\"%ld \", (long){c}); "),
                    format!("{value} "),
                ];
            }
            Self::List(parts) | Self::Dict(parts) => parts.iter().enumerate(),
        };
        concatenated(parts.map(|(index, part)| match self {
            Self::List(_) => part.shown(&format!("{index} {mpl} @"), &format!("{c}[{index}]")),
            _ => part.shown(&format!("{mpl} .f{index}"), &format!("{c}.f{index}")),
        }))
    }
}

fn concatenated(all: impl Iterator<Item = [String; 3]>) -> [String; 3] {
    all.fold(Default::default(), |[a, b, c], [x, y, z]| [a + &x, b + &y, c + &z])
}

struct Chooser {
    random: Rng,
    /// How many scalars in eight are Reals. Some signatures use up one class of registers.
    reals: u8,
}

impl Chooser {
    fn scalar(&mut self) -> Scalar {
        let choices = if self.random.u8(..8) < self.reals { 0..2 } else { 2..SCALARS.len() };
        SCALARS[self.random.usize(choices)]
    }

    fn instance(&mut self, scalar: Scalar) -> Value {
        Value::Scalar(scalar, self.random.i64(scalar.least..=scalar.most))
    }

    fn field(&mut self, depth: usize) -> Value {
        let scalar = self.scalar();
        match self.random.u8(..8) {
            0 => Value::List((0..self.random.usize(1..6)).map(|_| self.instance(scalar)).collect()),
            1 if depth > 0 => self.dict(depth - 1),
            _ => self.instance(scalar),
        }
    }

    fn dict(&mut self, depth: usize) -> Value {
        Value::Dict((0..self.random.usize(1..4)).map(|_| self.field(depth)).collect())
    }

    fn any_scalar(&mut self) -> Value {
        let scalar = self.scalar();
        self.instance(scalar)
    }

    fn argument(&mut self) -> Value {
        if self.random.u8(..5) < 2 { self.dict(1) } else { self.any_scalar() }
    }
}

struct Call {
    seed: u64,
    /// The fixed arguments, and then the extra ones.
    arguments: Vec<Value>,
    fixed: usize,
    variadic: bool,
    result: Value,
}

/// The MPL half, and its partner.
pub fn program(seed: u64) -> (String, Partner) {
    let mut random = Rng::with_seed(seed);
    let (count, variadic, reals) = (random.usize(1..14), random.u8(..3) == 0, random.u8(1..8));
    let fixed = if variadic { random.usize(1..=count) } else { count };
    let mut chooser = Chooser { random, reals };
    let mut arguments: Vec<Value> = (0..fixed).map(|_| chooser.argument()).collect();
    arguments.extend((fixed..count).map(|_| chooser.any_scalar()));
    let call = Call { seed, arguments, fixed, variadic, result: chooser.argument() };
    let ([.., all], [.., fixed]) = (call.shown_arguments(count), call.shown_arguments(fixed));
    let [.., result] = call.result.shown("", "");
    (call.mpl(), Partner { code: call.c(), output: format!("{all}{result}{fixed}{result}") })
}

impl Call {
    fn shown_arguments(&self, count: usize) -> [String; 3] {
        let names = (0..count).map(|index| format!("a{index}"));
        concatenated(names.zip(&self.arguments).map(|(name, value)| value.shown(&name, &name)))
    }

    fn mpl(&self) -> String {
        let (Self { seed, variadic, .. }, (fixed, extra)) =
            (self, self.arguments.split_at(self.fixed));
        let (inputs, result) = (mpl_dict(fixed), self.result.mpl());
        let names = joined(fixed, " ", |index, _| format!("a{index}:;"));
        let ([show_arguments, ..], [show_result, ..]) =
            (self.shown_arguments(self.fixed), self.result.shown("result", ""));
        let mut stack: Vec<String> = fixed.iter().map(Value::mpl).collect();
        stack.extend(variadic.then(|| format!("({})", joined(extra, " ", |_, value| value.mpl()))));
        stack.reverse();
        format!(
            "{imports}{show}{inputs} {result} {{{options}}} \"callee{seed}\" importFunction\n\
             {{}} () {{}} \"caller{seed}\" importFunction\n\
             {inputs} {result} {{}} [\n{names}\n{show_arguments}\n{result}\n] \"mpl{seed}\" exportFunction\n\
             {{}} () {{}} [\nresult: {stack} callee{seed};\n{show_result}\ncaller{seed}\n] \"main\" exportFunction\n",
            imports = crate::mpl::IMPORTS,
            show = crate::mpl::SHOW,
            options = if *variadic { "variadic: TRUE;" } else { "" },
            stack = stack.join(" "),
        )
    }

    /// The callee takes narrow integers as `int`, since C compilers may rely on their widening.
    fn c(&self) -> String {
        let (seed, fixed) = (self.seed, &self.arguments[..self.fixed]);
        let own = |index: usize| format!("T{seed}_{index}");
        let received = |index: usize| match self.arguments[index] {
            Value::Scalar(scalar, _) if index >= self.fixed || scalar.promoted == "int" => {
                scalar.promoted.into()
            }
            _ => own(index),
        };
        let mut types = joined(&self.arguments, "", |index, value| {
            format!("typedef {};\n", value.c_declaration(&own(index)))
        });
        types += &format!("typedef {};\n", self.result.c_declaration(&format!("R{seed}")));
        let mut parameters =
            joined(fixed, ", ", |index, _| format!("{} a{index}", received(index)));
        let mut body = String::new();
        if self.variadic {
            parameters += ", ...";
            body = format!(
                "__builtin_va_list extra; __builtin_va_start(extra, a{});\n",
                self.fixed - 1
            );
        }
        for index in self.fixed..self.arguments.len() {
            body += &format!("{0} a{index} = __builtin_va_arg(extra, {0});\n", received(index));
        }
        let ([_, show_arguments, _], [_, show_result, _]) =
            (self.shown_arguments(self.arguments.len()), self.result.shown("", "result"));
        format!(
            "int printf(const char *, ...);\n{types}R{seed} mpl{seed}({prototype});\n\
             R{seed} callee{seed}({parameters}) {{\n{body}{show_arguments}\nR{seed} result = {result};\nreturn result;\n}}\n\
             void caller{seed}(void) {{\n{locals}R{seed} result = mpl{seed}({names});\n{show_result}\n}}\n",
            prototype = joined(fixed, ", ", |index, _| own(index)),
            result = self.result.c(),
            locals = joined(fixed, "", |index, value| format!(
                "{} a{index} = {};\n",
                own(index),
                value.c()
            )),
            names = joined(fixed, ", ", |index, _| format!("a{index}")),
        )
    }
}
