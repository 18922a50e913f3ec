//! The pipelines to compare. Their flags are checked here, before anything is measured.

use std::collections::BTreeSet;

use clap::Parser;
use mplc_ir::Sources;
use mplc_opt::Options;

use super::Ablation;
use crate::cli::{Build, Emit, Product};
use crate::diagnostics::failure::Failure;

const DEFAULT: [&str; 3] = ["O0=-O0", "O1=-O1", "O2=-O2"];

#[derive(Clone)]
pub struct Pipeline {
    pub name: String,
    /// The options for mplc.
    pub flags: Vec<String>,
    /// The options for clang, if the pipeline goes through `--emit=llvm`.
    pub clang: Option<Vec<String>>,
}

/// The options of a compilation.
#[derive(Parser)]
#[command(args_override_self = true, disable_help_flag = true)]
struct Flags {
    #[command(flatten)]
    product: Product,
    #[command(flatten)]
    build: Build,
}

impl Pipeline {
    /// Reads `NAME=FLAGS [-- CLANG-FLAGS]`, and also gives what that asks of the optimizer.
    fn parse(text: &str) -> Result<(Self, Options), Failure> {
        let wrong = |reason: &str| Failure::Usage(format!("in the pipeline `{text}`: {reason}"));
        let parts = text.split_once('=').filter(|(name, _)| !name.is_empty());
        let (name, words) = parts
            .filter(|(name, _)| !name.starts_with('-'))
            .ok_or_else(|| wrong("it must start with a name, as in `fast=-O2 -ndebug`"))?;
        let mut flags = shlex::split(words).ok_or_else(|| wrong("a quotation is not closed"))?;
        let dashes = flags.iter().position(|word| word == "--");
        let clang = dashes.map(|at| flags.drain(at..).skip(1).collect());

        let respelled = flags.iter().map(|flag| if flag == "-ndebug" { "--ndebug" } else { flag });
        let parsed = Flags::try_parse_from(["mplc", "program"].into_iter().chain(respelled));
        let Flags { product, build } = parsed.map_err(|error| {
            let message = error.to_string();
            wrong(message.lines().next().unwrap_or_default().trim_start_matches("error: "))
        })?;
        let clang = match (product.emit, clang) {
            _ if product.output.is_some() => return Err(wrong("-o has no meaning here")),
            (Emit::Llvm, flags) => Some(flags.unwrap_or_else(|| vec!["-O2".into()])),
            (Emit::Obj | Emit::Exe, None) => None,
            (_, Some(_)) => return Err(wrong("flags for clang, after `--`, need --emit=llvm")),
            (_, None) => return Err(wrong("of the exports, only --emit=llvm can be run")),
        };
        let mut sources = Sources::default();
        let options = build.pipeline.options(&mut sources).map_err(|failure| match failure {
            Failure::Error(error) => match sources.locate(error.span.start) {
                Some(place) => wrong(&format!("{place}: {}", error.message)),
                None => wrong(&error.message),
            },
            other => other,
        })?;
        Ok((Self { name: name.into(), flags, clang }, options))
    }

    fn without(&self, flag: &str, part: &str) -> Self {
        let mut flags = self.flags.clone();
        flags.extend([flag.into(), part.into()]);
        Self { name: format!("no {part}"), flags, clang: self.clang.clone() }
    }

    /// The flags, as they would be written after the name.
    pub fn description(&self) -> String {
        let clang = self.clang.iter().flat_map(|flags| [&["--".into()], &flags[..]].concat());
        let quoted = |word: String| match shlex::try_quote(&word) {
            Ok(quoted) if word.contains([' ', '\t', '"', '\'', '\\']) => quoted.into_owned(),
            _ => word,
        };
        self.flags.iter().cloned().chain(clang).map(quoted).collect::<Vec<_>>().join(" ")
    }
}

/// The pipelines that the user named, and then those of the ablation.
pub fn pipelines(named: &[String], ablation: Option<Ablation>) -> Result<Vec<Pipeline>, Failure> {
    let texts: Vec<&str> = match (named, ablation) {
        ([], None) => DEFAULT.into(),
        ([], Some(_)) => DEFAULT[2..].into(),
        _ => named.iter().map(String::as_str).collect(),
    };
    let (mut pipelines, options): (Vec<_>, Vec<_>) =
        texts.into_iter().map(Pipeline::parse).collect::<Result<_, _>>()?;
    if let Some(ablation) = ablation {
        let (flag, parts) = parts(&options[0], ablation);
        if parts.is_empty() {
            let name = &pipelines[0].name;
            return Err(Failure::Usage(format!("the pipeline `{name}` has nothing to leave out")));
        }
        let first = pipelines[0].clone();
        pipelines.extend(parts.iter().map(|part| first.without(flag, part)));
    }
    let mut names = BTreeSet::new();
    match pipelines.iter().find(|pipeline| !names.insert(&pipeline.name)) {
        Some(twin) => Err(Failure::Usage(format!("two pipelines are named `{}`", twin.name))),
        None => Ok(pipelines),
    }
}

/// What an ablation leaves out, and the flag that does so.
fn parts(options: &Options, ablation: Ablation) -> (&'static str, BTreeSet<String>) {
    let mut passes = options.passes.iter().flatten().map(|pass| pass.name);
    match ablation {
        Ablation::Passes => ("--disable-pass", passes.map(Into::into).collect()),
        Ablation::Rules => {
            let applied = passes.any(|name| matches!(name, "egraph" | "saturate"));
            let groups = options.rules.iter().filter(|_| applied);
            ("--disable-rule", groups.map(|rule| rule.group().into()).collect())
        }
    }
}
