//! What the source promises about single values: facts that an optimizer may use or forget.
//!
//! Hints are stored beside the instructions. Changing an instruction through `function[value]`
//! erases its hints, so a pass that has never heard of them cannot leave a false one behind.

use crate::{Table, handle};

handle!(
    /// A set of memory locations, such as those of one C type or one field.
    pub AliasClass, "class"
);

/// The hints of one instruction or parameter. The default promises nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hints {
    /// If this arithmetic overflows as signed, nothing that the program does depends on its result.
    pub no_signed_wrap: bool,
    /// The same for unsigned overflow.
    pub no_unsigned_wrap: bool,
    /// This parameter is like a `restrict` pointer of C.
    pub no_alias: bool,
    /// How often this branch goes to its first target, in thousandths.
    pub probability: Option<u16>,
    /// This load or store touches only memory of this class.
    pub alias_class: Option<AliasClass>,
}

/// A forest of alias classes, in which a class contains those below it. Two classes of one tree have
/// no memory in common unless one is above the other.
#[derive(Clone, Debug, Default)]
pub struct AliasClasses {
    classes: Table<AliasClass, (String, Option<AliasClass>)>,
}

impl AliasClasses {
    /// Adds a class within `parent`. The name is for people only.
    ///
    /// # Panics
    ///
    /// If `parent` has not been added before.
    pub fn add(&mut self, name: impl Into<String>, parent: Option<AliasClass>) -> AliasClass {
        assert!(parent.is_none_or(|parent| self.contains(parent)), "the parent is a known class");
        self.classes.push((name.into(), parent))
    }

    /// Each class with its name and its parent.
    pub fn iter(&self) -> impl Iterator<Item = (AliasClass, &str, Option<AliasClass>)> {
        self.classes.iter().map(|(class, (name, parent))| (class, name.as_str(), *parent))
    }

    pub(crate) fn contains(&self, class: AliasClass) -> bool {
        self.classes.get(class).is_some()
    }
}
