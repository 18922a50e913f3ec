//! The SOF front end. `docs/sof.md` describes the subset, and `dynamic` how it is compiled.
//!
//! `control` lowers calls, branches and loops, `operators` the rest, and `library` defines the
//! standard functions. What they cannot settle at compile time is in `runtime/`.

mod control;
mod library;
mod operators;
mod parser;

use std::cell::Cell;

use mplc_ir::{Diagnostic, Module, Pos, Sources};
use rustc_hash::FxHashMap;

pub(crate) use self::parser::{parse, token_spans};
use crate::Trace;
use crate::dynamic::{Constant, Constants, Flow, Language, Machine, Parsed, Runtime, Tag, Types};

/// Its items are a block and any saved arguments, and its `extra` is how many arguments it takes.
const FUNCTION: Tag = Tag::of_language(0);

const MODULES: &[(&str, &str)] = &[
    ("sof/printing", include_str!("runtime/printing.mpl")),
    ("sof/calls", include_str!("runtime/calls.mpl")),
    ("sof/operators", include_str!("runtime/operators.mpl")),
];

struct Sof {
    /// `switch::`
    label: Constant,
    /// How often each name is defined, if all definitions can be found in the source.
    definitions: Option<FxHashMap<Constant, usize>>,
    /// Whether an operand of unknown type may be an identifier with a value, so that arithmetic on
    /// it would be an update in place.
    names_escape: bool,
    /// Whether the program has turned out to define `switch::`, or a name that is not known.
    defines_label: Cell<bool>,
}

impl Language for Sof {
    fn has_scopes(&self) -> bool {
        true
    }

    fn any(&self) -> Types {
        let scalars = [Tag::REAL, Tag::INTEGER, Tag::BOOLEAN, Tag::LIST_START, Tag::NAME];
        Types::of(&scalars) | Types::of(&[Tag::STRING, Tag::LIST, Tag::CODE, FUNCTION])
    }

    fn tag_name(&self, tag: Tag) -> &'static str {
        tag_name(tag)
    }

    fn evaluate(&self, machine: &mut Machine, term: Constant) -> Flow {
        match term.tag {
            Tag::KEYWORD => {
                let keyword = machine.constants[term].text.clone();
                self.operator(machine, &keyword)
            }
            // Only the library's stack knows to pass over a `|`, so it goes there at once.
            Tag::SEPARATOR => {
                machine.push_constant(term);
                machine.flush_all()
            }
            _ => {
                machine.push_constant(term);
                Ok(())
            }
        }
    }
}

fn definitions(constants: &Constants) -> Option<FxHashMap<Constant, usize>> {
    let mut counts = FxHashMap::default();
    for terms in constants.all_code() {
        for (index, &term) in terms.iter().enumerate() {
            if term.tag == Tag::KEYWORD
                && matches!(&*constants[term].text, "def" | "globaldef" | "dexport")
            {
                let name = terms[..index].last().filter(|before| before.tag == Tag::NAME)?;
                *counts.entry(*name).or_default() += 1;
            }
        }
    }
    Some(counts)
}

pub(crate) fn tag_name(tag: Tag) -> &'static str {
    match tag {
        Tag::INTEGER => "integer",
        Tag::REAL => "decimal",
        Tag::BOOLEAN => "boolean",
        Tag::STRING => "string",
        Tag::LIST => "list",
        Tag::CODE => "block",
        FUNCTION => "function",
        Tag::NAME => "identifier",
        Tag::KEYWORD => "keyword",
        Tag::UNSET => "undefined",
        _ => "marker",
    }
}

pub(crate) fn compile(
    sources: &mut Sources,
    file: Pos,
    trace: Option<&mut Trace>,
) -> Result<Module, Diagnostic> {
    let Parsed { mut constants, program, .. } = parse(crate::text_of(sources, file), file)?;
    let separates = constants.all_code().flatten().any(|term| term.tag == Tag::SEPARATOR);
    let mut sof = Sof {
        label: constants.text(Tag::NAME, "switch::"),
        definitions: definitions(&constants),
        names_escape: false,
        defines_label: Cell::new(false),
    };
    // Few programs let an identifier become a run-time value, so the first try assumes none does.
    let output = loop {
        let output =
            Machine::new(&sof, constants.clone(), sources, trace.is_some()).lower(|machine| {
                sof.define_library(machine, library::ALWAYS);
                machine.run_terms(program)
            })?;
        let is_variable = |name: &Constant| name.tag == Tag::NAME && *name != sof.label;
        if sof.names_escape || !(sof.defines_label.get() || output.escaped.iter().any(is_variable))
        {
            break output;
        }
        sof.names_escape = true;
    };
    let defines = vec![
        ("FUNCTION", FUNCTION.0.to_string()),
        ("SEPARATES", separates.to_string().to_uppercase()),
    ];
    output.link(Runtime { modules: MODULES, defines }, sources, trace)
}
