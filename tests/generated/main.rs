//! Random MPL programs print the same whether the evaluator runs them or emits them.

mod mpl;

use mplc_frontend::{Language, Options};
use mplc_ir::{Module, Sources, interpret};

fn compile(program: &str) -> Result<Module, String> {
    let mut sources = Sources::default();
    let file = sources.add("generated.mpl", format!("{}{program}", mpl::IMPORTS));
    let options = Options::default();
    mplc_frontend::compile(Language::Mpl, &mut sources, file, &options, &mut String::new())
        .and_then(|module| mplc_ir::verify(&module).map(|()| module))
        .map_err(|error| {
            format!("{:?}: {}", sources.locate(error.span.start).map(|it| it.line), error.message)
        })
}

fn output(module: &Module) -> Result<Vec<u8>, String> {
    let (mut input, mut output, mut errors) = (&b""[..], Vec::new(), Vec::new());
    let outcome =
        interpret::run(module, interpret::Host::new(&mut input, &mut output, &mut errors));
    outcome.error.map_or(Ok(output), |error| Err(error.message))
}

fn check(seed: u64) -> Result<(), String> {
    let program = mpl::Program::new(seed, "main");
    let expected = output(&compile(&program.known())?)?;
    let mut module = compile(&program.unknown())?;
    if output(&module)? != expected {
        return Err("the emitted code disagrees with the evaluator".into());
    }
    let mut options = mplc_opt::Options::default();
    (options.level, options.verify_each) = (mplc_opt::Level::O2, true);
    mplc_opt::optimize(&mut module, &options).map_err(|error| error.to_string())?;
    if output(&module)? != expected {
        return Err("the optimized code disagrees with the evaluator".into());
    }
    Ok(())
}

#[test]
fn known_and_unknown_inputs_give_the_same_output() {
    for seed in 0..200 {
        if let Err(fault) = check(seed) {
            panic!("seed {seed}: {fault}\n{}", mpl::Program::new(seed, "main").unknown());
        }
    }
}
