//! `--remarks`: what the passes did to each loop or call, or why they left it, at its source line.

use std::collections::BTreeSet;
use std::fmt::Write;

use mplc_ir::{Pos, Sources};
use mplc_opt::PassRun;

/// The remarks about the user's code, in the order of their positions and then of their making.
#[derive(Default)]
pub struct Remarks {
    lines: Vec<(Pos, String)>,
}

impl Remarks {
    /// Puts each remark of the run at the first of its places that the user wrote, if there is one.
    pub fn collect(&mut self, run: &PassRun, sources: &Sources) {
        for remark in run.remarks {
            let place = remark.places.iter().find(|&&pos| is_users(pos, sources));
            let text = format!("{}: {}", run.pass.name, remark.text);
            self.lines.extend(place.map(|&pos| (pos, text)));
        }
    }

    /// A line for each remark. Inlining and unrolling copy loops, so many come more than once.
    pub fn text(mut self, sources: &Sources) -> String {
        self.lines.sort_by_key(|&(pos, _)| pos);
        let (mut seen, mut text) = (BTreeSet::new(), String::new());
        for (pos, line) in self.lines.iter().filter(|&line| seen.insert(line)) {
            if let Some(place) = sources.locate(*pos) {
                let _ = writeln!(text, "{place}: remark: {line}");
            }
        }
        text
    }
}

/// The program is the first file. What the compiler adds has a name in angle brackets.
fn is_users(pos: Pos, sources: &Sources) -> bool {
    let program = sources.files().first().map(|file| file.start());
    sources.file(pos).is_some_and(|it| Some(it.start()) == program || !it.name().starts_with('<'))
}
