//! Random sequences of operations on streams and file descriptors.

use fastrand::Rng;

use crate::arguments::{ascii_word, pick};
use crate::program::{BUFFER, NULL, Program, int, long, operand};

const CONTENTS: &str = "0123456789  ab\n";

fn read_stream(program: &mut Program, rng: &mut Rng, stream: &str) {
    match rng.u8(..7) {
        0 => drop(program.check("i32", pick(rng, &["fgetc", "getc"]), &[stream])),
        1 => program.check_within(BUFFER, "fgets", &[BUFFER, &int(rng.i8(-1..20)), stream]),
        2 => {
            let (size, count) = (long(rng.u8(..4)), long(rng.u8(..8)));
            program.check("i64", "fread", &[BUFFER, &size, &count, stream]);
        }
        3 => {
            // The byte is read again at once, since a write after `ungetc` is undefined.
            let byte = program.check("i32", "fgetc", &[stream]);
            program.check("i32", "ungetc", &[&byte, stream]);
            program.check("i32", "fgetc", &[stream]);
        }
        4 => {
            let format = program.text(pick(rng, &["%d", "%5s", " %c"]));
            program.check("i32", "fscanf", &[stream, &format, BUFFER]);
        }
        choice => {
            let (line, capacity) = (program.at(BUFFER, 64), program.at(BUFFER, 72));
            let size = long(rng.u8(1..6));
            let first =
                if rng.bool() { NULL.into() } else { program.call("ptr", "malloc", &[&size]) };
            program.store(&line, &first);
            program.store(&capacity, &size);
            let length = match choice {
                5 => program.check("i64", "getline", &[&line, &capacity, stream]),
                _ => program.check("i64", "getdelim", &[&line, &capacity, &int(b' '), stream]),
            };
            let found = program.value("i1", format!("sle i64 0, {}", operand(&length)));
            let line = program.load("ptr", &line);
            let shown = program
                .value("ptr", format!("select ptr {}, {}, null", operand(&found), operand(&line)));
            program.show_text(&shown);
            program.call("", "free", &[&line]);
        }
    }
    program.show_buffer(24);
}

fn write_stream(program: &mut Program, rng: &mut Rng, stream: &str) {
    let contents = ascii_word(rng, CONTENTS, 12);
    let (text, size) = (program.text(&contents), rng.usize(..3));
    match rng.u8(..4) {
        0 => program.check("i32", pick(rng, &["fputc", "putc"]), &[&int(rng.i16(..) | 1), stream]),
        1 => program.check("i32", "fputs", &[&text, stream]),
        2 => program.check("i32", "fprintf", &[stream, &text]),
        _ => {
            program.check("i64", "fwrite", &[&text, &long(size), &long(contents.len() / 2), stream])
        }
    };
}

fn show_state(program: &mut Program, stream: &str) {
    program.check("i32", "feof", &[stream]);
    program.check("i32", "ferror", &[stream]);
}

pub fn standard_streams(program: &mut Program, rng: &mut Rng) {
    program.stdin = (0..300).map(|_| pick(rng, CONTENTS.as_bytes()) as char).collect();
    let [stdin, stdout, stderr] =
        ["stdin", "stdout", "stderr"].map(|name| program.load("ptr", &format!("ptr @{name}")));
    let format = program.text("%d");
    for round in 0..60 {
        read_stream(program, rng, &stdin);
        program.check(
            "i32",
            ["scanf", "__isoc99_scanf", "__isoc23_scanf"][round % 3],
            &[&format, BUFFER],
        );
        program.check("i32", "ungetc", &[&int(pick(rng, &[-1, 55, 0x141])), &stdin]);
        program.check("i32", "getchar", &[]);
        show_state(program, &stdin);

        write_stream(program, rng, &stdout);
        write_stream(program, rng, &stderr);
        let text = program.text(ascii_word(rng, CONTENTS, 3));
        program.check("i32", "puts", &[&text]);
        program.check("i32", "putchar", &[&int(rng.i16(..) | 2)]);
        // Where this lands in the output shows how much the stream has held back.
        program.check("i64", "write", &[&int(1), &format, &long(2)]);
    }
    for stream in [&stdin, &stdout, &stderr] {
        program.check("i32", "fileno", &[stream]);
    }
    program.check("i32", "fputs", &[&format, &stdin]);
    program.check("i32", "fgetc", &[&stderr]);
    for subject in [NULL.into(), program.text(""), program.text("subject")] {
        let errno = program.call("ptr", "__errno_location", &[]);
        program.store(&errno, &int(rng.u8(..140)));
        program.check("", "perror", &[&subject]);
    }
}

/// Records the first bytes of the file as another reader finds them.
fn show_file(program: &mut Program, path: &str) {
    let descriptor = program.call("i32", "open", &[path, &int(0)]);
    program.check("i64", "read", &[&descriptor, BUFFER, &long(8192)]);
    program.show_buffer(64);
    program.call("i32", "close", &[&descriptor]);
}

pub fn file_streams(program: &mut Program, rng: &mut Rng) {
    let path = program.text("file");
    for round in 0..42 {
        let mode = program.text(["w", "r", "a", "r+", "a+", "rb", "w+b"][round % 7]);
        let stream = program.check("ptr", "fopen", &[&path, &mode]);
        match rng.u8(..6) {
            0 => program.check("i32", "setvbuf", &[&stream, NULL, &int(rng.u8(..4)), &long(0)]),
            1 => program.check("", "setbuf", &[&stream, NULL]),
            _ => program.check("i64", "ftell", &[&stream]),
        };
        for _ in 0..4 {
            let operation = pick(rng, &[read_stream, write_stream]);
            for _ in 0..rng.u8(1..4) {
                operation(program, rng, &stream);
            }
            show_state(program, &stream);
            program.check("i64", "ftell", &[&stream]);
            show_file(program, &path);
            match rng.u8(..5) {
                0 => program.check("", "rewind", &[&stream]),
                1 => program.check("", "clearerr", &[&stream]),
                2 => program.check("i32", "fflush", &[pick(rng, &[&stream, NULL])]),
                _ => program.check(
                    "i32",
                    "fseek",
                    &[&stream, &long(rng.i8(-9..9)), &int(rng.u8(..3))],
                ),
            };
            // C asks for a seek between reading and writing, and this one cannot fail.
            program.check("i32", "fseek", &[&stream, &long(0), &int(1)]);
        }
        program.check("i32", "fclose", &[&stream]);
        show_file(program, &path);
    }
    for (path, mode) in
        [("none", "r"), ("", "w"), ("file", "wx"), ("file", "q"), ("file/x", "w"), (".", "w")]
    {
        let [path, mode] = [path, mode].map(|text| program.text(text));
        program.check("ptr", "fopen", &[&path, &mode]);
    }
    // Enough output to fill the stream's buffer several times.
    let mode = program.text("w");
    let stream = program.check("ptr", "fopen", &[&path, &mode]);
    let descriptor = program.call("i32", "fileno", &[&stream]);
    for _ in 0..40 {
        let size = long(pick(rng, &[1, 1, 1024, 2048, 4095, 4096, 4097, 8192]));
        program.check("i64", "fwrite", &[BUFFER, &long(1), &size, &stream]);
        program.check("i64", "lseek", &[&descriptor, &long(0), &int(1)]);
    }
    program.check("i32", "fclose", &[&stream]);
    // These open, and fail only when they are used.
    for (path, mode) in [(".", "r"), ("/dev/full", "w")] {
        let [path, mode] = [path, mode].map(|text| program.text(text));
        let stream = program.check("ptr", "fopen", &[&path, &mode]);
        for (name, args) in
            [("fgetc", &[][..]), ("fputs", &[&*path]), ("fflush", &[]), ("fputs", &[&path])]
        {
            program.check("i32", name, &[args, &[&stream]].concat());
            show_state(program, &stream);
        }
        program.check("i32", "fclose", &[&stream]);
    }
}

pub fn descriptors(program: &mut Program, rng: &mut Rng) {
    use libc::{O_APPEND, O_CREAT, O_EXCL, O_TRUNC};

    // A native program inherits descriptors, which would change the numbers that it gets.
    for descriptor in 3..10 {
        program.call("i32", "close", &[&int(descriptor)]);
    }
    let errno = program.call("ptr", "__errno_location", &[]);
    program.store(&errno, &int(0));
    let paths = ["one", "one", "two", "two", "one/under", ""].map(|path| program.text(path));
    let contents = program.text(CONTENTS);
    for _ in 0..100 {
        let flags = rng.i32(0..3)
            | pick(rng, &[0, O_CREAT, O_CREAT, O_CREAT | O_EXCL])
            | pick(rng, &[0, 0, O_APPEND, O_TRUNC]);
        let [path, other] = [(); 2].map(|()| pick(rng, &paths));
        let descriptor = program.check("i32", "open", &[&path, &int(flags), &int(0o600)]);
        for _ in 0..4 {
            let size = long(rng.u8(..12));
            match rng.u8(..3) {
                0 => program.check("i64", "read", &[&descriptor, BUFFER, &size]),
                1 => program.check("i64", "write", &[&descriptor, &contents, &size]),
                _ => program.check(
                    "i64",
                    "lseek",
                    &[&descriptor, &long(rng.i8(-9..9)), &int(pick(rng, &[0, 1, 2, 9]))],
                ),
            };
        }
        program.show_buffer(16);
        program.check("i32", "close", &[&descriptor]);
        match rng.u8(..8) {
            0 => program.check("i32", "remove", &[&path]),
            1 => program.check("i32", "unlink", &[&path]),
            2 => program.check("i32", "rename", &[&path, &other]),
            3 => program.check("i32", "dprintf", &[&descriptor, &contents]),
            _ => program.check("i32", "close", &[&descriptor]),
        };
    }
}
