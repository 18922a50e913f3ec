//! The syntax tree as the page shows it.

use mplc_frontend::SyntaxNode;
use serde::Serialize;

use super::source::Tokens;

#[derive(Serialize)]
pub struct Node {
    depth: usize,
    kind: &'static str,
    text: String,
    token: Option<usize>,
}

impl Node {
    pub fn new(node: SyntaxNode, tokens: &Tokens) -> Self {
        let token = tokens.at(node.span.start);
        Self { depth: node.depth, kind: node.kind, text: node.text, token }
    }
}
