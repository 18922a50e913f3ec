//! Debug locations, as positions in the source files that they name.
//!
//! A file that cannot be read gives no positions, and its code keeps those in the LLVM text.

use std::path::{Path, PathBuf};

use mplc_ir::{Pos, Sources};
use rustc_hash::FxHashMap;

use super::Metadata;
use crate::llvm::syntax::{Kind, Lexer, Parser, unescape};
use crate::source::add_foreign_source;
use crate::text_of;

/// The files that `!DIFile` nodes name.
#[derive(Default)]
pub struct SourceFiles {
    /// By the name of the node, an index into `files`.
    nodes: FxHashMap<String, usize>,
    /// Where each file starts among the sources, and where each of its lines does in it.
    files: Vec<(Pos, Vec<usize>)>,
}

impl SourceFiles {
    /// Adds to `sources` the files that the LLVM text at `file` names.
    pub fn load(sources: &mut Sources, file: Pos) -> Self {
        let own_name = sources.file(file).map_or("", |it| it.name());
        let beside = Path::new(own_name).parent().unwrap_or(Path::new("")).to_owned();
        let here = std::env::current_dir().unwrap_or_default();
        let mut loaded = Self::default();
        let mut indexes: FxHashMap<PathBuf, Option<usize>> = FxHashMap::default();
        for (node, name, directory) in file_nodes(text_of(sources, file)) {
            let original = Path::new(&directory).join(&name);
            let original = original.strip_prefix(&here).unwrap_or(&original).to_owned();
            let open = |path: PathBuf| {
                *indexes.entry(path).or_insert_with_key(|path| loaded.open(sources, path))
            };
            if let Some(index) = [original, beside.join(&name)].into_iter().find_map(open) {
                loaded.nodes.insert(node, index);
            }
        }
        loaded
    }

    fn open(&mut self, sources: &mut Sources, path: &Path) -> Option<usize> {
        let start = add_foreign_source(sources, path)?;
        let after_line_feeds = text_of(sources, start).match_indices('\n').map(|(at, _)| at + 1);
        self.files.push((start, std::iter::once(0).chain(after_line_feeds).collect()));
        Some(self.files.len() - 1)
    }
}

/// The name of each `!DIFile` node, with its file name and its directory. This runs before the
/// parser, which borrows from the sources that the files have to join.
fn file_nodes(text: &str) -> Vec<(String, String, String)> {
    let read = |line: &str| {
        let (node, fields) = line.strip_prefix('!')?.split_once(' ')?;
        let mut lexer = Lexer { text: fields.strip_prefix("= !DIFile(")?, offset: 0 };
        let tokens = std::iter::repeat_with(|| lexer.token()).take(10);
        let mut strings = tokens.filter(|token| token.kind == Kind::String);
        let mut string = || String::from_utf8(unescape(strings.next()?.name())).ok();
        Some((node.into(), string()?, string()?))
    };
    // Most large files have none, and this search is much faster than going through the lines.
    if text.contains("!DIFile(") { text.lines().filter_map(read).collect() } else { Vec::new() }
}

impl<'a> Metadata<'a> {
    pub fn has_debug_info(&self) -> bool {
        !self.files.files.is_empty()
    }

    /// The position for a `!DILocation`, or for the `!DISubprogram` of a function.
    pub fn place(&mut self, parser: &mut Parser<'a>, name: &'a str) -> Option<Pos> {
        let node = parser.node(name)?;
        let number = |field| node.field(field)?.text.parse::<usize>().ok()?.checked_sub(1);
        let scope = if node.field("file").is_some() { name } else { node.field("scope")?.name() };
        let file = *self.scopes.entry(scope).or_insert_with(|| {
            self.files.nodes.get(parser.node(scope)?.field("file")?.name()).copied()
        });
        let (start, lines) = &self.files.files[file?];
        let (text, line) = (text_of(self.sources, *start), number("line")?);
        let line_start = *lines.get(line)?;
        let end = lines.get(line + 1).map_or(text.len(), |next| next - 1);
        let offset = line_start.saturating_add(number("column").unwrap_or(0)).min(end);
        let boundary = (0..=offset).rev().find(|&at| text.is_char_boundary(at))?;
        Some(start.advanced(boundary))
    }
}
