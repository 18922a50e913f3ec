//! Lays out a group's figures as the Markdown table of `docs/performance.md`.

use super::figures::Figure;
use crate::race::heat::{Verdict, geomean, show};

pub struct Row {
    pub name: &'static str,
    /// For each figure, mplc's value and then clang's.
    pub pairs: Verdict<Vec<[f64; 2]>>,
}

impl Row {
    fn pair(&self, figure: usize) -> Verdict<[f64; 2]> {
        self.pairs.as_ref().map(|pairs| pairs[figure]).map_err(|&words| words)
    }

    fn ratio(&self, figure: usize) -> Verdict<f64> {
        self.pair(figure).map(|[mplc, clang]| mplc / clang)
    }
}

/// Each figure has two columns: mplc's own value, and its ratio to clang's.
pub fn markdown(group: &str, figures: &[&Figure], rows: &[Row]) -> String {
    let line = |name: &str, cells: &dyn Fn(usize) -> String| {
        let cells: Vec<String> = (0..figures.len()).map(cells).collect();
        format!("| {name} | {} |\n", cells.join(" | "))
    };
    let mut table = line(group, &|figure| format!("{} | / clang", figures[figure].heading));
    table += &line("---", &|_| "---: | ---:".to_owned());
    for row in rows {
        table += &line(row.name, &|figure| {
            let own = row.pair(figure).map(|[mplc, _]| format!("{mplc:.0}")).unwrap_or_default();
            format!("{own} | {}", show(row.ratio(figure)))
        });
    }
    if rows.len() > 1 {
        table += &line("**geomean**", &|figure| {
            format!(" | {}", show(geomean(rows.iter().map(|row| row.ratio(figure)))))
        });
    }
    table
}

#[cfg(test)]
mod tests {
    use super::super::figures::USUAL;
    use super::*;

    fn table(second: Verdict<Vec<[f64; 2]>>) -> String {
        let first = Row { name: "a", pairs: Ok(vec![[300.2, 150.1], [10.0, 40.0]]) };
        markdown("main", &[&USUAL[0], &USUAL[1]], &[first, Row { name: "b", pairs: second }])
    }

    #[test]
    fn ratios_are_over_clang_and_their_mean_is_geometric() {
        assert_eq!(
            table(Ok(vec![[80.0, 10.0], [7.0, 7.0]])),
            "| main | Run time, ms | / clang | Code size, KiB | / clang |\n\
             | --- | ---: | ---: | ---: | ---: |\n\
             | a | 300 | 2.00 | 10 | 0.25 |\n\
             | b | 80 | 8.00 | 7 | 1.00 |\n\
             | **geomean** |  | 4.00 |  | 0.50 |\n"
        );
    }

    #[test]
    fn a_wrong_answer_voids_its_row_and_the_geomeans() {
        let end =
            "| b |  | wrong answer |  | wrong answer |\n| **geomean** |  | none |  | none |\n";
        assert!(table(Err("wrong answer")).ends_with(end));
    }
}
