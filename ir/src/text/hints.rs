//! Hints as text: each starts with `!`, after the instruction or parameter that it is about.

use super::lexer::{Cursor, Parsed};
use crate::{AliasClass, Handle, Hints};

/// The hints, each with a space before it.
pub fn write_hints(hints: Hints) -> String {
    let flags = [
        (hints.no_signed_wrap, "nsw"),
        (hints.no_unsigned_wrap, "nuw"),
        (hints.no_alias, "noalias"),
    ];
    let flags = flags.into_iter().filter(|&(is_set, _)| is_set).map(|(_, name)| name.into());
    let probability = hints.probability.map(|thousandths| format!("probability {thousandths}"));
    let class = hints.alias_class.map(|class| format!("class {}", class.index()));
    flags.chain(probability).chain(class).map(|hint| format!(" !{hint}")).collect()
}

pub fn read_hints(cursor: &mut Cursor) -> Parsed<Hints> {
    let mut hints = Hints::default();
    while cursor.eat("!") {
        let word = cursor.advance();
        match word.text {
            "nsw" => hints.no_signed_wrap = true,
            "nuw" => hints.no_unsigned_wrap = true,
            "noalias" => hints.no_alias = true,
            "class" => hints.alias_class = Some(read_class(cursor)?),
            "probability" => match cursor.count()? {
                thousandths @ ..=1000 => hints.probability = Some(thousandths),
                _ => return Err(word.error("a probability is at most 1000 thousandths")),
            },
            _ => return Err(word.unexpected("`nsw`, `nuw`, `noalias`, `probability` or `class`")),
        }
    }
    Ok(hints)
}

/// Reads the number of a class, which need not exist.
pub fn read_class(cursor: &mut Cursor) -> Parsed<AliasClass> {
    Ok(AliasClass::new(cursor.count::<u32>()?.min(u32::MAX - 1) as usize))
}
