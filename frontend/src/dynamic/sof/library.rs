//! SOF's standard functions. Each is an ordinary function whose block holds one keyword that no
//! program can spell, so calling it in place costs nothing.

use mplc_ir::Span;

use super::{FUNCTION, Sof};
use crate::dynamic::{Flow, Machine, Operand, Tag, Types};

/// A function's name, its word in the run-time library, its number of arguments and its result.
pub struct Native(&'static str, &'static str, usize, &'static [Tag]);

pub const ALWAYS: &[Native] = &[
    Native("convert:int", "convertToInteger", 1, &[Tag::INTEGER]),
    Native("convert:decimal", "convertToDecimal", 1, &[Tag::REAL]),
    Native("convert:string", "convertToString", 1, &[Tag::STRING]),
    Native("random:int", "randomInteger", 2, &[Tag::INTEGER]),
];

pub const MATH: &[Native] = &[
    Native("abs", "absolute", 1, &[Tag::INTEGER, Tag::REAL]),
    Native("sqrt", "squareRoot", 1, &[Tag::REAL]),
    Native("hypot", "hypotenuse", 2, &[Tag::REAL]),
];

pub fn is_native(name: &str) -> bool {
    ALWAYS.iter().chain(MATH).any(|native| native.0 == name)
}

/// Whether SOF's own library defines `name` and this one does not.
pub fn is_outside_subset(name: &str) -> bool {
    const NAMES: &str =
        "id const random:01 random:decimal sin cos tan exp ln log PI π TAU E filter";
    name.starts_with("fmt'") || NAMES.split(' ').any(|it| it == name)
}

impl Sof {
    /// Defines those of `natives` that the program mentions.
    pub(super) fn define_library(&self, machine: &mut Machine, natives: &[Native]) {
        for &Native(name, word, count, _) in natives {
            if !machine.constants.mentions(|it| it == name) {
                continue;
            }
            let constants = &mut machine.constants;
            let terms =
                [word, "return"].map(|it| (constants.text(Tag::KEYWORD, it), Span::default()));
            let block = constants.add(Tag::CODE, terms.into(), 0);
            let function = constants.wrap(FUNCTION, block, count as i64);
            let name = constants.text(Tag::NAME, name);
            machine.store_global(name, Operand::Known(function));
            if self.definitions.as_ref().is_some_and(|counts| !counts.contains_key(&name)) {
                machine.settle(name, Operand::Known(function));
            }
        }
    }
}

/// Runs the keyword of a standard function.
pub fn run_native(machine: &mut Machine, keyword: &str) -> Option<Flow> {
    let &Native(_, word, count, result) = ALWAYS.iter().chain(MATH).find(|it| it.1 == keyword)?;
    Some(machine.top(count).map(|operands| operands[0].types()).and_then(|first| {
        let result = Types::of(result);
        // The result of `abs` has the type of its argument.
        machine.run(word, count, &[if result.only().is_none() { result & first } else { result }])
    }))
}
