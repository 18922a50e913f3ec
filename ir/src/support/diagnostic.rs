//! A fault in the input, described for the person who wrote it. The driver renders it.

use crate::Span;

/// An error, its place, and what helps to understand it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// One line that says what is wrong.
    pub message: String,
    /// Where it is wrong.
    pub span: Span,
    /// Further facts, in the order to show them.
    pub notes: Vec<Note>,
}

/// A further fact about a [`Diagnostic`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// The text, which may have several lines.
    pub message: String,
    /// The source that it is about, if any.
    pub span: Option<Span>,
}

impl Diagnostic {
    /// An error without notes.
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self { message: message.into(), span, notes: Vec::new() }
    }

    /// The same error with one more note.
    pub fn with_note(mut self, span: Option<Span>, message: impl Into<String>) -> Self {
        self.notes.push(Note { message: message.into(), span });
        self
    }
}
