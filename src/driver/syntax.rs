//! Tokens and syntax trees as text, for `--emit=tokens` and `--emit=ast`.

use mplc_frontend::Language;
use mplc_ir::{Diagnostic, Pos, Sources};

/// Deeper nodes are indented no further, which keeps the text linear in the source.
const DEEPEST_INDENT: usize = 100;

/// A line for each token: its position, its kind and its text.
pub fn print_tokens(
    language: Language,
    sources: &Sources,
    file: Pos,
) -> Result<String, Diagnostic> {
    let tokens = mplc_frontend::tokens(language, sources, file)?;
    let Some(file) = sources.file(file) else { return Ok(String::new()) };
    let starts: Vec<usize> = tokens.iter().map(|it| file.offset_of(it.span.start)).collect();
    let mut text = String::new();
    for ((token, &start), position) in
        tokens.iter().zip(&starts).zip(positions(file.text(), &starts))
    {
        let written = file.text()[start..file.offset_of(token.span.end)].replace('\n', "\\n");
        text += &format!("{position:<7} {:<9} {written}\n", token.kind);
    }
    Ok(text)
}

/// A line for each node: its position, and then its kind and its text, indented by depth.
pub fn print_tree(language: Language, sources: &Sources, file: Pos) -> Result<String, Diagnostic> {
    let tree = mplc_frontend::syntax_tree(language, sources, file)?;
    let Some(file) = sources.file(file) else { return Ok(String::new()) };
    let starts: Vec<usize> = tree.iter().map(|it| file.offset_of(it.span.start)).collect();
    let mut text = String::new();
    for (node, position) in tree.iter().zip(positions(file.text(), &starts)) {
        let indent = 2 * node.depth.min(DEEPEST_INDENT);
        text += format!("{position:<7} {:indent$}{} {}", "", node.kind, node.text).trim_end();
        text.push('\n');
    }
    Ok(text)
}

/// `LINE:COLUMN` for each offset, in one pass over the text however long its lines are.
fn positions(text: &str, offsets: &[usize]) -> Vec<String> {
    let mut order: Vec<usize> = (0..offsets.len()).collect();
    order.sort_by_key(|&index| offsets[index]);
    let mut positions = vec![String::new(); offsets.len()];
    let (mut done, mut line, mut column) = (0, 1, 1);
    for index in order {
        for character in text[done..offsets[index]].chars() {
            (line, column) = if character == '\n' { (line + 1, 1) } else { (line, column + 1) };
        }
        done = offsets[index];
        positions[index] = format!("{line}:{column}");
    }
    positions
}
