//! Turns figures into ratios: against the first pipeline, or against a saved report.

use std::collections::{BTreeMap, HashMap};

use crate::method::geomean;
use crate::report::{Comparison, Figures, Metric, Outcome, Ratios, Report};

/// Each pipeline over the first, which is itself included.
pub fn with_first(report: &Report) -> Vec<Comparison> {
    let comparison = |index: usize| {
        let programs = report.programs.iter();
        let pairs = programs.map(|it| (it.name.as_str(), &it.results[index], &it.results[0]));
        compare(&report.pipelines[index].name, pairs)
    };
    (0..report.pipelines.len()).map(comparison).collect()
}

/// Each pipeline over the one of its name in `old`, on the programs that had the same arguments.
pub fn with_baseline(report: &Report, old: &Report) -> Vec<Comparison> {
    let saved: HashMap<_, _> = old.programs.iter().map(|it| ((&it.name, &it.args), it)).collect();
    let comparison = |index: usize| {
        let name = &report.pipelines[index].name;
        let old_index = old.pipelines.iter().position(|pipeline| pipeline.name == *name)?;
        let pairs = report.programs.iter().filter_map(|it| {
            let before = &saved.get(&(&it.name, &it.args))?.results[old_index];
            Some((it.name.as_str(), &it.results[index], before))
        });
        Some(compare(name, pairs)).filter(|it| it.failed + it.programs.len() > 0)
    };
    (0..report.pipelines.len()).filter_map(comparison).collect()
}

/// `pairs` has each program's name, its outcome, and the outcome to divide that by.
fn compare<'a>(
    pipeline: &str,
    pairs: impl Iterator<Item = (&'a str, &'a Outcome, &'a Outcome)>,
) -> Comparison {
    let (mut programs, mut failed, mut changed) = (BTreeMap::new(), 0, 0);
    for (name, own, other) in pairs {
        match (own.figures(), other.figures()) {
            (Some(own), Some(other)) => {
                changed += usize::from(own.object != other.object);
                programs.insert(name.to_owned(), ratios(own, other));
            }
            (None, Some(_)) => failed += 1,
            (_, None) => {}
        }
    }
    let mean = |metric: Metric| {
        let all: Vec<f64> = programs.values().filter_map(|it| it.get(&metric).copied()).collect();
        // Leaving out a program that failed would flatter the pipeline.
        Some((metric, geomean(&all).filter(|_| failed == 0)?))
    };
    let geomeans = Metric::ALL.into_iter().filter_map(mean).collect();
    Comparison { pipeline: pipeline.into(), geomeans, failed, changed, programs }
}

fn ratios(own: &Figures, other: &Figures) -> Ratios {
    let ratio = |metric: Metric| Some((metric, metric.of(own)? / metric.of(other)?));
    let ratios = Metric::ALL.into_iter().filter_map(ratio);
    ratios.filter(|&(_, ratio)| ratio.is_finite() && ratio > 0.0).collect()
}
