//! A first, quick pass that finds where each top-level entity starts.
//!
//! An entity is one line, in which brackets may hold further lines.

use rustc_hash::FxHashMap;

use super::{Kind, Lexer, Parsed, Parser, Token};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntityKind {
    Target,
    Variable,
    Function,
}

#[derive(Clone, Copy)]
pub struct Entity<'a> {
    pub kind: EntityKind,
    pub first: Token<'a>,
    pub end: usize,
}

/// The maps hold the offset of what follows the `=`.
#[derive(Default)]
pub struct Outline<'a> {
    /// In the order of the text.
    pub entities: Vec<Entity<'a>>,
    pub types: FxHashMap<&'a str, usize>,
    pub attribute_groups: FxHashMap<&'a str, usize>,
    pub metadata: FxHashMap<&'a str, usize>,
}

impl<'a> Parser<'a> {
    /// Fills in the outline from the whole text.
    pub(super) fn scan(&mut self) -> Parsed<()> {
        let mut lexer = Lexer { offset: 0, ..self.lexer };
        loop {
            let first = lexer.token();
            let kind = match (first.kind, first.text) {
                (Kind::End, _) => return Ok(()),
                (_, "define" | "declare") => Some(EntityKind::Function),
                (_, "target") => Some(EntityKind::Target),
                (Kind::Global, _) => Some(EntityKind::Variable),
                (Kind::Local | Kind::Metadata, _) | (_, "attributes") => {
                    self.note_definition(first, &mut lexer)?;
                    None
                }
                // Members of a comdat are weak, which is all that linking them needs.
                (Kind::Word, comdat) if comdat.starts_with('$') => None,
                (_, "source_filename" | "uselistorder" | "uselistorder_bb" | "^") => None,
                (_, "module") => return self.refuse_assembly(first),
                _ => return self.unexpected(first, "a declaration or a definition"),
            };
            let mut is_closed = lexer.skip_logical_line();
            if first.text == "define" && { lexer }.token().text == "{" {
                lexer.offset = { lexer }.token().start;
                is_closed = lexer.skip_logical_line();
            }
            if !is_closed {
                return self.fail(first, "a bracket that opens in this entity is never closed");
            }
            self.outline.entities.extend(kind.map(|kind| Entity {
                kind,
                first,
                end: lexer.offset,
            }));
        }
    }

    fn note_definition(&mut self, first: Token<'a>, lexer: &mut Lexer<'a>) -> Parsed<()> {
        let name = if first.text == "attributes" { lexer.token() } else { first };
        let equals = lexer.token();
        if equals.text != "=" {
            return self.unexpected(equals, "`=`");
        }
        let definitions = match name.kind {
            Kind::Local => &mut self.outline.types,
            Kind::Hash => &mut self.outline.attribute_groups,
            _ => &mut self.outline.metadata,
        };
        if definitions.insert(name.name(), lexer.offset).is_some() {
            return self.fail(name, format!("`{}` is defined twice", name.text));
        }
        Ok(())
    }
}
