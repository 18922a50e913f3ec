//! Arranges a report in tables, and prints them as Markdown that also reads well on a terminal.

use std::collections::BTreeMap;

use crate::report::{Comparison, Figures, Metric, Outcome, Report};
use crate::{compare, printable};

const NO_FIGURE: &str = "-";
/// Below this, starting the process is much of a run's time.
const SHORT_RUN_MS: f64 = 10.0;

/// The first row is the header, and the first cell of a row is its name.
pub(crate) struct Table {
    pub title: String,
    pub rows: Vec<Vec<String>>,
}

fn row(name: impl Into<String>, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    [name.into()].into_iter().chain(cells).collect()
}

/// The whole report.
pub fn text(report: &Report) -> String {
    let ratios = compare::with_first(report);
    // An ablation has too many pipelines for a column each.
    let mut tables = if report.ablation { Vec::new() } else { details(report, &ratios) };
    tables.extend(summaries(report, &ratios));
    let mut text = printable(&conditions(report)) + "\n\n";
    let described = if report.ablation { 1 } else { report.pipelines.len() };
    for pipeline in &report.pipelines[..described] {
        let line = format!("- {}: mplc {}", pipeline.name, pipeline.flags);
        text += &(printable(line.trim_end()) + "\n");
    }
    text.extend(tables.iter().map(markdown));
    text.extend(problems(report).iter().map(|problem| format!("\n{}\n", printable(problem))));
    text
}

pub(crate) fn conditions(report: &Report) -> String {
    let Report { compiler, processor, runs, programs, .. } = report;
    let count = programs.len();
    let text = format!("{compiler} on {processor}. Programs: {count}. Timed runs of each: {runs}.");
    let times = programs.iter().filter_map(|it| Metric::RunTime.of(it.results[0].figures()?));
    match times.filter(|&ms| ms < SHORT_RUN_MS).count() {
        0 => text,
        short => format!("{text} Too short to time well, at under {SHORT_RUN_MS} ms: {short}."),
    }
}

/// A sentence for each result that has no figures.
pub(crate) fn problems(report: &Report) -> Vec<String> {
    let mut sentences = Vec::new();
    for program in &report.programs {
        // An ablation would repeat most problems for every pass.
        let mut pipelines: BTreeMap<String, Vec<&str>> = BTreeMap::new();
        for (pipeline, outcome) in report.pipelines.iter().zip(&program.results) {
            if let Outcome::Failed(it) = outcome {
                let problem = format!("{}: {}", it.problem, it.detail);
                pipelines.entry(problem).or_default().push(&pipeline.name);
            }
        }
        sentences.extend(pipelines.iter().map(|(problem, names)| {
            let all = names.len() == report.pipelines.len() && names.len() > 1;
            let names = if all { "every pipeline".into() } else { names.join(", ") };
            format!("{} with {names}: {problem}", program.name)
        }));
    }
    sentences
}

/// The geomeans against the first pipeline, and against the baseline if there is one.
pub(crate) fn summaries(report: &Report, ratios: &[Comparison]) -> Vec<Table> {
    let mut tables = Vec::new();
    if let [first, others @ ..] = ratios
        && !others.is_empty()
    {
        tables.push(summary(format!("Geomeans over {}", first.pipeline), others, report.ablation));
    }
    match report.baseline.as_deref() {
        Some([]) => tables.push(Table {
            title: "The baseline has none of these pipelines on the same programs and arguments"
                .into(),
            rows: Vec::new(),
        }),
        Some(all) => tables.push(summary("Geomeans over the baseline".into(), all, false)),
        None => {}
    }
    tables
}

/// Those that slow the programs most come first if the order is `by_effect`.
pub(crate) fn ordered(comparisons: &[Comparison], by_effect: bool) -> Vec<&Comparison> {
    let mut ordered: Vec<&Comparison> = comparisons.iter().collect();
    let effect = |it: &Comparison| it.geomeans.get(&Metric::RunTime).copied().unwrap_or(f64::MAX);
    if by_effect {
        ordered.sort_by(|a, b| effect(b).total_cmp(&effect(a)));
    }
    ordered
}

fn summary(title: String, comparisons: &[Comparison], by_effect: bool) -> Table {
    let metrics = Metric::ALL.into_iter();
    let metrics: Vec<Metric> = metrics
        .filter(|metric| {
            comparisons.iter().any(|it| it.failed > 0 || it.geomeans.contains_key(metric))
        })
        .collect();
    let headings = metrics.iter().map(|metric| metric.name()).chain(["changed", "worst run time"]);
    let mut rows = vec![row("pipeline", headings.map(Into::into))];
    for comparison in ordered(comparisons, by_effect) {
        let times = comparison.programs.iter();
        let times = times.filter_map(|(name, ratios)| Some((name, *ratios.get(&Metric::RunTime)?)));
        let worst = times.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, ratio)| ratio > 1.0);
        let rest = [
            format!("{} of {}", comparison.changed, comparison.programs.len()),
            worst.map_or(NO_FIGURE.into(), |(name, ratio)| format!("{name} {ratio:.2}")),
        ];
        let means = metrics.iter().map(|&metric| geomean(comparison, metric));
        rows.push(row(&comparison.pipeline, means.chain(rest)));
    }
    Table { title, rows }
}

pub(crate) fn geomean(comparison: &Comparison, metric: Metric) -> String {
    match comparison.geomeans.get(&metric) {
        Some(ratio) => format!("{ratio:.3}"),
        None if comparison.failed > 0 => format!("{} failed", comparison.failed),
        None => NO_FIGURE.into(),
    }
}

/// A table for each metric, and one of compile time by stage, with a column for each pipeline.
pub(crate) fn details(report: &Report, ratios: &[Comparison]) -> Vec<Table> {
    let header = |corner| row(corner, report.pipelines.iter().map(|it| it.name.clone()));
    let all = || report.programs.iter().flat_map(|it| &it.results).filter_map(Outcome::figures);
    let mut tables = Vec::new();
    for metric in Metric::ALL {
        if metric != Metric::RunTime && all().all(|figures| metric.of(figures).is_none()) {
            continue;
        }
        let mut rows = vec![header("program")];
        for program in &report.programs {
            let cells = program.results.iter().map(|outcome| match outcome {
                Outcome::Measured(figures) => figure(metric, figures),
                Outcome::Failed(problem) => problem.problem.to_string(),
            });
            rows.push(row(&program.name, cells));
        }
        rows.push(row("geomean ratio", ratios.iter().map(|it| geomean(it, metric))));
        tables.push(Table { title: title(metric).into(), rows });
    }
    let rows = [header("stage")].into_iter().chain(stage_rows(report)).collect();
    tables.push(Table { title: "Compile time of all programs by stage, ms".into(), rows });
    tables
}

fn title(metric: Metric) -> &'static str {
    match metric {
        Metric::RunTime => "Run time, ms of CPU: the fastest run, and the slowest above it",
        Metric::Executed => "Executed IR instructions",
        Metric::CodeSize => "Code size, bytes",
        Metric::CompileTime => "Compile time, ms of CPU",
    }
}

fn figure(metric: Metric, figures: &Figures) -> String {
    match (metric, metric.of(figures), figures.spread()) {
        (_, None, _) => NO_FIGURE.into(),
        (Metric::RunTime, Some(ms), Some(spread)) => {
            format!("{ms:.2} {:>4}", format!("+{:.0}%", 100.0 * spread))
        }
        (Metric::RunTime | Metric::CompileTime, Some(ms), _) => format!("{ms:.2}"),
        (_, Some(count), _) => count.to_string(),
    }
}

/// The longest stage first.
fn stage_rows(report: &Report) -> Vec<Vec<String>> {
    let mut stages: BTreeMap<&str, Vec<Option<f64>>> = BTreeMap::new();
    for (index, outcome) in report.programs.iter().flat_map(|it| it.results.iter().enumerate()) {
        for (stage, ms) in outcome.figures().into_iter().flat_map(|it| &it.stage_ms) {
            let sums = stages.entry(stage).or_insert_with(|| vec![None; report.pipelines.len()]);
            *sums[index].get_or_insert(0.0) += ms;
        }
    }
    let mut stages = Vec::from_iter(stages);
    let total = |sums: &[Option<f64>]| sums.iter().flatten().sum::<f64>();
    stages.sort_by(|a, b| total(&b.1).total_cmp(&total(&a.1)));
    let cell = |sum: Option<f64>| sum.map_or(NO_FIGURE.into(), |ms| format!("{ms:.2}"));
    stages.into_iter().map(|(stage, sums)| row(stage, sums.into_iter().map(cell))).collect()
}

fn markdown(table: &Table) -> String {
    let mut text = format!("\n{}\n", printable(&table.title));
    let escape = |cell: &String| printable(cell).replace('|', "\\|");
    let mut rows: Vec<Vec<_>> =
        table.rows.iter().map(|row| row.iter().map(escape).collect()).collect();
    let Some(header) = rows.first() else { return text };
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    let rules = widths[1..].iter().map(|width| "-".repeat(width - 1) + ":");
    rows.insert(1, row("-".repeat(widths[0]), rules));
    text.push('\n');
    for row in rows {
        for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
            let padding = " ".repeat(width - cell.chars().count());
            text.extend(if column == 0 { ["| ", cell, &padding] } else { [" | ", &padding, cell] });
        }
        text += " |\n";
    }
    text
}
