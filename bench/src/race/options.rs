//! The command lines of the races.

use super::compiler;
use crate::suite::Result;

/// The programs that a race is on.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Suite {
    /// Small programs in MPL, each with a twin in C.
    Twins,
    /// C libraries with drivers, which every compiler gets as the same LLVM IR.
    Real,
}

const TWINS_USAGE: &str = "\
usage: cargo bench --bench programs -- [OPTIONS] [FILTER]

  FILTER          measure only what has this in its name
  --peers A,B     any of clang-O2, gcc-O2 and clang-O3-native (default: all)";

const REAL_USAGE: &str = "\
usage: cargo bench --bench real -- [OPTIONS] [FILTER]

  FILTER          measure only the group `main` or `others`, or what has this in its name
  --count         also count the machine instructions executed, with valgrind
  --ablate A,B    count what leaving out each of these passes does, or `all` of them
  --builds N      take the least time of N compilations (default: 1)";

const COMMON_USAGE: &str = "
  --runs N        take the least time of N runs (default: 5)
  --flags WORDS   more options for mplc
  --mplc PATH     measure this mplc, not the one that cargo built";

impl Suite {
    pub(super) fn usage(self) -> String {
        [if self == Self::Twins { TWINS_USAGE } else { REAL_USAGE }, COMMON_USAGE].concat()
    }
}

pub struct Options {
    pub help: bool,
    pub filter: String,
    pub runs: u32,
    pub builds: u32,
    pub count: bool,
    pub ablated: Vec<String>,
    pub peers: Vec<String>,
    pub flags: Vec<String>,
    pub mplc: String,
}

impl Options {
    pub fn parse(
        suite: Suite,
        mplc: &str,
        mut words: impl Iterator<Item = String>,
    ) -> Result<Self> {
        let mut options = Self {
            help: false,
            filter: String::new(),
            runs: 5,
            builds: 1,
            count: false,
            ablated: Vec::new(),
            peers: compiler::peer_names(),
            flags: Vec::new(),
            mplc: mplc.to_owned(),
        };
        while let Some(word) = words.next() {
            let mut value = || words.next().ok_or_else(|| format!("{word} needs a value"));
            let repetitions = |value: String| {
                let number = value.parse().ok().filter(|&number| number > 0);
                number.ok_or_else(|| format!("{word} needs a whole number of at least 1"))
            };
            match (word.as_str(), suite) {
                ("-h" | "--help", _) => options.help = true,
                ("--runs", _) => options.runs = repetitions(value()?)?,
                ("--flags", _) => {
                    options.flags.extend(value()?.split_whitespace().map(str::to_owned));
                }
                ("--mplc", _) => options.mplc = value()?,
                ("--peers", Suite::Twins) => {
                    options.peers = value()?.split(',').map(str::to_owned).collect();
                }
                ("--builds", Suite::Real) => options.builds = repetitions(value()?)?,
                ("--ablate", Suite::Real) => {
                    options.ablated = value()?.split(',').map(str::to_owned).collect();
                }
                ("--count", Suite::Real) => options.count = true,
                _ if !word.starts_with('-') && options.filter.is_empty() => options.filter = word,
                _ => return Err(format!("unexpected argument `{word}`\n\n{}", suite.usage())),
            }
        }
        Ok(options)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(suite: Suite, line: &str) -> Result<Options> {
        Options::parse(suite, "mplc", line.split('|').map(str::to_owned))
    }

    #[test]
    fn options_and_the_filter_come_in_any_order() {
        let line = "--builds|2|lua|--flags|-O1 --cpu=native|--count|--runs|3";
        let options = parse(Suite::Real, line).unwrap();
        assert_eq!((options.builds, options.runs, options.count), (2, 3, true));
        assert_eq!(options.filter, "lua");
        assert_eq!(options.flags, ["-O1", "--cpu=native"]);
    }

    #[test]
    fn a_bad_argument_is_named() {
        for (suite, line, start) in [
            (Suite::Real, "--builds|0", "--builds needs a whole number of at least 1"),
            (Suite::Real, "--runs", "--runs needs a value"),
            (Suite::Real, "lua|zlib", "unexpected argument `zlib`"),
            (Suite::Real, "--peers|gcc-O2", "unexpected argument `--peers`"),
            (Suite::Twins, "--count", "unexpected argument `--count`"),
        ] {
            let message = parse(suite, line).err().unwrap();
            assert!(message.starts_with(start), "{message}");
        }
    }
}
