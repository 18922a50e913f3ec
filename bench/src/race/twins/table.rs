//! Prints times as a Markdown table: mplc's own, and its ratio to each peer's.

use std::time::Duration;

use crate::race::compiler::Compiler;
use crate::race::heat::{Verdict, geomean, show};

/// A time, or the reason why there is none.
pub type Cell = Verdict<Duration>;

/// One program's cells, in the order of the compilers: mplc's comes first.
pub struct Row {
    pub name: String,
    pub cells: Vec<Cell>,
}

impl Row {
    fn ratio(&self, peer: usize) -> Verdict<f64> {
        Ok(self.cells[0]?.div_duration_f64(self.cells[peer]?))
    }
}

pub fn print(title: &str, compilers: &[Compiler], rows: &[Row]) {
    let peers = 1..compilers.len();
    let line = |name: &str, own: &str, ratio: &dyn Fn(usize) -> String| {
        let ratios: String = peers.clone().map(|peer| format!(" {:>17} |", ratio(peer))).collect();
        println!("| {name:<14} | {own:>12} |{ratios}");
    };

    println!();
    line(title, "mplc, ms", &|peer| format!("/ {}", compilers[peer].name));
    line("---", "---:", &|_| "---:".to_owned());
    for row in rows {
        let milliseconds = |time: Duration| format!("{:.1}", time.as_secs_f64() * 1e3);
        let own = row.cells[0].map_or_else(str::to_owned, milliseconds);
        line(&row.name, &own, &|peer| show(row.ratio(peer)));
    }
    if rows.len() > 1 {
        line("**geomean**", "", &|peer| show(geomean(rows.iter().map(|row| row.ratio(peer)))));
    }
}
