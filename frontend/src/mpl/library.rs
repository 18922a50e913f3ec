//! The built-in library: MPL source that is embedded in the compiler.

const MODULES: &[(&str, &str)] = &[];

/// The text of the module that `use` calls `path`.
pub fn source(path: &str) -> Option<&'static str> {
    MODULES.iter().find(|&&(name, _)| name == path).map(|&(_, text)| text)
}

/// A module with a public definition of `name`, going by the start of its lines.
pub fn module_defining(name: &str) -> Option<&'static str> {
    let labels =
        [format!("\n{name}:"), format!("\noverload {name}:"), format!("\nvirtual {name}:")];
    let defines = |text: &str| labels.iter().any(|label| text.contains(label));
    MODULES.iter().find(|&&(_, text)| defines(text)).map(|&(module, _)| module)
}
