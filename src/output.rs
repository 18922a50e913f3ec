//! Writes what the compiler made: whole or not at all, and never over an input.
//!
//! A file is written under a temporary name beside its destination and then renamed. A device or a
//! pipe cannot be replaced like that, and is written in place.

use std::fs::{self, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use crate::failure::Failure;

pub enum Destination {
    StandardOutput,
    File(PathBuf),
}

impl Destination {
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
        match self {
            Self::File(path) if !self.is_standard_output() => write_file(path, bytes, executable)
                .map_err(|error| Failure::cannot(format!("write `{}`", path.display()), &error)),
            _ => print(bytes),
        }
    }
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

fn write_file(path: &Path, bytes: &[u8], executable: bool) -> io::Result<()> {
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return OpenOptions::new().write(true).open(path)?.write_all(bytes);
    }
    // A symbolic link stays, and what it points to is replaced.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let mode = Permissions::from_mode(if executable { 0o777 } else { 0o666 });
    let mut file = tempfile::Builder::new()
        .prefix(".mplc")
        .permissions(mode)
        .tempfile_in(path.parent().unwrap_or(&path))
        // Only the kind is kept, since the full error names the temporary file.
        .map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => io::Error::other("its folder does not exist"),
            kind => kind.into(),
        })?;
    file.as_file_mut().write_all(bytes)?;
    file.persist(&path).map(drop).map_err(|failed| failed.error)
}
