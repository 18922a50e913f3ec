//! The rules in force, indexed by the operation at the root of their patterns.

use std::sync::OnceLock;

use mplc_ir::{Op, Pos};

use super::language::OpSet;
use super::parse::parse_rules;
use super::rule::{Head, Rule};

/// The built-in rule files: topic and text.
pub const BUILT_IN: &[(&str, &str)] = &[
    ("arithmetic", include_str!("../../rules/arithmetic.rules")),
    ("bits", include_str!("../../rules/bits.rules")),
    ("shifts", include_str!("../../rules/shifts.rules")),
    ("comparisons", include_str!("../../rules/comparisons.rules")),
    ("selects", include_str!("../../rules/selects.rules")),
    ("extensions", include_str!("../../rules/extensions.rules")),
    ("division", include_str!("../../rules/division.rules")),
    ("pointers", include_str!("../../rules/pointers.rules")),
    ("floats", include_str!("../../rules/floats.rules")),
];

/// A rule, and what the class of each operand of the root must hold for it to stand a chance.
pub struct Entry {
    pub rule: Rule,
    pub needs: [OpSet; 3],
}

pub struct RuleSet {
    by_root: Vec<Vec<Entry>>,
}

impl RuleSet {
    pub fn new(rules: impl IntoIterator<Item = Rule>) -> Self {
        let mut by_root: Vec<Vec<Entry>> = Op::ALL.iter().map(|_| Vec::new()).collect();
        for rule in rules {
            let root = &rule.terms[rule.pattern];
            let Head::Op(op) = root.head else { continue };
            let mut needs = [OpSet::default(); 3];
            for (need, &arg) in needs.iter_mut().zip(&root.args) {
                *need = match rule.terms[arg].head {
                    Head::Op(op) => OpSet::of(op),
                    _ if rule.terms[arg].is_known => OpSet::of(Op::Const),
                    _ => OpSet::default(),
                };
            }
            by_root[op as usize].push(Entry { rule, needs });
        }
        Self { by_root }
    }

    /// The built-in rules, read when they are first wanted.
    pub fn built_in() -> &'static Self {
        static RULES: OnceLock<RuleSet> = OnceLock::new();
        let read = |&(_, text): &(&str, &str)| {
            parse_rules(text, Pos::NONE).expect("the built-in rules are valid")
        };
        RULES.get_or_init(|| Self::new(BUILT_IN.iter().flat_map(read)))
    }

    pub fn rooted_at(&self, op: Op) -> &[Entry] {
        &self.by_root[op as usize]
    }
}
