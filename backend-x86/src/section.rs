//! The sections of the output, and which of them a piece of data belongs in.

use mplc_ir::Data;

/// Read-only zeros of at least this many bytes give up their protection to stay out of the file.
const LARGE_ZEROS: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Code,
    ReadOnly,
    /// Read-only once the dynamic linker has filled in its pointers.
    Relocated,
    Writable,
    Zeroed,
    Initializers,
    Finalizers,
}

impl Section {
    pub const ALL: [Section; 7] = [
        Self::Code,
        Self::ReadOnly,
        Self::Relocated,
        Self::Writable,
        Self::Zeroed,
        Self::Initializers,
        Self::Finalizers,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Code => ".text",
            Self::ReadOnly => ".rodata",
            Self::Relocated => ".data.rel.ro",
            Self::Writable => ".data",
            Self::Zeroed => ".bss",
            Self::Initializers => ".init_array",
            Self::Finalizers => ".fini_array",
        }
    }

    /// Whether a section has this name, which the assembler then keeps from any symbol.
    pub fn is_name(name: &str) -> bool {
        name == ".note.GNU-stack" || Self::ALL.iter().any(|section| section.name() == name)
    }

    pub fn of(data: &Data) -> Self {
        let is_zero = data.pointers.is_empty() && data.bytes.iter().all(|&byte| byte == 0);
        if is_zero && (data.writable || data.size >= LARGE_ZEROS) {
            Self::Zeroed
        } else if data.writable {
            Self::Writable
        } else if data.pointers.is_empty() {
            Self::ReadOnly
        } else {
            Self::Relocated
        }
    }
}
