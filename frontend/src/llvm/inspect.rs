//! The tokens and the outline of a file, for those who want to see them.

use bumpalo::Bump;
use mplc_ir::{Diagnostic, Pos, Span};

use super::syntax::{EntityKind, Kind, Lexer, Parser, Token as Lexeme};
use crate::{SyntaxNode, Token};

fn lexemes(text: &str, offset: usize) -> impl Iterator<Item = Lexeme<'_>> {
    let mut lexer = Lexer { text, offset };
    std::iter::repeat_with(move || lexer.token()).take_while(|token| token.kind != Kind::End)
}

fn span(file: Pos, token: Lexeme) -> Span {
    Span::within(file, token.start..token.start + token.text.len())
}

pub fn tokens(text: &str, file: Pos) -> Vec<Token> {
    let token = |token: Lexeme| {
        let kind = match token.kind {
            Kind::Word => "word",
            Kind::Number => "number",
            Kind::String => "string",
            Kind::Local => "local",
            Kind::Global => "global",
            Kind::Metadata | Kind::Hash => "metadata",
            Kind::Label => "label",
            Kind::Punctuation | Kind::End => "punctuation",
        };
        Token { kind, span: span(file, token) }
    };
    lexemes(text, 0).map(token).collect()
}

/// The variables and the functions, with the labels and the lines of each body.
pub fn syntax_tree(text: &str, file: Pos) -> Result<Vec<SyntaxNode>, Diagnostic> {
    let arena = Bump::new();
    let parser = Parser::new(text, file, &arena).map_err(|error| *error)?;
    let node = |depth, kind, token: Lexeme, text: &str| SyntaxNode {
        depth,
        kind,
        text: text.into(),
        span: span(file, token),
    };
    let mut nodes = Vec::new();
    for entity in &parser.outline.entities {
        let mut tokens = lexemes(&text[..entity.end], entity.first.start);
        let Some(name) = tokens.find(|token| token.kind == Kind::Global) else { continue };
        let kind = if entity.kind == EntityKind::Function { "function" } else { "variable" };
        nodes.push(node(0, kind, name, name.text));
        for first in tokens.filter(|it| it.starts_line && it.kind != Kind::Punctuation) {
            let line = &text[first.start..parser.lexer.line_end(first.start)];
            nodes.push(match first.kind {
                Kind::Label => node(1, "label", first, first.name()),
                _ => node(1, "instruction", first, line),
            });
        }
    }
    Ok(nodes)
}
