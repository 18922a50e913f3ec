//! Finds the MPL programs that the README and the docs show.

use std::fs;
use std::path::{Path, PathBuf};

pub struct Fence {
    /// The page and the line on which the program starts.
    pub name: String,
    pub text: String,
}

/// The README and the docs.
pub fn pages(root: &Path) -> Vec<PathBuf> {
    let docs = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut pages: Vec<_> = docs.filter(|path| path.extension() == Some("md".as_ref())).collect();
    pages.push(root.join("README.md"));
    pages.sort();
    pages
}

pub fn find(root: &Path) -> Vec<Fence> {
    let mut fences = Vec::new();
    for page in pages(root) {
        let text = fs::read_to_string(&page).unwrap();
        let mut lines = text.lines().zip(1..);
        while let Some((_, number)) = lines.find(|&(line, _)| line == "```mpl") {
            let program = lines.by_ref().map(|(line, _)| line).take_while(|&line| line != "```");
            fences.push(Fence {
                name: format!("{}:{}", page.strip_prefix(root).unwrap().display(), number + 1),
                text: program.flat_map(|line| [line, "\n"]).collect(),
            });
        }
    }
    fences
}
