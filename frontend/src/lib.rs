//! Source text to IR, with one folder for each language.
