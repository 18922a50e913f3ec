//! `mplc explore`: compiles a program while watching every stage, and writes what it saw as a page.
//!
//! The page is the files in `page/` around one JSON value. Two things in that value tie the views
//! together: a *token*, which is an index into the tokens of all the files, and a *value*, which is
//! a handle within one function. Text from the program gets into the page only as JSON strings, and
//! the scripts put those only into text nodes.

mod egraph;
mod history;
mod machine;
mod saturation;
mod source;
mod steps;
mod tree;

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::Args;
use mplc_frontend::{self as frontend, Language, Trace};
use mplc_ir::Sources;
use serde::Serialize;

use self::history::Histories;
use self::source::Tokens;
use crate::cli::Build;
use crate::diagnostics::failure::{self, Failure};
use crate::driver::output::Destination;
use crate::driver::{self, dep_file};

#[derive(Args)]
pub struct Explore {
    /// Where to write the page [default: the input's stem, with .html]
    #[arg(short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub build: Build,
}

/// In the order that they need each other.
const SCRIPTS: [&str; 14] = [
    include_str!("page/model.js"),
    include_str!("page/diff.js"),
    include_str!("page/credit.js"),
    include_str!("page/rows.js"),
    include_str!("page/layout.js"),
    include_str!("page/graph.js"),
    include_str!("page/source.js"),
    include_str!("page/steps.js"),
    include_str!("page/passes.js"),
    include_str!("page/flow.js"),
    include_str!("page/saturation.js"),
    include_str!("page/egraph.js"),
    include_str!("page/machine.js"),
    include_str!("page/main.js"),
];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Page<'a> {
    files: &'a [source::File],
    tree: Vec<tree::Node>,
    steps: Vec<steps::Step>,
    is_abridged: bool,
    functions: Vec<history::History>,
    /// The text of each rule that applied, by its name.
    rules: BTreeMap<String, String>,
}

pub fn run(request: &Explore, sources: &mut Sources) -> Result<(), Failure> {
    let build = &request.build;
    let destination = match &request.output {
        Some(path) => Destination::at(path),
        None => Destination::File(driver::named_after(build, ".html")),
    };
    let (language, file) = driver::open(build, sources)?;
    let (mut module, trace) = match language {
        None => (mplc_ir::parse(sources, file)?, Trace::default()),
        Some(language) => {
            let (options, mut messages) = (driver::front_end_options(build), String::new());
            let traced = build.reports.time("front end", || {
                frontend::compile_traced(language, sources, file, &options, &mut messages)
            });
            failure::tell(&messages);
            traced?
        }
    };
    let tokens = Tokens::new(language, sources);
    let parsed_by_us = language.filter(|&it| it != Language::C);
    let tree = parsed_by_us.map(|it| frontend::syntax_tree(it, sources, file)).transpose()?;

    let mut histories = Histories::new(&module, &tokens);
    let options = driver::optimizer_options(build, sources)?;
    let rules = options.rules.clone();
    driver::optimize(build, options, &mut module, sources, Some(&mut |it| histories.observe(it)))?;
    let applied = rules.iter().filter(|rule| histories.applied_rules.contains(rule.name()));
    let rules = applied.map(|rule| (rule.name().into(), rule.text().into())).collect();

    let mut options = driver::back_end_options(build);
    options.trace = true;
    let program =
        build.reports.time("back end", || mplc_backend_x86::compile(&module, sources, &options))?;
    build.reports.show_times();
    for (function, trace) in module.functions.iter().zip(program.traces()) {
        histories.of(&module, function).machine = Some(machine::Machine::new(trace, &tokens));
    }

    let page = Page {
        files: &tokens.files,
        tree: tree.into_iter().flatten().map(|it| tree::Node::new(it, &tokens)).collect(),
        steps: trace
            .steps
            .into_iter()
            .map(|it| steps::Step::new(it, &tokens, &histories))
            .collect(),
        is_abridged: trace.is_abridged,
        functions: histories.functions,
        rules,
    };
    destination.spare_inputs(dep_file::inputs(build, sources))?;
    destination.write(html(&page).as_bytes(), false)
}

fn html(page: &Page) -> String {
    // Only a `<` can end a script element, and in JSON it stands only in strings.
    let data = serde_json::to_string(page).expect("the page is plain data").replace('<', "\\u003c");
    // The data goes in last, so that nothing in it is taken for a marker.
    include_str!("page/page.html")
        .replacen("/* style */", include_str!("page/style.css"), 1)
        .replacen("/* scripts */", &SCRIPTS.join("\n"), 1)
        .replacen("/* data */", &data, 1)
}
