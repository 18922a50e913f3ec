//! Reads a module in three sweeps: declarations, then initializers, then function bodies.
//!
//! After the first, every name is known, so the others can refer to anything.

mod alias_tags;
mod constants;
mod debug_info;
mod functions;
mod hooks;
mod linkage;
mod metadata;
mod symbols;
mod variables;

pub use debug_info::SourceFiles;
pub use functions::Definition;
pub use metadata::Metadata;
use mplc_ir::{Module, Pos, Sources};
pub use symbols::Symbols;

use super::syntax::{Entity, EntityKind, Kind, Parsed, Parser};

/// The limit on data that is not known to be all zeros.
const MAX_INITIALIZED_BYTES: u64 = 1 << 29;

pub struct ModuleReader<'a> {
    pub parser: Parser<'a>,
    pub symbols: Symbols,
    pub metadata: Metadata<'a>,
    /// How many more bytes of data may be given contents.
    bytes_left: u64,
}

impl<'a> ModuleReader<'a> {
    pub fn new(parser: Parser<'a>, sources: &'a Sources, files: SourceFiles) -> Self {
        let (symbols, metadata) = (Symbols::default(), Metadata::new(sources, files));
        Self { parser, symbols, metadata, bytes_left: MAX_INITIALIZED_BYTES }
    }

    /// Makes the first two sweeps, and gives the functions whose bodies are left for the third.
    pub fn read_declarations(&mut self) -> Parsed<Vec<Definition<'a>>> {
        let (mut variables, mut definitions, mut aliases) = (Vec::new(), Vec::new(), Vec::new());
        let mut hook_lists = Vec::new();
        for Entity { kind, first, .. } in std::mem::take(&mut self.parser.outline.entities) {
            self.parser.seek(first.start);
            match kind {
                EntityKind::Target => self.target()?,
                EntityKind::Function => definitions.extend(self.declare_function()?),
                EntityKind::Variable if first.name().starts_with("llvm.") => hook_lists.push(first),
                EntityKind::Variable => self.declare_variable(&mut variables, &mut aliases)?,
            }
        }
        aliases.into_iter().try_for_each(|alias| self.define_alias(alias))?;
        variables.into_iter().try_for_each(|variable| self.initialize(variable))?;
        hook_lists.into_iter().try_for_each(|name| self.special_list(name))?;
        Ok(definitions)
    }

    /// The place in the original source of the instruction that is being read.
    pub fn source_place(&self) -> Option<Pos> {
        self.metadata.current_place
    }

    pub fn into_module(self) -> Module {
        self.symbols.module
    }

    /// Reads `target triple = "..."` or `target datalayout = "..."`.
    fn target(&mut self) -> Parsed<()> {
        let parser = &mut self.parser;
        parser.advance();
        let property = parser.advance();
        parser.expect("=")?;
        let value = parser.take(Kind::String, "a string")?;
        let mut fields = value.name().split('-');
        let is_ours = match property.text {
            _ if value.name().is_empty() => return parser.end_line(),
            "triple" => {
                fields.next() == Some("x86_64")
                    && value.name().contains("linux")
                    && !value.name().ends_with("x32")
            }
            "datalayout" => {
                parser.wide_alignment = if value.name().contains("i128:128") { 16 } else { 8 };
                !fields.any(|it| it == "E" || it.starts_with("p:32"))
            }
            _ => return parser.unexpected(property, "`triple` or `datalayout`"),
        };
        if !is_ours {
            // The layout comes first in the text, but the triple makes the better message.
            const TRIPLE: &str = "\ntarget triple = ";
            let triple = parser.lexer.text.find(TRIPLE).filter(|&at| at > value.start);
            let named = triple.map_or(value, |at| parser.at(at + TRIPLE.len(), |it| it.next));
            let what = format!("the target {}", named.text);
            return parser.refuse(named, &what, "compile with --target=x86_64-linux-gnu");
        }
        parser.end_line()
    }
}
