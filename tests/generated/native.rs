//! Runs many programs as one executable, since linking and starting cost more than compiling.
//!
//! Each `main` is renamed. A C driver calls them in order, and ends each output with a zero byte.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use mplc_ir::Module;

use crate::worker::MOST_OUTPUT;

const DRIVER: &str = "
int printf(const char *, ...), fflush(void *);
unsigned alarm(unsigned);
int main(void) {
    for (unsigned i = 0; i < sizeof entries / sizeof *entries; i++) {
        alarm(10);
        entries[i]();
        printf(\"%c\", 0);
        fflush(0);
    }
}
";

pub struct Executable<'a> {
    folder: &'a Path,
    entries: Vec<String>,
    c: String,
}

impl<'a> Executable<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, entries: Vec::new(), c: String::new() }
    }

    pub fn add(
        &mut self,
        mut module: Module,
        compile: impl FnOnce(&Module) -> Result<Vec<u8>, String>,
    ) -> Result<(), String> {
        let (main, entry) =
            (module.main().ok_or("no `main`")?, format!("entry{}", self.entries.len()));
        module.symbols[main].name.clone_from(&entry);
        fs::write(self.folder.join(format!("{entry}.o")), compile(&module)?).unwrap();
        self.add_c(&format!("int {entry}(void);\n"));
        self.entries.push(entry);
        Ok(())
    }

    pub fn add_c(&mut self, code: &str) {
        self.c += code;
    }

    pub fn start(self) -> Result<Running, String> {
        let table = format!("int (*entries[])(void) = {{{}}};", self.entries.join(", "));
        fs::write(self.folder.join("driver.c"), self.c + &table + DRIVER).unwrap();
        let mut cc = Command::new("cc");
        cc.args(["-O0", "-w", "-pipe", "driver.c"]).current_dir(self.folder);
        cc.args(self.entries.iter().map(|entry| format!("{entry}.o"))).arg("-lm");
        let linked = cc.output().map_err(|error| format!("cannot run cc: {error}"))?;
        if !linked.status.success() {
            return Err(String::from_utf8_lossy(&linked.stderr).into());
        }
        let mut program = Command::new(self.folder.join("a.out"));
        let mut child = program.current_dir(self.folder).stdout(Stdio::piped()).spawn().unwrap();
        Ok(Running { output: BufReader::new(child.stdout.take().unwrap()), child })
    }
}

pub struct Running {
    child: Child,
    output: BufReader<ChildStdout>,
}

impl Running {
    /// What the next program prints.
    pub fn next_output(&mut self) -> Result<String, String> {
        let mut bytes = Vec::new();
        let length =
            self.output.by_ref().take(MOST_OUTPUT as u64).read_until(0, &mut bytes).unwrap();
        match bytes.pop() {
            Some(0) => Ok(String::from_utf8_lossy(&bytes).into()),
            _ if length == MOST_OUTPUT => Err("the output does not end".into()),
            _ => Err(format!("the program ends with {}", self.child.wait().unwrap())),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
    }
}
