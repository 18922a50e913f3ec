//! Optimal extraction, as an integer linear program for the solver `microlp`.
//!
//! Each node has a variable that says whether it is chosen. A root's class has a chosen node, and so
//! has the class of each operand of a chosen node. Cycles are forbidden lazily: if a solution has
//! one, a constraint against just that cycle is added, and the solver runs again.

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions, Variable};

use super::{Choice, Walk};
use crate::egraph::saturate::candidates::Candidates;

const MOST_NODES: usize = 400;
/// The most subproblems of one branch-and-bound search, and the most searches.
const MOST_BRANCHES: u64 = 2000;
const MOST_CYCLES: usize = 30;

/// The variable of each candidate that could be part of a choice that beats the known one.
type Variables = Vec<Vec<Option<Variable>>>;

/// Replaces `choice` by an optimum, or says why that was not found.
pub fn improve(candidates: &Candidates, choice: &mut Choice) -> Result<(), String> {
    let mut walk = Walk::default();
    let known = walk.cost(candidates, choice);
    let Some(known) = known.filter(|_| candidates.classes.iter().any(|it| it.len() > 1)) else {
        return Ok(());
    };
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let variables = add_variables(&mut problem, candidates, known);
    let count = variables.iter().flatten().flatten().count();
    if count > MOST_NODES {
        return Err(format!("it would have to choose among {count} nodes, and takes {MOST_NODES}"));
    }
    add_constraints(&mut problem, candidates, &variables);
    for _ in 0..MOST_CYCLES {
        let mut options = SolveOptions::default();
        options.node_limit = Some(MOST_BRANCHES);
        let outcome =
            problem.solve_with(options).map_err(|error| format!("the solver failed: {error}"))?;
        let solution = outcome.solution().filter(|_| outcome.is_optimal());
        let solution =
            solution.ok_or(format!("the solver needs more than {MOST_BRANCHES} branches"))?;
        if solution.objective() > known - 1e-6 {
            return Ok(());
        }
        let is_chosen = |it: &Option<Variable>| it.is_some_and(|it| solution.var_value(it) > 0.5);
        let found: Choice =
            variables.iter().map(|nodes| nodes.iter().position(is_chosen)).collect();
        if walk.cost(candidates, &found).is_some() {
            *choice = found;
            return Ok(());
        }
        // The last class on the path leads back to an earlier one.
        let path: Vec<usize> = walk.path().collect();
        let last = path.last().and_then(|&class| candidates.classes[class].get(found[class]?));
        let start =
            path.iter().rposition(|class| last.is_some_and(|it| it.operands.contains(class)));
        let cycle = &path[start.ok_or("the solver left a class without a node")?..];
        let chosen =
            cycle.iter().filter_map(|&class| Some((variables[class][found[class]?]?, 1.0)));
        problem.add_constraint(
            chosen.collect::<Vec<_>>(),
            ComparisonOp::Le,
            cycle.len() as f64 - 1.0,
        );
    }
    Err(format!("the solver found more than {MOST_CYCLES} cycles"))
}

/// A node gets no variable if even the cheapest chain through it, from a root down to a leaf,
/// costs more than the `known` total.
fn add_variables(problem: &mut Problem, candidates: &Candidates, known: f64) -> Variables {
    let classes = &candidates.classes;
    let (mut below, mut above) =
        (vec![f64::INFINITY; classes.len()], vec![f64::INFINITY; classes.len()]);
    candidates.roots.iter().for_each(|&root| above[root] = 0.0);
    let deepest = |below: &[f64], operands: &[usize]| {
        operands.iter().map(|&it| below[it]).fold(0.0, f64::max)
    };
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (class, nodes) in classes.iter().enumerate() {
            for node in nodes {
                let (down, up) =
                    (node.cost + deepest(&below, &node.operands), node.cost + above[class]);
                has_changed |=
                    down < below[class] || node.operands.iter().any(|&it| up < above[it]);
                below[class] = below[class].min(down);
                node.operands.iter().for_each(|&it| above[it] = above[it].min(up));
            }
        }
    }
    let mut variables = Variables::new();
    for (class, nodes) in classes.iter().enumerate() {
        let least = nodes
            .iter()
            .map(|it| (it.cost, above[class] + it.cost + deepest(&below, &it.operands)));
        variables.push(
            least
                .map(|(cost, least)| (least <= known + 1e-6).then(|| problem.add_binary_var(cost)))
                .collect(),
        );
    }
    variables
}

fn add_constraints(problem: &mut Problem, candidates: &Candidates, variables: &Variables) {
    let any_of = |class: usize| variables[class].iter().flatten().map(|&it| (it, 1.0));
    for (class, nodes) in candidates.classes.iter().enumerate() {
        let mut operands = Vec::new();
        let usable =
            || nodes.iter().zip(&variables[class]).filter_map(|(node, it)| Some((node, (*it)?)));
        usable().for_each(|(node, _)| operands.extend(&node.operands));
        operands.sort_unstable();
        operands.dedup();
        if usable().next().is_some() {
            let relation =
                if candidates.roots.contains(&class) { ComparisonOp::Eq } else { ComparisonOp::Le };
            problem.add_constraint(any_of(class).collect::<Vec<_>>(), relation, 1.0);
        }
        for operand in operands {
            let users = usable().filter(|(node, _)| node.operands.contains(&operand));
            let terms = any_of(operand).chain(users.map(|(_, it)| (it, -1.0)));
            problem.add_constraint(terms.collect::<Vec<_>>(), ComparisonOp::Ge, 0.0);
        }
    }
}
