//! The files that a compilation read, and a rule for `make` that lists them.

use std::collections::HashSet;
use std::path::Path;

use mplc_ir::Sources;

use crate::cli::Build;
use crate::diagnostics::failure::{Failure, unplaced};

/// The program, its modules and the files of rules and costs, each once. Library modules and Texts
/// are sources too, but no files.
pub fn inputs<'a>(build: &'a Build, sources: &'a Sources) -> Vec<&'a Path> {
    // The name of a source has lost whatever in its path was not UTF-8.
    let program = (!build.reads_standard_input()).then_some(build.file.as_path());
    let named = sources.files().iter().map(|file| Path::new(file.name()));
    let rules = build.pipeline.rules.rule_files.iter().map(|path| path.as_path());
    let costs = build.pipeline.saturation.costs.as_deref();
    let mut seen = HashSet::new();
    let all = program.into_iter().chain(named).chain(rules).chain(costs);
    all.filter(|&path| seen.insert(path) && path.is_file()).collect()
}

/// Says that `target` depends on `inputs`. Each input after the first also gets an empty rule, so
/// that `make` does not stop when a module has been deleted.
pub fn make_rule(target: &Path, inputs: &[&Path]) -> Result<Vec<u8>, Failure> {
    let mut rule = escape(target, true)?;
    rule.push(b':');
    for input in inputs {
        rule.push(b' ');
        rule.extend(escape(input, false)?);
    }
    rule.push(b'\n');
    for input in inputs.iter().skip(1) {
        rule.extend(escape(input, true)?);
        rule.extend(b":\n");
    }
    Ok(rule)
}

fn escape(path: &Path, is_target: bool) -> Result<Vec<u8>, Failure> {
    let name = path.as_os_str().as_encoded_bytes();
    // A name that ends in a bracket means a member of an archive.
    if name.iter().any(|byte| b"\n\r\t;\\".contains(byte)) || name.ends_with(b")") {
        let message = format!("`make` has no reliable way to spell the name {path:?}");
        return Err(unplaced(message).with_note(None, "rename it, or leave out --dep-file").into());
    }
    let mut escaped = Vec::new();
    for &byte in name {
        match byte {
            b'$' => escaped.extend(b"$$"),
            // No backslash keeps a line with this from being an assignment.
            b'=' => escaped.extend(b"$(strip =)"),
            b' ' | b'#' | b':' | b'*' | b'?' | b'[' => escaped.extend([b'\\', byte]),
            b'%' if is_target => escaped.extend(b"\\%"),
            b'|' if !is_target => escaped.extend(b"\\|"),
            _ => escaped.push(byte),
        }
    }
    Ok(escaped)
}
