//! Metadata nodes, read when an instruction refers to one.
//!
//! Metadata never changes what a program does. So a node that is missing, or that has a shape that
//! is not expected, simply says nothing.

use mplc_ir::{AliasClass, Pos, Sources};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::SourceFiles;
use crate::llvm::syntax::{Kind, Parsed, Parser, Token};

/// How much of a node is read, so that many references to a long one stay cheap.
const MAX_TOKENS: usize = 1024;

/// The fields of a tuple, or of a node such as `!DILocation(line: 3, scope: !7)`.
pub struct Node<'a> {
    /// The name of each, if it has one, and the last token of its value.
    fields: SmallVec<[(&'a str, Token<'a>); 8]>,
}

impl<'a> Node<'a> {
    pub fn field(&self, name: &str) -> Option<Token<'a>> {
        self.fields.iter().find(|field| field.0 == name).map(|field| field.1)
    }

    pub fn item(&self, index: usize) -> Option<Token<'a>> {
        self.fields.get(index).map(|field| field.1)
    }

    pub fn number(&self, index: usize) -> Option<u64> {
        self.item(index)?.text.parse().ok()
    }
}

impl<'a> Parser<'a> {
    /// Reads a pair such as `!tbaa !5`. A node that is written in place gives no name.
    pub fn attachment(&mut self) -> Parsed<(&'a str, &'a str)> {
        let kind = self.take(Kind::Metadata, "metadata")?;
        let node = self.take(Kind::Metadata, "a metadata node")?;
        if !self.next.starts_line && matches!(self.next.text, "(" | "{") {
            self.skip_group();
        }
        Ok((kind.name(), node.name()))
    }

    pub(super) fn node(&mut self, name: &str) -> Option<Node<'a>> {
        let offset = *self.outline.metadata.get(name)?;
        self.at(offset, Self::node_here)
    }

    fn node_here(&mut self) -> Option<Node<'a>> {
        self.eat("distinct");
        // The kind of the node, and its opening bracket.
        let (_, mut last) = (self.advance(), self.advance());
        let (mut fields, mut name, mut depth) = (SmallVec::new(), "", 0);
        for _ in 0..MAX_TOKENS {
            let token = self.advance();
            match (token.text, depth) {
                ("," | ")" | "}", 0) => fields.push((std::mem::take(&mut name), last)),
                ("(" | "{", _) => depth += 1,
                (")" | "}", _) => depth -= 1,
                (_, 0) if token.kind == Kind::Label => name = token.name(),
                _ => last = token,
            }
            if matches!(token.text, ")" | "}") && self.is_at_line_end() {
                return Some(Node { fields });
            }
        }
        None
    }

    /// How often a branch goes to its first target, in thousandths, by its `!prof` node.
    pub fn branch_probability(&mut self, weights: &str) -> Option<u16> {
        let node = self.node(weights)?;
        let [(_, kind), .., (_, first), (_, second)] = node.fields[..] else { return None };
        let weight = |token: Token| token.text.parse::<i64>().ok().map(|it| u64::from(it as u32));
        let (first, second) = (weight(first)?, weight(second)?);
        let thousandths = (1000 * first).checked_div(first + second)?;
        (kind.name() == "branch_weights").then_some(thousandths as u16)
    }
}

/// What has been made of the nodes so far.
pub struct Metadata<'a> {
    pub(super) sources: &'a Sources,
    pub(super) files: SourceFiles,
    /// The source file of each scope, as an index into `files`.
    pub(super) scopes: FxHashMap<&'a str, Option<usize>>,
    /// The class of each access tag, scalar type or field, which is a struct's node and an offset.
    pub(super) classes: FxHashMap<(&'a str, Option<u64>), Option<AliasClass>>,
    /// Where in the source the instruction that is being read came from.
    pub current_place: Option<Pos>,
}

impl<'a> Metadata<'a> {
    pub fn new(sources: &'a Sources, files: SourceFiles) -> Self {
        let (scopes, classes) = Default::default();
        Self { sources, files, scopes, classes, current_place: None }
    }
}
