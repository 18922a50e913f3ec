//! Calls of `<string.h>` and `<ctype.h>`.

use fastrand::Rng;

use crate::arguments::{pick, word};
use crate::program::{BUFFER, NULL, Program, int, long};

/// Few letters make matches likely, and the last is negative as a `char`.
const ALPHABET: &[u8] = b"aaabAB,_\xe9";

/// Records only the sign of a comparison, whose size depends on the processor.
fn check_sign(program: &mut Program, name: &str, args: &[&str]) {
    let result = program.call("i32", name, args);
    for test in ["slt", "eq"] {
        let holds = program.value("i1", format!("{test} {result}, 0"));
        program.show(&holds);
    }
}

pub fn strings(program: &mut Program, rng: &mut Rng) {
    let saved = program.at(BUFFER, 64);
    for _ in 0..40 {
        let (long_word, short_word) = (word(rng, ALPHABET, 10), word(rng, ALPHABET, 3));
        let (a, b) = (program.text(&long_word), program.text(&short_word));
        let (limit, size) = (long(rng.u8(..12)), long(rng.usize(..=long_word.len())));
        let byte = int(i32::from(pick(rng, b"ab,\xe9\0")) - 256 * rng.i32(-1..2));

        program.check("i64", "strlen", &[&a]);
        program.check("i64", "strnlen", &[&a, &limit]);
        program.check("i64", "strspn", &[&a, &b]);
        program.check("i64", "strcspn", &[&a, &b]);
        for (name, sought) in
            [("strchr", &byte), ("strrchr", &byte), ("strstr", &b), ("strpbrk", &b)]
        {
            program.check_within(&a, name, &[&a, sought]);
        }
        program.check_within(&a, "memchr", &[&a, &byte, &size]);

        // A text with the same start, so that comparisons get beyond the first byte.
        let common = &long_word[..rng.usize(..=long_word.len())];
        let near = program.text([common, &short_word].concat());
        for name in ["strcmp", "strcoll", "strcasecmp"] {
            program.check("i32", name, &[&a, &near]);
        }
        for name in ["strncmp", "strncasecmp"] {
            program.check("i32", name, &[&a, &near, &limit]);
        }
        for name in ["memcmp", "bcmp"] {
            let both = long_word.len().min(common.len() + short_word.len());
            check_sign(program, name, &[&a, &near, &long(both)]);
        }

        let inside = program.at(BUFFER, rng.usize(..=long_word.len().min(3)));
        let writes: [(&str, &[&str]); 10] = [
            ("strcpy", &[&b]),
            ("stpcpy", &[&b]),
            ("strncpy", &[&b, &limit]),
            ("stpncpy", &[&b, &limit]),
            ("strcat", &[&b]),
            ("strncat", &[&a, &limit]),
            ("memcpy", &[&a, &size]),
            ("mempcpy", &[&a, &size]),
            ("memmove", &[BUFFER, &limit]),
            ("memset", &[&byte, &limit]),
        ];
        for (name, args) in writes {
            program.call("ptr", "strcpy", &[BUFFER, &a]);
            program.check_within(BUFFER, name, &[&[&*inside], args].concat());
            program.show_buffer(32);
        }
        for (name, state) in [("strtok", &[][..]), ("strtok_r", &[&*saved])] {
            program.call("ptr", "strcpy", &[BUFFER, &a]);
            for text in [BUFFER, NULL, NULL, NULL] {
                program.check_within(BUFFER, name, &[&[text, &b], state].concat());
            }
            program.show_buffer(16);
        }
        program.check("", "bzero", &[&inside, &limit]);
        program.show_buffer(16);
        for (name, args) in [("strdup", &[&*a][..]), ("strndup", &[&a, &limit])] {
            let copy = program.call("ptr", name, args);
            program.show_text(&copy);
            program.call("", "free", &[&copy]);
        }
    }
    for code in -1..136 {
        let message = program.call("ptr", "strerror", &[&int(code)]);
        program.show_text(&message);
    }
}

const CLASSES: &str = "isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct \
    isspace isupper isxdigit isascii toascii tolower toupper";

pub fn characters(program: &mut Program, _: &mut Rng) {
    let tables = [
        ("__ctype_b_loc", "i16", 2),
        ("__ctype_tolower_loc", "i32", 4),
        ("__ctype_toupper_loc", "i32", 4),
    ];
    for (name, ty, size) in tables {
        let location = program.call("ptr", name, &[]);
        let table = program.load("ptr", &location);
        for code in -128..256 {
            let address = program.at(&table, code * size);
            let entry = program.load(ty, &address);
            program.show(&entry);
        }
    }
    // The tables have shown every code, so here it is enough to stand on both sides of each border.
    let borders = b"\0\x08\t\n\r\x0e\x1f !/09:@AFGZ[`afgz{~\x7f\x80\xff".map(i32::from);
    for name in CLASSES.split(' ') {
        for code in borders.into_iter().chain([-128, -2, -1]) {
            program.check("i32", name, &[&int(code)]);
        }
    }
    for code in [-129, 256, 0x141] {
        program.check("i32", "tolower", &[&int(code)]);
        program.check("i32", "toupper", &[&int(code)]);
    }
}
