//! Calls that read numbers from texts, and those of `<math.h>`.

use fastrand::Rng;

use crate::arguments::{self, INTEGERS, REALS, ascii_word, pick};
use crate::program::{BUFFER, NULL, Program, double, float, int, long};

/// Calls a `strto` function, and records its result and where it stopped.
fn convert(program: &mut Program, ty: &'static str, name: &str, text: &str, base: &[&str]) {
    program.store(BUFFER, NULL);
    program.check(ty, name, &[&[text, BUFFER], base].concat());
    let end = program.load("ptr", BUFFER);
    program.show_offset(&end, text);
}

pub fn integers(program: &mut Program, rng: &mut Rng) {
    let random = (0..60).map(|_| ascii_word(rng, "000112789afxXz+- ", 6));
    for text in arguments::integer_texts().into_iter().chain(random).collect::<Vec<_>>() {
        let text = program.text(text);
        for base in [0, 10, 16, pick(rng, &[-1, 1, 2, 8, 36, 37])] {
            for names in [["strtol", "strtoll", "strtoimax"], ["strtoul", "strtoull", "strtoumax"]]
            {
                let name = [pick(rng, &["", "__isoc23_"]), pick(rng, &names)].concat();
                convert(program, "i64", &name, &text, &[&int(base)]);
            }
        }
        program.check("i32", "atoi", &[&text]);
        program.check("i64", pick(rng, &["atol", "atoll"]), &[&text]);
    }
    for value in INTEGERS {
        program.check("i32", "abs", &[&int(value as i32)]);
        program.check("i64", "labs", &[&long(value)]);
        program.check("i64", "llabs", &[&long(value)]);
        // The first round shows the sequence of a program that gives no seed.
        for _ in 0..3 {
            program.check("i32", "rand", &[]);
            program.check("i64", "random", &[]);
        }
        program.check("", "srand", &[&int(value as i32)]);
        program.check("i32", "rand", &[]);
        program.check("", "srandom", &[&int(rng.i32(..))]);
    }
}

pub fn reals(program: &mut Program, rng: &mut Rng) {
    let mut texts = arguments::real_texts();
    texts.extend((0..200).map(|_| arguments::real_text(rng)));
    texts.extend((0..60).map(|_| ascii_word(rng, "0019..xep+- ", 7)));
    for text in texts {
        let text = program.text(text);
        convert(program, "f64", "strtod", &text, &[]);
        convert(program, "f32", "strtof", &text, &[]);
        program.check("f64", "atof", &[&text]);
    }
}

/// Each row is a result type, the parameters, and names. `x` is a real, `n` an `int`, and `p` a
/// pointer to a further result.
const MATHEMATICS: [(&str, &str, &str); 10] = [
    ("x", "x", "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp exp2 exp10 expm1"),
    ("x", "x", "log log2 log10 log1p logb sqrt cbrt erf erfc tgamma lgamma"),
    ("x", "x", "floor ceil round roundeven trunc rint nearbyint fabs"),
    ("x", "xx", "atan2 pow hypot fmod remainder copysign fmin fmax fdim nextafter"),
    ("x", "xxx", "fma"),
    ("i64", "x", "lround llround lrint llrint"),
    ("i32", "x", "ilogb"),
    ("x", "xn", "ldexp scalbn"),
    ("x", "xp", "frexp modf"),
    ("", "xpp", "sincos"),
];

pub fn mathematics(program: &mut Program, rng: &mut Rng) {
    let outputs = [BUFFER.into(), program.at(BUFFER, 8)];
    for (result, parameters, names) in MATHEMATICS {
        for (name, single) in names.split(' ').flat_map(|name| [(name, false), (name, true)]) {
            let (suffix, ty) = if single { ("f", "f32") } else { ("", "f64") };
            let real = |value: f64| if single { float(value as f32) } else { double(value) };
            for round in 0..REALS.len() + 20 {
                let argument = |(index, kind): (usize, char)| match (kind, REALS.get(round)) {
                    ('x', Some(&edge)) => real(if index == 0 { edge } else { pick(rng, &REALS) }),
                    ('x', None) => real(arguments::real(rng)),
                    ('n', _) => int(rng.i32(..) >> rng.u32(18..32)),
                    _ => outputs[index - 1].clone(),
                };
                let args: Vec<String> = parameters.char_indices().map(argument).collect();
                let args: Vec<&str> = args.iter().map(String::as_str).collect();
                let result = if result == "x" { ty } else { result };
                program.check(result, &[name, suffix].concat(), &args);
                if parameters.contains('p') {
                    program.show_buffer(16);
                }
            }
        }
    }
}
