//! The chain of rules from the old term of a value to its new one, from egg's explanations.

use egg::{FlatTerm, Id, Language, Symbol, TreeExplanation};
use mplc_ir::{Names, Value, write_constant};

use super::build::RegionGraph;
use super::regions::Region;
use super::schedule::Schedule;
use crate::egraph::language::Node;
use crate::egraph::rewrites::COMMUTE;
use crate::trace::Explanation;

/// Explanations write out shared terms and shared proofs in full, so both must be small.
const LARGEST_TERM: usize = 200;
const LONGEST_PROOF: usize = 5000;

/// One explanation for each root whose term has changed.
pub fn explain(
    names: &Names,
    region: &Region,
    built: &mut RegionGraph,
    schedule: &Schedule,
) -> Vec<Explanation> {
    let (mut ids, mut sizes) = (Vec::<Id>::new(), Vec::<usize>::new());
    for step in &schedule.steps {
        let mut node = step.node;
        node.children_mut()
            .iter_mut()
            .zip(&step.operands)
            .for_each(|(child, &it)| *child = ids[it]);
        ids.push(built.graph.add_uncanonical(node));
        sizes.push(step.operands.iter().fold(1, |sum: usize, &it| sum.saturating_add(sizes[it])));
    }
    let mut old_sizes = rustc_hash::FxHashMap::<Id, usize>::default();
    for (value, node) in region.values.iter().zip(&built.nodes) {
        let size = node
            .fold(1_usize, |sum, child| sum.saturating_add(*old_sizes.get(&child).unwrap_or(&1)));
        old_sizes.insert(built.ids[value], size);
    }
    let explain_root = |(&value, &step): (&Value, &usize)| {
        let (old, name) = (built.ids[&value], names.value(value));
        let mut explanation = Explanation { value, name, start: String::new(), steps: Vec::new() };
        if old == ids[step] {
            return None;
        }
        if sizes[step].max(old_sizes[&old]) <= LARGEST_TERM {
            let mut proof = built.graph.explain_id_equivalence(old, ids[step]);
            if fits(&proof.explanation_trees, &mut { LONGEST_PROOF }) {
                let (first, rest) = proof.make_flat_explanation().split_first()?;
                explanation.start = write(names, first, false);
                explanation.steps = without_detours(names, first, rest);
                explanation.steps.first()?;
            }
        }
        Some(explanation)
    };
    region.roots.iter().zip(&schedule.roots).filter_map(explain_root).collect()
}

/// The steps of a proof. egg's often come back to a term that they have had, and what lies between
/// is left out.
fn without_detours(
    names: &Names,
    first: &FlatTerm<Node>,
    rest: &[FlatTerm<Node>],
) -> Vec<(String, String)> {
    let (mut visited, mut steps) = (vec![write(names, first, true)], Vec::new());
    for (rule, term) in rest.iter().filter_map(|term| Some((rule_in(term)?, term))) {
        let sorted = write(names, term, true);
        if let Some(earlier) = visited.iter().position(|it| *it == sorted) {
            visited.truncate(earlier + 1);
            steps.truncate(earlier);
        } else {
            visited.push(sorted);
            steps.push((rule, write(names, term, false)));
        }
    }
    steps
}

/// Whether the proof, with nothing shared, has at most `budget` nodes.
fn fits(proof: &TreeExplanation<Node>, budget: &mut usize) -> bool {
    proof.iter().all(|term| {
        *budget = budget.saturating_sub(1);
        *budget > 0 && term.child_proofs.iter().all(|child| fits(child, budget))
    })
}

/// The rule that led to this term. Swapping operands is no step, since rules match in both orders.
fn rule_in(term: &FlatTerm<Node>) -> Option<String> {
    let named = |name: Symbol, is_forward: bool| {
        let (stem, is_reversed) =
            name.as_str().strip_suffix(":reversed").map_or((name.as_str(), false), |it| (it, true));
        let direction = if is_forward == is_reversed { ", backwards" } else { "" };
        (name != *COMMUTE).then(|| format!("{stem}{direction}"))
    };
    match (term.forward_rule, term.backward_rule) {
        (Some(name), _) => named(name, true),
        (_, Some(name)) => named(name, false),
        _ => term.children.iter().find_map(rule_in),
    }
}

/// The term in the syntax of rules. If it `sorts`, both orders of commutative operands read alike.
fn write(names: &Names, term: &FlatTerm<Node>, sorts: bool) -> String {
    match term.node {
        Node::Constant(ty, bits) => write_constant(ty, bits),
        Node::Leaf(value) => names.value(value),
        Node::Apply { op, .. } => {
            let mut operands: Vec<String> =
                term.children.iter().map(|it| write(names, it, sorts)).collect();
            if sorts && op.is_commutative() {
                operands.sort();
            }
            format!("({} {})", op.name(), operands.join(" "))
        }
    }
}
