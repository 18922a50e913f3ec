//! The active rules, indexed by the operation at the root of their patterns.
//!
//! A program needs few of the rules, and parsing them all would cost more than optimizing a small
//! program. So the index is built from only the top two levels of each pattern, and a rule is
//! parsed when it first might match.

use std::borrow::Cow;
use std::sync::OnceLock;

use mplc_ir::{Diagnostic, Op, Pos, SourceFile};
use rustc_hash::FxHashSet;

use super::language::OpSet;
use super::parse::{outline, parse_rules};
use super::rewrites::Rewrites;
use super::rule::Rule;

/// The built-in rule files, each with its group name. In these, only a rule's first line starts
/// with a letter.
pub const BUILT_IN: &[(&str, &str)] = &[
    ("arithmetic", include_str!("../../rules/arithmetic.rules")),
    ("bits", include_str!("../../rules/bits.rules")),
    ("shifts", include_str!("../../rules/shifts.rules")),
    ("comparisons", include_str!("../../rules/comparisons.rules")),
    ("selects", include_str!("../../rules/selects.rules")),
    ("extensions", include_str!("../../rules/extensions.rules")),
    ("narrowing", include_str!("../../rules/narrowing.rules")),
    ("division", include_str!("../../rules/division.rules")),
    ("pointers", include_str!("../../rules/pointers.rules")),
    ("floats", include_str!("../../rules/floats.rules")),
    (LAWS, include_str!("../../rules/laws.rules")),
];

/// The group whose rules are all for saturation alone, so that the sweep need not read them.
const LAWS: &str = "laws";
/// The name that stands for every built-in rule.
const ALL: &str = "all";

/// Rules that were unsound and are gone. Command lines that disable them stay valid.
const WITHDRAWN: [&str; 3] = ["inttoptr-offset", "inttoptr-index", "inttoptr-integer-base"];

/// A rule as it is written.
#[derive(Clone, Debug)]
pub struct RuleText {
    group: Cow<'static, str>,
    text: Cow<'static, str>,
}

impl RuleText {
    /// The rule's name.
    pub fn name(&self) -> &str {
        self.text.split_once(':').map_or("", |(name, _)| name)
    }

    /// The stem of the file that it is from.
    pub fn group(&self) -> &str {
        &self.group
    }

    /// The whole rule, from its name to its result.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it is marked `only saturate`.
    fn only_saturates(&self) -> bool {
        let is_built_in = matches!(self.text, Cow::Borrowed(_));
        if is_built_in { self.group == LAWS } else { self.parse().only_saturates }
    }

    pub(crate) fn parse(&self) -> Rule {
        let rule = parse_rules(&self.text, Pos::NONE).ok().and_then(|mut rules| rules.pop());
        rule.expect("the text is that of a valid rule")
    }
}

/// The rules of the passes `egraph` and `saturate`. The default is the built-in ones.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    lacks_built_in: bool,
    added: Vec<RuleText>,
    disabled: Vec<String>,
    index: OnceLock<RuleSet>,
    rewrites: OnceLock<Rewrites>,
}

impl Rules {
    /// No rules at all.
    pub fn none() -> Self {
        Self { lacks_built_in: true, ..Self::default() }
    }

    /// Adds the rules of a file as a group with the file's stem for a name, and returns them.
    /// They are checked for form and types, not for truth. One that has the name of a built-in rule
    /// takes its place, so that a new built-in rule cannot keep an old file from loading.
    pub fn add(&mut self, file: &SourceFile) -> Result<&[RuleText], Diagnostic> {
        let rules = parse_rules(file.text(), file.start())?;
        let mut names: FxHashSet<String> =
            self.added.iter().map(|rule| rule.name().into()).collect();
        if let Some(rule) = rules.iter().find(|rule| !names.insert(rule.name.clone())) {
            let start = rule.extent.start;
            let span = mplc_ir::Span::within(file.start(), start..start + rule.name.len());
            return Err(Diagnostic::new(span, format!("there is already a rule `{}`", rule.name)));
        }
        let group = std::path::Path::new(file.name()).file_stem().unwrap_or_default();
        let before = self.added.len();
        self.added.extend(rules.into_iter().map(|rule| RuleText {
            group: group.to_string_lossy().into_owned().into(),
            text: file.text()[rule.extent].to_owned().into(),
        }));
        _ = (self.index.take(), self.rewrites.take());
        Ok(&self.added[before..])
    }

    /// Leaves out the rule or the group of that name, and tells whether there is one. `all` stands
    /// for the built-in rules.
    pub fn disable(&mut self, name: &str) -> bool {
        self.disabled.push(name.into());
        _ = (self.index.take(), self.rewrites.take());
        name == ALL
            || WITHDRAWN.contains(&name)
            // A built-in group is known even if all its rules have been replaced.
            || (!self.lacks_built_in && BUILT_IN.iter().any(|&(group, _)| group == name))
            || self.all().any(|rule| rule.name() == name || rule.group() == name)
    }

    /// The rules in force, in the order that they are tried. Those of a group stand together.
    pub fn iter(&self) -> impl Iterator<Item = RuleText> {
        self.all().filter(|rule| {
            let is_built_in = matches!(rule.text, Cow::Borrowed(_));
            let covers =
                |name| name == rule.name() || name == rule.group() || (name == ALL && is_built_in);
            !self.disabled.iter().map(String::as_str).any(covers)
        })
    }

    fn all(&self) -> impl Iterator<Item = RuleText> {
        let built_in =
            BUILT_IN.iter().filter(|_| !self.lacks_built_in).flat_map(|&(group, file)| {
                split(file).map(move |text| RuleText { group: group.into(), text: text.into() })
            });
        let is_replaced = |rule: &RuleText| self.added.iter().any(|own| own.name() == rule.name());
        built_in.filter(move |rule| !is_replaced(rule)).chain(self.added.iter().cloned())
    }

    pub(super) fn index(&self) -> &RuleSet {
        self.index.get_or_init(|| RuleSet::new(self.iter().filter(|rule| !rule.only_saturates())))
    }

    pub(super) fn rewrites(&self) -> &Rewrites {
        self.rewrites.get_or_init(|| Rewrites::new(self.iter().map(|rule| rule.parse())))
    }
}

/// The rules of a built-in file: each is a line and the indented lines after it.
fn split(mut rest: &str) -> impl Iterator<Item = &str> {
    let paragraphs = std::iter::from_fn(move || {
        let mut ends = rest.match_indices('\n').map(|(at, _)| at);
        let end = ends.find(|&at| !rest[at + 1..].starts_with(' '))?;
        let paragraph = &rest[..end];
        rest = &rest[end + 1..];
        Some(paragraph)
    });
    paragraphs.filter(|text| !text.is_empty() && !text.starts_with('#'))
}

/// A rule in the index. It can match only if each operand's class contains the operations in
/// `needs`.
#[derive(Clone, Debug)]
pub struct Entry {
    pub needs: [OpSet; 3],
    text: RuleText,
    rule: OnceLock<Box<Rule>>,
}

impl Entry {
    /// The rule, which is parsed on first use.
    pub fn rule(&self) -> &Rule {
        self.rule.get_or_init(|| self.text.parse().into())
    }
}

/// The index of the rules.
#[derive(Clone, Debug)]
pub struct RuleSet {
    by_root: Vec<Vec<Entry>>,
}

impl RuleSet {
    pub fn new(rules: impl IntoIterator<Item = RuleText>) -> Self {
        let mut by_root: Vec<Vec<Entry>> = Op::ALL.iter().map(|_| Vec::new()).collect();
        for text in rules {
            let (root, operands) = outline(text.text());
            let needs = operands.map(|op| op.map(OpSet::of).unwrap_or_default());
            by_root[root as usize].push(Entry { needs, text, rule: OnceLock::new() });
        }
        Self { by_root }
    }

    /// The rules whose pattern has `op` at its root.
    pub fn rooted_at(&self, op: Op) -> &[Entry] {
        &self.by_root[op as usize]
    }

    /// Just the rules in `text`.
    #[cfg(test)]
    pub fn of(text: &str) -> Self {
        let rules = parse_rules(text, Pos::NONE).unwrap().into_iter();
        Self::new(rules.map(|rule| RuleText {
            group: "test".into(),
            text: text[rule.extent].to_owned().into(),
        }))
    }
}
