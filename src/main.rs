//! The `mplc` command.

fn main() {}
