//! The options that choose passes and rules, for every command that runs the optimizer.

use std::path::{Path, PathBuf};

use clap::Args;
use mplc_ir::Sources;
use mplc_opt::{Options, Pass, RuleText, Rules};

use super::Level;
use super::catalog::{Catalog, unknown};
use super::saturation::Saturation;
use crate::diagnostics::failure::{Failure, unplaced};
use crate::pass_command::PassCommand;

#[derive(Args, Clone)]
pub struct Pipeline {
    /// How hard to optimize
    #[arg(short = 'O', value_name = "LEVEL", default_value = "2")]
    pub level: Level,
    /// Run these passes in place of the level's; O1, O2 and O3 stand for whole pipelines
    #[arg(long, value_name = "PASS,...", help_heading = "Passes and rules")]
    pub passes: Option<String>,
    /// Define a pass: a shell command that reads IR text and writes the new one
    #[arg(long = "pass-command", value_name = "NAME=COMMAND", help_heading = "Passes and rules")]
    #[arg(value_parser = pass_command)]
    pub pass_commands: Vec<PassCommand>,
    /// Leave out a pass
    #[arg(long, value_name = "PASS", value_delimiter = ',', help_heading = "Passes and rules")]
    pub disable_pass: Vec<String>,
    #[command(flatten)]
    pub rules: RuleChoice,
    #[command(flatten)]
    pub saturation: Saturation,
}

#[derive(Args, Clone)]
pub struct RuleChoice {
    /// Add the rewrite rules in a file
    #[arg(long = "rules", value_name = "FILE", help_heading = "Passes and rules")]
    pub rule_files: Vec<PathBuf>,
    /// Leave out a rule, a group of rules, or all that are built in
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = "Passes and rules")]
    pub disable_rule: Vec<String>,
}

fn pass_command(definition: &str) -> Result<PassCommand, &'static str> {
    match definition.split_once('=') {
        None => Err("it must start with a name and `=`, as in `mine=./my-pass`"),
        Some(("", _)) => Err("the name is empty"),
        Some((_, command)) if command.trim().is_empty() => Err("the command is empty"),
        Some((name, command)) => Ok(PassCommand::new(name, command)),
    }
}

impl Pipeline {
    pub fn catalog(&self) -> Result<Catalog, Failure> {
        Catalog::new(&self.pass_commands)
    }

    /// The optimizer's options, with `passes` always filled. Rule files join `sources`.
    pub fn options(&self, sources: &mut Sources) -> Result<Options, Failure> {
        let mut options = Options::default();
        options.level = match self.level {
            Level::O0 => mplc_opt::Level::O0,
            Level::O1 => mplc_opt::Level::O1,
            Level::O2 | Level::O3 => mplc_opt::Level::O2,
        };
        let catalog = self.catalog()?;
        let passes = match &self.passes {
            Some(list) => catalog.pipeline(list)?,
            None if matches!(self.level, Level::O3) => mplc_opt::Level::saturating_passes(),
            None => options.level.passes(),
        };
        options.passes = Some(without(&passes, &catalog.select(&self.disable_pass)?));
        options.rules = self.rules.load(sources)?;
        self.saturation.impose_on(&mut options, sources)?;
        Ok(options)
    }

    /// The fault of a built-in pass is a bug in mplc, and that of any other is the user's.
    pub fn blame(&self, error: mplc_opt::Error, sources: &mut Sources) -> Failure {
        let Some(mut diagnostic) = error.diagnostic else {
            return Failure::Internal(unplaced(error.to_string()));
        };
        let command = self.pass_commands.iter().find(|command| command.pass.name == error.pass);
        if let Some(span) = command.and_then(|command| command.place_of_fault(sources)) {
            diagnostic.span = span;
        }
        Failure::Error(*diagnostic)
    }
}

/// A pass that is left out changes nothing, so its follow-ups go with it.
fn without(passes: &[&'static Pass], disabled: &[&'static Pass]) -> Vec<&'static Pass> {
    let with_follow_ups = passes.chunk_by(|_, next| next.is_follow_up());
    let kept = with_follow_ups.filter(|run| run[0].is_follow_up() || !disabled.contains(&run[0]));
    kept.flatten().copied().filter(|pass| !disabled.contains(pass)).collect()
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
