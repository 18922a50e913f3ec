//! Writes what the compiler made: whole or not at all, and never over an input.
//!
//! A file is written under a temporary name beside its destination and then renamed. A device or a
//! pipe cannot be replaced like that, and is written in place.

use std::fs::{self, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::diagnostics::failure::Failure;
use crate::driver::signals::Delay;

pub enum Destination {
    StandardOutput,
    File(PathBuf),
}

impl Destination {
    /// What `-o path` means.
    pub fn at(path: &Path) -> Self {
        if path == Path::new("-") { Self::StandardOutput } else { Self::File(path.into()) }
    }

    pub fn is_standard_output(&self) -> bool {
        match self {
            Self::StandardOutput => true,
            Self::File(path) => path == Path::new("/dev/stdout"),
        }
    }

    /// Fails if this is one of `inputs`, under whatever name.
    pub fn spare_inputs<'a>(
        &self,
        inputs: impl IntoIterator<Item = &'a Path>,
    ) -> Result<(), Failure> {
        let Self::File(path) = self else { return Ok(()) };
        let Some(own) = identity(path) else { return Ok(()) };
        match inputs.into_iter().find(|input| identity(input) == Some(own)) {
            Some(input) => Err(Failure::Usage(format!(
                "the output would overwrite the input `{}`; name another with -o",
                input.display()
            ))),
            None => Ok(()),
        }
    }

    pub fn write(&self, bytes: &[u8], executable: bool) -> Result<(), Failure> {
        self.stage(bytes, executable)?.commit()
    }

    /// Does all of a write that can be taken back.
    pub fn stage<'a>(&'a self, bytes: &'a [u8], executable: bool) -> Result<Staged<'a>, Failure> {
        match self {
            Self::File(path) if !self.is_standard_output() => {
                stage_file(path, bytes, executable).map_err(|error| cannot_write(path, &error))
            }
            _ => Ok(Staged::Printed(bytes)),
        }
    }
}

/// A write that has changed nothing yet, and leaves nothing if it is dropped.
pub enum Staged<'a> {
    Printed(&'a [u8]),
    InPlace(&'a Path, &'a [u8]),
    Renamed { file: NamedTempFile, name: &'a Path, target: PathBuf, _delay: Delay },
}

impl Staged<'_> {
    pub fn commit(self) -> Result<(), Failure> {
        match self {
            Self::Printed(bytes) => print(bytes),
            Self::InPlace(path, bytes) => {
                let file = OpenOptions::new().write(true).open(path);
                file.and_then(|mut it| it.write_all(bytes)).map_err(|it| cannot_write(path, &it))
            }
            Self::Renamed { file, name, target, _delay } => {
                file.persist(target).map(drop).map_err(|failed| cannot_write(name, &failed.error))
            }
        }
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::cannot(format!("write `{}`", path.display()), error)
}

/// The device and inode of a regular file.
fn identity(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().filter(|file| file.is_file()).map(|file| (file.dev(), file.ino()))
}

/// Writes to standard output, and flushes it.
pub fn print(bytes: &[u8]) -> Result<(), Failure> {
    let mut output = io::stdout().lock();
    let written = output.write_all(bytes).and_then(|()| output.flush());
    written.map_err(|error| Failure::cannot("write to standard output", &error))
}

fn stage_file<'a>(name: &'a Path, bytes: &'a [u8], executable: bool) -> io::Result<Staged<'a>> {
    match fs::metadata(name) {
        Ok(existing) if existing.is_dir() => return Err(io::Error::other("it is a folder")),
        Ok(existing) if !existing.is_file() => return Ok(Staged::InPlace(name, bytes)),
        _ => {}
    }
    // A symbolic link stays, and what it points to is replaced.
    let target = fs::canonicalize(name).or_else(|_| std::path::absolute(name))?;
    let delay = Delay::start();
    let mode = Permissions::from_mode(if executable { 0o777 } else { 0o666 });
    let mut file = tempfile::Builder::new()
        .prefix(".mplc")
        .permissions(mode)
        .tempfile_in(target.parent().unwrap_or(&target))
        // Only the kind is kept, since the full error names the temporary file.
        .map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => io::Error::other("its folder does not exist"),
            kind => kind.into(),
        })?;
    file.as_file_mut().write_all(bytes)?;
    Ok(Staged::Renamed { file, name, target, _delay: delay })
}
