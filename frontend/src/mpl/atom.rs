//! Interned byte strings. Names and Texts share one table, because `def`, `has` and `fieldName`
//! turn one into the other. Equal strings have equal handles.

use std::borrow::Cow;

use bumpalo::Bump;
use mplc_ir::{Table, handle};
use rustc_hash::FxHashMap;

handle!(
    /// A name or a Text.
    pub Atom, "atom"
);

macro_rules! well_known {
    ($($index:literal $constant:ident $text:literal,)*) => {
        impl Atom {
            $(pub const $constant: Atom = Atom($index);)*
        }
        const WELL_KNOWN: &[&str] = &[$($text,)*];
    };
}

well_known! {
    0 EMPTY "",
    1 CALL "CALL",
    2 PRE "PRE",
    3 INIT "INIT",
    4 ASSIGN "ASSIGN",
    5 DIE "DIE",
    6 SELF "self",
    7 CLOSURE "closure",
    8 SCHEMA_NAME "SCHEMA_NAME",
    9 RECURSIVE "recursive",
    10 COMPILE_ONCE "compileOnce",
    11 IN_CALLER_SCOPE "inCallerScope",
}

pub struct Atoms<'a> {
    arena: &'a Bump,
    texts: Table<Atom, &'a [u8]>,
    index: FxHashMap<&'a [u8], Atom>,
}

impl<'a> Atoms<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        let mut atoms = Self { arena, texts: Table::default(), index: FxHashMap::default() };
        for text in WELL_KNOWN {
            atoms.intern(text);
        }
        atoms
    }

    pub fn intern(&mut self, text: impl AsRef<[u8]>) -> Atom {
        if let Some(&atom) = self.index.get(text.as_ref()) {
            return atom;
        }
        let text = &*self.arena.alloc_slice_copy(text.as_ref());
        let atom = self.texts.push(text);
        self.index.insert(text, atom);
        atom
    }

    pub fn bytes(&self, atom: Atom) -> &'a [u8] {
        self.texts[atom]
    }

    /// The text for a message. An escape can put bytes in a Text that are not UTF-8.
    pub fn show(&self, atom: Atom) -> Cow<'a, str> {
        String::from_utf8_lossy(self.texts[atom])
    }
}
