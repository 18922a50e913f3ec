//! Type-based alias analysis: tells two accesses apart by the alias classes in their hints.
//!
//! A class contains the classes below it, and two classes of one tree share memory only if one
//! contains the other. Numbering each tree in preorder makes that a comparison of intervals.
//!
//! ```text
//! char 0..4  >  int 1..3  >  Point+4 2..3        `Point+4` overlaps `int`, but not `float`
//!            >  float 3..4
//! ```

use std::ops::Range;

use mplc_ir::{AliasClass, AliasClasses, Table};

/// The alias classes of a module, numbered for queries in constant time.
pub struct ClassTree {
    /// The root of each class, and the numbers of the classes that it contains.
    nodes: Table<AliasClass, (AliasClass, Range<u32>)>,
}

impl ClassTree {
    pub fn new(classes: &AliasClasses) -> Self {
        let parents: Table<AliasClass, _> = classes.iter().map(|(.., parent)| parent).collect();
        // A parent is always older than its children.
        let mut sizes = Table::filled(parents.len(), 1);
        for class in parents.handles().rev() {
            if let Some(parent) = parents[class] {
                sizes[parent] += sizes[class];
            }
        }
        let mut nodes: Table<AliasClass, (AliasClass, Range<u32>)> = Table::default();
        let mut next_child = Table::filled(parents.len(), 0);
        for (class, &parent) in parents.iter() {
            let (root, first) = parent.map_or((class, 0), |it| (nodes[it].0, next_child[it]));
            nodes.push((root, first..first + sizes[class]));
            next_child[class] = first + 1;
            if let Some(parent) = parent {
                next_child[parent] += sizes[class];
            }
        }
        Self { nodes }
    }

    /// Whether accesses of these classes have no byte in common. Classes of different trees come
    /// from different languages, and say nothing about each other.
    pub fn are_disjoint(&self, a: Option<AliasClass>, b: Option<AliasClass>) -> bool {
        let Some(((a_root, a), (b_root, b))) =
            a.zip(b).map(|(a, b)| (&self.nodes[a], &self.nodes[b]))
        else {
            return false;
        };
        a_root == b_root && (a.end <= b.start || b.end <= a.start)
    }
}
