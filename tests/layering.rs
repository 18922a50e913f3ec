//! The layering of the source: a module can be read without the modules that use it.
//!
//! The checks read the `crate::` and `super::` paths in the text of each file.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use mplc_test_support::files_under;

/// `ir` is not among them: its functions, instructions and modules are defined by each other.
const LAYERED_CRATES: [&str; 5] =
    ["src", "bench/src", "frontend/src", "opt/src", "backend-x86/src"];

/// The names on the way from a crate's root to a module or an item.
type ItemPath = Vec<String>;

/// For each top-level module, the others that it imports.
type Graph = BTreeMap<String, BTreeSet<String>>;

fn rust_files(folder: &str) -> Vec<PathBuf> {
    let mut files = files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder));
    files.retain(|file| file.extension().is_some_and(|it| it == "rs"));
    assert!(!files.is_empty(), "{folder} has no source");
    files
}

/// Each module of a crate with its code, without comments and unit tests.
fn modules(folder: &str) -> Vec<(ItemPath, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let module = |file: PathBuf| {
        let relative = file.strip_prefix(&root).unwrap().with_extension("");
        let mut path: ItemPath = relative.iter().map(|it| it.to_str().unwrap().into()).collect();
        if path == ["lib"] || path == ["main"] || path.ends_with(&["mod".into()]) {
            path.pop();
        }
        let text = fs::read_to_string(file).unwrap();
        let lines = text.lines().take_while(|&line| line != "mod tests {");
        let code: Vec<&str> = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
        (path, code.join("\n"))
    };
    rust_files(folder).into_iter().map(module).collect()
}

/// Reads a path, or a tree such as `a::{b, c::d}`, from the start of `text`. It adds each full path
/// to `paths` and returns the rest of the text.
fn read_tree<'a>(text: &'a str, mut prefix: ItemPath, paths: &mut Vec<ItemPath>) -> &'a str {
    if let Some(mut rest) = text.strip_prefix('{') {
        while !rest.trim_start().starts_with('}') {
            rest = read_tree(rest.trim_start(), prefix.clone(), paths);
            // This skips an `as NAME` or a `*`.
            rest = &rest[rest.find([',', '}']).expect("the braces are closed")..];
            rest = rest.strip_prefix(',').unwrap_or(rest);
        }
        return &rest.trim_start()[1..];
    }
    let rest = text.trim_start_matches(|it: char| it.is_alphanumeric() || it == '_');
    match &text[..text.len() - rest.len()] {
        "crate" => prefix.clear(),
        "super" => _ = prefix.pop(),
        "self" | "" => {}
        name => prefix.push(name.into()),
    }
    if let Some(rest) = rest.strip_prefix("::") {
        return read_tree(rest, prefix, paths);
    }
    paths.push(prefix);
    rest
}

/// What the code of `module` names in other modules of its crate.
fn imports(module: &[String], code: &str) -> Vec<ItemPath> {
    let mut paths = Vec::new();
    for (start, _) in code.match_indices("crate::").chain(code.match_indices("super::")) {
        if !code[..start].ends_with("::") {
            read_tree(&code[start..], module.to_vec(), &mut paths);
        }
    }
    paths
}

/// An item that the root imports, and that others name as `crate::Item`, counts for its own module.
fn import_graph(modules: &[(ItemPath, String)]) -> Graph {
    let mut graph: Graph =
        modules.iter().filter_map(|(path, _)| Some((path.first()?.clone(), [].into()))).collect();
    let mut in_root = Vec::new();
    for (_, code) in modules.iter().filter(|(path, _)| path.is_empty()) {
        for after_use in code.split("use ").skip(1) {
            read_tree(after_use, Vec::new(), &mut in_root);
        }
    }
    for (module, code) in modules.iter().filter(|(path, _)| !path.is_empty()) {
        for import in imports(module, code).iter().filter_map(|path| path.first()) {
            let origin = in_root.iter().find(|path| path.last() == Some(import));
            let target = match origin {
                Some(path) if !graph.contains_key(import) => &path[0],
                _ => import,
            };
            if *target != module[0] && graph.contains_key(target) {
                graph.get_mut(&module[0]).unwrap().insert(target.clone());
            }
        }
    }
    graph
}

/// The imports that lie on circles, as `a -> b`.
fn circular_imports(graph: &Graph) -> Vec<String> {
    let reaches = |from: &String, goal: &String| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![from]);
        while let Some(module) = pending.pop() {
            pending.extend(graph[module].iter().filter(|&next| seen.insert(next)));
        }
        seen.contains(goal)
    };
    let edges = graph.iter().flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)));
    edges
        .filter(|(from, to)| reaches(to, from))
        .map(|(from, to)| format!("{from} -> {to}"))
        .collect()
}

/// The imports of one pass by another. A pass is a module `passes::GROUP::NAME`.
fn imports_between_passes(modules: &[(ItemPath, String)]) -> Vec<String> {
    let is_in_pass = |path: &ItemPath| path.len() >= 3 && path[0] == "passes";
    let mut found = Vec::new();
    for (module, code) in modules.iter().filter(|(path, _)| is_in_pass(path)) {
        for import in imports(module, code).iter().filter(|path| is_in_pass(path)) {
            if import[..3] != module[..3] {
                found.push(format!("{} -> {}", module.join("::"), import.join("::")));
            }
        }
    }
    found
}

#[test]
fn top_level_modules_import_each_other_in_no_circle() {
    let circles = LAYERED_CRATES.map(|it| (it, circular_imports(&import_graph(&modules(it)))));
    assert!(circles.iter().all(|(_, imports)| imports.is_empty()), "{circles:#?}");
}

#[test]
fn no_pass_imports_another() {
    assert_eq!(imports_between_passes(&modules("opt/src")), [""; 0]);
}

#[test]
fn no_module_is_included_by_its_path() {
    let folders = ["src", "bench", "frontend", "ir", "opt", "backend-x86", "tests"];
    for file in folders.into_iter().flat_map(rust_files) {
        let text = fs::read_to_string(&file).unwrap();
        let has_path = text.lines().any(|line| line.trim_start().starts_with("#[path"));
        assert!(!has_path, "{} includes a module by its path", file.display());
    }
}

#[test]
fn the_checks_see_through_braces_relative_paths_and_the_root() {
    let module = |path: &str, code: &str| {
        (path.split_terminator("::").map(String::from).collect(), code.to_string())
    };
    let modules = [
        module("", "pub use a::{Other, Item};"),
        module("a", "use crate::{b::{self, X as Y}, c::*};"),
        module("b::inner", "fn f() { super::super::Item::new() }"),
        module("c", "use crate::passes::one::first;"),
        module("passes::one::first", "use super::second::helper;"),
        module("passes::one::second::part", "use super::run;"),
    ];
    assert_eq!(circular_imports(&import_graph(&modules)), ["a -> b", "b -> a"]);
    assert_eq!(
        imports_between_passes(&modules),
        ["passes::one::first -> passes::one::second::helper"]
    );
}
