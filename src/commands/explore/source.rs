//! The source files as the page shows them: cut into tokens, which are numbered across all files.

use mplc_frontend::Language;
use mplc_ir::{Pos, SourceFile, Sources, Span};
use serde::Serialize;

#[derive(Serialize)]
pub struct File {
    name: String,
    /// For each token: the blanks and comments before it, its text, and its kind.
    tokens: Vec<(String, String, &'static str)>,
    /// What follows the last token.
    rest: String,
}

#[derive(Default)]
pub struct Tokens {
    pub files: Vec<File>,
    /// In rising order.
    spans: Vec<Span>,
}

impl Tokens {
    /// Without a language, the files are IR text.
    pub fn new(language: Option<Language>, sources: &Sources) -> Self {
        let mut all = Self::default();
        for file in sources.files() {
            let lexed =
                language.and_then(|it| mplc_frontend::tokens(it, sources, file.start()).ok());
            let tokens = match lexed {
                Some(tokens) => tokens.iter().map(|token| (token.span, token.kind)).collect(),
                None => words(file),
            };
            all.add(file, tokens);
        }
        all
    }

    fn add(&mut self, file: &SourceFile, tokens: Vec<(Span, &'static str)>) {
        let (text, mut done) = (file.text(), 0);
        let mut cut = Vec::with_capacity(tokens.len());
        for (span, kind) in tokens {
            let (start, end) = (file.offset_of(span.start), file.offset_of(span.end));
            cut.push((text[done..start].into(), text[start..end].into(), kind));
            self.spans.push(span);
            done = end;
        }
        self.files.push(File { name: file.name().into(), tokens: cut, rest: text[done..].into() });
    }

    /// The number of the token that `pos` lies in.
    pub fn at(&self, pos: Pos) -> Option<usize> {
        let index = self.spans.partition_point(|span| span.end <= pos);
        self.spans.get(index).filter(|span| span.start <= pos).map(|_| index)
    }
}

/// The stretches between blanks, on the lines that are not comments.
fn words(file: &SourceFile) -> Vec<(Span, &'static str)> {
    let (mut words, mut offset) = (Vec::new(), 0);
    for line in file.text().split_inclusive('\n') {
        let is_comment = line.trim_start().starts_with('#');
        for piece in line.split_inclusive(char::is_whitespace) {
            let length = piece.trim_end().len();
            if length > 0 && !is_comment {
                words.push((Span::within(file.start(), offset..offset + length), "name"));
            }
            offset += piece.len();
        }
    }
    words
}
