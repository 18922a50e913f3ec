//! How symbols and labels are spelled in assembly text.
//!
//! In Intel syntax GNU as takes `rax`, `and` or `byte` for its own words, quoted or not. A local
//! symbol with such a name is simply renamed. A global one keeps its name, in quotes, where it is
//! defined, and instructions refer to it through an alias.

use mplc_ir::{Handle, Symbol, Table};
use rustc_hash::FxHashSet;

use crate::symbols::{Symbols, unused_name};

/// The assembler's own words. Those of the second list may be followed by a number.
const KEYWORDS: &str = "and or xor not mod shl shr eq ne lt le gt ge offset ptr flat short near \
    far byte word dword fword qword mmword tbyte oword xmmword ymmword zmmword bcst \
    al cl dl bl ah ch dh bh axl cxl dxl bxl spl bpl sil dil ax cx dx bx sp bp si di \
    eax ecx edx ebx esp ebp esi edi eip eiz rax rcx rdx rbx rsp rbp rsi rdi rip riz \
    es cs ss ds fs gs st _global_offset_table_";
const REGISTER_FILES: &str = "r k mm xmm ymm zmm tmm bnd cr dr db tr";

pub struct Names {
    /// What an operand says for each symbol.
    operands: Table<Symbol, String>,
    /// Starts every label, and no symbol.
    pub label_prefix: String,
}

impl Names {
    pub fn new(symbols: &Symbols) -> Self {
        let keywords: FxHashSet<&str> = KEYWORDS.split_whitespace().collect();
        let taken: FxHashSet<&str> = symbols.entries.iter().map(|(_, e)| e.name.as_str()).collect();
        let mut label_prefix = String::from(".L");
        while taken.iter().any(|name| name.starts_with(&label_prefix)) {
            label_prefix.push('_');
        }
        let spell = |symbol: Symbol| match symbols.name(symbol) {
            name if is_plain(name, &keywords) => name.to_owned(),
            name if symbols.is_local(symbol) => {
                let letters = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
                unused_name(format!("_{letters}.{}", symbol.index()), &taken)
            }
            _ => format!("{label_prefix}symbol{}", symbol.index()),
        };
        Self { operands: symbols.entries.handles().map(spell).collect(), label_prefix }
    }

    pub fn operand(&self, symbol: Symbol) -> &str {
        &self.operands[symbol]
    }

    /// The true name in quotes, if the operand is only an alias for it.
    pub fn aliased(&self, symbols: &Symbols, symbol: Symbol) -> Option<String> {
        let quoted =
            || format!("\"{}\"", symbols.name(symbol).replace('\\', "\\\\").replace('"', "\\\""));
        self.operand(symbol).starts_with(&self.label_prefix).then(quoted)
    }
}

fn is_plain(name: &str, keywords: &FxHashSet<&str>) -> bool {
    let lower = name.to_ascii_lowercase();
    let numbered = lower.strip_suffix(['b', 'w', 'd', 'l']).unwrap_or(&lower);
    let file = numbered.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_register = file != numbered && REGISTER_FILES.split(' ').any(|known| known == file);
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '.')
        && !is_register
        && !keywords.contains(lower.as_str())
}
