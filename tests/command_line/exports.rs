//! The text of `--emit=llvm|mlir|dot`. `files/exports.rs` runs whole programs through the first two.

use std::fs;

use mplc_test_support::Scratch;

fn export(kind: &str, program: &str) -> String {
    let scratch = Scratch::new();
    let ran = scratch.run(scratch.mplc().args(["-O0", "--lang=ssa", "--emit", kind, "-"]), program);
    assert_eq!(ran.status, 0, "{}", ran.stderr);
    ran.stdout
}

fn succeed(scratch: &Scratch, program: &str, args: &[&str]) -> String {
    let ran = scratch.run(scratch.command(program).args(args), "");
    assert_eq!(ran.status, 0, "{}", ran.stderr);
    ran.stdout
}

fn binary(operation: &str) -> String {
    format!("export function @f(i32 a, i32 b) -> i32 {{\nb0:\n r = {operation}\n return r\n}}")
}

#[test]
fn only_a_division_that_can_trap_is_guarded() {
    let cases = [
        ("udiv i32 a, b", true),
        ("srem i32 a, 0", true),
        ("sdiv i32 a, -1", true),
        ("udiv i32 a, -1", false),
        ("srem i32 a, 10", false),
    ];
    for kind in ["llvm", "mlir"] {
        for (division, guarded) in cases {
            let text = export(kind, &binary(division));
            assert_eq!(text.contains("guard_division"), guarded, "{text}");
        }
    }
}

#[test]
fn a_known_shift_count_is_reduced_in_place() {
    assert!(export("llvm", &binary("shl i32 a, 33")).contains("= shl i32 %v0, 1\n"));
}

#[test]
fn a_graph_has_each_block_and_edge_and_keeps_names_as_text() {
    let program = r#"
function @"\"&lt;"(i1 c) {
  cell = slot size 1 align 1
entry:
  store i8 cell, 0
  branch c, entry2, entry2
entry2:
  return
dead:
  jump entry2
}"#;
    let graph = export("dot", program);
    for line in [
        r#"label="function @\"\\\"&amp;lt;\"(i1 v0)\l  s0 = slot size 1 align 1\l";"#,
        r#"f0_b0 [label="b0:\l  store i8 s0, 0\l  branch v0, b1, b1\l"];"#,
        r#"f0_b0 -> f0_b1 [label="true"];"#,
        r#"f0_b0 -> f0_b1 [label="false"];"#,
        r#"f0_b2 -> f0_b1 [label=""];"#,
    ] {
        assert!(graph.contains(line), "{line} is not in\n{graph}");
    }
}

#[test]
#[ignore = "needs clang-19"]
fn llvm_keeps_a_loop_that_never_ends() {
    let scratch = Scratch::new();
    let program = "export function @f() {\nb0:\n jump b1\nb1:\n jump b1\n}";
    fs::write(scratch.path("f.ll"), export("llvm", program)).unwrap();
    assert!(succeed(&scratch, "clang-19", &["-O2", "-S", "f.ll", "-o", "-"]).contains("jmp"));
}

#[test]
#[ignore = "needs clang-19 and mlir-19-tools"]
fn structs_cross_between_an_export_and_c_by_value() {
    let scratch = Scratch::new();
    let [mpl, c] =
        ["mpl", "c"].map(|it| format!("{}/tests/native/structs.{it}", env!("CARGO_MANIFEST_DIR")));
    let mplc = env!("CARGO_BIN_EXE_mplc");
    succeed(&scratch, mplc, &["-O0", "--emit=llvm", &mpl, "-o", "direct.ll"]);
    succeed(&scratch, mplc, &["-O0", "--emit=mlir", &mpl, "-o", "a.mlir"]);
    succeed(&scratch, "mlir-opt-19", &["--convert-to-llvm", "a.mlir", "-o", "b.mlir"]);
    succeed(&scratch, "mlir-translate-19", &["--mlir-to-llvmir", "b.mlir", "-o", "lowered.ll"]);
    for module in ["direct.ll", "lowered.ll"] {
        succeed(&scratch, "clang-19", &["-O2", module, &c]);
        let output = succeed(&scratch, scratch.path("a.out").to_str().unwrap(), &[]);
        assert_eq!(output, "2 4 6 | 3 5 7 | -8 4.5 | 11 12 13 | 66\n");
    }
}
