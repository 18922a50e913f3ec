//! Extraction: chooses one node of each class, so that the roots cost little and form no cycle.
//!
//! With sharing that is NP-hard, so there are three methods, from the quickest to the best.

mod dag;
mod exact;
mod tree;

use super::candidates::Candidates;

/// How terms are chosen from a saturated e-graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extractor {
    /// The cheapest tree for each value, in which a term counts as often as it is used.
    Tree,
    /// A local search, in which a shared term counts once.
    #[default]
    Dag,
    /// The optimum, by integer linear programming. Where that is too hard, the result of `Dag`.
    Exact,
}

/// For each class, the index of its chosen candidate.
pub type Choice = Vec<Option<usize>>;

pub struct Extracted {
    pub choice: Choice,
    /// Why the exact method gave up, if it did.
    pub gave_up: Option<String>,
}

pub fn extract(candidates: &Candidates, extractor: Extractor) -> Extracted {
    let mut extracted = Extracted { choice: tree::choose(candidates), gave_up: None };
    if extractor != Extractor::Tree {
        extracted.choice = dag::choose(candidates, extracted.choice);
    }
    if extractor == Extractor::Exact {
        extracted.gave_up = exact::improve(candidates, &mut extracted.choice).err();
    }
    extracted
}

/// Walks the terms of a choice. It keeps its tables, since the local search walks very many.
#[derive(Default)]
pub struct Walk {
    /// The classes that the roots need, each after its operands.
    pub order: Vec<usize>,
    /// For each class, whether the walk has entered it, and whether it has left it.
    marks: Vec<(bool, bool)>,
    entered: Vec<usize>,
    stack: Vec<(usize, usize)>,
}

impl Walk {
    /// The cost of the choice with each class counted once, unless it has a cycle or a gap.
    pub fn cost(&mut self, candidates: &Candidates, choice: &Choice) -> Option<f64> {
        self.marks.resize(choice.len(), (false, false));
        self.entered.drain(..).for_each(|class| self.marks[class] = (false, false));
        self.order.clear();
        self.stack.clear();
        let mut total = 0.0;
        for &root in &candidates.roots {
            self.enter(root)?;
            while let Some((class, next)) = self.stack.last_mut() {
                let (class, chosen) = (*class, &candidates.classes[*class][choice[*class]?]);
                *next += 1;
                if let Some(&operand) = chosen.operands.get(*next - 1) {
                    self.enter(operand)?;
                } else {
                    self.stack.pop();
                    self.marks[class].1 = true;
                    self.order.push(class);
                    total += chosen.cost;
                }
            }
        }
        Some(total)
    }

    fn enter(&mut self, class: usize) -> Option<()> {
        match self.marks[class] {
            (true, false) => return None,
            (true, true) => {}
            (false, _) => {
                self.marks[class].0 = true;
                self.entered.push(class);
                self.stack.push((class, 0));
            }
        }
        Some(())
    }

    /// After a walk that found a cycle: the classes on the way to it.
    fn path(&self) -> impl Iterator<Item = usize> {
        self.stack.iter().map(|&(class, _)| class)
    }
}
