//! IR text that a generator writes line by line, with its source of random choices.

use std::fmt::Write;

use fastrand::Rng;

pub struct Script {
    pub random: Rng,
    pub text: String,
    names: usize,
}

impl Script {
    pub fn new(random: Rng) -> Self {
        Self { random, text: String::new(), names: 0 }
    }
}

/// A generator that has a script.
pub trait Scribe {
    fn script(&mut self) -> &mut Script;

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.script().random.usize(..choices.len())]
    }

    fn line(&mut self, line: String) {
        writeln!(self.script().text, "{line}").unwrap();
    }

    /// A name that is new in the whole program.
    fn name(&mut self) -> String {
        self.script().names += 1;
        format!("t{}", self.script().names)
    }

    /// Writes an instruction, and returns the name of its value.
    fn value(&mut self, inst: String) -> String {
        let name = self.name();
        self.line(format!("{name} = {inst}"));
        name
    }
}
