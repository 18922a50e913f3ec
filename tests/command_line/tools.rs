//! How mplc fits in with shells, terminals, editors and `make`.

use std::fs::{self, File};
use std::io::Read;
use std::os::fd::FromRawFd;
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::{assert_fails, files, mplc, scratch};

#[test]
fn version_and_completions_are_printed() {
    let scratch = scratch();
    assert_eq!(mplc(&scratch, "--version").stdout, format!("mplc {}\n", env!("CARGO_PKG_VERSION")));
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = mplc(&scratch, &format!("completions {shell}")).stdout;
        assert!(script.contains("depth-limit") && script.contains("reduce"), "{shell}");
    }
}

/// The two ends of a new terminal: the screen, and what a program writes to.
#[allow(unsafe_code)] // The standard library cannot make one.
fn terminal() -> (File, File) {
    use std::ptr::{null, null_mut};
    let (mut screen, mut program) = (0, 0);
    // SAFETY: the last three arguments are optional, and the new descriptors have no other owner.
    unsafe {
        assert_eq!(libc::openpty(&mut screen, &mut program, null_mut(), null(), null()), 0);
        (File::from_raw_fd(screen), File::from_raw_fd(program))
    }
}

#[test]
fn errors_are_coloured_on_a_terminal_unless_it_declines() {
    let scratch = scratch();
    let is_coloured = |variable, value, args: &[&str]| {
        let (mut screen, program) = terminal();
        let mut command = scratch.mplc();
        command.env_remove("NO_COLOR").env("TERM", "xterm").env(variable, value);
        assert_eq!(
            command.arg("no.mpl").args(args).stderr(program).status().unwrap().code(),
            Some(1)
        );
        let mut shown = [0; 4096];
        let length = screen.read(&mut shown).unwrap();
        shown[..length].contains(&0x1b)
    };
    assert!(is_coloured("TERM", "xterm", &[]));
    assert!(!is_coloured("NO_COLOR", "1", &[]));
    assert!(!is_coloured("TERM", "dumb", &[]));
    assert!(!is_coloured("TERM", "xterm", &["--error-format=json"]));
}

#[test]
fn each_kind_of_error_is_one_line_of_json() {
    let scratch = scratch();
    let error = |args: &str, status| {
        let ran = mplc(&scratch, &format!("{args} --error-format=json"));
        assert_eq!((ran.status, ran.stderr.lines().count()), (status, 1), "{ran:?}");
        serde_json::from_str::<Value>(&ran.stderr).unwrap()
    };
    fs::write(scratch.path("a.mpl"), "f: [\"é\" nothing];\nf").unwrap();
    let placed = error("a.mpl", 1);
    let place = json!({"file": "a.mpl", "line": 1, "column": 9, "end_line": 1, "end_column": 16});
    assert_eq!((&placed["severity"], &placed["location"]), (&json!("error"), &place));
    assert_eq!(placed["notes"][0]["location"]["line"], 2);
    assert_eq!(placed["rendered"], mplc(&scratch, "a.mpl").stderr.trim_end());
    assert_eq!(error("run a.mpl", 1), placed);
    assert_eq!(error("rules list --rules missing", 1)["location"], Value::Null);
    assert_eq!(error("--what", 2)["message"], "unexpected argument '--what' found");
}

#[test]
fn the_dependency_file_lists_modules_and_rules_but_not_the_library() {
    let scratch = scratch();
    fs::create_dir(scratch.path("a b$#:%")).unwrap();
    fs::write(scratch.path("a b$#:%/m.mpl"), "\"control\" use").unwrap();
    fs::write(scratch.path("a.mpl"), "\"m\" use").unwrap();
    fs::write(scratch.path("my.rules"), "").unwrap();
    let args = "--emit=obj --rules my.rules --dep-file a.d a.mpl -I".split(' ');
    assert_eq!(scratch.run(scratch.mplc().args(args).arg("a b$#:%"), "").status, 0);
    let expected = r"a.o: a.mpl a\ b$$\#\:%/m.mpl my.rules
a\ b$$\#\:\%/m.mpl:
my.rules:
";
    assert_eq!(fs::read_to_string(scratch.path("a.d")).unwrap(), expected);
}

#[test]
fn the_output_and_the_dependency_file_are_written_together_or_not_at_all() {
    let scratch = scratch();
    for (args, status, piece) in [
        ("--dep-file x/a.d", 1, "cannot write `x/a.d`"),
        ("--dep-file a.d -o x/a.o", 1, "cannot write `x/a.o`"),
        ("--dep-file a.d -o a;b", 1, "no reliable way"),
        ("--dep-file a.d -o -", 2, "needs an output file"),
        ("--dep-file ./double.o", 2, "the output itself"),
        ("--dep-file double.bril", 2, "overwrite"),
    ] {
        assert_fails(&mplc(&scratch, &format!("--emit=obj double.bril {args}")), status, piece);
        assert_eq!(files(&scratch), ["double.bril"]);
    }
}

#[test]
fn every_command_that_prints_is_quiet_on_a_closed_pipe_and_clear_on_a_full_disk() {
    let scratch = scratch();
    fs::write(scratch.path("a.ssa"), "export function @main() {\nb0:\n return\n}").unwrap();
    fs::write(scratch.path("empty.rules"), "").unwrap();
    for args in [
        "--emit=tokens double.bril",
        "--list-passes",
        "bench a.ssa --pipeline a=-O0 --runs 1 --builds 1 --no-count",
        "completions bash",
        "explore double.bril -o -",
        "reduce a.ssa -o - -- true",
        "rules list",
        "rules verify empty.rules",
    ] {
        let with_output = |output: Stdio| {
            let ran = scratch.mplc().args(args.split(' ')).stdout(output).output().unwrap();
            (ran.status.code().unwrap(), String::from_utf8(ran.stderr).unwrap())
        };
        // The reader ends first, so that no process that another test forks can hold the pipe open.
        let mut reader = scratch.command("true").stdin(Stdio::piped()).spawn().unwrap();
        let pipe = reader.stdin.take().unwrap();
        reader.wait().unwrap();
        assert_eq!(with_output(pipe.into()), (141, String::new()), "{args}");
        let full = File::options().write(true).open("/dev/full").unwrap();
        let message = "error: cannot write to standard output: No space left on device\n";
        assert_eq!(with_output(full.into()), (1, message.into()), "{args}");
    }
}

#[test]
fn an_interrupt_while_linking_leaves_nothing_behind() {
    let scratch = scratch();
    fs::write(scratch.path("cc"), "#!/bin/sh\nkill -TERM $PPID\n").unwrap();
    fs::set_permissions(scratch.path("cc"), fs::Permissions::from_mode(0o755)).unwrap();
    for args in ["double.bril", "run double.bril", "bench double.bril"] {
        let mut command = scratch.mplc();
        command.args(args.split(' ')).env("PATH", scratch.path("")).env("TMPDIR", scratch.path(""));
        let ran = scratch.run(&mut command, "");
        assert_eq!((ran.status, &*ran.stderr), (143, ""), "{args}");
        assert_eq!(files(&scratch), ["cc", "double.bril"]);
    }
}
