//! Writes the ELF object file, through `faerie`.
//!
//! `faerie` is given whole sections, with their symbols and explicit relocations. It cannot express
//! all their attributes, so [`repair`] patches those into its output.

mod image;
mod repair;

use std::collections::BTreeMap;

use faerie::{Artifact, ArtifactError, Decl, Link, Reloc, SectionKind};
use mplc_ir::{Attribute, Symbol, Table};
use target_lexicon::{Architecture, BinaryFormat, Triple};

use self::image::{Destination, Image, Relocation};
use self::repair::{Facts, SymbolFacts};
use crate::Program;
use crate::section::Section;

pub fn write(program: &Program) -> Vec<u8> {
    let mut image = Image::new(program);
    let mut object = assemble(program, &mut image).expect("each name is declared once");
    let name = |symbol| program.symbols.name(symbol).as_bytes();
    let facts = |(symbol, &definition): (_, &Option<_>)| {
        let has = |attribute| program.symbols.has(symbol, attribute);
        let facts = SymbolFacts {
            definition,
            is_global: !program.symbols.is_local(symbol),
            is_weak: has(Attribute::Weak),
            is_hidden: has(Attribute::Hidden),
            is_thread_local: has(Attribute::ThreadLocal),
        };
        (name(symbol), facts)
    };
    let by_name = |relocation: &Relocation| match relocation.to {
        Destination::Symbol(symbol) => Some((relocation.at, name(symbol))),
        Destination::Place(_) => None,
    };
    let facts = Facts {
        symbols: image.definitions.iter().map(facts).collect(),
        references: image.relocations.iter().filter_map(by_name).collect(),
        sizes: image.sections.each_ref().map(|contents| contents.size as u64),
    };
    repair::repair(&mut object, &facts);
    object
}

/// The symbols to list in each section. `faerie` takes quadratic time to declare imports, so each
/// import is listed as a label at its first use, and `repair` turns it into an import.
fn labels(program: &Program, image: &Image) -> [BTreeMap<String, u64>; Section::ALL.len()] {
    let mut places: Table<Symbol, _> =
        image.definitions.iter().map(|(_, definition)| definition.map(|it| it.place)).collect();
    for relocation in &image.relocations {
        if let Destination::Symbol(symbol) = relocation.to {
            places[symbol].get_or_insert(relocation.at);
        }
    }
    let mut labels: [BTreeMap<_, _>; Section::ALL.len()] = Default::default();
    for (symbol, place) in places.iter().filter_map(|(symbol, &place)| Some((symbol, place?))) {
        labels[place.section as usize]
            .insert(program.symbols.name(symbol).into(), place.offset as u64);
    }
    labels
}

fn assemble(program: &Program, image: &mut Image) -> Result<Vec<u8>, ArtifactError> {
    let (architecture, binary_format) = (Architecture::X86_64, BinaryFormat::Elf);
    let target = Triple { architecture, binary_format, ..Triple::unknown() };
    let mut artifact = Artifact::new(target, "mplc".into());
    let labels = labels(program, image);
    for ((section, contents), labels) in
        Section::ALL.into_iter().zip(&mut image.sections).zip(labels)
    {
        if contents.alignment > 0 {
            let kind = if section == Section::Code { SectionKind::Text } else { SectionKind::Data };
            let declaration = Decl::section(kind).with_align(Some(contents.alignment as u64));
            artifact.declare(section.name(), declaration)?;
            artifact.define_with_symbols(
                section.name(),
                std::mem::take(&mut contents.bytes),
                labels,
            )?;
        }
    }
    for &Relocation { at, kind, to, addend } in &image.relocations {
        let (to, addend) = match to {
            Destination::Place(place) => (place.section.name(), addend + place.offset as i32),
            // The repair points it at its symbol.
            Destination::Symbol(_) => (at.section.name(), addend),
        };
        let link = Link { from: at.section.name(), to, at: at.offset as u64 };
        artifact.link_with(link, Reloc::Raw { reloc: kind, addend })?;
    }
    artifact.emit()
}
