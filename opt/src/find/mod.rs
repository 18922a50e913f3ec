//! A superoptimizer: finds the rules that some programs would gain from.
//!
//! [`harvest`] groups the programs' small expressions by shape. For the commonest sites of a shape,
//! [`enumerate`] looks for a cheaper term that passes the same tests, [`generalize`] frees its
//! constants under guards, and [`write`](mod@write) makes a rule of it.
//!
//! ```text
//! (eq (lshr x 3) 0), 12 sites    =>    (ult x 8)    =>    (eq (lshr x $a) 0) => (ult x (shl 1 $a))
//! ```
//!
//! Tests only propose. A rule is returned if the solver has proved its very text, and if it has
//! fired when the `egraph` pass ran with it on the programs.

mod cost;
mod enumerate;
mod expr;
mod generalize;
mod harvest;
mod samples;
mod templates;
#[cfg(test)]
mod tests;
mod write;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::time::Duration;

use mplc_ir::{Module, Pos, Sources, Type};

use self::cost::{LEAST_SAVING, Prices};
use self::expr::Expr;
use self::generalize::Conjecture;
use self::harvest::{Harvest, Place, Site};
use self::write::Widths;
use crate::egraph::prove::trials;
use crate::egraph::rule::{Head, MOST_VARIABLES, Rule};
use crate::egraph::{Costs, Rules, Verdict};
use crate::{Options, Pass};

/// The random tests that a rule must pass at each choice of types before the solver sees it.
const TRIALS: u64 = 2000;

/// The bounds of a search for rules.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleSearch {
    /// The most operations in a pattern.
    pub operations: usize,
    /// How many shapes of each size are searched, the commonest first.
    pub shapes: usize,
    /// How many sites of a shape are searched, each with other constants or facts.
    pub sites: usize,
    /// The most terms that are tried for a site.
    pub candidates: usize,
    /// A rule must improve at least this many places.
    pub least_count: usize,
    /// The solver's time for each question.
    pub timeout: Duration,
}

impl Default for RuleSearch {
    fn default() -> Self {
        let timeout = Duration::from_secs(1);
        Self { operations: 4, shapes: 300, sites: 4, candidates: 200_000, least_count: 1, timeout }
    }
}

/// A proved rule that the programs would gain from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FoundRule {
    /// Its name, which no rule in force has.
    pub name: String,
    /// The whole rule, from its name to its result.
    pub text: String,
    /// The number of places that it makes cheaper.
    pub count: usize,
    /// The function of one of those places.
    pub function: String,
    /// That place.
    pub pos: Pos,
}

impl RuleSearch {
    /// Finds rules that improve `modules` beyond what the rules of `options` do, by the costs of
    /// `options`. The most often used comes first.
    ///
    /// # Errors
    ///
    /// If z3 cannot be started, or does not answer as it should.
    pub fn run(&self, mut modules: Vec<Module>, options: &Options) -> io::Result<Vec<FoundRule>> {
        let Options { rules, costs, .. } = options;
        // What the rules in force can do is not to be found again.
        sweep(&mut modules, rules, costs);
        let functions: Vec<_> =
            modules.iter().flat_map(|it| it.functions.iter().map(move |own| (it, own))).collect();
        let mut harvest = Harvest::new();
        for (number, (_, function)) in functions.iter().enumerate() {
            harvest::harvest(function, number, self.operations, &mut harvest);
        }
        let mut discoveries = Finder::new(self, costs).search(harvest)?;
        discoveries.sort_by_key(|discovery| Reverse(discovery.count));
        let mut names: BTreeSet<String> = rules.iter().map(|rule| rule.name().into()).collect();
        let describe = |Discovery { stem, body, count, example: (number, value) }| {
            let numbered = (2..).map(|number| format!("{stem}-{number}"));
            let mut choices = std::iter::once(stem.clone()).chain(numbered);
            let name = choices.find(|name| names.insert(name.clone())).expect("numbers never end");
            let (module, function) = functions[number];
            FoundRule {
                text: format!("{name}: {body}"),
                name,
                count,
                function: module.symbols[function.symbol].name.clone(),
                pos: function[value].pos,
            }
        };
        let mut found: Vec<FoundRule> = discoveries.into_iter().map(describe).collect();
        let text: String = found.iter().map(|rule| format!("{}\n", rule.text)).collect();
        let extended = with_text(rules.clone(), &text).expect("each rule has been read before");
        let fired = sweep(&mut modules, &extended, costs);
        found.retain(|rule| fired.contains(&rule.name));
        Ok(found)
    }
}

/// Applies the rules to the modules, and returns the names of those that fired.
fn sweep(modules: &mut [Module], rules: &Rules, costs: &Costs) -> BTreeSet<String> {
    let passes = ["egraph", "dce"].map(|name| Pass::named(name).expect("the pass is built in"));
    let options = Options {
        passes: Some(passes.into()),
        rules: rules.clone(),
        costs: costs.clone(),
        ..<_>::default()
    };
    let mut fired = BTreeSet::new();
    for module in modules {
        crate::optimize_observed(module, &options, &mut |run| {
            let firings = run.egraphs.iter().flat_map(|graph| &graph.firings);
            fired.extend(firings.map(|firing| firing.rule.clone()));
        })
        .expect("built-in passes do not fail");
    }
    fired
}

/// `rules` and those in `text`, if that is a valid rule file.
fn with_text(mut rules: Rules, text: &str) -> Option<Rules> {
    let mut sources = Sources::default();
    let start = sources.add("found", text);
    rules.add(sources.file(start)?).ok()?;
    Some(rules)
}

/// A proved rule that has no name of its own yet.
struct Discovery {
    stem: String,
    body: String,
    count: usize,
    example: Place,
}

struct Finder<'a> {
    bounds: &'a RuleSearch,
    prices: Prices,
    /// The instructions that some rule makes cheaper.
    improved: BTreeSet<Place>,
    /// Whether each rule that has been tried is proved.
    verdicts: BTreeMap<String, bool>,
    discoveries: Vec<Discovery>,
}

impl<'a> Finder<'a> {
    fn new(bounds: &'a RuleSearch, costs: &Costs) -> Self {
        let (improved, verdicts, discoveries) = <_>::default();
        Self { bounds, prices: Prices::new(costs), improved, verdicts, discoveries }
    }

    /// Small shapes come first, and a site is passed over once a part of it has been improved. So
    /// no rule is just a smaller one with some context around it.
    fn search(mut self, harvest: Harvest) -> io::Result<Vec<Discovery>> {
        for shapes in harvest.values() {
            let mut shapes: Vec<_> =
                shapes.iter().map(|(shape, sites)| (shape, self.unimproved(sites))).collect();
            shapes.sort_by_key(|(_, sites)| Reverse(sites.len()));
            for (shape, sites) in shapes.into_iter().take(self.bounds.shapes) {
                self.search_shape(shape, sites)?;
            }
        }
        Ok(self.discoveries)
    }

    fn unimproved<'s>(&self, sites: impl IntoIterator<Item = &'s Site>) -> Vec<&'s Site> {
        let is_unimproved = |site: &&Site| {
            site.members.iter().all(|&member| !self.improved.contains(&(site.root.0, member)))
        };
        sites.into_iter().filter(is_unimproved).collect()
    }

    fn search_shape(&mut self, shape: &Expr, mut sites: Vec<&Site>) -> io::Result<()> {
        let templates = templates::constants(shape);
        let mut tried = BTreeSet::new();
        for _ in 0..self.bounds.sites {
            sites = self.unimproved(sites);
            let site = commonest(&sites, &mut tried);
            let Some(site) = site.filter(|_| sites.len() >= self.bounds.least_count) else { break };
            let candidates = self.bounds.candidates;
            let cheaper =
                enumerate::cheaper_term(shape, site, &templates, &mut self.prices, candidates);
            let Some(result) = cheaper else { continue };
            for conjecture in generalize::conjectures(shape, &result, site, &templates) {
                if self.adopt(shape, &conjecture, &sites)? {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Records the conjecture as a rule, if it improves enough sites and can be proved.
    fn adopt(
        &mut self,
        shape: &Expr,
        conjecture: &Conjecture,
        sites: &[&Site],
    ) -> io::Result<bool> {
        let gains = |site: &&&Site| {
            conjecture.applies_at(site)
                && self.prices.at(site, &conjecture.result) + LEAST_SAVING
                    <= self.prices.at(site, shape)
        };
        let places: BTreeSet<Place> = sites.iter().filter(gains).map(|site| site.root).collect();
        let count = places.len();
        let Some(&example) = places.first().filter(|_| count >= self.bounds.least_count) else {
            return Ok(false);
        };
        for widths in [Widths::Inferred, Widths::Named, Widths::Fixed] {
            let body = write::body(shape, conjecture, widths);
            if !self.is_proved(&body)? {
                continue;
            }
            // Shapes that differ only in their widths may lead to one rule.
            match self.discoveries.iter_mut().find(|earlier| earlier.body == body) {
                Some(earlier) => earlier.count += count,
                None => {
                    let stem = write::name(shape, &conjecture.result);
                    self.discoveries.push(Discovery { stem, body, count, example });
                }
            }
            self.improved.extend(places);
            return Ok(true);
        }
        Ok(false)
    }

    fn is_proved(&mut self, body: &str) -> io::Result<bool> {
        if let Some(&verdict) = self.verdicts.get(body) {
            return Ok(verdict);
        }
        // With too few types written, the text may not be a rule at all.
        let rules = with_text(Rules::none(), &format!("conjecture: {body}"));
        let text = rules.and_then(|rules| rules.iter().next());
        let verdict = match text.filter(|text| is_plausible(&text.parse())) {
            Some(text) => matches!(text.verify(self.bounds.timeout)?, Verdict::Proved(_)),
            None => false,
        };
        self.verdicts.insert(body.into(), verdict);
        Ok(verdict)
    }
}

/// A site with the commonest constants, facts and kept subterms that have not been tried yet.
fn commonest<'s>(sites: &[&'s Site], tried: &mut BTreeSet<Situation<'s>>) -> Option<&'s Site> {
    let mut counts: BTreeMap<Situation, (usize, &Site)> = BTreeMap::new();
    for &site in sites {
        let inputs = site.inputs.iter().map(|it| (it.zeros, it.ones, it.min, it.max)).collect();
        counts.entry((inputs, &site.kept)).or_insert((0, site)).0 += 1;
    }
    let untried = counts.into_iter().filter(|(situation, _)| !tried.contains(situation));
    let (situation, (_, site)) = untried.min_by_key(|(_, (count, _))| Reverse(*count))?;
    tried.insert(situation);
    Some(site)
}

/// All that the search can tell apart about the sites of a shape.
type Situation<'s> = (Vec<(u64, u64, i64, i64)>, &'s [Expr]);

/// Whether the rule is worth the solver's time: it passes tests, and cannot replace a pointer by
/// one that only compares equal to it, which may belong to another object.
fn is_plausible(rule: &Rule) -> bool {
    let result = rule.terms[rule.pattern].ty;
    let compares_results = rule.terms.iter().any(|(_, term)| {
        matches!(term.head, Head::Op(op) if op.is_comparison())
            && rule.terms[term.args[0]].ty == result
    });
    rule.type_choices().all(|types| {
        !(compares_results && types[result] == Type::Ptr)
            && trials::run(rule, types, TRIALS).is_ok()
    })
}
