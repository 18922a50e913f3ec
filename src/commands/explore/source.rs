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
        for (index, file) in sources.files().iter().enumerate() {
            // LLVM IR brings along the files that its debug information names.
            let is_foreign = match language {
                Some(Language::C) => true,
                Some(Language::Llvm) => index > 0,
                _ => false,
            };
            // No position points into the text that clang wrote.
            if is_foreign && file.name().starts_with("<LLVM IR of ") {
                continue;
            }
            let lexed = |it| mplc_frontend::tokens(it, sources, file.start()).ok();
            let tokens = match language.filter(|_| !is_foreign).and_then(lexed) {
                Some(tokens) => tokens.iter().map(|token| (token.span, token.kind)).collect(),
                None if is_foreign => names_and_signs(file),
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

/// Runs of letters and digits, and each other character alone. A debug location of any language
/// points at the start of one of these.
fn names_and_signs(file: &SourceFile) -> Vec<(Span, &'static str)> {
    let is_in_name = |character: char| character.is_alphanumeric() || character == '_';
    let mut tokens = Vec::new();
    let mut characters = file.text().char_indices().peekable();
    while let Some((start, first)) = characters.find(|(_, it)| !it.is_whitespace()) {
        while characters.next_if(|&(_, next)| is_in_name(first) && is_in_name(next)).is_some() {}
        let end = characters.peek().map_or(file.text().len(), |&(end, _)| end);
        let kind = if first.is_ascii_digit() { "number" } else { "name" };
        tokens.push((Span::within(file.start(), start..end), kind));
    }
    tokens
}
