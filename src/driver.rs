//! Takes a program through the stages: front end, optimizer, back end and linker.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use mplc_backend_x86::{self as backend, Program};
use mplc_frontend::{self as frontend, Language};
use mplc_ir::{Diagnostic, Module, Pos, Sources, Span};

use crate::cli::{Build, Compile, Cpu, Emit, Lang, Level};
use crate::explore::syntax;
use crate::export;
use crate::failure::{self, Failure};
use crate::link;
use crate::output::{self, Destination};
use crate::reports::Observer;

/// Makes what `request` asks for, and writes it out.
pub fn compile(request: &Compile, sources: &mut Sources) -> Result<(), Failure> {
    let (build, emit) = (&request.build, request.product.emit);
    let destination = match (&request.product.output, emit) {
        (Some(path), _) if path == Path::new("-") => Destination::StandardOutput,
        (Some(path), _) => Destination::File(path.clone()),
        (None, Emit::Obj) => Destination::File(named_after(build, ".o")),
        (None, Emit::Exe) => Destination::File(named_after(build, "")),
        (None, _) => Destination::StandardOutput,
    };
    if matches!(emit, Emit::Tokens | Emit::Ast) {
        return write_syntax(build, emit, &destination, sources);
    }
    let module = optimized_module(build, sources, destination.is_standard_output())?;
    destination.spare_inputs(sources.files().iter().map(|file| Path::new(file.name())))?;
    destination.spare_inputs([build.file.as_path()])?;
    let bytes = match emit {
        Emit::Tokens | Emit::Ast => unreachable!("these need no module"),
        Emit::Ir => mplc_ir::print(&module).into_bytes(),
        Emit::Asm => {
            let program = machine_code(build, &module, sources)?;
            build.reports.time("assembly text", || program.assembly()).into_bytes()
        }
        Emit::Obj => object(build, &module, sources)?,
        Emit::Exe => executable(build, &module, sources)?.read()?,
        Emit::Llvm => build.reports.time("export", || export::llvm(&module)).into_bytes(),
        Emit::Mlir => build.reports.time("export", || export::mlir(&module)).into_bytes(),
        Emit::Dot => build.reports.time("export", || export::dot(&module)).into_bytes(),
    };
    build.reports.show_times();
    // The process is about to end, which frees a large module faster than dropping it would.
    std::mem::forget(module);
    destination.write(&bytes, emit == Emit::Exe)
}

fn write_syntax(
    build: &Build,
    emit: Emit,
    destination: &Destination,
    sources: &mut Sources,
) -> Result<(), Failure> {
    let (Some(language), file) = open(build, sources)? else {
        return Err(Failure::Usage("--emit=tokens and --emit=ast are not for IR text".into()));
    };
    let print = if emit == Emit::Tokens { syntax::print_tokens } else { syntax::print_tree };
    let text = print(language, sources, file)?;
    destination.spare_inputs([build.file.as_path()])?;
    destination.write(text.as_bytes(), false)
}

/// The input's stem with `suffix`, in the current folder.
pub fn named_after(build: &Build, suffix: &str) -> PathBuf {
    let stem = build.file.file_stem().filter(|_| !reads_standard_input(build));
    let mut name = stem.unwrap_or("a".as_ref()).to_owned();
    name.push(suffix);
    name.into()
}

fn reads_standard_input(build: &Build) -> bool {
    build.file == Path::new("-")
}

/// Runs the front end and the optimizer. Compile-time messages go to standard output, unless that
/// is `taken` by the product.
pub fn optimized_module(
    build: &Build,
    sources: &mut Sources,
    taken: bool,
) -> Result<Module, Failure> {
    let mut messages = String::new();
    let translated = build.reports.time("front end", || translate(build, sources, &mut messages));
    let printed = if taken {
        failure::tell(&messages);
        Ok(())
    } else {
        output::print(messages.as_bytes())
    };
    let mut module = translated?;
    printed?;
    optimize(build, &mut module, sources, None)?;
    Ok(module)
}

/// Runs the optimizer, and tells `observer` of each run of a pass, with its e-graphs.
pub fn optimize(
    build: &Build,
    module: &mut Module,
    sources: &mut Sources,
    observer: Option<Observer>,
) -> Result<(), Failure> {
    if build.verify_each {
        build.reports.time("verifier", || mplc_ir::verify(module)).map_err(Failure::Internal)?;
    }
    let mut options = build.pipeline.options(sources)?;
    options.verify_each = build.verify_each;
    options.record_egraphs = observer.is_some();
    build.reports.optimize(module, options, sources, observer)
}

fn translate(
    build: &Build,
    sources: &mut Sources,
    messages: &mut String,
) -> Result<Module, Failure> {
    Ok(match open(build, sources)? {
        (None, file) => mplc_ir::parse(sources, file)?,
        (Some(language), file) => {
            frontend::compile(language, sources, file, &front_end_options(build), messages)?
        }
    })
}

/// Reads the input, and tells which front end it is for. IR text needs none.
pub fn open(build: &Build, sources: &mut Sources) -> Result<(Option<Language>, Pos), Failure> {
    let language = match language(build)? {
        Lang::Ssa => None,
        Lang::Mpl => Some(Language::Mpl),
        Lang::Bril => Some(Language::Bril),
    };
    Ok((language, read(build, sources)?))
}

pub fn front_end_options(build: &Build) -> frontend::Options {
    let mut options = frontend::Options::default();
    options.include_dirs.clone_from(&build.include_dirs);
    options.defines.clone_from(&build.defines);
    options.debug = !build.ndebug;
    options.static_loop_limit = build.static_loop_limit;
    options
}

fn language(build: &Build) -> Result<Lang, Failure> {
    let by_extension = || Lang::from_str(build.file.extension()?.to_str()?, true).ok();
    let by_default = reads_standard_input(build).then_some(Lang::Mpl);
    build.lang.or_else(by_extension).or(by_default).ok_or_else(|| {
        Failure::Usage(format!(
            "`{}` does not end in .mpl, .bril or .ssa; name its language with --lang",
            build.file.display()
        ))
    })
}

fn read(build: &Build, sources: &mut Sources) -> Result<Pos, Failure> {
    let (name, bytes) = if reads_standard_input(build) {
        let mut bytes = Vec::new();
        ("<stdin>".into(), io::stdin().read_to_end(&mut bytes).map(|_| bytes))
    } else {
        (build.file.to_string_lossy(), std::fs::read(&build.file))
    };
    let bytes = bytes.map_err(|error| Failure::cannot(format!("read `{name}`"), &error))?;
    Ok(frontend::add_source(sources, &name, &bytes)?)
}

fn machine_code(build: &Build, module: &Module, sources: &Sources) -> Result<Program, Failure> {
    let options = back_end_options(build);
    Ok(build.reports.time("back end", || backend::compile(module, sources, &options))?)
}

pub fn back_end_options(build: &Build) -> backend::Options {
    let mut options = backend::Options::default();
    options.debug_info = build.debug_info;
    options.tail_calls = !matches!(build.pipeline.level, Level::O0);
    options.verify = build.verify_each;
    options.cpu = match build.cpu {
        Cpu::Baseline => backend::Cpu::X86_64,
        Cpu::V3 => backend::Cpu::X86_64V3,
        Cpu::Native => backend::Cpu::native(),
    };
    options
}

/// Checks that the module is a whole program.
pub fn require_main(module: &Module, sources: &Sources) -> Result<(), Failure> {
    if module.main().is_some() {
        return Ok(());
    }
    let start = sources.files().first().map_or(Pos::NONE, |file| file.start());
    let error = Diagnostic::new(Span::within(start, 0..0), "this program has no `main`");
    Err(error.with_note(None, "--emit=obj makes an object to link with other code").into())
}

pub fn executable(
    build: &Build,
    module: &Module,
    sources: &Sources,
) -> Result<link::Executable, Failure> {
    require_main(module, sources)?;
    let object = object(build, module, sources)?;
    build.reports.time("linker", || link::link(&object, module))
}

fn object(build: &Build, module: &Module, sources: &Sources) -> Result<Vec<u8>, Failure> {
    let program = machine_code(build, module, sources)?;
    Ok(build.reports.time("object file", || program.object()))
}
