//! Writes a program as Intel-syntax text that GNU as turns into an equivalent object.

mod code;
mod names;
mod trace;

use std::fmt::{Result, Write};

use iced_x86::IntelFormatter;
use mplc_ir::{Attribute, Data, Linkage, Symbol};
use rustc_hash::FxHashMap;

use self::names::Names;
pub use self::trace::traces;
use crate::Program;
use crate::mir::Constant;
use crate::section::Section;

const BYTES_PER_LINE: usize = 48;

pub fn write(program: &Program) -> String {
    let mut listing = Listing::new(program);
    listing.program().expect("writing to a string cannot fail");
    listing.text
}

struct Listing<'a> {
    program: &'a Program,
    names: Names,
    formatter: IntelFormatter,
    /// The constants referred to so far, each with its number.
    constants: FxHashMap<Constant, usize>,
    text: String,
}

impl<'a> Listing<'a> {
    fn new(program: &'a Program) -> Self {
        Self {
            program,
            names: Names::new(&program.symbols),
            formatter: code::formatter(),
            constants: FxHashMap::default(),
            text: String::new(),
        }
    }

    fn program(&mut self) -> Result {
        let program = self.program;
        for symbol in program.symbols_in_use() {
            if let Some(name) = self.names.aliased(&program.symbols, symbol) {
                let alias = self.names.operand(symbol);
                writeln!(self.text, "    .weakref {alias}, {name}\n    .globl {name}")?;
            }
            for attribute in [Attribute::Weak, Attribute::Hidden] {
                if program.symbols.has(symbol, attribute) {
                    let name = self.defined_name(symbol);
                    writeln!(self.text, "    .{} {name}", attribute.name())?;
                }
            }
        }
        writeln!(self.text, "    .intel_syntax noprefix\n    .text")?;
        for (name, number) in program.files.iter().zip(1..) {
            write!(self.text, "    .file {number} ")?;
            self.quoted(name.as_bytes())?;
        }
        for routine in &program.routines {
            self.define(routine.symbol, "function", routine.code.alignment)?;
            self.instructions(routine)?;
            self.end(routine.symbol)?;
        }
        for section in Section::ALL {
            let globals = program.globals.iter().filter(|global| global.section == section);
            for (index, global) in globals.enumerate() {
                if index == 0 {
                    writeln!(self.text, "\n    .section {}", section.name())?;
                }
                self.define(global.symbol, "object", global.data.align as usize)?;
                self.data(&global.data)?;
                self.end(global.symbol)?;
            }
        }
        self.constants()?;
        for &(section, hook) in &program.hooks {
            let (section, hook) = (section.name(), self.names.operand(hook));
            writeln!(self.text, "\n    .section {section}\n    .balign 8\n    .quad {hook}")?;
        }
        writeln!(self.text, "\n    .section .note.GNU-stack, \"\", @progbits")
    }

    fn defined_name(&self, symbol: Symbol) -> String {
        let aliased = self.names.aliased(&self.program.symbols, symbol);
        aliased.unwrap_or_else(|| self.names.operand(symbol).to_owned())
    }

    fn define(&mut self, symbol: Symbol, kind: &str, alignment: usize) -> Result {
        let name = self.defined_name(symbol);
        writeln!(self.text, "\n    .balign {alignment}")?;
        let symbols = &self.program.symbols;
        if symbols.entries[symbol].linkage == Linkage::Export
            && !symbols.has(symbol, Attribute::Weak)
        {
            writeln!(self.text, "    .globl {name}")?;
        }
        writeln!(self.text, "    .type {name}, @{kind}\n{name}:")
    }

    fn end(&mut self, symbol: Symbol) -> Result {
        let name = self.defined_name(symbol);
        writeln!(self.text, "    .size {name}, .-{}", self.names.operand(symbol))
    }

    fn data(&mut self, data: &Data) -> Result {
        let mut written = 0;
        for &(offset, target) in &data.pointers {
            self.bytes(data, written..offset as usize)?;
            let name = self.names.operand(target);
            match data.addend(offset) {
                0 => writeln!(self.text, "    .quad {name}")?,
                addend => writeln!(self.text, "    .quad {name}{addend:+}")?,
            }
            written = offset as usize + 8;
        }
        self.bytes(data, written..data.size as usize)
    }

    fn bytes(&mut self, data: &Data, range: std::ops::Range<usize>) -> Result {
        let stored =
            &data.bytes[range.start.min(data.bytes.len())..range.end.min(data.bytes.len())];
        let length = stored.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        for line in stored[..length].chunks(BYTES_PER_LINE) {
            self.text.push_str("    .ascii ");
            self.quoted(line)?;
        }
        match range.len() - length {
            0 => Ok(()),
            zeros => writeln!(self.text, "    .zero {zeros}"),
        }
    }

    /// Ends the line with a string.
    fn quoted(&mut self, bytes: &[u8]) -> Result {
        self.text.push('"');
        for &byte in bytes {
            match byte {
                b'\n' | b' '..=b'~' if byte != b'\'' => {
                    write!(self.text, "{}", byte.escape_ascii())?
                }
                _ => write!(self.text, "\\{byte:03o}")?,
            }
        }
        writeln!(self.text, "\"")
    }

    fn constant_label(&mut self, constant: Constant) -> String {
        let next = self.constants.len();
        format!(
            "{}constant{}",
            self.names.label_prefix,
            self.constants.entry(constant).or_insert(next)
        )
    }

    fn constants(&mut self) -> Result {
        let mut constants: Vec<_> =
            self.constants.iter().map(|(&c, &number)| (number, c)).collect();
        constants.sort_unstable_by_key(|&(number, _)| number);
        if !constants.is_empty() {
            writeln!(self.text, "\n    .section .rodata")?;
        }
        for (_, constant) in constants {
            let (label, size) = (self.constant_label(constant), constant.bytes().len());
            let word = |bytes: &[u8]| {
                format!(
                    "{:#x}",
                    bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte))
                )
            };
            let words = constant.bytes().chunks(8).map(word).collect::<Vec<_>>().join(", ");
            let directive = if size == 4 { ".long" } else { ".quad" };
            writeln!(self.text, "    .balign {size}\n{label}:\n    {directive} {words}")?;
        }
        Ok(())
    }
}
