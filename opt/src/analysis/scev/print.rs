//! Writes scalar evolution as text, for `--print-analysis=scev`.
//!
//! ```text
//! b1: backedge-taken count (v1 - 1) / 2
//!   v3 = {0,+,2}<b1>
//! ```
//!
//! Each loop is described on its own, so the values of the loops around it appear by name.

use std::fmt::{self, Write};

use mplc_ir::{Function, Names, Op};

use crate::analysis::{Atom, ExitTest, FlowAnalyses, Polynomial, ScalarEvolution, def_blocks};

pub fn describe_evolutions(
    function: &Function,
    flow: &FlowAnalyses,
    names: &Names,
    text: &mut String,
) -> fmt::Result {
    let (def_blocks, loops) = (def_blocks(function), flow.loops());
    for (id, found) in loops.iter().rev() {
        let mut evolution =
            ScalarEvolution::new(function, flow, &def_blocks, vec![id]).expanding_invariants();
        let (header, degrees) = (names.block(found.header), evolution.degrees());
        let test = evolution.latch_test(0).filter(|test| test.needs == 0);
        let count = test.map_or("unknown".into(), |test| count(&test, names));
        writeln!(text, "{header}: backedge-taken count {count}")?;
        let own_blocks = found.blocks.iter().filter(|&&block| loops.innermost(block) == Some(id));
        for &value in own_blocks.flat_map(|&block| &function.blocks[block]) {
            let name = || names.value(value);
            if let Some(own) = evolution.of(value).filter(|it| it.polynomial.moves_in(0)) {
                let [start, step] =
                    [own.polynomial.first(), own.polynomial.stride(0)].map(|it| sum(&it, names));
                let condition = if own.needs == 0 { "" } else { ", if no narrow value wraps" };
                writeln!(text, "  {} = {{{start},+,{step}}}<{header}>{condition}", name())?;
            } else if let Some(degree @ 2..) = degrees.degree(value) {
                writeln!(text, "  {} has degree {degree}", name())?;
            }
        }
    }
    Ok(())
}

fn count(test: &ExitTest, names: &Names) -> String {
    if let Some(count) = test.constant_count() {
        return count.to_string();
    }
    let (dividend, divisor) = test.backedge_taken_count();
    let quotient = match dividend.floor_divided_by(divisor) {
        Some(quotient) if test.op != Op::Ne || &quotient * divisor == dividend => {
            sum(&quotient, names)
        }
        _ => format!("({}) / {divisor}", sum(&dividend, names)),
    };
    match test.op {
        Op::Ne if test.may_miss_limit() => format!("{quotient}, if nothing remains"),
        Op::Ne => quotient,
        _ if test.furthest_limit().is_some() && !test.cannot_wrap => {
            format!("max(0, {quotient}), if the counter does not wrap")
        }
        _ => format!("max(0, {quotient})"),
    }
}

/// An invariant polynomial, with its constant last.
fn sum(polynomial: &Polynomial, names: &Names) -> String {
    let mut terms: Vec<_> = polynomial.terms().iter().collect();
    terms.sort_by_key(|(atoms, factor)| (atoms.is_empty(), *factor < 0));
    let mut text = String::new();
    for (atoms, factor) in terms {
        text += match (text.is_empty(), *factor < 0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        let size = factor.unsigned_abs();
        let number = (size != 1 || atoms.is_empty()).then(|| size.to_string());
        let values = atoms.iter().filter_map(|&atom| match atom {
            Atom::Value(value) => Some(names.value(value)),
            _ => None,
        });
        text += &number.into_iter().chain(values).collect::<Vec<_>>().join("*");
    }
    if text.is_empty() { "0".into() } else { text }
}
