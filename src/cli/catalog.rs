//! The passes that a command line can name: the built-in ones, those that the executable brought,
//! and those of `--pass-command`. No two have the same name.

use std::sync::{Mutex, PoisonError};

use mplc_opt::{Level, Pass};

use crate::diagnostics::failure::Failure;
use crate::pass_command::PassCommand;

/// The names that stand for a whole pipeline in `--passes`.
const LEVELS: [&str; 4] = ["O0", "O1", "O2", "O3"];

/// What was given to [`crate::main`].
static OWN_PASSES: Mutex<Vec<&'static Pass>> = Mutex::new(Vec::new());

pub fn set_own_passes(passes: &[&'static Pass]) {
    *OWN_PASSES.lock().unwrap_or_else(PoisonError::into_inner) = passes.into();
}

pub fn own_passes() -> Vec<&'static Pass> {
    OWN_PASSES.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

pub struct Catalog {
    /// The built-in ones come first.
    pub passes: Vec<&'static Pass>,
}

impl Catalog {
    pub fn new(commands: &[PassCommand]) -> Result<Self, Failure> {
        let mut catalog = Self { passes: Pass::all().iter().collect() };
        for pass in own_passes().into_iter().chain(commands.iter().map(|command| command.pass)) {
            if let Some(reason) = catalog.objection_to(pass.name) {
                let message = format!("a pass cannot be named `{}`: {reason}", pass.name);
                return Err(Failure::Usage(message));
            }
            catalog.passes.push(pass);
        }
        Ok(catalog)
    }

    fn objection_to(&self, name: &str) -> Option<String> {
        let is_word = name.starts_with(char::is_alphanumeric)
            && name.chars().all(|it| it.is_alphanumeric() || "-_.".contains(it));
        Some(match self.find(name) {
            _ if !is_word => {
                "start with a letter or digit, and add only those, `-`, `_` and `.`".into()
            }
            Some(pass) if pass.is_built_in() => {
                format!("that is the built-in pass `{}`", pass.name)
            }
            Some(_) => "it is defined twice".into(),
            None if level_named(name).is_some() => "that is a whole pipeline".into(),
            None => return None,
        })
    }

    fn find(&self, name: &str) -> Option<&'static Pass> {
        self.passes.iter().copied().find(|pass| names_of(pass).any(|own| own == name))
    }

    /// The pass with this name or alias. After a `+` it is a follow-up.
    fn named(&self, name: &str, other_names: &[&'static str]) -> Result<&'static Pass, Failure> {
        let plain = name.strip_prefix('+').unwrap_or(name);
        let known = self.passes.iter().flat_map(|pass| names_of(pass));
        let known = known.chain(other_names.iter().copied().filter(|_| plain == name));
        let pass =
            self.find(plain).ok_or_else(|| unknown("pass", plain, known, "mplc --list-passes"))?;
        Ok(if plain == name { pass } else { pass.follow_up() })
    }

    /// The passes with these names.
    pub fn select(&self, names: &[String]) -> Result<Vec<&'static Pass>, Failure> {
        names.iter().map(|name| self.named(name.trim(), &[])).collect()
    }

    /// Reads the value of `--passes`.
    pub fn pipeline(&self, list: &str) -> Result<Vec<&'static Pass>, Failure> {
        let mut passes = Vec::new();
        for name in list.split(',').filter(|name| !name.is_empty()).map(str::trim) {
            match level_named(name) {
                Some(level) => passes.extend(level),
                None => passes.push(self.named(name, &LEVELS)?),
            }
        }
        Ok(passes)
    }
}

/// The passes of a whole pipeline.
pub fn level_named(name: &str) -> Option<Vec<&'static Pass>> {
    Some(match name {
        "O0" => Level::O0.passes(),
        "O1" => Level::O1.passes(),
        "O2" => Level::O2.passes(),
        "O3" => Level::saturating_passes(),
        _ => return None,
    })
}

fn names_of(pass: &'static Pass) -> impl Iterator<Item = &'static str> {
    [pass.name].into_iter().chain(pass.aliases().iter().copied())
}

/// The error for a `name` that is not among the `known` ones, which the command `lister` shows.
pub fn unknown<'a>(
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
