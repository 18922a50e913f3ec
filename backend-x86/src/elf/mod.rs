//! Writes the object file, through `faerie`.
//!
//! `faerie` is given whole sections, with their symbols and explicit relocations. What it has no
//! way to say about those, [`repair`] adds to its output.

mod image;
mod repair;

use std::collections::BTreeMap;

use faerie::{Artifact, ArtifactError, Decl, Link, Reloc, SectionKind};
use mplc_ir::Table;
use target_lexicon::{Architecture, BinaryFormat, Triple};

use self::image::{Destination, Image, Relocation};
use self::repair::{Facts, SymbolFacts};
use crate::Program;
use crate::section::Section;

pub fn write(program: &Program) -> Vec<u8> {
    let mut image = Image::new(program);
    let mut object = assemble(program, &mut image).expect("each name is declared once");
    let defined = program.symbols.entries.iter().filter_map(|(symbol, entry)| {
        let definition = image.definitions[symbol]?;
        let facts = SymbolFacts {
            section: definition.place.section,
            offset: definition.place.offset as u64,
            size: definition.size as u64,
            is_global: !program.symbols.is_local(symbol),
        };
        Some((entry.name.as_bytes(), facts))
    });
    let zeroed_size = image.sections[Section::Zeroed as usize].size as u64;
    repair::repair(&mut object, &Facts { symbols: defined.collect(), zeroed_size });
    object
}

fn assemble(program: &Program, image: &mut Image) -> Result<Vec<u8>, ArtifactError> {
    let (architecture, binary_format) = (Architecture::X86_64, BinaryFormat::Elf);
    let target = Triple { architecture, binary_format, ..Triple::unknown() };
    let mut artifact = Artifact::new(target, "mplc".into());

    // Only against an import does `faerie` relocate by name, so that is what an export is declared
    // as if something refers to it. The repair gives it back its definition.
    let mut is_named = Table::filled(program.symbols.entries.len(), false);
    for relocation in &image.relocations {
        if let Destination::Symbol(symbol) = relocation.to
            && !std::mem::replace(&mut is_named[symbol], true)
        {
            artifact.declare(program.symbols.name(symbol), Decl::function_import())?;
        }
    }
    let mut labels: [BTreeMap<String, u64>; Section::ALL.len()] = Default::default();
    for (symbol, definition) in image.definitions.iter() {
        if let (Some(image::Definition { place, .. }), false) = (definition, is_named[symbol]) {
            labels[place.section as usize]
                .insert(program.symbols.name(symbol).into(), place.offset as u64);
        }
    }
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
            Destination::Symbol(symbol) => (program.symbols.name(symbol), addend),
        };
        let link = Link { from: at.section.name(), to, at: at.offset as u64 };
        artifact.link_with(link, Reloc::Raw { reloc: kind, addend })?;
    }
    artifact.emit()
}
