//! Type-based alias tags, as the IR's alias classes.
//!
//! A tag names a scalar type, and the struct and offset that it was reached through. Two tagged
//! accesses can overlap only if one's path is the end of the other's. So a field is known by the
//! innermost struct of its path, and its class lies within that of its type:
//!
//! ```text
//! omnipotent char  >  int  >  Point+4
//! ```

use mplc_ir::{AliasClass, AliasClasses};

use super::Metadata;
use crate::llvm::syntax::Parser;

/// How far parents and nested structs are followed. It also ends a cycle.
const MAX_DEPTH: usize = 32;

impl<'a> Metadata<'a> {
    /// The class for `!tbaa`, whose node is `!{!base, !type, i64 offset}`.
    pub fn alias_class(
        &mut self,
        parser: &mut Parser<'a>,
        classes: &mut AliasClasses,
        tag: &'a str,
    ) -> Option<AliasClass> {
        if let Some(&class) = self.classes.get(&(tag, None)) {
            return class;
        }
        let class = self.class_of_tag(parser, classes, tag);
        self.classes.insert((tag, None), class);
        class
    }

    fn class_of_tag(
        &mut self,
        parser: &mut Parser<'a>,
        classes: &mut AliasClasses,
        tag: &str,
    ) -> Option<AliasClass> {
        let tag = parser.node(tag)?;
        let (base, scalar, offset) = (tag.item(0)?.name(), tag.item(1)?.name(), tag.number(2)?);
        let class = self.class_of_type(parser, classes, scalar, MAX_DEPTH)?;
        let Some((record, offset)) = innermost_field(parser, base, offset, scalar) else {
            return Some(class);
        };
        *self.classes.entry((record, Some(offset))).or_insert_with(|| {
            let name = parser.node(record)?.item(0)?.name();
            Some(classes.add(format!("{name}+{offset}"), Some(class)))
        })
    }

    /// The node of a type is `!{!"name", !parent, i64 0}`, and that of the root has only a name.
    fn class_of_type(
        &mut self,
        parser: &mut Parser<'a>,
        classes: &mut AliasClasses,
        name: &'a str,
        depth: usize,
    ) -> Option<AliasClass> {
        if let Some(&class) = self.classes.get(&(name, None)) {
            return class;
        }
        let (node, depth) = (parser.node(name)?, depth.checked_sub(1)?);
        let parent = match node.item(1) {
            Some(parent) => Some(self.class_of_type(parser, classes, parent.name(), depth)?),
            None => None,
        };
        let class = Some(classes.add(node.item(0)?.name(), parent));
        self.classes.insert((name, None), class);
        class
    }
}

/// The struct and the offset of the field of type `scalar` that lies `offset` bytes into `record`.
/// The node of a struct is `!{!"name", !type, i64 offset, !type, i64 offset, ...}`.
fn innermost_field<'a>(
    parser: &mut Parser<'a>,
    mut record: &'a str,
    mut offset: u64,
    scalar: &str,
) -> Option<(&'a str, u64)> {
    for _ in 0..MAX_DEPTH {
        let node = parser.node(record).filter(|_| record != scalar)?;
        let fields = (1..).step_by(2).map_while(|at| Some((node.item(at)?, node.number(at + 1)?)));
        let (member, start) = fields.take_while(|&(_, start)| start <= offset).last()?;
        if member.name() == scalar {
            return (start == offset).then_some((record, offset));
        }
        (record, offset) = (member.name(), offset - start);
    }
    None
}
