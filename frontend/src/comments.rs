//! Tells code from comments. Each language's own lexer decides, so a `#` in a string starts none.

use mplc_ir::{Diagnostic, Pos, Span};

/// A lexer that appends the span of each token, up to the first error.
type Lexer = fn(&str, Pos, &mut Vec<Span>) -> Result<(), Diagnostic>;

/// The parts of `text` that are neither blank nor comment, in order. A lexical error ends the
/// search, since compiling will report it.
pub fn code_spans(token_spans: Lexer, text: &str, file: Pos) -> Vec<Span> {
    let mut spans = Vec::new();
    if let Err(error) = token_spans(text, file, &mut spans) {
        // The faulty token is taken to fill the rest of its line.
        let mut line_ends = text.match_indices('\n').map(|(offset, _)| file.advanced(offset));
        let end = line_ends.find(|&end| end >= error.span.end).unwrap_or(file.advanced(text.len()));
        let start = spans.last().map_or(file, |last| last.end).max(error.span.start);
        spans.push(Span { start, end: end.max(start) });
    }
    spans
}

/// The code of IR text or a rule file: each line, up to the first `#` outside a quoted string.
pub fn lines_before_hash(text: &str, file: Pos) -> Vec<Span> {
    let (mut spans, mut start) = (Vec::new(), 0);
    for line in text.split_inclusive('\n') {
        let (mut is_quoted, mut is_escaped) = (false, false);
        let hash = line.bytes().position(|byte| {
            is_quoted ^= byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            byte == b'#' && !is_quoted
        });
        spans.push(Span::within(file, start..start + hash.unwrap_or(line.len())));
        start += line.len();
    }
    spans
}
