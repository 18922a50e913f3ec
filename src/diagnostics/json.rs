//! A diagnostic as one line of JSON, for `--error-format=json`. Its fields are a promise.

use mplc_ir::{Diagnostic, Sources, Span};
use serde_json::{Value, json};

use crate::diagnostics::render::{Severity, render};

pub fn diagnostic(severity: Severity, diagnostic: &Diagnostic, sources: &Sources) -> String {
    let notes = diagnostic.notes.iter().map(|note| {
        let location = note.span.and_then(|span| location(span, sources));
        json!({ "message": note.message, "location": location })
    });
    let mut object = json!({
        "severity": if severity == Severity::Error { "error" } else { "warning" },
        "message": diagnostic.message,
        "location": location(diagnostic.span, sources),
        "notes": Vec::from_iter(notes),
        "rendered": render(severity, diagnostic, sources, false),
    });
    // The order of the keys would otherwise depend on the features that other crates ask for.
    object.sort_all_objects();
    object.to_string()
}

fn location(span: Span, sources: &Sources) -> Option<Value> {
    let start = sources.locate(span.start)?;
    let end = sources.locate(span.end.max(span.start)).unwrap_or(start);
    Some(json!({
        "file": start.file.name(),
        "line": start.line,
        "column": start.column,
        "end_line": end.line,
        "end_column": end.column,
    }))
}
