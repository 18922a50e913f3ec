//! The object file: ELF, with DWARF tables for unwinders and debuggers.

pub mod dwarf;
pub mod elf;
