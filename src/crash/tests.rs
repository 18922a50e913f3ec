//! No input is known to crash mplc, and it has no switch that would. So these tests give the stages
//! what a faulty stage before them might, and ask for reproducers of commands that work.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use mplc_ir::{Function, Handle, Module, Sources, Value};
use mplc_opt::Pass;

use super::{catch, failing_ir, reproducer};
use crate::cli::catalog;
use crate::commands::{self, Request};
use crate::diagnostics::failure::Failure;
use crate::driver;

/// A module that is large enough for threads, with an addition in `broken` that has no operands.
fn broken_module(sources: &mut Sources) -> Module {
    let stores = "store i64 p, y\n".repeat(10_000);
    let function = |name| {
        format!(
            "export function @{name}(ptr p, i64 x) {{\nb0:\ny = add i64 x, x\n{stores}return\n}}\n"
        )
    };
    let file = sources.add("a.ssa", function("sound") + &function("broken"));
    let mut module = mplc_ir::parse(sources, file).unwrap();
    let broken = &mut module.functions[1];
    let addition = broken.placed().next().unwrap();
    broken[addition].args.clear();
    module
}

fn internal_error<T>(work: impl FnOnce() -> T) -> String {
    match catch(|| Ok(work())) {
        Err(Failure::Internal(error)) => error.message,
        _ => panic!("there was no internal error"),
    }
}

#[test]
fn a_panic_names_its_stage_and_function() {
    let mut sources = Sources::default();
    let mut module = broken_module(&mut sources);
    let message = internal_error(|| mplc_backend_x86::compile(&module, &sources, &<_>::default()));
    assert!(message.starts_with("the back end failed on `broken`: "), "{message}");

    let mut options = mplc_opt::Options::default();
    options.passes = Some(vec![mplc_opt::Pass::named("egraph").unwrap()]);
    let message = internal_error(|| mplc_opt::optimize(&mut module, &options));
    assert!(message.starts_with("the pass `egraph` failed on `broken`: "), "{message}");

    assert_eq!(internal_error(|| panic!("{} left", 1 + 1)), "mplc failed: 2 left");
}

/// The IR that a command line makes.
fn compile(args: &[OsString], sources: &mut Sources) -> (Request, String) {
    let request = commands::parse(args);
    let module = driver::optimized_module(request.build().unwrap(), sources, true).ok().unwrap();
    (request, mplc_ir::print(&module))
}

/// The command line in a reproducer, with the paths made to work from any folder.
fn command_in(script: &Path) -> Vec<OsString> {
    let text = fs::read_to_string(script).unwrap();
    let words = shlex::split(text.lines().last().unwrap()).unwrap();
    let folder = script.parent().unwrap().display();
    let anchor = |word: &String| {
        let word = word.replace("files/", &format!("{folder}/files/"));
        word.replace("input.ssa", &format!("{folder}/input.ssa")).into()
    };
    words[1..].iter().map(anchor).collect()
}

#[test]
fn a_reproducer_repeats_the_compilation_without_the_original_files() {
    let [original, parent] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let path = |name| original.path().join(name);
    fs::create_dir(path("it's $HOME")).unwrap();
    fs::write(path("it's $HOME/scale.mpl"), "scale: [FACTOR *];").unwrap();
    fs::write(path("a.txt"), r#""scale" use {x: 0;} 0 {} [scale] "f" exportFunction"#).unwrap();
    fs::write(path("my.rules"), "untrue: (mul x 77) => (neg x)").unwrap();
    fs::write(path("my.costs"), "neg 1").unwrap();
    let words = "mplc run --lang=mpl -g -ndebug -DFACTOR=77 --passes=egraph,dce -I";
    let mut args: Vec<OsString> = words.split(' ').map(Into::into).collect();
    args.extend([path("it's $HOME"), "--rules".into(), path("my.rules")].map(Into::into));
    args.extend(["--costs".into(), path("my.costs").into(), "--extractor=exact".into()]);
    args.extend([path("a.txt").into(), "--".into(), "-x".into()]);

    let mut sources = Sources::default();
    let (request, expected) = compile(&args, &mut sources);
    assert!(expected.contains("neg i32"), "{expected}");
    let build = request.build().unwrap();
    assert_eq!(failing_ir(build, &sources), None);
    let ir = "export function @f(i32 x) -> i32 {\nb0:\ny = mul i32 x, 77\nreturn y\n}";
    let scripts = [None, Some(ir)]
        .map(|ir| reproducer::write(parent.path(), &args, build, &sources, ir).unwrap());
    drop(original);
    for script in scripts {
        let args = command_in(&script);
        assert_eq!(compile(&args, &mut Sources::default()).1, expected);
        assert!(args.contains(&"--extractor=exact".into()), "{args:?}");
        assert!(args[1] == "run" && args.ends_with(&["--".into(), "-x".into()]), "{args:?}");
    }
}

#[test]
#[ignore = "needs clang; .ci/c runs it"]
fn a_reproducer_gives_clang_the_same_headers() {
    let [original, parent] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let path = |name| original.path().join(name);
    fs::create_dir(path("include")).unwrap();
    fs::write(path("include/far.h"), "#define FAR 70").unwrap();
    fs::write(path("near.h"), "#include <far.h>").unwrap();
    fs::write(path("a.c"), "#include \"near.h\"\nint f(void) { return EMPTY FAR + 7; }").unwrap();
    let mut args = ["mplc", "-DEMPTY=", "-I"].map(OsString::from).to_vec();
    args.extend([path("include"), path("a.c")].map(Into::into));
    let mut sources = Sources::default();
    let (request, expected) = compile(&args, &mut sources);
    assert!(expected.contains("return 77"), "{expected}");
    let script = reproducer::write(parent.path(), &args, request.build().unwrap(), &sources, None);
    drop(original);
    assert_eq!(compile(&command_in(&script.unwrap()), &mut Sources::default()).1, expected);
}

#[test]
fn a_reproducer_runs_a_pass_command_in_its_original_folder() {
    let parent = tempfile::tempdir().unwrap();
    let definition = "mine=test -f examples/gcd.bril && sed s/sdiv/udiv/";
    let args = ["mplc", "--pass-command", definition, "--passes=mine", "examples/gcd.bril"];
    let (args, mut sources) = (args.map(OsString::from), Sources::default());
    let (request, expected) = compile(&args, &mut sources);
    assert!(expected.contains("udiv"), "{expected}");
    let script = reproducer::write(parent.path(), &args, request.build().unwrap(), &sources, None);
    let mut args = command_in(&script.unwrap());
    // The script starts in a folder of its own.
    args[1..].iter_mut().for_each(|arg| {
        *arg = arg.to_str().unwrap().replace("=mine=", "=mine=cd /; ").into();
    });
    assert!(args.iter().any(|arg| arg.to_str().unwrap().contains("cd /; ")), "{args:?}");
    assert_eq!(compile(&args, &mut Sources::default()).1, expected);
}

#[test]
fn the_fault_of_a_pass_from_outside_is_no_internal_error() {
    let faulty = |name, edit: fn(&mut Function)| {
        Pass::on_functions(name, "", move |function, _| {
            edit(function);
            true
        })
    };
    let passes = [
        faulty("panics", |_| panic!("lost")),
        faulty("drops-terminator", |function| {
            let entry = function.entry();
            function.blocks[entry].pop();
        }),
        faulty("invents-operand", |function| {
            let user = function.placed().find(|&it| !function[it].args.is_empty()).unwrap();
            function[user].args[0] = Value::new(1 << 20);
        }),
        Pass::on_module("drops-symbols", "", |module| {
            module.symbols = <_>::default();
            Ok(true)
        }),
    ];
    catalog::set_own_passes(&passes);
    for Pass { name, .. } in passes {
        let args = ["mplc", "--passes", name, "examples/gcd.bril"].map(OsString::from);
        let (request, mut sources) = (commands::parse(&args), Sources::default());
        match catch(|| driver::optimized_module(request.build().unwrap(), &mut sources, true)) {
            Err(Failure::Error(error)) => assert!(error.message.contains(name), "{error:?}"),
            Err(Failure::Internal(error)) => panic!("{name}: {error:?}"),
            _ => panic!("{name} went unnoticed"),
        }
    }
}
