//! Calls of the `printf` and `scanf` families.

use fastrand::Rng;

use crate::arguments::{self, LONG_DOUBLES, REALS, ascii_word, pick};
use crate::program::{BUFFER, NULL, Program, double, int, long};

const LENGTHS: [&str; 10] = ["", "", "", "hh", "h", "l", "ll", "j", "z", "t"];

/// A random field of `printf`. Its arguments are added to `args`.
fn print_field(program: &mut Program, rng: &mut Rng, args: &mut Vec<String>) -> String {
    let conversion = pick(rng, b"diuoxXbBfFeEgGaAfegacspn%m") as char;
    let mut field = format!("%{}", ascii_word(rng, "-+ #0", 3));
    for lead in ["", "."] {
        match rng.u8(..6) {
            0 => {
                field += &format!("{lead}*");
                args.push(int(rng.i32(-12..25)));
            }
            1 | 2 => field += &format!("{lead}{}", rng.u8(1..22)),
            3 => field += lead,
            _ => {}
        }
    }
    let (length, integer) = (pick(rng, &LENGTHS), arguments::integer(rng));
    match conversion {
        '%' | 'm' => field.retain(|flag| flag != '#'),
        'c' => args.push(int(rng.u8(..) as i32 - 256 * rng.i32(0..2))),
        's' if rng.u8(..4) == 0 => args.push(NULL.into()),
        's' => args.push(program.text(ascii_word(rng, "ab %", 9))),
        'p' => args.push(long(integer)),
        'n' => {
            args.push(BUFFER.into());
            field += length;
        }
        'd' | 'i' | 'u' | 'o' | 'x' | 'X' | 'b' | 'B' => {
            field += length;
            let is_long = !matches!(length, "" | "h" | "hh");
            args.push(if is_long { long(integer) } else { int(integer as i32) });
        }
        _ => args.push(double(arguments::real(rng))),
    }
    format!("{field}{conversion}")
}

pub fn printing(program: &mut Program, rng: &mut Rng) {
    for value in REALS {
        let format = program.text("%f %.0f %.2f %e %.0e %g %.0g %.17g %#.3g %a %.0a %.1a %.800g");
        program.check("i32", "printf", &[vec![&*format], vec![&*double(value); 13]].concat());
    }
    for value in [999_999.5, 999_999.4, 1e6, 99.5, 9.5, 9_999_999.5, 9.9999995e-5] {
        let format = program.text("%#g %#.2g %#.0g %#.7G");
        program.check("i32", "printf", &[vec![&*format], vec![&*double(value); 4]].concat());
    }
    let (format, text) = (program.text("%3$s %1$*4$d %2$.*4$f %1$x"), program.text("third"));
    program.check("i32", "printf", &[&format, &int(26), &double(0.25), &text, &int(5)]);

    for _ in 0..700 {
        random_print(program, rng, 3, |program, name, fixed, further| {
            program.check("i32", name, &[fixed, further].concat());
        });
    }
}

/// So many fields fill the registers of either class at times, and go on on the stack.
pub fn printing_lists(program: &mut Program, rng: &mut Rng) {
    for _ in 0..100 {
        let fields = rng.usize(..30);
        random_print(program, rng, fields, |program, name, fixed, further| {
            program.check_with_list(&format!("v{name}"), fixed, further);
        });
    }
}

/// Has `call` call a function of the family, with its fixed arguments and its further ones.
fn random_print(
    program: &mut Program,
    rng: &mut Rng,
    fields: usize,
    call: fn(&mut Program, &str, &[&str], &[&str]),
) {
    let (stdout, output) = (program.load("ptr", "ptr @stdout"), program.at(BUFFER, 8));
    let mut args = Vec::new();
    let fields: Vec<_> = (0..fields).map(|_| print_field(program, rng, &mut args)).collect();
    let (format, size) = (program.text(fields.join("|")), long(rng.u8(..12)));
    let (name, fixed): (_, &[&str]) = match rng.u8(..8) {
        0 => ("sprintf", &[&output, &format]),
        1 => ("snprintf", &[&output, &size, &format]),
        2 => ("fprintf", &[&stdout, &format]),
        3 => ("dprintf", &["i32 2", &format]),
        _ => ("printf", &[&format]),
    };
    call(program, name, fixed, &args.iter().map(String::as_str).collect::<Vec<_>>());
    program.show_buffer(if name.starts_with('s') { 96 } else { 8 });
}

pub fn long_doubles(program: &mut Program, rng: &mut Rng) {
    let format = program.text("%Lf %.0Lf %.25Le %Lg %#.3LG %.21Lg %La %.0La %.3LA %d %+012.2Lf %g");
    let random: Vec<u128> = (0..100).map(|_| arguments::long_double(rng)).collect();
    for bits in LONG_DOUBLES.into_iter().chain(random) {
        let value = program.long_double(bits);
        let further = [&[&*value; 9][..], &["i32 7", &value, "f64 0.5"]].concat();
        match rng.bool() {
            true => _ = program.check("i32", "printf", &[&[&*format], &further[..]].concat()),
            false => program.check_with_list("vprintf", &[&format], &further),
        }
    }
}

/// A random directive of `scanf`, and input that it is likely to match.
fn scan_directive(rng: &mut Rng) -> (String, String) {
    let (conversion, input) = match rng.u8(..9) {
        0 | 1 => {
            let input = match rng.bool() {
                true => pick(rng, &arguments::integer_texts()),
                false => arguments::integer(rng).to_string(),
            };
            (pick(rng, &LENGTHS).to_owned() + pick(rng, &["d", "i", "u", "o", "x", "X"]), input)
        }
        2 | 3 => {
            let input = match rng.bool() {
                true => pick(rng, &arguments::real_texts()),
                false => arguments::real_text(rng),
            };
            (format!("{}{}", pick(rng, &["", "l"]), pick(rng, b"aefgAEFG") as char), input)
        }
        4 => (pick(rng, &["s", "c", "n", "hhn"]).into(), ascii_word(rng, "abc \n", 5)),
        5 | 6 => {
            let set = pick(rng, &["a-c", "]a", "-b", "a-", "c-a", "ab ", "a-b-d", "]-a", "\n"]);
            (format!("[{}{set}]", pick(rng, &["", "^"])), ascii_word(rng, "abcd-]^ \n", 6))
        }
        _ => {
            let (directive, input) = pick(rng, &[("%%", " %"), (",", ","), (" a", "a"), (" ", "")]);
            return (directive.into(), input.into());
        }
    };
    let star = pick(rng, &["", "", "", "*"]);
    let width = pick(rng, &["", "", "", "", "", "1", "2", "3", "4", "7"]);
    (format!("%{star}{width}{conversion}"), input)
}

/// Formats with their inputs. Each stores through at most four arguments.
fn scan_cases(rng: &mut Rng) -> Vec<(String, String)> {
    let mut cases = Vec::new();
    for text in arguments::integer_texts() {
        cases
            .extend(["%li%n", "%x%n", "%2i%n", "%p%n"].map(|format| (format.into(), text.clone())));
    }
    for text in arguments::real_texts() {
        cases.extend(["%lf%n", "%3f%n"].map(|format| (format.into(), text.clone())));
    }
    let special = [("%2$d %1$hd", "1 2"), ("%[ab", "ab"), ("%d%", "1 "), ("%*d%d", "1"), ("", "")];
    cases.extend(special.map(|(format, input)| (format.into(), input.into())));
    for _ in 0..500 {
        let (mut format, mut input) = (String::new(), String::new());
        for _ in 0..rng.u8(1..4) {
            let (directive, text) = scan_directive(rng);
            format += &directive;
            input += &(text + pick(rng, &["", " ", " ", "\n"]));
        }
        if rng.u8(..4) == 0 {
            input.truncate(rng.usize(..=input.len()));
        }
        cases.push((format + "%n", input));
    }
    cases
}

pub fn scanning(program: &mut Program, rng: &mut Rng) {
    let targets = [0, 16, 32, 48].map(|offset| program.at(BUFFER, offset));
    let [path, mode] = ["input", "w+"].map(|text| program.text(text));
    for (format, input) in scan_cases(rng) {
        let (format, input) = (program.text(format), program.text(input));
        let stream = (rng.u8(..4) == 0).then(|| program.call("ptr", "fopen", &[&path, &mode]));
        if let Some(stream) = &stream {
            program.call("i32", "fputs", &[&input, stream]);
            program.check("", "rewind", &[stream]);
        }
        let prefix = pick(rng, &["", "__isoc99_", "__isoc23_"]);
        let name = [prefix, if stream.is_some() { "fscanf" } else { "sscanf" }].concat();
        let mut args = vec![stream.as_deref().unwrap_or(&input), &format];
        args.extend(targets.iter().map(String::as_str));
        program.check("i32", &name, &args);
        program.show_buffer(64);
        if let Some(stream) = &stream {
            program.check("i32", "feof", &[stream]);
            program.check("i64", "ftell", &[stream]);
            program.call("i32", "fclose", &[stream]);
        }
    }
    for format in ["%ms", "%3m[a-z]", "%as"] {
        let (input, format) = (program.text("fresh text"), program.text(format));
        program.check("i32", "sscanf", &[&input, &format, BUFFER]);
        let allocated = program.load("ptr", BUFFER);
        program.show_text(&allocated);
        program.call("", "free", &[&allocated]);
    }
}
