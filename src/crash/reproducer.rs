//! Writes a folder that shows an internal error again, on any machine.
//!
//! `reproduce.sh` holds the command line. The input is `input.ssa`, or else the source. Sources, rules
//! and costs are copied below `files/` by their absolute paths, so modules still find each other.
//! Passes from outside cannot be copied, so the script runs them where they are.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStringExt;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use mplc_ir::Sources;

use crate::cli::{Build, catalog};
use crate::commands;
use crate::driver::dep_file;

const SCRIPT: &str = "reproduce.sh";
const IR: &str = "input.ssa";
const STANDARD_INPUT: &str = "standard-input";

/// Makes the folder in `parent`, and returns the path of its script.
pub fn write(
    parent: &Path,
    args: &[OsString],
    build: &Build,
    sources: &Sources,
    ir: Option<&str>,
) -> io::Result<PathBuf> {
    let folder = tempfile::TempDir::with_prefix_in("mplc-crash-", parent)?;
    let save = |name: &Path, bytes: &[u8]| {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap_or(&path))?;
        fs::write(path, bytes)
    };
    for input in dep_file::inputs(build, sources) {
        save(&copy_of(input), &fs::read(input)?)?;
    }
    let mut redirection = String::new();
    match (ir, sources.files().first()) {
        (Some(ir), _) => save(IR.as_ref(), ir.as_bytes())?,
        (None, Some(program)) if build.reads_standard_input() => {
            save(STANDARD_INPUT.as_ref(), program.text().as_bytes())?;
            redirection = format!(" <{STANDARD_INPUT}");
        }
        (None, Some(program)) => save(&copy_of(&build.file), program.text().as_bytes())?,
        (None, None) => {}
    }
    let mut words = commands::restate(args, |id, value| match id {
        "file" if ir.is_some() => Some(IR.into()),
        "file" if build.reads_standard_input() => Some(value.into()),
        "lang" if ir.is_some() => None,
        "file" | "include_dirs" | "rule_files" | "costs" => Some(copy_of(value.as_ref()).into()),
        "pass_commands" => Some(in_this_folder(value)),
        "output" | "dep_file" | "dump_egraphs" => Some(id.into()),
        _ => Some(value.into()),
    });
    if ir.is_none() && build.reads_standard_input() {
        // Standard input finds its modules in the current folder before any other.
        let first_option = words.iter().take_while(|word| !is_option(word)).count();
        words.splice(first_option..first_option, ["-I".into(), copy_of(".".as_ref()).into()]);
    }
    save(SCRIPT.as_ref(), &script(&words, &redirection)?)?;
    Ok(folder.keep().join(SCRIPT))
}

fn is_option(word: &OsStr) -> bool {
    word.as_encoded_bytes().starts_with(b"-")
}

/// `NAME=COMMAND`, with a command that first returns to the current folder.
fn in_this_folder(definition: &OsStr) -> OsString {
    let definition = definition.to_string_lossy();
    let (name, command) = definition.split_once('=').unwrap_or_default();
    let folder = quoted(&std::env::current_dir().unwrap_or_default());
    OsString::from_iter([
        format!("{name}=cd ").into(),
        folder,
        format!(" || exit; {command}").into(),
    ])
}

fn quoted(path: &Path) -> OsString {
    let word = shlex::bytes::try_quote(path.as_os_str().as_encoded_bytes());
    OsString::from_vec(word.expect("a path has no zero byte").into_owned())
}

fn script(words: &[OsString], redirection: &str) -> io::Result<Vec<u8>> {
    // Only this executable has the passes that were built into it.
    let compiler =
        if catalog::own_passes().is_empty() { "mplc".into() } else { std::env::current_exe()? };
    let opening = format!(
        "#!/bin/sh\n# An internal error of mplc {}. Set MPLC to try another build.\n\
         cd \"$(dirname \"$0\")\" || exit\n[ -n \"$MPLC\" ] || MPLC=",
        env!("CARGO_PKG_VERSION")
    );
    let mut script = opening.into_bytes();
    script.extend(quoted(&compiler).into_vec());
    script.extend(b"\nexec \"$MPLC\" ");
    let words = shlex::bytes::try_join(words.iter().map(|word| word.as_encoded_bytes()));
    script.extend(words.map_err(io::Error::other)?);
    script.extend(format!("{redirection}\n").into_bytes());
    Ok(script)
}

/// Where the copy of `path` goes. No number of `..` leads out of `files/`.
fn copy_of(path: &Path) -> PathBuf {
    let mut inner = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or_default().components() {
        match component {
            Component::Normal(name) => inner.push(name),
            Component::ParentDir => _ = inner.pop(),
            _ => {}
        }
    }
    Path::new("files").join(inner)
}
