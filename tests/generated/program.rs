//! What a kind and a seed stand for: a program, and the modes that it is compiled in.

use std::fmt;

use fastrand::Rng;
use mplc_backend_x86::Cpu;
use mplc_frontend::Language;
use mplc_generators::{Oracle, bril, c, ir, libc, library, mpl, nests, recursion};
use mplc_opt::{Extractor, Level, Pass, SaturationLimits};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Kind {
    Mpl,
    Library,
    Bril,
    Ir,
    Nests,
    Kernels,
    Recursion,
    Libc,
    C,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Mpl => "mpl",
            Self::Library => "library",
            Self::Bril => "bril",
            Self::Ir => "ir",
            Self::Nests => "nests",
            Self::Kernels => "kernels",
            Self::Recursion => "recursion",
            Self::Libc => "libc",
            Self::C => "c",
        }
    }

    /// The front end that reads it. IR needs none.
    pub fn language(self) -> Option<Language> {
        match self {
            Self::Mpl | Self::Library | Self::C => Some(Language::Mpl),
            Self::Bril => Some(Language::Bril),
            Self::Ir | Self::Nests | Self::Kernels | Self::Recursion | Self::Libc => None,
        }
    }

    pub fn extension(self) -> &'static str {
        match self.language() {
            None => "ssa",
            Some(Language::Bril) => "bril",
            Some(_) => "mpl",
        }
    }

    /// How many programs share a worker: enough to make starting `cc` a small part of the cost.
    pub fn batch(self) -> u64 {
        match self {
            Self::Library => 4,
            Self::Bril | Self::Nests => 12,
            Self::Recursion | Self::Libc => 20,
            Self::Mpl | Self::Ir | Self::Kernels | Self::C => 50,
        }
    }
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
            Kind::Library => library::program(seed),
            Kind::Bril => bril::program(seed),
            Kind::Ir => (ir::program(seed), Oracle::Interpreter),
            Kind::Nests => (nests::program(seed), Oracle::Interpreter),
            Kind::Kernels => (nests::kernel_with_many_calls(seed), Oracle::Unoptimized),
            Kind::Recursion => (recursion::program(seed), Oracle::Interpreter),
            Kind::Libc => libc::program(seed),
            Kind::C => {
                let (text, partner) = c::program(seed);
                (text, Oracle::Partner(partner))
            }
        };
        Self { text, oracle }
    }
}

/// One way to compile. It is displayed as the options of `mplc` that do the same.
pub struct Mode {
    pub level: Level,
    pub passes: Option<Vec<&'static Pass>>,
    pub extractor: Extractor,
    pub cpu: Cpu,
    /// Whether the verifier, the allocation checker and the interpreter also judge the result. They
    /// cost more than the compilation, so only the first seeds and a sample of the rest get them.
    pub audited: bool,
}

impl Mode {
    /// Each level, a random order of passes, and one use of saturation. `-O0` comes first, as it may
    /// be the oracle. C can link only one copy of a program's exports, so that kind takes turns.
    pub fn all(kind: Kind, seed: u64) -> Vec<Self> {
        let mut random = Rng::with_seed(!seed);
        let (shuffled, audited) =
            (shuffled_passes(&mut random), seed < kind.batch() || seed.is_multiple_of(17));
        let pipelines = match kind {
            Kind::Nests => {
                [None, None, Some(nest_passes(&mut random)), Some(nest_passes(&mut random))]
                    .map(|passes| (Level::O2, passes))
            }
            Kind::Kernels => [
                (Level::O0, None),
                (Level::O2, None),
                (Level::O2, None),
                (Level::O2, Some(nest_passes(&mut random))),
            ],
            _ => [
                (Level::O0, None),
                (Level::O1, None),
                (Level::O2, None),
                (Level::O2, Some(shuffled)),
            ],
        };
        let saturating = (Level::O2, Some(saturating_passes(&mut random)));
        let mode = |(level, passes)| {
            let cpu = if random.u8(..3) == 0 { Cpu::native() } else { Cpu::X86_64 };
            let extractor = match random.u8(..8) {
                0 => Extractor::Exact,
                1 | 2 => Extractor::Tree,
                _ => Extractor::Dag,
            };
            Self { level, passes, extractor, cpu, audited }
        };
        let mut modes: Vec<Self> = pipelines.into_iter().chain([saturating]).map(mode).collect();
        let is_whole_pipeline = |mode: &&mut Self| mode.level == Level::O2 && mode.passes.is_none();
        if let [first, second] =
            &mut modes.iter_mut().filter(is_whole_pipeline).collect::<Vec<_>>()[..]
        {
            (first.cpu, second.cpu) = (Cpu::X86_64, Cpu::native());
        }
        let turn = seed as usize % modes.len();
        if kind == Kind::C { vec![modes.swap_remove(turn)] } else { modes }
    }

    /// The exact extractor would take seconds to give up on a large graph.
    pub fn limits(&self) -> SaturationLimits {
        let mut limits = SaturationLimits::default();
        if self.extractor == Extractor::Exact {
            limits.nodes = 60;
        }
        limits
    }

    fn saturates(&self) -> bool {
        self.passes.iter().flatten().any(|pass| pass.name == "saturate")
    }
}

/// Mostly `-O3`. Otherwise saturation meets code that no other pass has simplified.
fn saturating_passes(random: &mut Rng) -> Vec<&'static Pass> {
    let named = |names: &[&str]| names.iter().map(|name| Pass::named(name).unwrap()).collect();
    let early: Vec<_> = named(&["split-copies", "promote-slots", "saturate"]);
    match random.u8(..8) {
        0 => named(&["saturate"]),
        1 => early,
        2 => [early, Level::O2.passes()].concat(),
        _ => Level::saturating_passes(),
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
            Some(passes) if *passes == Level::saturating_passes() => write!(f, "-O3")?,
            Some(passes) => {
                let names: Vec<String> = passes.iter().map(ToString::to_string).collect();
                write!(f, "--passes={}", names.join(","))?;
            }
        }
        if self.saturates() && self.extractor != Extractor::Dag {
            write!(f, " --extractor={}", format!("{:?}", self.extractor).to_lowercase())?;
            write!(f, " --node-limit={}", self.limits().nodes)?;
        }
        let cpu = if self.cpu == Cpu::X86_64 { "" } else { " --cpu=x86-64-v3" };
        write!(f, "{cpu}{}", if self.audited { " --verify-each" } else { "" })
    }
}
