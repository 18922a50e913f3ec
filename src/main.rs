//! The `mplc` command, which is all in the library of the same name.

fn main() -> std::process::ExitCode {
    mplc::main(&[])
}
