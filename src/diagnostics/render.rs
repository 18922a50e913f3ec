//! Lays out a diagnostic with excerpts of the source.
//!
//! Only the first line of a span is quoted, and long lines are cut, so an error stays short whatever
//! the input looks like.

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use mplc_ir::{Diagnostic, Sources, Span};

/// The most characters that are underlined, and that are quoted after them.
const MAX_MARKED: usize = 80;
/// The most characters in one line of a message, which may quote a token of any length.
const MAX_MESSAGE_LINE: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

pub fn render(
    severity: Severity,
    diagnostic: &Diagnostic,
    sources: &Sources,
    colour: bool,
) -> String {
    let level = if severity == Severity::Error { Level::ERROR } else { Level::WARNING };
    let title = level.primary_title(tidy(&diagnostic.message));
    let mut group = Group::with_title(title).elements(excerpt(sources, diagnostic.span));
    let mut groups = Vec::new();
    for note in &diagnostic.notes {
        let message = tidy(&note.message);
        match note.span.and_then(|span| excerpt(sources, span)) {
            Some(snippet) => {
                let next = Level::NOTE.secondary_title(message).element(snippet);
                groups.push(std::mem::replace(&mut group, next));
            }
            None => group = group.element(Level::NOTE.message(message)),
        }
    }
    groups.push(group);
    if colour { Renderer::styled() } else { Renderer::plain() }.render(&groups)
}

fn excerpt(sources: &Sources, span: Span) -> Option<Snippet<'_, Annotation<'_>>> {
    let start = sources.locate(span.start)?;
    let (before, after) = start.file.text().split_at(start.offset);
    let before = before.rsplit('\n').next().unwrap_or_default();
    let after = first_characters(after.split('\n').next().unwrap_or_default(), 2 * MAX_MARKED);
    let length = match sources.locate(span.end) {
        Some(end) if end.offset > start.offset => end.offset - start.offset,
        // A bare position stands for the word that starts there.
        _ => after.find(|c: char| c.is_whitespace() || "(),;".contains(c)).unwrap_or(after.len()),
    };
    let marked = before.len()..before.len() + length.min(first_characters(after, MAX_MARKED).len());
    let line = &start.file.text()[start.offset - before.len()..start.offset + after.len()];
    let snippet = Snippet::source(line).path(start.file.name()).line_start(start.line);
    Some(snippet.annotation(AnnotationKind::Primary.span(marked)))
}

fn first_characters(text: &str, count: usize) -> &str {
    text.char_indices().nth(count).map_or(text, |(end, _)| &text[..end])
}

/// Cuts the middle out of long lines, and disarms characters that would command a terminal.
fn tidy(message: &str) -> String {
    let tidy_line = |line: &str| {
        let visible = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
        let mut characters: Vec<char> = line.replace('\t', " ").chars().map(visible).collect();
        if characters.len() > MAX_MESSAGE_LINE {
            let kept = MAX_MESSAGE_LINE / 2;
            characters.splice(kept..characters.len() - kept, "...".chars());
        }
        String::from_iter(characters)
    };
    message.lines().map(tidy_line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notes_keep_their_order_and_their_columns() {
        let mut sources = Sources::default();
        let file = sources.add("a.mpl", "f: [«é» if];\n\tf\n");
        let diagnostic = Diagnostic::new(Span::within(file, 11..13), "the stacks differ")
            .with_note(None, "then   else\nInt32  Cond")
            .with_note(Some(Span::within(file, 17..17)), "called from here");
        let expected = "\
error: the stacks differ
 --> a.mpl:1:9
  |
1 | f: [«é» if];
  |         ^^
  |
  = note: then   else
          Int32  Cond
note: called from here
 --> a.mpl:2:2
  |
2 |     f
  |     ^";
        assert_eq!(render(Severity::Error, &diagnostic, &sources, false), expected);
    }

    #[test]
    fn a_huge_line_gives_a_short_error_with_the_true_column() {
        let mut sources = Sources::default();
        let line = "é".repeat(500_000);
        let file = sources.add("a.mpl", line.as_str());
        let diagnostic = Diagnostic::new(Span::within(file, 600_000..900_000), line);
        let text = render(Severity::Error, &diagnostic, &sources, false);
        assert!(text.contains("a.mpl:1:300001") && text.len() < 2000, "{text}");
    }

    #[test]
    fn every_position_of_a_file_is_shown_with_its_line_and_column() {
        for text in ["", "\n", "a\n\n\tb", "a \n"] {
            let mut sources = Sources::default();
            let file = sources.add("a.mpl", text);
            for offset in 0..=text.len() {
                let span = Span::within(file, offset..offset);
                let shown =
                    render(Severity::Error, &Diagnostic::new(span, "wrong"), &sources, false);
                let place = sources.locate(span.start).unwrap().to_string();
                assert!(shown.contains(&place), "{place} in {shown}");
            }
        }
    }
}
