//! An index of a graph's classes by operation, which rules out most searches before they start.
//!
//! It also knows how far each class lies above the nearest one that has changed since the last
//! index. A pattern that does not reach down that far can find nothing new there.

use egg::{EClass, Id, Language};
use mplc_ir::Op;
use rustc_hash::FxHashMap;

use crate::analysis::KnownBits;
use crate::egraph::language::{Class, Graph, OpSet};
use crate::egraph::rewrites::Direction;

/// The nodes of one operation in one class.
struct Entry {
    op: Op,
    class: Id,
    count: usize,
    /// The operations in the classes of their first, second and third operands.
    operands: [OpSet; 3],
    /// How many levels of operands lie between the class and a change.
    distance: u8,
}

/// What tells that a class has changed: its number of nodes, and its facts.
type Signatures = FxHashMap<Id, (usize, KnownBits)>;

/// A pattern of this depth or more is searched for everywhere.
const FAR: u8 = 3;

pub struct Index {
    /// By operation, and then from the oldest class to the newest.
    entries: Vec<Entry>,
    /// For each operation, the most nodes of it that one class has.
    widest: [usize; Op::ALL.len()],
    present: OpSet,
    signatures: Signatures,
}

impl Index {
    /// The graph must have been rebuilt, which sorts the nodes of each class.
    pub fn new(graph: &Graph, last: Option<&Index>) -> Self {
        let signature = |it: &EClass<_, Class>| (it.id, (it.nodes.len(), it.data.facts));
        let signatures: Signatures = graph.classes().map(signature).collect();
        let distances = last.map(|last| distances(graph, &last.signatures, &signatures));
        let (entries, present) = Default::default();
        let mut index = Self { entries, widest: [0; Op::ALL.len()], present, signatures };
        for class in graph.classes() {
            for alike in class.nodes.chunk_by(|a, b| a.op() == b.op()) {
                let distance =
                    distances.as_ref().map_or(0, |it| *it.get(&class.id).unwrap_or(&FAR));
                let mut operands = [OpSet::default(); 3];
                for node in alike {
                    for (ops, &child) in operands.iter_mut().zip(node.children()) {
                        *ops = ops.with(graph[child].data.ops);
                    }
                }
                index.entries.push(Entry {
                    op: alike[0].op(),
                    class: class.id,
                    count: alike.len(),
                    operands,
                    distance,
                });
            }
        }
        index.entries.sort_unstable_by_key(|entry| (entry.op, entry.class));
        for &Entry { op, count, .. } in &index.entries {
            index.widest[op as usize] = index.widest[op as usize].max(count);
            index.present = index.present.with(OpSet::of(op));
        }
        index
    }

    /// The classes in which the rule might match, the oldest first. If its last search
    /// `was_complete`, only those in which it might find something new.
    pub fn classes_for<'i>(
        &'i self,
        rule: &'i Direction,
        was_complete: bool,
    ) -> impl Iterator<Item = Id> + 'i {
        let entries = if self.present.includes(rule.needs()) { &self.entries[..] } else { &[] };
        let root = rule.operations()[0];
        let rooted = entries[entries.partition_point(|it| it.op < root)..]
            .iter()
            .take_while(move |it| it.op == root);
        let fits = |entry: &&Entry| {
            entry.operands.iter().zip(rule.operand_needs()).all(|(has, needs)| has.includes(needs))
        };
        let reach = if was_complete { rule.depth() } else { usize::MAX };
        rooted
            .filter(move |entry| usize::from(entry.distance) <= reach)
            .filter(fits)
            .map(|entry| entry.class)
    }

    /// A bound on the ways in which the rule's pattern can be tried in one class.
    pub fn ways(&self, rule: &Direction) -> f64 {
        rule.operations().iter().map(|&op| self.widest[op as usize] as f64).product()
    }
}

/// For each class that is less than [`FAR`] above a changed one, how far.
fn distances(graph: &Graph, old: &Signatures, new: &Signatures) -> FxHashMap<Id, u8> {
    let merged = old.keys().filter(|id| !new.contains_key(id)).map(|&id| graph.find(id));
    let differs = |id: &Id| old.get(id).is_none_or(|it| *it != new[id]);
    let mut level: Vec<Id> = new.keys().copied().filter(differs).chain(merged).collect();
    let mut distances = FxHashMap::default();
    for distance in 0..FAR {
        level.retain(|&id| *distances.entry(id).or_insert(distance) == distance);
        level.sort_unstable();
        level.dedup();
        level = level.iter().flat_map(|&id| graph[id].parents()).map(|it| graph.find(it)).collect();
    }
    distances
}
