//! Properties of the code that the whole pipeline makes: its spills, and how a debugger sees it.

use std::fmt::Write;
use std::fs;

use mplc_test_support::Scratch;

/// Unrolled rounds of a hash on 16 words, all live from the first instruction to the last.
fn hash_rounds() -> Result<String, std::fmt::Error> {
    let mut text = String::from("export function @mix(ptr state) {\nb0:\n");
    let mut words: Vec<_> = (0..16).map(|i| format!("w{i}")).collect();
    for i in 0..16 {
        writeln!(text, "p{i} = ptradd state, {}\nw{i} = load i32 p{i}", 4 * i)?;
    }
    for step in 0..160 {
        let (a, b, c) = (step % 16, (step + 5) % 16, (step + 10) % 16);
        writeln!(text, "s{step} = add i32 {}, {}", words[a], words[b])?;
        writeln!(text, "x{step} = xor i32 {}, s{step}", words[c])?;
        writeln!(text, "r{step} = rotl i32 x{step}, {}", 7 + step % 4)?;
        (words[a], words[c]) = (format!("s{step}"), format!("r{step}"));
    }
    for (i, word) in words.iter().enumerate() {
        writeln!(text, "store i32 p{i}, {word}")?;
    }
    Ok(text + "return\n}\n")
}

#[test]
fn optimizing_a_hash_adds_no_spills() {
    let scratch = Scratch::new();
    fs::write(scratch.path("hash.ssa"), hash_rounds().unwrap()).unwrap();
    let [plain, optimized] = ["-O0", "-O2"].map(|level| {
        let ran = scratch.run(scratch.mplc().args([level, "--emit=asm", "hash.ssa"]), "");
        assert_eq!(ran.status, 0, "{}", ran.stderr);
        ran.stdout.matches("[rsp").count()
    });
    assert!(plain > 0 && optimized <= plain, "{optimized} stack accesses against {plain}");
}

const FACTORIAL: &str = r#"factorial: [
  n:;
  n 0 = [
    1
  ] [
    n 1 - factorial
    n *
  ] if
];
{} 0 {} [
  3 dynamic factorial 6 -
] "main" exportFunction
"#;

#[test]
#[ignore = "needs gdb"]
fn gdb_breaks_on_a_line_and_shows_the_callers() {
    let scratch = Scratch::new();
    fs::write(scratch.path("f.mpl"), FACTORIAL).unwrap();
    for (emit, file) in [("--emit=obj", "f.o"), ("--emit=asm", "f.s")] {
        let compiled =
            scratch.run(scratch.mplc().args(["-O0", "-g", emit, "f.mpl", "-o", file]), "");
        let linked = scratch.run(scratch.command("cc").args([file, "-o", "f"]), "");
        assert_eq!((compiled.status, linked.status), (0, 0), "{compiled:?} {linked:?}");
        let mut gdb = scratch.command("gdb");
        gdb.args(["-nx", "-batch", "-iex", "set debuginfod enabled off"]);
        gdb.args(["-ex", "break f.mpl:7", "-ex", "run", "-ex", "backtrace", "./f"]);
        let ran = scratch.run(&mut gdb, "");
        let frames: Vec<_> = ran.stdout.lines().filter(|line| line.starts_with('#')).collect();
        let [inner, middle, .., outer] = frames[..] else { panic!("{ran:?}") };
        assert!(inner.contains("factorial") && inner.ends_with("f.mpl:7"), "{ran:?}");
        assert!(middle.contains("factorial") && middle.ends_with("f.mpl:6"), "{ran:?}");
        assert!(outer.contains(" main ") && outer.contains("f.mpl:"), "{ran:?}");
    }
}
