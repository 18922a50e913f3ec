//! The built-in library: MPL source that is embedded in the compiler.

macro_rules! modules {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../library/", $name, ".mpl")))),*]
    };
}

/// A word that several modules offer is credited to the first of them.
const MODULES: &[(&str, &str)] = modules! {
    "control" "String" "Array" "algorithm" "Span" "Owner" "Variant" "HashTable" "Deque"
    "PriorityQueue" "Mref" "RandomLCG" "Char" "StringView" "arguments" "file" "format" "parse"
    "memory" "runningTime" "conventions" "linux/posix"
};

/// Parts of the library that promise nothing to its users.
const INTERNAL: &[(&str, &str)] = modules! {
    "internal/libc" "internal/operators" "internal/slots" "internal/sorting" "internal/writing"
};

/// The text of the module that `use` calls `path`.
pub fn source(path: &str) -> Option<&'static str> {
    MODULES.iter().chain(INTERNAL).find(|&&(name, _)| name == path).map(|&(_, text)| text)
}

/// A module with a public definition of `name`, going by the start of its lines.
pub fn module_defining(name: &str) -> Option<&'static str> {
    let labels =
        [format!("\n{name}:"), format!("\noverload {name}:"), format!("\nvirtual {name}:")];
    let defines = |text: &str| labels.iter().any(|label| text.contains(label));
    MODULES.iter().find(|&&(_, text)| defines(text)).map(|&(module, _)| module)
}
