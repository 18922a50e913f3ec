//! Source as editors save it: the same result, or a message that names the cause.

use std::fs;

use mplc_test_support::Scratch;

use crate::{assert_fails, mplc};

const PROGRAM: &str = "# Café\n\"scale\" use\n\"é\n\" textSize printStack _:;\n\
    {x: 0;} 0 {} [\n  scale\n] \"f\" exportFunction\n";
const MODULE: &str = "# Café\nscale: [\n  77 *\n];\n";
const RULES: &str = "# Café\nuntrue: (mul x 77)\n  => (neg x)\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
}

const WAYS_OF_SAVING: [fn(&str) -> Vec<u8>; 8] = [
    |text| text.into(),
    |text| format!("\u{feff}{text}").into(),
    |text| utf16(&text.replace('\n', "\r\n"), u16::to_le_bytes),
    |text| utf16(text, u16::to_be_bytes),
    |text| text.replace('\n', "\r\n").into(),
    |text| text.replace('\n', "\r").into(),
    |text| text.replace(' ', "\t").into(),
    |text| text.trim_end().into(),
];

#[test]
fn a_program_its_module_and_its_rules_mean_the_same_however_they_are_saved() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("My Files")).unwrap();
    let [program, module, rules] = ["My Files/A b.MPL", "My Files/scale.MPL", "My Files/a b.RULES"];
    let results = WAYS_OF_SAVING.map(|save| {
        for (name, text) in [(program, PROGRAM), (module, MODULE), (rules, RULES)] {
            fs::write(scratch.path(name), save(text)).unwrap();
        }
        let ran = scratch.run(scratch.mplc().args(["--emit=ir", "--rules", rules, program]), "");
        assert!(ran.stdout.contains("neg i32") && ran.stderr.starts_with('3'), "{ran:?}");
        (ran.stdout, ran.stderr)
    });
    assert!(results.iter().all(|result| *result == results[0]), "{results:?}");
}

#[test]
fn columns_count_characters_however_the_file_is_saved() {
    let scratch = Scratch::new();
    for save in WAYS_OF_SAVING {
        fs::write(scratch.path("a.mpl"), save("# é\n\"é𝄞\" unheardOf\n")).unwrap();
        assert_fails(&mplc(&scratch, "a.mpl"), 1, "a.mpl:2:6");
    }
}

#[test]
fn a_legacy_code_page_is_named_in_the_file_that_has_it() {
    let scratch = Scratch::new();
    fs::write(scratch.path("a.mpl"), "\"old\" use").unwrap();
    fs::write(scratch.path("old.mpl"), b"# \xe9\n\"#caf\xe9\"").unwrap();
    fs::write(scratch.path("old.rules"), b"# \xe9\nr: ca\xe9").unwrap();
    for (args, place) in
        [("a.mpl", "old.mpl:2:6"), ("rules list --rules old.rules", "old.rules:2:6")]
    {
        let ran = mplc(&scratch, args);
        assert_fails(&ran, 1, place);
        assert_fails(&ran, 1, "save the file as UTF-8");
    }
}

#[test]
fn a_legacy_code_page_is_accepted_in_a_comment_and_nowhere_else() {
    let scratch = Scratch::new();
    // Each `~` stands for a byte that is not UTF-8. The second text has one in a literal.
    let save = |name, text: &str| {
        let bytes = text.bytes().map(|byte| if byte == b'~' { 0xe9 } else { byte });
        fs::write(scratch.path(name), Vec::from_iter(bytes)).unwrap();
    };
    save("old.mpl", "seven: [7]; # ~t~");
    for (name, commented, quoted, place) in [
        ("a.mpl", "\"old\" use # \"~\r\nseven _:;#~", "#~\r\n«# ~» _:;", "2:4"),
        ("a.bril", "@main { c: char = const '#'; } # ~~", "@main { c: char = const '~'; }", "1:26"),
        ("a.ssa", "constant @c = \"#\\\"\" # ~", "constant @c = \"\\\"#~\"", "1:19"),
        ("a.pan", "1 « « ~ » ~ » .", "« ~ » \"«~»\"", "1:9"),
        ("a.sof", "#* ~\n~ *# 1 writeln # ~", "#* ~ *# \"#~\"", "1:11"),
    ] {
        save(name, commented);
        let ran = mplc(&scratch, &format!("--emit=ir {name}"));
        assert_eq!((ran.status, &*ran.stderr), (0, ""), "{name}");
        save(name, quoted);
        let ran = mplc(&scratch, &format!("--emit=ir {name}"));
        assert_fails(&ran, 1, &format!("{name}:{place}"));
        assert_fails(&ran, 1, "the byte 0xe9 is not valid UTF-8 here");
    }
    save("a.rules", "# ~\nr: (add x 0) => x # ~\n");
    assert_eq!(mplc(&scratch, "rules list --rules a.rules").status, 0);
}

#[test]
fn characters_from_a_word_processor_are_named_in_every_language() {
    let scratch = Scratch::new();
    for (args, text, cause) in [
        ("a.mpl", "1\u{a0}2", "no-break space"),
        ("a.mpl", "“text”", "curly quote"),
        ("a.bril", "@main {\n  x: char = const ‘a’;\n}", "curly quote"),
        ("a.ssa", "variable\u{a0}@v size 8", "no-break space"),
        ("a.ssa", "constant @c = “a”", "curly quote"),
        ("rules list --rules a.rules", "r:\u{a0}(add x 0) => x", "no-break space"),
        ("rules list --rules a.rules", "r: (add x\u{a0}0) => x", "no-break space"),
        ("rules list --rules a.rules", "r: (add x 0) =>\u{a0}x", "no-break space"),
        ("rules list --rules a.rules", "r: (and x −1) => x", "typographic dash"),
    ] {
        fs::write(scratch.path(args.rsplit(' ').next().unwrap()), text).unwrap();
        assert_fails(&mplc(&scratch, args), 1, cause);
    }
}

#[test]
fn bril_takes_a_no_break_space_for_a_space() {
    let scratch = Scratch::new();
    fs::write(scratch.path("a.bril"), "@main { x: int = const\u{a0}7; print\u{a0}x; }").unwrap();
    assert_eq!(mplc(&scratch, "run --interpret a.bril").stdout, "7\n");
}
