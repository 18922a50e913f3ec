//! Runs many programs as one executable, since linking and starting cost more than compiling.
//!
//! Each `main` is renamed. A C driver calls them in order, each in a child process, so that a program
//! may exit or spoil its memory. It adds how the child ended, and then a zero byte.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use mplc_generators::ARGUMENT;
use mplc_ir::Module;

use crate::worker::MOST_OUTPUT;

/// The stack is limited to 1 MiB, so that a recursion need not be slow to come near its end.
const DRIVER: &str = r#"
int printf(const char *, ...), fflush(void *), fork(void), wait(int *);
int getrlimit(int, unsigned long *), setrlimit(int, unsigned long *);
unsigned alarm(unsigned);
void exit(int);
int main(int argc, char **argv) {
    enum { RLIMIT_STACK = 3 };
    unsigned long limits[2];
    getrlimit(RLIMIT_STACK, limits);
    limits[0] = 1 << 20;
    setrlimit(RLIMIT_STACK, limits);
    for (unsigned i = 0; i < sizeof entries / sizeof *entries; i++) {
        int status;
        if (fork() == 0) {
            alarm(10);
            exit(entries[i](argc, argv));
        }
        if (wait(&status) < 0) return 1;
        if (status & 127) printf(" signal=%d", status & 127);
        else if (status) printf(" status=%d", status >> 8);
        printf("%c", 0);
        fflush(0);
    }
}
"#;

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
        self.add_c(&format!("int {entry}(int, char **);\n"));
        self.entries.push(entry);
        Ok(())
    }

    pub fn add_c(&mut self, code: &str) {
        self.c += code;
    }

    pub fn start(self) -> Result<Running, String> {
        let table = format!("int (*entries[])(int, char **) = {{{}}};", self.entries.join(", "));
        fs::write(self.folder.join("driver.c"), self.c + &table + DRIVER).unwrap();
        let mut cc = Command::new("cc");
        cc.args(["-O0", "-w", "-pipe", "driver.c"]).current_dir(self.folder);
        cc.args(self.entries.iter().map(|entry| format!("{entry}.o"))).arg("-lm");
        let linked = cc.output().map_err(|error| format!("cannot run cc: {error}"))?;
        if !linked.status.success() {
            return Err(String::from_utf8_lossy(&linked.stderr).into());
        }
        let mut program = Command::new(self.folder.join("a.out"));
        program.arg(ARGUMENT).current_dir(self.folder);
        let mut child = program.stdout(Stdio::piped()).spawn().unwrap();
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
            Some(0) => {
                let output = String::from_utf8_lossy(&bytes);
                match output.rsplit_once(" signal=") {
                    Some((_, signal)) => Err(format!("the program dies of signal {signal}")),
                    None => Ok(output.into()),
                }
            }
            _ if length == MOST_OUTPUT => Err("the output does not end".into()),
            _ => Err(format!("the driver ends with {}", self.child.wait().unwrap())),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
    }
}
