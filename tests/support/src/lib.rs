//! What the tests of several crates share.

mod ir;
mod scratch;

use std::fs;
use std::path::{Path, PathBuf};

pub use ir::{interpret, read};
pub use scratch::{Ran, Scratch};

/// The files in `folder` and in the folders below it, sorted.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let expand = |path: PathBuf| if path.is_dir() { files_under(&path) } else { vec![path] };
    let mut files: Vec<PathBuf> = entries.flat_map(expand).collect();
    files.sort();
    files
}

/// A random choice from a list.
pub trait Pick {
    /// One of `choices`, which must not be empty.
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T;
}

impl Pick for fastrand::Rng {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.usize(..choices.len())]
    }
}
