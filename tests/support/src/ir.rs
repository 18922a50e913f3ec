//! Reads and runs IR text.

use mplc_ir::interpret::{Host, Outcome, run};
use mplc_ir::{Module, Sources};

/// The module that `text` spells. It panics with the faulty line if there is none.
pub fn read(text: &str) -> Module {
    let mut sources = Sources::default();
    let file = sources.add("test.ssa", text);
    mplc_ir::parse(&sources, file).unwrap_or_else(|fault| {
        let line = sources.locate(fault.span.start).map_or(1, |place| place.line);
        panic!("{}: line {line}: {:?}", fault.message, text.lines().nth(line - 1))
    })
}

/// What a program prints, and how it ends.
pub fn interpret(module: &Module) -> (String, Outcome) {
    let mut output = Vec::new();
    let outcome = run(module, Host::new(&mut std::io::empty(), &mut output, &mut Vec::new()));
    (String::from_utf8_lossy(&output).into(), outcome)
}
