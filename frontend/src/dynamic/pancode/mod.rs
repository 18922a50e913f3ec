//! The Pancode front end. `docs/pancode.md` describes the subset, and `dynamic` how it is compiled.
//!
//! Every command has a general form in `runtime/`. `commands` says what each does to the stack and
//! the types on it; `control` and `arithmetic` lower the common cases without the library.

mod arithmetic;
mod commands;
mod control;
mod parser;
mod symbol;

use mplc_ir::{Diagnostic, Module, Pos, Sources};
use rustc_hash::FxHashMap;

pub(crate) use self::parser::{parse, token_spans};
use crate::Trace;
use crate::dynamic::{Constant, Constants, Flow, Language, Machine, Parsed, Runtime, Tag, Types};

/// The three symbols that evaluate to themselves have tags of their own: `ε` is what an unset
/// variable holds, `{` is the start of a list, and this is `⚐`.
const FLAG: Tag = Tag::SPARE;
const SLIP: Tag = Tag::of_language(0);
const BOX: Tag = Tag::of_language(1);
const LAZY: Tag = Tag::of_language(2);

const MODULES: &[(&str, &str)] = &[
    ("pancode/printing", include_str!("runtime/printing.mpl")),
    ("pancode/calls", include_str!("runtime/calls.mpl")),
    ("pancode/arithmetic", include_str!("runtime/arithmetic.mpl")),
    ("pancode/lists", include_str!("runtime/lists.mpl")),
    ("pancode/commands", include_str!("runtime/commands.mpl")),
];

/// What the commands that a program mentions allow it to do.
struct Pancode {
    any: Types,
    /// Whether it can ask which functions are running.
    uses_frames: bool,
    /// Whether it can run terms that the compiler has not seen in place.
    interprets: bool,
    /// How often each variable is assigned, if all assignments can be found in the source.
    assignments: Option<FxHashMap<Constant, usize>>,
}

impl Pancode {
    fn of(constants: &Constants) -> Self {
        let interprets = constants.mentions(|name| name.starts_with(['🪞', '📝']));
        // A quoted glyph, such as the name in `→s`, can only run if terms are interpreted.
        let uses = |glyph: char| {
            let is_glyph =
                |&term: &Constant| term.tag == Tag::NAME && constants[term].text.starts_with(glyph);
            let terms = || constants.all_code().flatten().copied();
            let quoted =
                terms().filter(|term| term.tag == BOX).map(|term| constants[term].items[0]);
            terms().filter(is_glyph).count()
                > quoted.filter(|it| is_glyph(it) && !interprets).count()
        };
        let has_flag = uses('/') || constants.all_code().flatten().any(|term| term.tag == FLAG);
        let mut any = Types::of(&[Tag::UNSET, Tag::REAL, Tag::LIST_START, Tag::NAME, Tag::STRING]);
        any = any | Types::of(&[Tag::LIST, Tag::CODE, SLIP, BOX]);
        for (tag, occurs) in [(FLAG, has_flag), (LAZY, uses('⍸'))] {
            any = if occurs { any | tag } else { any };
        }
        let uses_frames = uses('s');
        let assignments = assignments(constants).filter(|_| !uses_frames && !interprets);
        Self { any, uses_frames, interprets, assignments }
    }
}

fn assignments(constants: &Constants) -> Option<FxHashMap<Constant, usize>> {
    let mut counts = FxHashMap::default();
    for terms in constants.all_code() {
        for (index, &term) in terms.iter().enumerate() {
            if term.tag == Tag::NAME && constants[term].text.starts_with('↲') {
                let quoted = terms[..index].last().filter(|before| before.tag == BOX)?;
                *counts.entry(constants[*quoted].items[0]).or_default() += 1;
            }
        }
    }
    Some(counts)
}

impl Language for Pancode {
    fn has_scopes(&self) -> bool {
        false
    }

    fn any(&self) -> Types {
        self.any
    }

    fn tag_name(&self, tag: Tag) -> &'static str {
        tag_name(tag)
    }

    fn evaluate(&self, machine: &mut Machine, term: Constant) -> Flow {
        match term.tag {
            Tag::NAME => return self.command(machine, term),
            SLIP => return machine.run_terms(term),
            BOX => machine.push_constant(machine.constants[term].items[0]),
            _ => machine.push_constant(term),
        }
        Ok(())
    }
}

pub(crate) fn tag_name(tag: Tag) -> &'static str {
    match tag {
        Tag::REAL => "number",
        Tag::STRING => "string",
        Tag::LIST => "list",
        Tag::CODE => "function",
        SLIP => "slip",
        BOX => "box",
        LAZY => "lazy list",
        Tag::UNSET => "ε",
        Tag::LIST_START => "{",
        FLAG => "⚐",
        _ => "symbol",
    }
}

pub(crate) fn compile(
    sources: &mut Sources,
    file: Pos,
    trace: Option<&mut Trace>,
) -> Result<Module, Diagnostic> {
    let Parsed { constants, program, .. } = parse(crate::text_of(sources, file), file)?;
    let pancode = Pancode::of(&constants);
    let machine = Machine::new(&pancode, constants, sources, trace.is_some());
    let output = machine.lower(|machine| pancode.run_function(machine, program))?;
    let cond = |holds: bool| holds.to_string().to_uppercase();
    let tags = [("FLAG", FLAG), ("SLIP", SLIP), ("BOX", BOX), ("LAZY", LAZY)];
    let mut defines = Vec::from(tags.map(|(name, tag)| (name, tag.0.to_string())));
    defines.extend([
        ("SEPARATES", cond(false)),
        ("FRAMES", cond(pancode.uses_frames)),
        ("INTERPRETS", cond(pancode.interprets)),
    ]);
    output.link(Runtime { modules: MODULES, defines }, sources, trace)
}
