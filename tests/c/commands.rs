//! That each command of mplc takes C, and shows its lines.

use crate::Folder;

type Check = fn(&Folder);

pub const CHECKS: [(&str, Check); 7] = [
    ("run", run),
    ("diagnostics", diagnostics),
    ("positions", positions),
    ("dep-file", dep_file),
    ("bench", bench),
    ("reduce", reduce),
    ("avx", avx),
];

/// Writes `sum.c`, which needs `-I include`, and gives `sum.ll` with debug information.
fn write_sum(folder: &Folder) {
    folder.output("mkdir include && echo '#define STEP 3' >include/step.h");
    folder.write(
        "sum.c",
        r#"#include <stdio.h>
#include "step.h"
static int scaled(int x) { return x * STEP; }
int main(int argc, char **argv) {
  int sum = 0;
  for (int i = 0; i < 10 * argc; i++) sum += scaled(i);
  printf("%d\n", sum);
}
// ARGS: one
"#,
    );
    folder.output("clang-19 -g -O2 -Xclang -disable-llvm-passes -S -emit-llvm -I include sum.c");
}

fn run(folder: &Folder) {
    write_sum(folder);
    for input in
        ["-I include sum.c", "sum.ll", "-I include --lang=c - <sum.c", "--lang=ll - <sum.ll"]
    {
        for command in ["run", "run --interpret", "run --interpret -O0"] {
            assert_eq!(folder.output(&format!("mplc {command} {input}")), "135\n");
        }
    }
    folder.write(
        "d.c",
        "#include <assert.h>\nint main(void) { assert(0); return EMPTY ONE + F(2); }",
    );
    assert_eq!(folder.run("mplc run -ndebug -D EMPTY= -D ONE -D 'F(x)=x*3' d.c").status, 7);
}

#[track_caller]
fn assert_says(folder: &Folder, line: &str, status: i32, pieces: &[&str]) {
    let ran = folder.run(line);
    assert!(ran.status == status && pieces.iter().all(|it| ran.stderr.contains(it)), "{ran:?}");
}

fn diagnostics(folder: &Folder) {
    folder.write("bad.c", "int main(void) {\n  return missing;\n}\n");
    assert_says(folder, "mplc bad.c", 1, &["bad.c:2:10", "undeclared identifier"]);
    assert_says(folder, "mplc --lang=c - <bad.c", 1, &["<stdin>:2:10"]);
    folder.output("mkdir in && echo >in/near.h");
    folder.output(r#"echo '#include "near.h"' | cat - bad.c | iconv -t UTF-16 >in/wide.c"#);
    assert_says(folder, "mplc in/wide.c", 1, &["in/wide.c:3:10", "undeclared identifier"]);
    folder.write("odd.c", "int main(void) {\n  1 == 2;\n}\n");
    assert_says(folder, "mplc odd.c", 0, &["warning", "odd.c:2:"]);
    folder.write("asm.c", "int main(void) {\n  __asm__(\"nop\");\n}\n");
    assert_says(folder, "mplc asm.c", 1, &["inline assembly", "asm.c:2:3"]);
    folder.write("null.c", "int main(int argc, char **argv) {\n  return *argv[argc];\n}\n");
    assert_says(folder, "! mplc run --interpret null.c", 0, &["null.c:2:"]);
    assert_says(
        folder,
        "clang-19 -w -c -emit-llvm odd.c && mplc odd.bc",
        1,
        &["bitcode", "llvm-dis"],
    );
}

fn positions(folder: &Folder) {
    write_sum(folder);
    assert_says(folder, "mplc --remarks -I include --lang=c - <sum.c", 0, &["<stdin>:6:"]);
    for input in ["-I include sum.c", "sum.ll"] {
        assert_says(folder, &format!("mplc --remarks {input}"), 0, &["sum.c:6:"]);
        let lines =
            folder.output(&format!("mplc -g -O0 {input} && readelf --debug-dump=decodedline sum"));
        let is_seventh = |row: &str| row.split_whitespace().take(2).eq(["sum.c", "7"]);
        assert!(lines.lines().any(is_seventh), "{lines}");
        let page = folder.output(&format!("mplc explore {input} && cat sum.html"));
        assert!(page.contains(r#"[" ","STEP","name"],["",";","name"]"#));
    }
}

fn dep_file(folder: &Folder) {
    write_sum(folder);
    let rule = folder.output("mplc -I include --emit=obj --dep-file sum.d sum.c && cat sum.d");
    assert!(rule.starts_with("sum.o: sum.c include/step.h"), "{rule}");
    assert_eq!(folder.run("mplc -I include sum.c -o include/step.h").status, 2);
}

fn bench(folder: &Folder) {
    write_sum(folder);
    let report = folder.output("cp include/step.h . && mplc bench sum.c sum.ll");
    assert!(report.contains("sum.c") && report.contains("sum.ll"), "{report}");
}

fn reduce(folder: &Folder) {
    write_sum(folder);
    for input in ["-I include sum.c", "sum.ll"] {
        let reduced = folder.output(&format!("mplc reduce {input} -o - -- grep -q 'mul i32'"));
        assert!(reduced.contains("mul i32") && !reduced.contains("printf"), "{reduced}");
    }
}

/// Within a file, the vectors of AVX can be passed in any way.
fn avx(folder: &Folder) {
    folder.write(
        "a.c",
        "typedef int ints __attribute__((vector_size(32)));
STORAGE ints twice(ints x) { return x + x; }
int main(void) { return twice((ints){1, 2, 3, 4, 5, 6, 7, 8})[7]; }",
    );
    let line =
        |storage| format!("clang-19 -mavx -DSTORAGE={storage} -S -emit-llvm a.c && mplc run a.ll");
    assert_says(folder, &line("static"), 16, &[]);
    assert_says(folder, &line("extern"), 1, &["AVX registers"]);
}
