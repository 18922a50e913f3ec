//! Tags, sets of tags, and constants.
//!
//! Code is data in these languages, so the parse tree is a constant like any other: an object whose
//! items are its terms. A string is an object whose items are characters.

use std::ops::{BitAnd, BitOr, Index, Sub};

use mplc_ir::{Handle, Span, Table, handle};
use rustc_hash::FxHashMap;

/// The deepest that brackets may nest in a source file.
pub const DEEPEST_NESTING: usize = 10_000;

/// The type of a value. The library gets the numbers from here, under the same names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(pub u8);

impl Tag {
    /// What a variable holds before it is set.
    pub const UNSET: Tag = Tag(0);
    pub const REAL: Tag = Tag(1);
    pub const INTEGER: Tag = Tag(2);
    pub const BOOLEAN: Tag = Tag(3);
    pub const CHARACTER: Tag = Tag(4);
    pub const LIST_START: Tag = Tag(5);
    /// A mark on the stack that popping passes over.
    pub const SEPARATOR: Tag = Tag(6);
    /// A tag without an object that a language may use as it likes.
    pub const SPARE: Tag = Tag(7);
    /// From here up a value is the address of an object.
    pub const NAME: Tag = Tag(8);
    pub const KEYWORD: Tag = Tag(9);
    /// From here up the object's references are counted.
    pub const STRING: Tag = Tag(10);
    pub const LIST: Tag = Tag(11);
    pub const CODE: Tag = Tag(12);

    pub(super) const NAMES: [&str; 13] = [
        "UNSET",
        "REAL",
        "INTEGER",
        "BOOLEAN",
        "CHARACTER",
        "LIST_START",
        "SEPARATOR",
        "SPARE",
        "NAME",
        "KEYWORD",
        "STRING",
        "LIST",
        "CODE",
    ];

    /// A language's own kinds of counted object, from 0.
    pub const fn of_language(index: u8) -> Tag {
        Tag(Self::CODE.0 + 1 + index)
    }
}

/// A set of tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Types(u32);

impl Types {
    pub const NONE: Types = Types(0);
    pub const COUNTED: Types = Types(u32::MAX << Tag::STRING.0);

    pub const fn of(tags: &[Tag]) -> Self {
        match tags {
            [] => Self::NONE,
            [first, rest @ ..] => Types(1 << first.0 | Self::of(rest).0),
        }
    }

    pub fn has(self, tag: Tag) -> bool {
        self & tag != Self::NONE
    }

    /// The tag, if there is just one.
    pub fn only(self) -> Option<Tag> {
        self.0.is_power_of_two().then(|| Tag(self.0.trailing_zeros() as u8))
    }
}

impl From<Tag> for Types {
    fn from(tag: Tag) -> Self {
        Self::of(&[tag])
    }
}

impl<T: Into<Types>> BitOr<T> for Types {
    type Output = Types;

    fn bitor(self, other: T) -> Types {
        Types(self.0 | other.into().0)
    }
}

impl<T: Into<Types>> BitAnd<T> for Types {
    type Output = Types;

    fn bitand(self, other: T) -> Types {
        Types(self.0 & other.into().0)
    }
}

impl<T: Into<Types>> Sub<T> for Types {
    type Output = Types;

    fn sub(self, other: T) -> Types {
        Types(self.0 & !other.into().0)
    }
}

handle!(pub ObjectId, "object");

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Constant {
    pub tag: Tag,
    /// The value itself, or the index of its object.
    pub bits: u64,
}

impl Constant {
    pub const UNSET: Constant = Constant::bare(Tag::UNSET);

    pub const fn bare(tag: Tag) -> Self {
        Self { tag, bits: 0 }
    }

    pub fn real(real: f64) -> Self {
        Self { tag: Tag::REAL, bits: real.to_bits() }
    }

    pub fn object(self) -> Option<ObjectId> {
        (self.tag >= Tag::NAME).then(|| ObjectId::new(self.bits as usize))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Object {
    pub items: Vec<Constant>,
    /// For code, where each term is written.
    pub spans: Vec<Span>,
    /// A number whose meaning is up to the language.
    pub extra: i64,
    /// For a string or a name, its characters.
    pub text: String,
}

#[derive(Clone, Default)]
pub struct Constants {
    objects: Table<ObjectId, Object>,
    texts: FxHashMap<(Tag, String), Constant>,
    wrappers: FxHashMap<(Tag, Constant, i64), Constant>,
}

impl Constants {
    pub fn add(&mut self, tag: Tag, terms: Vec<(Constant, Span)>, extra: i64) -> Constant {
        let (items, spans) = terms.into_iter().unzip();
        let object = self.objects.push(Object { items, spans, extra, text: String::new() });
        Constant { tag, bits: object.index() as u64 }
    }

    /// An object that is not code, around one item.
    pub fn wrap(&mut self, tag: Tag, item: Constant, extra: i64) -> Constant {
        *self.wrappers.entry((tag, item, extra)).or_insert_with(|| {
            let object =
                self.objects.push(Object { items: vec![item], extra, ..Object::default() });
            Constant { tag, bits: object.index() as u64 }
        })
    }

    /// A string, name or keyword. Equal ones are the same object.
    pub fn text(&mut self, tag: Tag, text: &str) -> Constant {
        self.text_with_extra(tag, text, 0)
    }

    pub fn text_with_extra(&mut self, tag: Tag, text: &str, extra: i64) -> Constant {
        *self.texts.entry((tag, text.into())).or_insert_with(|| {
            let character = |c: char| Constant { tag: Tag::CHARACTER, bits: c.into() };
            let items = text.chars().map(character).collect();
            let object =
                self.objects.push(Object { items, spans: Vec::new(), extra, text: text.into() });
            Constant { tag, bits: object.index() as u64 }
        })
    }

    /// The terms of each piece of code in the program.
    pub fn all_code(&self) -> impl Iterator<Item = &[Constant]> {
        self.objects.iter().filter(|(_, it)| !it.spans.is_empty()).map(|(_, it)| &*it.items)
    }

    /// Whether the program has a name or keyword that passes `test`.
    pub fn mentions(&self, test: impl Fn(&str) -> bool) -> bool {
        self.texts.keys().any(|(tag, text)| *tag != Tag::STRING && test(text))
    }
}

impl Index<Constant> for Constants {
    type Output = Object;

    fn index(&self, constant: Constant) -> &Object {
        &self.objects[constant.object().expect("the constant has an object")]
    }
}
