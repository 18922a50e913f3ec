//! Runs the files in `tests/selection`, whose comments say what each function must compile to.
//!
//! A comment applies to the function below it. `# has: TEXT` must match an instruction, later than
//! the one that the `has` before it matched. `# lacks: TEXT` must match none. A pattern matches
//! from the start of an instruction, and `_` in it stands for any text. `# cpu: v3` holds for the
//! whole file.

use mplc_backend_x86::Cpu;

use crate::support::{parse, try_build};

fn matches(pattern: &str, instruction: &str) -> bool {
    let mut pieces = pattern.split('_');
    let rest = pieces.next().and_then(|first| instruction.strip_prefix(first));
    pieces.fold(rest, |rest, piece| Some(rest?.split_once(piece)?.1)).is_some()
}

/// Adds to `faults` what the function `name` gets wrong.
fn check_function(assembly: &str, name: &str, comments: &[&str], faults: &mut String) {
    let body =
        assembly.split_once(&format!("\n{name}:\n")).unwrap().1.split_once(".size").unwrap().0;
    let mut remaining = body.lines().map(str::trim);
    let mut checked = 0;
    for comment in comments {
        if let Some(pattern) = comment.strip_prefix("# has: ") {
            if !remaining.any(|line| matches(pattern, line)) {
                return *faults += &format!("{name} lacks `{pattern}`:\n{body}\n");
            }
            checked += 1;
        } else if let Some(pattern) = comment.strip_prefix("# lacks: ") {
            if body.lines().any(|line| matches(pattern, line.trim())) {
                return *faults += &format!("{name} has `{pattern}`:\n{body}\n");
            }
            checked += 1;
        }
    }
    assert!(checked > 0, "nothing is said about {name}");
}

#[test]
fn each_function_compiles_to_what_its_comments_say() {
    let mut faults = String::new();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/selection")).unwrap()
    {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap();
        let cpu = if text.contains("# cpu: v3") { Cpu::X86_64V3 } else { Cpu::X86_64 };
        let assembly = try_build(&parse(&text), cpu).unwrap().assembly();
        let mut comments = Vec::new();
        for line in text.lines() {
            if let Some(header) = line.strip_prefix("function @") {
                check_function(
                    &assembly,
                    header.split_once('(').unwrap().0,
                    &comments,
                    &mut faults,
                );
                comments.clear();
            } else {
                comments.push(line);
            }
        }
    }
    assert!(faults.is_empty(), "{faults}");
}
