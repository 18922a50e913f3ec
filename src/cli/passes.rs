//! The options that choose passes and rules, for every command that runs the optimizer.

use std::path::{Path, PathBuf};

use clap::Args;
use mplc_ir::Sources;
use mplc_opt::{Options, Pass, RuleText, Rules};

use crate::cli::Level;
use crate::diagnostics::failure::Failure;

#[derive(Args, Clone)]
pub struct Pipeline {
    /// How hard to optimize
    #[arg(short = 'O', value_name = "LEVEL", default_value = "2")]
    pub level: Level,
    /// Run these passes in place of the level's
    #[arg(long, value_name = "PASS,...", help_heading = "Passes and rules")]
    pub passes: Option<String>,
    /// Leave out a pass
    #[arg(long, value_name = "PASS", value_delimiter = ',', help_heading = "Passes and rules")]
    pub disable_pass: Vec<String>,
    #[command(flatten)]
    pub rules: RuleChoice,
}

#[derive(Args, Clone)]
pub struct RuleChoice {
    /// Add the rewrite rules in a file
    #[arg(long = "rules", value_name = "FILE", help_heading = "Passes and rules")]
    pub rule_files: Vec<PathBuf>,
    /// Leave out a rule, or a group of rules
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = "Passes and rules")]
    pub disable_rule: Vec<String>,
}

impl Pipeline {
    /// The optimizer's options, with `passes` always filled. Rule files join `sources`.
    pub fn options(&self, sources: &mut Sources) -> Result<Options, Failure> {
        let mut options = Options::default();
        options.level = match self.level {
            Level::O0 => mplc_opt::Level::O0,
            Level::O1 => mplc_opt::Level::O1,
            Level::O2 => mplc_opt::Level::O2,
        };
        let mut passes = match &self.passes {
            Some(list) => passes(list.split(',').filter(|name| !name.is_empty()))?,
            None => options.level.passes(),
        };
        let disabled = self::passes(&self.disable_pass)?;
        passes.retain(|pass| !disabled.contains(pass));
        options.passes = Some(passes);
        options.rules = self.rules.load(sources)?;
        Ok(options)
    }
}

impl RuleChoice {
    pub fn load(&self, sources: &mut Sources) -> Result<Rules, Failure> {
        let mut rules = Rules::default();
        // Disabling comes first too, so that a file may reuse the names of a group that is left out.
        for name in &self.disable_rule {
            rules.disable(name);
        }
        for path in &self.rule_files {
            add_rules(&mut rules, path, sources)?;
        }
        for name in &self.disable_rule {
            if !rules.disable(name) {
                let known: Vec<RuleText> = rules.iter().collect();
                let names = known.iter().flat_map(|rule| [rule.name(), rule.group()]);
                return Err(unknown("rule", name, names, "mplc rules list"));
            }
        }
        Ok(rules)
    }
}

/// Reads a rule file into `rules`, and returns what it held.
pub fn add_rules<'a>(
    rules: &'a mut Rules,
    path: &Path,
    sources: &mut Sources,
) -> Result<&'a [RuleText], Failure> {
    let name = path.to_string_lossy();
    let bytes =
        std::fs::read(path).map_err(|error| Failure::cannot(format!("read `{name}`"), &error))?;
    let start = mplc_frontend::add_source_in(None, sources, &name, &bytes)?;
    Ok(rules.add(sources.file(start).expect("the file was just added"))?)
}

/// The passes with these names.
pub fn passes(names: impl IntoIterator<Item: AsRef<str>>) -> Result<Vec<&'static Pass>, Failure> {
    let find = |name: &str| {
        let known = Pass::all().iter().map(|pass| pass.name);
        Pass::named(name).ok_or_else(|| unknown("pass", name, known, "mplc --list-passes"))
    };
    names.into_iter().map(|name| find(name.as_ref().trim())).collect()
}

fn unknown<'a>(
    kind: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
    lister: &str,
) -> Failure {
    let scored = known.map(|other| (strsim::jaro_winkler(name, other), other));
    Failure::Usage(match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((0.75.., nearest)) => {
            format!("there is no {kind} `{name}`; did you mean `{nearest}`?")
        }
        _ => format!("there is no {kind} `{name}`; `{lister}` shows them all"),
    })
}
