//! Names the characters that a word processor or a web page slips into source, and that an excerpt
//! cannot tell from the plain ones. It works on any diagnostic, so no parser has to know of them.

use mplc_ir::{Diagnostic, Sources};

/// A note for an error that points at a word with such a character, unless it names one already.
pub fn note(diagnostic: &Diagnostic, sources: &Sources) -> Option<String> {
    let place = sources.locate(diagnostic.span.start)?;
    let rest = &place.file.text()[place.offset..];
    let mut word = rest.chars().take_while(|c| !c.is_ascii_whitespace()).zip(place.column..);
    let (character, column, what) = word.find_map(|(c, column)| Some((c, column, describe(c)?)))?;
    let code = format!("U+{:04X}", u32::from(character));
    (!diagnostic.message.contains(what)).then(|| format!("column {column} holds {what} ({code})"))
}

fn describe(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => "a no-break space",
        '\u{2000}'..='\u{200a}' | '\u{3000}' => "a typographic space",
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => "an invisible character",
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "a typographic dash",
        '\u{2018}'..='\u{201f}' => "a curly quote",
        _ => return None,
    })
}
