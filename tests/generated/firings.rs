//! Counts the programs in which each pass fires, which is to say changes something.
//!
//! Programs that agree say nothing about a pass that left them all alone.

use std::collections::BTreeMap;
use std::fmt::Write;

use mplc_opt::Pass;

use crate::program::Kind;

/// The number of programs for each pass that has fired.
#[derive(Default)]
pub struct Firings(BTreeMap<&'static str, u64>);

impl Firings {
    pub fn passes(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.0.iter().map(|(&pass, &count)| (pass, count))
    }

    pub fn add(&mut self, more: impl Iterator<Item = (&'static str, u64)>) {
        more.for_each(|(pass, count)| *self.0.entry(pass).or_default() += count);
    }

    /// The form in which a worker hands its counts over.
    pub fn to_line(&self) -> String {
        self.passes().map(|(pass, count)| format!("{pass}={count} ")).collect()
    }

    pub fn from_line(line: &str) -> Self {
        let entry = |word: &str| {
            let (pass, count) = word.split_once('=')?;
            Some((Pass::named(pass)?.name, count.parse().ok()?))
        };
        Self(line.split_whitespace().map(|word| entry(word).expect("a pass's count")).collect())
    }

    /// A row for each pass, and a column for each kind.
    pub fn table(by_kind: &BTreeMap<Kind, Self>) -> String {
        let mut table = format!("{:<24}", "programs changed by");
        by_kind.keys().for_each(|kind| write!(table, "{:>10}", kind.name()).unwrap());
        for pass in Pass::all() {
            write!(table, "\n{:<24}", pass.name).unwrap();
            for firings in by_kind.values() {
                write!(table, "{:>10}", firings.0.get(pass.name).unwrap_or(&0)).unwrap();
            }
        }
        table + "\n"
    }

    pub fn idle_passes(by_kind: &BTreeMap<Kind, Self>) -> Vec<&'static str> {
        let is_idle = |pass: &&str| by_kind.values().all(|firings| !firings.0.contains_key(pass));
        Pass::all().iter().map(|pass| pass.name).filter(is_idle).collect()
    }
}
