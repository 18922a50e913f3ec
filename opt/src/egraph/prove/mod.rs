//! Decides whether a rule is true.
//!
//! For each choice of types, [`smt`] asks whether the guards can hold while the pattern and the
//! result differ, and [`solver`] puts that question to z3. "No" is a proof, and "yes" comes with
//! a counterexample. A hard question is split into [`cases`]. Wide products and quotients can still
//! be too hard; then [`trials`] tests the rule, which can refute it but never proves it.

mod cases;
mod floats;
mod smt;
mod solver;
#[cfg(test)]
mod tests;
pub mod trials;

use std::io;
use std::time::Duration;

use mplc_ir::{Type, arithmetic};

use self::floats::Knowledge;
use self::solver::{Answer, Solver};
use super::RuleText;
use super::rule::{Head, Rule, TermId, Types};

/// The random tests for each choice of types, when the solver has given up on some.
const TRIALS: u64 = 50_000;

/// What is known of a rule. A choice of types is written like `i32`, or `i8/i64` if there are two.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It is proved for these choices of types, which are all that it applies to.
    Proved(Vec<String>),
    /// It is not proved, and no test refutes it.
    Tested {
        /// The choices of types for which it is proved.
        proved: Vec<String>,
        /// The others, each with the number of tests that passed the guards.
        unproved: Vec<(String, usize)>,
    },
    /// It is false. The lines of the text give the types and the values that show so.
    Wrong(String),
}

impl RuleText {
    /// Tries to prove the rule with the program `z3`, which gets `timeout` for each question.
    ///
    /// # Errors
    ///
    /// If z3 cannot be started, or does not answer as it should.
    pub fn verify(&self, timeout: Duration) -> io::Result<Verdict> {
        let rule = &self.parse();
        let mut choices: Vec<Types> = rule.type_choices().collect();
        choices.sort_by_key(|types| (types.iter().map(|ty| ty.bits()).sum::<u32>(), *types));
        let wanted = telling_terms(rule);
        let names: Vec<String> = wanted.iter().map(|&id| smt::name(id)).collect();
        let (mut solver, mut proved, mut open) = (Solver::start()?, Vec::new(), Vec::new());
        for types in &choices {
            // What was too hard at one width is seldom easier at the next.
            let timeout = if open.is_empty() { timeout } else { timeout / 10 };
            match decide(&mut solver, rule, types, &names, timeout)? {
                Answer::Impossible => proved.push(label(rule, types)),
                Answer::Unknown => open.push(types),
                Answer::Example(values) => {
                    return Ok(counterexample(rule, types, wanted.into_iter().zip(values)));
                }
            }
        }
        if open.is_empty() {
            return Ok(Verdict::Proved(proved));
        }
        let mut unproved = Vec::new();
        for types in &choices {
            match trials::run(rule, *types, TRIALS) {
                Ok(passed) if open.contains(&types) => unproved.push((label(rule, types), passed)),
                Ok(_) => {}
                Err(assignment) => {
                    let values = wanted.iter().map(|&id| (id, rule.evaluate(id, &assignment)));
                    return Ok(counterexample(rule, types, values));
                }
            }
        }
        Ok(Verdict::Tested { proved, unproved })
    }
}

/// Looks for a counterexample with these types: all at once, and failing that case by case.
fn decide(
    solver: &mut Solver,
    rule: &Rule,
    types: &Types,
    wanted: &[String],
    timeout: Duration,
) -> io::Result<Answer> {
    if types.iter().any(|ty| ty.is_float()) {
        let question = smt::refutation(rule, types, Knowledge::Opaque);
        if let Answer::Impossible = solver.check(&question, &[], timeout)? {
            return Ok(Answer::Impossible);
        }
    }
    let (question, cases) =
        (smt::refutation(rule, types, Knowledge::Exact), cases::split(rule, types));
    let answer =
        solver.check(&question, wanted, if cases.is_empty() { timeout } else { timeout / 10 })?;
    if cases.is_empty() || !matches!(answer, Answer::Unknown) {
        return Ok(answer);
    }
    for case in cases {
        match solver.check(&format!("{question}{case}"), wanted, timeout)? {
            Answer::Impossible => {}
            answer => return Ok(answer),
        }
    }
    Ok(Answer::Impossible)
}

/// The terms that a counterexample shows: variables, facts, and last the pattern and the result.
fn telling_terms(rule: &Rule) -> Vec<TermId> {
    let is_input = |&id: &TermId| match rule.terms[id].head {
        Head::Variable(_) => true,
        Head::Helper(helper) => helper.reads_facts(),
        _ => false,
    };
    rule.terms.handles().filter(is_input).chain([rule.pattern, rule.result]).collect()
}

/// The types that the rule leaves open, or that of its pattern if there are none.
fn label(rule: &Rule, types: &Types) -> String {
    let open = types.iter().zip(rule.types).filter(|&(&chosen, written)| chosen != written);
    let names: Vec<&str> = open.map(|(ty, _)| ty.name()).collect();
    if names.is_empty() {
        types[rule.terms[rule.pattern].ty].name().into()
    } else {
        names.join("/")
    }
}

fn counterexample(
    rule: &Rule,
    types: &Types,
    values: impl Iterator<Item = (TermId, u64)>,
) -> Verdict {
    let values: Vec<(TermId, u64)> = values.collect();
    let mut text = label(rule, types);
    for (index, &(id, bits)) in values.iter().enumerate() {
        let subject = match values.len() - index {
            2 => "the pattern gives".into(),
            1 => "the result gives".into(),
            _ => format!("{} =", rule.input_name(id)),
        };
        let line = format!("\n{subject} {}", constant(types[rule.terms[id].ty], bits));
        // A rule may ask for one fact several times.
        if !text.lines().any(|old| old == &line[1..]) {
            text += &line;
        }
    }
    Verdict::Wrong(text)
}

fn constant(ty: Type, bits: u64) -> String {
    match ty {
        Type::I1 => (bits == 1).to_string(),
        _ if ty.is_float() && arithmetic::to_real(ty, bits).is_nan() => format!("NaN ({bits:#x})"),
        Type::F32 => format!("{:?}", f32::from_bits(bits as u32)),
        Type::F64 => format!("{:?}", f64::from_bits(bits)),
        _ => ty.signed(bits).to_string(),
    }
}
