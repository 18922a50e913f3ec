//! Debug information: the source line of each instruction, and the name of each function.
//!
//! Files keep the names that they were given, and the compilation folder is recorded as `.`, so
//! the bytes do not depend on where the compiler ran.

use gimli::write::{
    AttributeValue, DebuggingInformationEntry, DwarfUnit, FileId, LineProgram, LineString, Sections,
};
use gimli::{Encoding, Format, LineEncoding, constants as dw};
use mplc_ir::Sources;

use super::{Encoded, code_address};
use crate::encode::{Code, Origin};
use crate::program::{Line, Program, Routine};

const ENCODING: Encoding = Encoding { address_size: 8, format: Format::Dwarf32, version: 4 };

/// Each offset at which the code of another line starts.
pub fn source_lines(code: &Code, sources: &Sources) -> Vec<(usize, Line)> {
    let locate = |&(offset, origin): &(usize, Origin)| {
        let location = sources.locate(origin.pos)?;
        let file = sources.files().partition_point(|file| file.start() < location.file.start());
        Some((offset, Line { file, number: location.line }))
    };
    let mut lines: Vec<_> = code.origins.iter().filter_map(locate).collect();
    lines.dedup_by(|later, earlier| later.1 == earlier.1);
    lines
}

/// The debug sections for these functions, each given with its offset in `.text`, in rising order.
pub fn debug_sections(program: &Program, routines: &[(usize, &Routine)]) -> Sections<Encoded> {
    let mut sections = Sections::new(Encoded::default());
    let (Some(main_file), Some(&(last_start, last))) = (program.files.first(), routines.last())
    else {
        return sections;
    };
    let mut dwarf = DwarfUnit::new(ENCODING);
    let unit = &mut dwarf.unit;
    let files;
    (unit.line_program, files) = line_program(&program.files, routines);
    let text = |text: &str| AttributeValue::String(text.into());
    let root = unit.root();
    describe(unit.get_mut(root), main_file, 0, last_start + last.code.bytes.len());
    for &(start, routine) in routines {
        let id = unit.add(root, dw::DW_TAG_subprogram);
        let entry = unit.get_mut(id);
        describe(entry, program.symbols.name(routine.symbol), start, routine.code.bytes.len());
        entry.set(
            dw::DW_AT_external,
            AttributeValue::Flag(!program.symbols.is_local(routine.symbol)),
        );
        if let Some(&(_, line)) = routine.lines.first() {
            entry.set(dw::DW_AT_decl_file, AttributeValue::FileIndex(Some(files[line.file])));
            entry.set(dw::DW_AT_decl_line, AttributeValue::Udata(line.number as u64));
        }
    }
    unit.get_mut(root).set(dw::DW_AT_producer, text("mplc"));
    unit.get_mut(root).set(dw::DW_AT_comp_dir, text("."));
    dwarf.write(&mut sections).expect("the unit refers only to itself");
    sections
}

fn describe(entry: &mut DebuggingInformationEntry, name: &str, start: usize, length: usize) {
    entry.set(dw::DW_AT_name, AttributeValue::String(name.into()));
    entry.set(dw::DW_AT_low_pc, AttributeValue::Address(code_address(start)));
    entry.set(dw::DW_AT_high_pc, AttributeValue::Udata(length as u64));
}

fn line_program(names: &[String], routines: &[(usize, &Routine)]) -> (LineProgram, Vec<FileId>) {
    let text = |text: &str| LineString::String(text.into());
    let mut table =
        LineProgram::new(ENCODING, LineEncoding::default(), text("."), None, text(&names[0]), None);
    let folder = table.default_directory();
    let files: Vec<_> = names.iter().map(|name| table.add_file(text(name), folder, None)).collect();
    for &(start, routine) in routines.iter().filter(|(_, routine)| !routine.lines.is_empty()) {
        table.begin_sequence(Some(code_address(start)));
        for &(offset, line) in &routine.lines {
            let row = table.row();
            row.address_offset = offset as u64;
            (row.file, row.line) = (files[line.file], line.number as u64);
            table.generate_row();
        }
        table.end_sequence(routine.code.bytes.len() as u64);
    }
    (table, files)
}
