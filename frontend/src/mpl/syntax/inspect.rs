//! MPL's tokens and syntax tree, for showing.

use bumpalo::Bump;
use mplc_ir::{Diagnostic, Handle, Pos, Table};

use super::lexer::{self, Lexer};
use super::{Access, FileId, NodeKind, Parser};
use crate::mpl::atom::Atoms;
use crate::mpl::schema::{Kind, Schemas};
use crate::{SyntaxNode, Token};

pub(crate) fn tokens(text: &str, file: Pos) -> Result<Vec<Token>, Diagnostic> {
    let mut lexer = Lexer::new(text, file);
    let mut tokens = Vec::new();
    while let Some((token, span)) = lexer.next_token()? {
        let kind = match token {
            lexer::Token::Number(..) => "number",
            lexer::Token::Text(_) => "text",
            lexer::Token::Name(..) => "name",
            lexer::Token::Member(..) => "member",
            lexer::Token::Label(_) => "label",
            lexer::Token::Semicolon | lexer::Token::Open(_) | lexer::Token::Close(_) => "mark",
        };
        tokens.push(Token { kind, span });
    }
    Ok(tokens)
}

pub(crate) fn syntax_tree(text: &str, start: Pos) -> Result<Vec<SyntaxNode>, Diagnostic> {
    let arena = &Bump::new();
    let (mut atoms, mut bodies, schemas) =
        (Atoms::new(arena), Table::default(), Schemas::new(arena));
    let root = Parser { arena, atoms: &mut atoms, bodies: &mut bodies, file: FileId::new(0) }
        .parse(text, start)?;
    let mut tree = Vec::new();
    let mut open = vec![bodies[root].nodes.iter()];
    while let Some(siblings) = open.last_mut() {
        let Some(node) = siblings.next() else {
            open.pop();
            continue;
        };
        let depth = open.len() - 1;
        let mut enter = |kind, nodes| {
            open.push(<[_]>::iter(nodes));
            (kind, String::new())
        };
        let (kind, text) = match node.kind {
            NodeKind::Number(schema, bits) => match schemas[schema].kind {
                Kind::Number(number) => ("number", number.show(bits)),
                _ => unreachable!("a number has a number's schema"),
            },
            NodeKind::Text(text) => ("text", format!("{:?}", atoms.show(text))),
            NodeKind::Name(access, name) => (verbs(access)[0], atoms.show(name).into()),
            NodeKind::Member(access, name) => (verbs(access)[1], atoms.show(name).into()),
            NodeKind::Define(name) => ("define", atoms.show(name).into()),
            NodeKind::Block(block) => enter("block", bodies[block].nodes),
            NodeKind::List(nodes) => enter("list", nodes),
            NodeKind::Dict(nodes) => enter("dict", nodes),
        };
        tree.push(SyntaxNode { depth, kind, text, span: node.span });
    }
    Ok(tree)
}

/// What the access is called, for a name and for a member.
fn verbs(access: Access) -> [&'static str; 2] {
    match access {
        Access::Mention => ["mention", "mention-member"],
        Access::Read => ["read", "read-member"],
        Access::Write => ["write", "write-member"],
    }
}
