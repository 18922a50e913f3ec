//! One heat of a race: every compiler builds the same program, and the executables run in turn.
//!
//! A build has figures only if it printed what the first peer's build printed.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::clock::{self, BUILD_LIMIT, RUN_LIMIT, Run};
use super::compiler::Compiler;
use crate::method;
use crate::suite::Result;

/// Something measured, or the words that stand in its place in a table.
pub type Verdict<T> = std::result::Result<T, &'static str>;

/// The conditions of a measurement. The first compiler is mplc, and at least one peer follows.
pub struct Heat<'a> {
    pub compilers: &'a [Compiler],
    pub builds: u32,
    pub runs: u32,
    pub scratch: &'a Path,
}

/// One compiler's build of a program, which gave the right answer.
pub struct Finisher {
    pub compiled: Run,
    pub ran: Run,
    pub object: PathBuf,
    pub executable: PathBuf,
}

impl Heat<'_> {
    /// Prints what a reader needs in order to repeat the measurement.
    pub fn describe(&self) {
        let (Self { builds, runs, .. }, model) = (self, method::processor());
        println!("The least CPU time on {model}; builds: {builds}, runs: {runs}.");
        println!("Below 1, mplc is ahead.\n");
        for Compiler { name, version, flags, .. } in self.compilers {
            println!("- {name}: {version}, with `{}`", flags.join(" "));
        }
    }

    /// Gives a verdict for each compiler. Only a failure of the first peer is an error, since
    /// nothing can be judged without its answer.
    pub fn run(
        &self,
        name: &str,
        [our_source, peers_source]: [&Path; 2],
        argument: Option<&str>,
    ) -> Result<Vec<Verdict<Finisher>>> {
        eprintln!("measuring {name}");
        let executables: Vec<PathBuf> = (0..self.compilers.len())
            .map(|index| self.scratch.join(format!("{name}-{index}")))
            .collect();
        let compile = |(index, compiler): (usize, &Compiler)| {
            let source = if index == 0 { our_source } else { peers_source };
            compiler.compile(source, &object_of(&executables[index]))
        };
        let compilations = self.compilers.iter().enumerate().map(compile).collect();
        let built = clock::race(compilations, self.builds, BUILD_LIMIT);
        let built: Vec<_> =
            built.into_iter().zip(&executables).map(|(run, path)| link(run?, path)).collect();

        let execute = |path| {
            let mut command = Command::new(path);
            command.args(argument);
            command
        };
        let ran = clock::race(executables.iter().map(execute).collect(), self.runs, RUN_LIMIT);
        let expected = built[1].as_ref().and(ran[1].as_ref())?.output.clone();
        let entrants = built.into_iter().zip(ran).zip(executables);
        Ok(entrants.map(|((built, ran), path)| judge(built, ran, path, &expected)).collect())
    }
}

fn object_of(executable: &Path) -> PathBuf {
    executable.with_extension("o")
}

/// Makes `executable` from the object that `compilation` left beside it. This is not timed.
pub fn link(compilation: Run, executable: &Path) -> Result<Run> {
    let object = object_of(executable);
    clock::run(Command::new("cc").arg(object).args(["-lm", "-o"]).arg(executable))?;
    Ok(compilation)
}

/// Explains on standard error why a build does not count, if it does not.
fn judge(
    built: Result<Run>,
    ran: Result<Run>,
    executable: PathBuf,
    expected: &str,
) -> Verdict<Finisher> {
    let (verdict, details) = match (built, ran) {
        (Ok(compiled), Ok(ran)) if ran.output == expected => {
            return Ok(Finisher { compiled, ran, object: object_of(&executable), executable });
        }
        (Ok(_), Ok(ran)) => ("wrong answer", format!("{:?}, not {expected:?}", ran.output)),
        (Err(message), _) => ("not built", message),
        (_, Err(message)) => ("failed", message),
    };
    eprintln!("{verdict}: {details}");
    Err(verdict)
}

/// There is none unless every program has a ratio: leaving one out would flatter the rest.
pub fn geomean(ratios: impl Iterator<Item = Verdict<f64>>) -> Verdict<f64> {
    let ratios: Verdict<Vec<f64>> = ratios.collect();
    ratios.ok().and_then(|ratios| method::geomean(&ratios)).ok_or("none")
}

/// A ratio as a table shows it.
pub fn show(ratio: Verdict<f64>) -> String {
    ratio.map_or_else(str::to_owned, |ratio| format!("{ratio:.2}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_build_with_the_expected_output_counts() {
        let printed = |output: &str| {
            Ok(Run { output: output.into(), time: Default::default(), peak_bytes: 0 })
        };
        let broken = || Err("broken".to_owned());
        let verdict = |built, ran| judge(built, ran, PathBuf::new(), "42").err();
        assert_eq!(verdict(printed(""), printed("42")), None);
        assert_eq!(verdict(printed(""), printed("43")), Some("wrong answer"));
        assert_eq!(verdict(printed(""), broken()), Some("failed"));
        assert_eq!(verdict(broken(), printed("42")), Some("not built"));
    }
}
