//! What is known about a symbol beyond its declaration.
//!
//! The first five attributes are part of the program's meaning. The others are advice or promises,
//! and a pass may forget them.

macro_rules! attributes {
    ($($(#[$doc:meta])* $attribute:ident $name:literal;)*) => {
        /// One fact about a function or a piece of global data.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Attribute {
            $($(#[$doc])* $attribute,)*
        }

        impl Attribute {
            /// Every attribute.
            pub const ALL: &[Attribute] = &[$(Self::$attribute,)*];

            /// The name in IR text.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$attribute => $name,)*
                }
            }
        }
    };
}

attributes! {
    /// Another object may replace this export. The address of such an import may be null.
    Weak "weak";
    /// It is not visible outside the executable or shared library that it is linked into.
    Hidden "hidden";
    /// Each thread has its own copy of this data, and the symbol is the address of that copy.
    ThreadLocal "thread_local";
    /// It stays in the object even if nothing refers to it.
    Used "used";
    /// A call may return a second time, as one of `setjmp` does.
    ReturnsTwice "returns_twice";

    /// Calls should be inlined wherever that is possible.
    AlwaysInline "alwaysinline";
    /// The source suggests inlining.
    InlineHint "inlinehint";
    /// Calls should not be inlined.
    NoInline "noinline";
    /// Calls are rare.
    Cold "cold";
    /// No call returns.
    NoReturn "noreturn";
    /// Every call returns.
    WillReturn "willreturn";
    /// It touches no memory.
    ReadNone "readnone";
    /// It writes no memory.
    ReadOnly "readonly";
    /// It touches only the objects that its arguments point into.
    ArgMemOnly "argmemonly";
    /// Its result is null or points to a new object, as that of `malloc` does.
    NoAlias "noalias";
}

impl Attribute {
    /// The attribute of that name.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|attribute| attribute.name() == name)
    }
}

/// A set of attributes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Attributes(u32);

impl Attributes {
    /// Whether the set holds `attribute`.
    pub fn has(self, attribute: Attribute) -> bool {
        self.0 >> attribute as u32 & 1 != 0
    }

    /// The attributes in the set.
    pub fn iter(self) -> impl Iterator<Item = Attribute> {
        Attribute::ALL.iter().copied().filter(move |&attribute| self.has(attribute))
    }

    /// Adds `attribute`.
    pub fn insert(&mut self, attribute: Attribute) {
        self.0 |= 1 << attribute as u32;
    }
}
