//! Builds and runs programs from IR and C.

use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::atomic::{AtomicUsize, Ordering};

use mplc_backend_x86::{Cpu, Options, Program, compile};
use mplc_ir::{Diagnostic, Module, Sources};

const C_HEADERS: &str = "#include <stdint.h>\n#include <stdio.h>\n#include <stdlib.h>\n\
                         #include <string.h>\n#include <sys/mman.h>\n";

pub fn parse(text: &str) -> Module {
    let mut sources = Sources::default();
    let file = sources.add("test.ssa", text);
    mplc_ir::parse(&sources, file).unwrap_or_else(|error| {
        panic!("{:?}: {}", sources.locate(error.span.start).map(|at| at.line), error.message)
    })
}

pub fn try_build(module: &Module, cpu: Cpu) -> Result<Program, Diagnostic> {
    mplc_ir::verify(module).unwrap();
    let mut options = Options::default();
    (options.cpu, options.verify, options.tail_calls) = (cpu, true, true);
    options.merge_tails = true;
    compile(module, &Sources::default(), &options)
}

pub fn build(text: &str) -> Program {
    try_build(&parse(text), Cpu::X86_64).unwrap()
}

/// A folder for one test's files, removed unless the test fails.
pub struct Folder(PathBuf);

impl Folder {
    pub fn new() -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        std::fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.join(name), contents).unwrap();
    }

    pub fn write_c(&self, name: &str, code: &str) {
        self.write(name, format!("{C_HEADERS}{code}"));
    }

    /// Runs `cc`, with the linker's warnings as errors.
    pub fn cc(&self, args: &[&str]) {
        let mut command = Command::new("cc");
        let output =
            command.args(args).arg("-Wl,--fatal-warnings").current_dir(&self.0).output().unwrap();
        assert!(
            output.status.success(),
            "cc {args:?}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }

    /// Runs `a.out`.
    pub fn execute(&self) -> Output {
        let mut command = Command::new(self.0.join("a.out"));
        command.env("LD_LIBRARY_PATH", &self.0).current_dir(&self.0).output().unwrap()
    }

    /// What `a.out` prints. It must succeed.
    pub fn output(&self) -> String {
        let output = self.execute();
        assert!(output.status.success(), "{} in {}", output.status, self.0.display());
        String::from_utf8(output.stdout).unwrap()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            std::fs::remove_dir_all(&self.0).unwrap();
        }
    }
}

/// What `program` prints when linked with the C code: the same from its object and its assembly.
pub fn run_in(folder: &Folder, program: &Program, c: &str) -> String {
    folder.write("program.o", program.object());
    folder.write("program.s", program.assembly());
    folder.write_c("main.c", c);
    folder.cc(&["-c", "-fPIE", "main.c"]);
    let [from_object, from_text] = ["program.o", "program.s"].map(|input| {
        folder.cc(&["-pie", "main.o", input, "-lm", "-pthread"]);
        folder.output()
    });
    assert!(from_object == from_text, "the object and the assembly disagree");
    from_object
}

pub fn run(ir: &str, c: &str) -> String {
    run_in(&Folder::new(), &build(ir), c)
}

/// Like [`run`], for each level of processor that this machine has. All must print the same.
pub fn run_on_each_cpu(ir: &str, c: &str) -> String {
    let baseline = run(ir, c);
    if Cpu::native() != Cpu::X86_64 {
        let native = try_build(&parse(ir), Cpu::native()).unwrap();
        assert_eq!(run_in(&Folder::new(), &native, c), baseline);
    }
    baseline
}

/// An import of each intrinsic.
pub fn intrinsics() -> String {
    let mut module = Module::default();
    mplc_ir::runtime::Intrinsic::all().for_each(|intrinsic| _ = intrinsic.declare(&mut module));
    mplc_ir::print(&module)
}

/// One line for each number below `count`.
pub fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

/// One item for each number below `count`, with commas in between.
pub fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(", ")
}
