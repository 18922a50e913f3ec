//! `--print-analysis`. Each analysis has a file in `analyses/`, which ends with what is printed.

use std::fs;
use std::path::Path;

use mplc_opt::Analysis;
use mplc_test_support::Scratch;

fn check(name: &str) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/command_line/analyses");
    let (path, scratch) = (folder.join(name).with_extension("ssa"), Scratch::new());
    let text = fs::read_to_string(&path).unwrap();
    let (_, comments) = text.split_once("# --- printed\n").unwrap();
    let expected = comments.lines().map(|line| line.strip_prefix("# ").unwrap());

    let options = ["-O0", "--emit=obj", "--print-analysis", name];
    let ran = scratch.run(scratch.mplc().args(options).arg(&path), "");
    assert_eq!((ran.status, ran.stdout.as_str()), (0, ""), "{ran:?}");
    assert!(ran.stderr.lines().filter(|line| !line.is_empty()).eq(expected), "{}", ran.stderr);
}

macro_rules! file_tests {
    ($($test:ident)*) => {
        $(#[test]
        fn $test() {
            check(&stringify!($test).replace('_', "-"));
        })*

        #[test]
        fn every_analysis_has_a_file_test() {
            let names = Analysis::ALL.iter().map(|it| it.name().replace('-', "_"));
            assert_eq!(Vec::from_iter(names), [$(stringify!($test)),*]);
        }
    };
}

file_tests!(dominators frontiers post_dominators loops liveness ranges alias calls scev);

#[test]
fn the_final_ir_is_what_is_analysed() {
    let scratch = Scratch::new();
    let program = "export function @f() {\na:\n jump b\nb:\n return\nunreached:\n jump b\n}";
    let printed = |level| {
        let options = [level, "--emit=obj", "--print-analysis=dominators,loops", "--lang=ssa", "-"];
        scratch.run(scratch.mplc().args(options), program).stderr
    };
    assert_eq!(printed("-O0"), "# dominators of @f\nb0: none\nb1: b0\n\n# loops of @f\n\n");
    assert_eq!(printed("-O1"), "# dominators of @f\nb0: none\n\n# loops of @f\n\n");
}
