//! Local splitting: finds the runs of uses inside one block that can share a register, when the
//! rest of a piece goes to the stack.
//!
//! ```text
//! use x;  use x;  call f;  use x;  use x    =>    [reload, use, use]  call f  [reload, use, use]
//! ```
//!
//! A run never spans a call. If a run finds no register either, it comes back here and is cut at
//! its widest gap.

use super::piece::{Piece, Span, Use};
use super::points::{self, Numbering, Segment};

/// The runs of `piece`, in rising order. Each is smaller than the piece.
pub fn runs_of_uses(numbering: &Numbering, piece: &Piece) -> Vec<Segment> {
    let mut runs = Vec::new();
    for span in piece.used_spans(numbering) {
        let mut uses = &piece.uses[span.uses.clone()];
        while !uses.is_empty() {
            let is_call_free =
                |count: &usize| numbering.cost_of_calls(cover(&span, &uses[..*count])) == 0.0;
            let count = (2..=uses.len()).take_while(is_call_free).last().unwrap_or(1);
            let (run, rest) = uses.split_at(count);
            if piece.segments == [cover(&span, run)] {
                let (first, second) = run.split_at(widest_gap(run));
                add_run(&span, first, &mut runs);
                add_run(&span, second, &mut runs);
            } else {
                add_run(&span, run, &mut runs);
            }
            uses = rest;
        }
    }
    runs.retain(|&run| piece.segments != [run]);
    runs
}

/// The shortest part of `span` that a piece with `uses` could be.
fn cover(span: &Span, uses: &[Use]) -> Segment {
    let (start, end) = (uses[0].cut_before(), uses[uses.len() - 1].cut_after());
    Segment::new(start.max(span.interior.start), end.min(span.interior.end))
}

fn add_run(span: &Span, uses: &[Use], runs: &mut Vec<Segment>) {
    // A first use that is copied in can as well be copied from the stack.
    let is_copied_in = |it: &&Use| it.point == points::entry(points::inst_at(it.point));
    let uses = &uses[uses.iter().take_while(is_copied_in).count()..];
    if uses.len() < 2 {
        return;
    }
    let mut run = cover(span, uses);
    run.start = run.start.max(runs.last().map_or(0, |last| last.end));
    if !run.is_empty() {
        runs.push(run);
    }
}

/// The position of the use after the widest gap. Only the middle half is searched, so that a long
/// run is cut a logarithmic number of times over.
fn widest_gap(uses: &[Use]) -> usize {
    let margin = uses.len() / 4;
    (1 + margin..uses.len() - margin)
        .max_by_key(|&at| uses[at].point - uses[at - 1].point)
        .unwrap_or(0)
}
