//! Prints times as a Markdown table: mplc's own, and its ratio to each peer's.

use std::time::Duration;

use mplc_bench::method;

use crate::compiler::Compiler;

/// A time, or the reason why there is none.
pub type Cell = Result<Duration, &'static str>;

/// One program's cells, in the order of the compilers: mplc's comes first.
pub struct Row {
    pub name: String,
    pub cells: Vec<Cell>,
}

impl Row {
    fn ratio(&self, peer: usize) -> Result<f64, &'static str> {
        Ok(self.cells[0]?.div_duration_f64(self.cells[peer]?))
    }
}

pub fn print(title: &str, compilers: &[Compiler], rows: &[Row]) {
    let peers = 1..compilers.len();
    let line = |name: &str, own: &str, ratio: &dyn Fn(usize) -> String| {
        let ratios: String = peers.clone().map(|peer| format!(" {:>17} |", ratio(peer))).collect();
        println!("| {name:<14} | {own:>12} |{ratios}");
    };
    let show = |ratio: Result<f64, &str>| ratio.map_or_else(str::to_owned, |r| format!("{r:.2}"));

    println!();
    line(title, "mplc, ms", &|peer| format!("/ {}", compilers[peer].name));
    line("---", "---:", &|_| "---:".to_owned());
    for row in rows {
        let milliseconds = |time: Duration| format!("{:.1}", time.as_secs_f64() * 1e3);
        let own = row.cells[0].map_or_else(str::to_owned, milliseconds);
        line(&row.name, &own, &|peer| show(row.ratio(peer)));
    }
    if rows.len() > 1 {
        line("**geomean**", "", &|peer| show(geomean(rows, peer)));
    }
}

/// There is none unless every row has a ratio: leaving one out would flatter the rest.
fn geomean(rows: &[Row], peer: usize) -> Result<f64, &'static str> {
    let ratios: Option<Vec<f64>> = rows.iter().map(|row| row.ratio(peer).ok()).collect();
    ratios.and_then(|ratios| method::geomean(&ratios)).ok_or("none")
}
