//! Tables for unwinders and debuggers, encoded by `gimli`.
//!
//! They refer to code by its offset in `.text`, and to each other, so each comes with the
//! relocations that it needs.

mod lines;
mod unwind;

use gimli::LittleEndian;
use gimli::write::{Address, EndianVec, RelocateWriter, Relocation};

pub use self::lines::{debug_sections, source_lines};
pub use self::unwind::{Rule, eh_frame, rules};

/// The contents of one section. Every symbol in its relocations is the start of `.text`.
#[derive(Clone)]
pub struct Encoded {
    pub bytes: EndianVec<LittleEndian>,
    pub relocations: Vec<Relocation>,
}

impl Default for Encoded {
    fn default() -> Self {
        Self { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() }
    }
}

impl RelocateWriter for Encoded {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

fn code_address(offset: usize) -> Address {
    Address::Symbol { symbol: 0, addend: offset as i64 }
}
