//! Tells what the sweep made of each instruction, and which rules fired on it.
//!
//! The sweep keeps no proofs, so some of those rules may have added forms that were not chosen.

use mplc_ir::{Function, Handle, Inst, Names, Substitution, Value, write_constant};

use crate::trace::{EGraph, Explanation};

/// The most operations that a term is written with.
const LARGEST_TERM: usize = 60;

pub struct Explainer<'a> {
    /// The function before the pass.
    pub original: &'a Function,
    pub names: Names<'a>,
}

impl Explainer<'_> {
    /// Adds an explanation to `graph` for each instruction of its window that has changed.
    pub fn explain(
        &self,
        function: &Function,
        window: &[Value],
        substitution: &mut Substitution,
        graph: &mut EGraph,
    ) {
        for &value in window {
            let mut old = self.original[value].clone();
            substitution.rewrite(&mut old);
            let result = substitution.resolve(value);
            let end = match result == value {
                true if is_same(&function[value], &old) => continue,
                true => self.term(function, &function[value], &mut { LARGEST_TERM }),
                false => self.operand(function, result, &mut { LARGEST_TERM }),
            };
            let firings = graph.firings.iter().filter(|firing| firing.value == value);
            let mut rules: Vec<&str> = firings.map(|firing| firing.rule.as_str()).collect();
            rules.dedup();
            let reason = match function.as_constant(result) {
                _ if !rules.is_empty() => rules.join(", "),
                Some(_) => "fold-constant".into(),
                None => "sharing an earlier term".into(),
            };
            let start = self.term(function, &old, &mut { LARGEST_TERM });
            let name = self.names.value(value);
            graph.explanations.push(Explanation { value, name, start, steps: vec![(reason, end)] });
        }
    }

    fn term(&self, function: &Function, inst: &Inst, budget: &mut usize) -> String {
        if *budget == 0 {
            return "...".into();
        }
        *budget -= 1;
        let operand = |&arg: &Value| format!(" {}", self.operand(function, arg, budget));
        format!("({}{})", inst.op.name(), inst.args.iter().map(operand).collect::<String>())
    }

    /// An instruction that the sweep has added has no name, and is written out.
    fn operand(&self, function: &Function, value: Value, budget: &mut usize) -> String {
        match function.as_constant(value) {
            Some(bits) => write_constant(function[value].ty, bits),
            None if value.index() < self.original.value_count() => self.names.value(value),
            None => self.term(function, &function[value], budget),
        }
    }
}

/// Whether the two differ at most in the order of commutative operands.
fn is_same(a: &Inst, b: &Inst) -> bool {
    let is_swapped = || a.op.is_commutative() && a.args.iter().eq(b.args.iter().rev());
    a.op == b.op && (a.args == b.args || is_swapped())
}
