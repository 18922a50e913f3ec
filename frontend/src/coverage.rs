//! Checks that the test programs compile all of the MPL that ships inside the compiler.
//!
//! A Block is not looked at until it is called, so a word or a snippet that no test uses could
//! hold any mistake.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::Path;

use mplc_ir::{Pos, Sources};
use mplc_test_support::files_under;

use crate::{Language, Options, compile, tokens};

thread_local! {
    /// The first token of each Block that the compilation under way has evaluated.
    static EVALUATED: RefCell<BTreeSet<Pos>> = RefCell::default();
}

pub fn note_block(first_token: Option<Pos>) {
    EVALUATED.with_borrow_mut(|evaluated| evaluated.extend(first_token));
}

#[derive(Default)]
struct Coverage {
    /// For the text of each source, the offsets at which an evaluated Block starts.
    blocks: HashMap<String, BTreeSet<usize>>,
    /// The entry points that Pancode and SOF programs have linked.
    snippets: BTreeSet<String>,
}

impl Coverage {
    /// A program that is refused counts for nothing.
    fn add_program(&mut self, path: &Path, language: Language) {
        let mut sources = Sources::default();
        let file = sources.add(path.to_string_lossy(), fs::read_to_string(path).unwrap());
        let outcome =
            compile(language, &mut sources, file, &Options::default(), &mut String::new());
        let evaluated = EVALUATED.take();
        for source in sources.files().iter().filter(|_| outcome.is_ok()) {
            let inside =
                evaluated.range(source.start()..source.start().advanced(source.text().len()));
            let offsets = self.blocks.entry(source.text().into()).or_default();
            offsets.extend(inside.map(|&pos| source.offset_of(pos)));
            if source.name() == "<entry points>" {
                self.snippets.extend(source.text().lines().map(String::from));
            }
        }
    }

    /// The words `name: [...]` of an MPL file whose Block was never evaluated. One that only
    /// raises an error is left out.
    fn unused_words(&self, text: &str) -> Vec<String> {
        let mut sources = Sources::default();
        let file = sources.add("", text);
        let offset = |pos| sources.files()[0].offset_of(pos);
        let spans = tokens(Language::Mpl, &sources, file).unwrap().into_iter().map(|it| it.span);
        let words: Vec<_> =
            spans.map(|it| (offset(it.start), &text[offset(it.start)..offset(it.end)])).collect();
        let evaluated = self.blocks.get(text).cloned().unwrap_or_default();
        let (mut open, mut unused) = (Vec::new(), Vec::new());
        for (index, &(end, word)) in words.iter().enumerate() {
            if word == "[" {
                open.push(index);
            } else if word == "]" {
                let first = open.pop().unwrap();
                let (label, start) = (words[first.saturating_sub(1)].1, words[first].0);
                let is_word =
                    label.ends_with(':') && words.get(index + 1).is_some_and(|it| it.1 == ";");
                let is_trivial = index == first + 1 || words[index - 1].1 == "raiseStaticError";
                if is_word && !is_trivial && evaluated.range(start..end).next().is_none() {
                    unused.push(label.into());
                }
            }
        }
        unused
    }

    /// The snippets that a Rust file hands to the run-time library and no program has linked. A
    /// `{...}` in one stands for any text.
    fn unused_snippets(&self, text: &str) -> Vec<String> {
        const MARKS: [&str; 7] = [
            ".run(",
            "run_anything(",
            "call_library(",
            "call_here(",
            "tell_library(",
            "count_reference(",
            "let words =",
        ];
        let from_mark = |line| Some(MARKS.iter().find_map(|mark| str::split_once(line, mark))?.1);
        let literals =
            text.lines().filter_map(from_mark).flat_map(|it| it.split('"').skip(1).step_by(2));
        let is_linked = |snippet: &&str| {
            let pieces = || snippet.split(['{', '}']).step_by(2);
            self.snippets.iter().any(|line| pieces().all(|piece| line.contains(piece)))
        };
        literals.filter(|snippet| !is_linked(snippet)).map(String::from).collect()
    }
}

#[test]
fn every_word_and_snippet_is_compiled_by_a_test_program() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut coverage = Coverage::default();
    let languages =
        [("library", Language::Mpl), ("pancode", Language::Pancode), ("sof", Language::Sof)];
    for (folder, language) in languages {
        for path in files_under(&root.join("../tests/programs").join(folder)) {
            coverage.add_program(&path, language);
        }
    }
    let mut missing = Vec::new();
    for folder in ["library", "src/dynamic"] {
        for path in files_under(&root.join(folder)) {
            let text = fs::read_to_string(&path).unwrap();
            let is_mpl = path.extension().is_some_and(|it| it == "mpl");
            let unused =
                if is_mpl { coverage.unused_words(&text) } else { coverage.unused_snippets(&text) };
            missing.extend(unused.iter().map(|it| format!("{}: {it}", path.display())));
        }
    }
    assert!(missing.is_empty(), "no test program compiles\n{}", missing.join("\n"));
}
