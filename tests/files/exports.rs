//! Runs a test program through `--emit=llvm` and `--emit=mlir`. These tests need LLVM's tools, so
//! they are ignored unless `.ci/exports` asks for them. Our own reader of LLVM IR needs none.

use std::path::Path;

use libtest_mimic::Trial;

use crate::{Case, Checked};

pub fn trial(name: &str, path: &Path) -> Trial {
    let path = path.to_owned();
    let check = move || Ok(Case::read(path)?.check_exports()?);
    Trial::test(format!("exported/{name}"), check).with_ignored_flag(true)
}

impl Case {
    /// LLVM gets the front end's output, which it optimizes with all that the export promises.
    /// MLIR gets the optimizer's, which has the operations that no front end makes. A program in
    /// IR text is about the IR itself, and takes both routes at both levels.
    fn check_exports(&self) -> Checked {
        if !self.expected.errors.is_empty() {
            return Ok(());
        }
        let thorough = self.path.extension() == Some("ssa".as_ref());
        self.through_llvm("-O0", "-O2")?;
        self.through_mlir("-O2", "-O0")?;
        if thorough {
            self.through_llvm("-O2", "-O0")?;
            self.through_mlir("-O0", "-O2")?;
            self.compile("-O0", "dot", "program.dot")?;
            self.tool("dot -Tsvg program.dot")?;
        }
        Ok(())
    }

    fn through_llvm(&self, ours: &str, theirs: &str) -> Checked {
        self.compile(ours, "llvm", "program.ll")?;
        self.through_clang(theirs).map_err(|fault| format!("LLVM from {ours}: {fault}"))
    }

    fn through_mlir(&self, ours: &str, theirs: &str) -> Checked {
        self.compile(ours, "mlir", "program.mlir")?;
        self.tool("mlir-opt-19 --convert-to-llvm program.mlir -o lowered.mlir")?;
        self.tool("mlir-translate-19 --mlir-to-llvmir lowered.mlir -o program.ll")?;
        self.through_clang(theirs).map_err(|fault| format!("MLIR from {ours}: {fault}"))?;
        self.through_reader(theirs).map_err(|fault| format!("MLIR from {ours}, read back: {fault}"))
    }

    pub fn read_export_back(&self) -> Checked {
        self.compile("-O2", "llvm", "program.ll")?;
        self.through_reader("-O0")
    }

    fn through_reader(&self, level: &str) -> Checked {
        let args = [level, "--verify-each", "--emit=obj", "program.ll"];
        self.succeed(self.scratch.mplc().args(args))?;
        if self.runs_natively() { self.link_and_run("program.o") } else { Ok(()) }
    }

    fn through_clang(&self, level: &str) -> Checked {
        let clang = "clang-19 -fverify-intermediate-code -Wno-override-module";
        self.tool(&format!("{clang} {level} -c program.ll"))?;
        if !self.runs_natively() {
            return Ok(());
        }
        self.tool("cc program.o -o program -lm")?;
        // Without optimization clang makes frames several times as large as ours.
        let with_more_stack = r#"ulimit -s 65536 && exec ./program "$@""#;
        self.check_run(self.scratch.command("sh").args(["-c", with_more_stack, "sh"]), "")
    }

    fn tool(&self, line: &str) -> Checked {
        let (program, args) = line.split_once(' ').unwrap();
        self.succeed(self.scratch.command(program).args(args.split(' '))).map(drop)
    }
}
