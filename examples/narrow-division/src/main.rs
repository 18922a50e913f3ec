//! All of mplc, and one more pass. Try `my-mplc --passes=O2,narrow-division --remarks FILE`.

mod narrow_division;

use std::process::ExitCode;

use mplc::opt::Pass;

fn main() -> ExitCode {
    let summary = "Divides in 32 bits where both operands fit";
    mplc::main(&[Pass::on_functions("narrow-division", summary, narrow_division::run)])
}
