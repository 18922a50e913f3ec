//! The race's command line.

use mplc_bench::suite::Result;

use crate::compiler;

pub const USAGE: &str = "\
usage: cargo bench --bench programs -- [OPTIONS] [FILTER]

  FILTER          measure only what has this in its name
  --runs N        take the least time of N runs (default: 5)
  --peers A,B     any of clang-O2, gcc-O2 and clang-O3-native (default: all)
  --flags WORDS   more options for mplc
  --mplc PATH     measure this mplc, not the one that cargo built";

pub struct Options {
    pub help: bool,
    pub filter: String,
    pub runs: u32,
    pub peers: Vec<String>,
    pub flags: Vec<String>,
    pub mplc: String,
}

impl Options {
    pub fn parse(mut words: impl Iterator<Item = String>) -> Result<Self> {
        let mut options = Self {
            help: false,
            filter: String::new(),
            runs: 5,
            peers: compiler::peer_names(),
            flags: Vec::new(),
            mplc: env!("CARGO_BIN_EXE_mplc").to_owned(),
        };
        while let Some(word) = words.next() {
            let mut value = || words.next().ok_or_else(|| format!("{word} needs a value"));
            match word.as_str() {
                "-h" | "--help" => options.help = true,
                "--runs" => {
                    let runs = value()?.parse().ok().filter(|&runs| runs > 0);
                    options.runs = runs.ok_or("--runs needs a whole number of at least 1")?;
                }
                "--peers" => options.peers = value()?.split(',').map(str::to_owned).collect(),
                "--flags" => options.flags.extend(value()?.split_whitespace().map(str::to_owned)),
                "--mplc" => options.mplc = value()?,
                _ if !word.starts_with('-') && options.filter.is_empty() => options.filter = word,
                _ => return Err(format!("unexpected argument `{word}`\n\n{USAGE}")),
            }
        }
        Ok(options)
    }
}
