//! A report as one page that needs no other file and no script. Its charts are SVG.

use crate::compare;
use crate::report::{Comparison, Metric, Report};
use crate::tables::{self, Table};

const STYLE: &str = include_str!("report.css");

// The layout of a chart, in pixels: labels, then the bars, then their values.
const ROW: usize = 20;
const CHARACTER: usize = 7;
const MAX_LABEL: usize = 36;
const PLOT: f64 = 240.0;
const VALUES: f64 = 70.0;

/// One row of a chart. Without a ratio there is only the text.
struct Bar<'a> {
    label: &'a str,
    ratio: Option<f64>,
    text: String,
}

/// The whole page.
pub fn html(report: &Report) -> String {
    let ratios = compare::with_first(report);
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>mplc bench</title>\n<style>\n{STYLE}</style>\n<h1>mplc bench</h1>\n\
         <p>{} A ratio below 1 is better.</p>\n",
        escape(&tables::conditions(report))
    );
    for problem in tables::problems(report) {
        page += &format!("<p class=\"problem\">{}</p>\n", escape(&problem));
    }
    page += &charts(&format!("over {}", ratios[0].pipeline), &ratios[1..], report.ablation);
    page += &charts("over the baseline", report.baseline.as_deref().unwrap_or_default(), false);
    let pipelines = report.pipelines.iter().map(|it| vec![it.name.clone(), it.flags.clone()]);
    let rows = [vec!["pipeline".into(), "flags".into()]].into_iter().chain(pipelines).collect();
    let mut all = tables::summaries(report, &ratios);
    all.extend(tables::details(report, &ratios));
    all.push(Table { title: "Pipelines".into(), rows });
    page.extend(all.iter().map(table));
    page + "</html>\n"
}

fn escape(text: &str) -> String {
    let text = super::printable(text);
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn table(table: &Table) -> String {
    let mut text = format!("<h2>{}</h2>\n<div class=\"wide\"><table>\n", escape(&table.title));
    for (index, row) in table.rows.iter().enumerate() {
        let tag = if index == 0 { "th" } else { "td" };
        let cells = row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell)));
        text += &format!("<tr>{}</tr>\n", String::from_iter(cells));
    }
    text + "</table></div>\n"
}

/// The geomean of each metric by pipeline, and each pipeline's run time by program.
fn charts(over: &str, comparisons: &[Comparison], by_effect: bool) -> String {
    let ordered = tables::ordered(comparisons, by_effect);
    let of_metric = |metric: Metric| {
        let bars = ordered.iter().map(|it| Bar {
            label: &it.pipeline,
            ratio: it.geomeans.get(&metric).copied(),
            text: tables::geomean(it, metric),
        });
        chart(metric.name(), &Vec::from_iter(bars))
    };
    let of_pipeline = |comparison: &&Comparison| {
        let bars = comparison.programs.iter().filter_map(|(label, ratios)| {
            let ratio = *ratios.get(&Metric::RunTime)?;
            Some(Bar { label, ratio: Some(ratio), text: format!("{ratio:.3}") })
        });
        chart(&comparison.pipeline, &Vec::from_iter(bars))
    };
    let changed = ordered.iter().filter(|comparison| comparison.changed > 0);
    let sections = [
        ("Geomeans", String::from_iter(Metric::ALL.map(of_metric))),
        ("Run time of each program", changed.map(of_pipeline).collect()),
    ];
    let section = |(title, charts): &(&str, String)| {
        format!("<h2>{title} {}</h2>\n<div class=\"charts\">\n{charts}</div>\n", escape(over))
    };
    sections.iter().filter(|(_, charts)| !charts.is_empty()).map(section).collect()
}

/// Bars that grow from 1 on a logarithmic scale, so that a half is as long as a double.
fn chart(caption: &str, bars: &[Bar]) -> String {
    let logarithms = || bars.iter().filter_map(|bar| bar.ratio.map(f64::ln));
    if logarithms().next().is_none() {
        return String::new();
    }
    // The least extent keeps a chart of nothing but noise from looking dramatic.
    let (low, high) = (logarithms().fold(-0.05, f64::min), logarithms().fold(0.05, f64::max));
    let longest = bars.iter().map(|bar| bar.label.chars().count()).max().unwrap_or_default();
    let left = (CHARACTER * (longest.min(MAX_LABEL) + 2)) as f64;
    let x = |logarithm: f64| left + PLOT * (logarithm - low) / (high - low);
    let (width, height, one) = (left + PLOT + VALUES, ROW * (bars.len() + 1), x(0.0));
    let caption = escape(caption);
    let mut svg = format!(
        "<figure><figcaption>{caption}</figcaption>\n\
         <svg width=\"{width}\" height=\"{height}\" role=\"img\" aria-label=\"{caption}\">\n"
    );
    for (index, Bar { label, ratio, text }) in bars.iter().enumerate() {
        let (top, line) = (index * ROW + 3, index * ROW + 14);
        let hidden = label.chars().count().saturating_sub(MAX_LABEL);
        let label = escape(&String::from_iter(label.chars().skip(hidden)));
        svg += &format!("<text x=\"{}\" y=\"{line}\">{label}</text>", left - 6.0);
        if let Some(ratio) = *ratio {
            let (end, class) = (x(ratio.ln()), if ratio < 1.0 { "better" } else { "worse" });
            let place = format!("x=\"{:.1}\" width=\"{:.1}\"", end.min(one), (end - one).abs());
            svg += &format!("<rect class=\"{class}\" {place} y=\"{top}\" height=\"14\"/>");
        }
        svg += &format!("<text x=\"{width}\" y=\"{line}\">{text}</text>\n");
    }
    svg += &format!("<path d=\"M{one:.1} 0V{}\"/>", height - ROW + 3);
    svg + &format!("<text x=\"{:.1}\" y=\"{}\">1</text>\n</svg></figure>\n", one + 4.0, height - 4)
}
