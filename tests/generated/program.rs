//! What a kind and a seed stand for: a program, and the modes that it is compiled in.

use std::fmt;

use fastrand::Rng;
use mplc_backend_x86::Cpu;
use mplc_opt::{Level, Pass};

use crate::{c, ir, mpl, nests};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Kind {
    Mpl,
    Ir,
    Nests,
    C,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Mpl => "mpl",
            Self::Ir => "ir",
            Self::Nests => "nests",
            Self::C => "c",
        }
    }
}

/// Where the right output comes from.
pub enum Oracle {
    Interpreter,
    /// This spelling of the program, in which every input is known. The interpreter must agree.
    Evaluator(String),
    /// The generator knows it, and gives the C that the program is linked with.
    Generator(c::Partner),
}

pub struct Program {
    pub text: String,
    pub oracle: Oracle,
}

impl Program {
    pub fn new(kind: Kind, seed: u64) -> Self {
        let (text, oracle) = match kind {
            Kind::Mpl => {
                let program = mpl::Program::new(seed);
                (program.unknown(), Oracle::Evaluator(program.known()))
            }
            Kind::Ir => (ir::program(seed), Oracle::Interpreter),
            Kind::Nests => (nests::program(seed), Oracle::Interpreter),
            Kind::C => {
                let (text, partner) = c::program(seed);
                (text, Oracle::Generator(partner))
            }
        };
        Self { text, oracle }
    }
}

/// One way to compile. It is displayed as the options of `mplc` that do the same.
pub struct Mode {
    pub level: Level,
    pub passes: Option<Vec<&'static Pass>>,
    pub cpu: Cpu,
    /// Whether the verifier, the allocation checker and the interpreter also judge the result. They
    /// cost more than the compilation, so only the first seeds and a sample of the rest get them.
    pub audited: bool,
}

impl Mode {
    /// Each level, and a random order of passes. C can link only one copy of a program's exports,
    /// so that kind takes turns.
    pub fn all(kind: Kind, seed: u64) -> Vec<Self> {
        let mut random = Rng::with_seed(!seed);
        let (shuffled, audited) =
            (shuffled_passes(&mut random), seed < 50 || seed.is_multiple_of(17));
        let pipelines = match kind {
            Kind::Nests => {
                [None, None, Some(nest_passes(&mut random)), Some(nest_passes(&mut random))]
                    .map(|passes| (Level::O2, passes))
            }
            _ => [
                (Level::O0, None),
                (Level::O1, None),
                (Level::O2, None),
                (Level::O2, Some(shuffled)),
            ],
        };
        let mut modes = Vec::from(pipelines.map(|(level, passes)| {
            let cpu = if random.u8(..3) == 0 { Cpu::native() } else { Cpu::X86_64 };
            Self { level, passes, cpu, audited }
        }));
        if kind == Kind::Nests {
            (modes[0].cpu, modes[1].cpu) = (Cpu::X86_64, Cpu::native());
        }
        if kind == Kind::C { vec![modes.swap_remove(seed as usize % 4)] } else { modes }
    }
}

fn shuffled_passes(random: &mut Rng) -> Vec<&'static Pass> {
    let all = Pass::all();
    let mut passes: Vec<&Pass> = (0..24).map(|_| &all[random.usize(..all.len())]).collect();
    // Most passes find little to do until the variables are out of memory.
    let early = ["split-copies", "promote-slots"].map(|name| Pass::named(name).unwrap());
    passes.splice(3..3, early);
    passes
}

/// Counted loops, and then the passes that reorder trips, in any order and with little in between.
fn nest_passes(random: &mut Rng) -> Vec<&'static Pass> {
    let first = ["promote-slots", "sccp", "rotate-loops", "simplify-cfg"];
    let mut later = [
        "distribute",
        "interchange",
        "tile",
        "unroll-and-jam",
        "vectorize",
        "loop-idioms",
        "unroll-counted",
        "carry-stores",
        "licm",
        "gvn",
        "egraph",
        "promote-loop-memory",
        "if-convert",
        "reduce-strength",
        "distribute",
        "interchange",
        "unroll-and-jam",
    ];
    random.shuffle(&mut later);
    first.iter().chain(&later[..10]).map(|name| Pass::named(name).unwrap()).collect()
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.passes {
            None => write!(f, "-{:?}", self.level)?,
            Some(passes) => {
                let names: Vec<&str> = passes.iter().map(|pass| pass.name).collect();
                write!(f, "--passes={}", names.join(","))?;
            }
        }
        let cpu = if self.cpu == Cpu::X86_64 { "" } else { " --cpu=x86-64-v3" };
        write!(f, "{cpu}{}", if self.audited { " --verify-each" } else { "" })
    }
}
