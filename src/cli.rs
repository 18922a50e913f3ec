//! The command line. Each flag here is a promise, and its doc comment is its help text.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};

use crate::pipeline::Pipeline;
use crate::reports::Reports;

const EXAMPLES: &str = "\
Examples:
  mplc hello.mpl                       Make the executable `hello`
  mplc --emit=ir -O0 hello.mpl         Show the IR as the front end made it
  mplc explore hello.mpl               Make hello.html, which shows every stage
  mplc run primes.bril -- 100          Compile and run, with an argument
  mplc run --interpret --count a.ssa   Interpret, and count the instructions";

/// An optimizing compiler for MPL, Bril and its own IR text.
#[derive(Parser)]
#[command(name = "mplc", version, after_help = EXAMPLES, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(disable_help_subcommand = true, args_override_self = true)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    product: Product,
    /// List the passes and the pipelines
    #[arg(long, exclusive = true)]
    list_passes: bool,
    #[command(flatten)]
    build: Option<Build>,
}

#[derive(Subcommand)]
enum Command {
    /// Compile a program and run it, passing on its exit status
    Run(Run),
    /// Write a web page that follows a program through every stage
    Explore(Explore),
    /// Compare pipelines by run time, code size and compile time
    Bench(crate::bench::Request),
    /// List or prove the rewrite rules
    #[command(subcommand)]
    Rules(crate::rules::Command),
}

/// What the user asked for.
pub enum Request {
    Bench(crate::bench::Request),
    ListPasses,
    Rules(crate::rules::Command),
    Compile(Compile),
    Explore(Explore),
    Run(Run),
}

pub struct Compile {
    pub product: Product,
    pub build: Build,
}

#[derive(Args)]
pub struct Product {
    /// What to make
    #[arg(long, value_name = "KIND", default_value = "exe")]
    pub emit: Emit,
    /// Where to write it [default: standard output for text, else the input's stem]
    #[arg(short, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Explore {
    /// Where to write the page [default: the input's stem, with .html]
    #[arg(short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub build: Build,
}

#[derive(Args)]
pub struct Run {
    /// Run on the IR interpreter, which checks every memory access
    #[arg(long)]
    pub interpret: bool,
    /// Report how many IR instructions were executed
    #[arg(long, requires = "interpret")]
    pub count: bool,
    #[command(flatten)]
    pub build: Build,
    /// The program's arguments
    #[arg(last = true)]
    pub args: Vec<OsString>,
}

// clap tells that an optional struct is present by its group, which flattening leaves empty.
#[derive(Args)]
#[group(args = ["file"])]
pub struct Build {
    /// The program: .mpl, .bril or .ssa, or - for standard input
    pub file: PathBuf,
    /// The program's language, whatever its extension
    #[arg(long)]
    pub lang: Option<Lang>,
    /// Look for modules in this folder too
    #[arg(short = 'I', value_name = "DIR")]
    pub include_dirs: Vec<PathBuf>,
    /// Define a global name
    #[arg(short = 'D', value_name = "NAME[=VALUE]", value_parser = definition)]
    pub defines: Vec<(String, Option<String>)>,
    /// Add debug information
    #[arg(short = 'g')]
    pub debug_info: bool,
    /// Make DEBUG false (also spelled -ndebug)
    #[arg(long)]
    pub ndebug: bool,
    /// The processor to compile for
    #[arg(long, default_value = "x86-64")]
    pub cpu: Cpu,
    /// The most rounds that a loop may run at compile time
    #[arg(long, value_name = "N", default_value_t = mplc_frontend::Options::default().static_loop_limit)]
    pub static_loop_limit: u32,
    /// Check the compiler's own work after every stage and pass
    #[arg(long)]
    pub verify_each: bool,
    #[command(flatten)]
    pub pipeline: Pipeline,
    #[command(flatten)]
    pub reports: Reports,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Emit {
    Tokens,
    Ast,
    Ir,
    Asm,
    Obj,
    Exe,
    Llvm,
    Mlir,
    Dot,
}

/// A language's name is also its extension.
#[derive(Clone, Copy, ValueEnum)]
pub enum Lang {
    Mpl,
    Bril,
    Ssa,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Level {
    #[value(name = "0")]
    O0,
    #[value(name = "1")]
    O1,
    #[value(name = "2")]
    O2,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Cpu {
    #[value(name = "x86-64")]
    Baseline,
    #[value(name = "x86-64-v3")]
    V3,
    Native,
}

fn definition(text: &str) -> Result<(String, Option<String>), &'static str> {
    let (name, value) =
        text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value)));
    if name.is_empty() {
        Err("the name is empty")
    } else {
        Ok((name.into(), value.map(Into::into)))
    }
}

/// Reads the command line, or exits: with 0 after `--help`, and with 2 if it is wrong.
pub fn parse(args: impl Iterator<Item = OsString>) -> Request {
    // clap has no long options with one dash. What follows `--` is not ours to respell.
    let mut ours = true;
    let line = CommandLine::parse_from(args.map(|arg| {
        ours &= arg != "--";
        if ours && arg == "-ndebug" { "--ndebug".into() } else { arg }
    }));
    match (line.command, line.build) {
        (Some(Command::Bench(request)), _) => Request::Bench(request),
        (Some(Command::Run(run)), _) => Request::Run(run),
        (Some(Command::Explore(explore)), _) => Request::Explore(explore),
        (Some(Command::Rules(command)), _) => Request::Rules(command),
        (None, _) if line.list_passes => Request::ListPasses,
        (None, Some(build)) => Request::Compile(Compile { product: line.product, build }),
        (None, None) => {
            let kind = clap::error::ErrorKind::MissingRequiredArgument;
            CommandLine::command().error(kind, "there is no input file").exit()
        }
    }
}
