//! Runs each file under `opt/tests/passes` as a test. The manual describes their comments.
//!
//! Besides the checks that a file asks for, each exported function is interpreted on a range of
//! arguments before and after its passes, and after the pipelines of `-O2` and `-O3`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use fastrand::Rng;
use libtest_mimic::{Arguments, Failed, Trial};
use mplc_ir::analysis::{Cfg, Dominators, Loops};
use mplc_ir::{Function, Linkage, Module, Type, print, print_function};
use mplc_opt::{Cpu, Level, Options, Pass, PassRun, optimize_observed};
use mplc_test_support::{Pick, files_under, interpret, read};

const RUNS: usize = 24;
const BUFFER_WORDS: usize = 64;

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    let paths = files_under(&root.join("passes"));
    let trial = |path: &PathBuf| {
        let name = path.strip_prefix(&root).unwrap().display().to_string();
        let path = path.clone();
        Trial::test(name, move || match &check_file(&fs::read_to_string(path)?)[..] {
            [] => Ok(()),
            faults => Err(faults.join("\n").into()),
        })
    };
    let mut trials: Vec<Trial> = paths.iter().map(trial).collect();
    trials.push(Trial::test("every_pass_has_a_file", move || every_pass_has_a_file(&paths)));
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn every_pass_has_a_file(paths: &[PathBuf]) -> Result<(), Failed> {
    let has_file = |name: &str| paths.iter().any(|path| path.file_stem().unwrap() == name);
    let names = Pass::all().iter().map(|pass| pass.name);
    let missing: Vec<&str> = names.filter(|name| !has_file(name)).collect();
    if missing.is_empty() { Ok(()) } else { Err(format!("no file for {missing:?}").into()) }
}

fn check_file(text: &str) -> Vec<String> {
    let names =
        text.lines().find_map(|line| line.strip_prefix("# passes: ")).expect("a line of passes");
    let whole = Level::O2.passes();
    let passes: Vec<_> = match names {
        "O2" => whole.clone(),
        _ => names.split(' ').map(|name| Pass::named(name).expect(name)).collect(),
    };
    let original = read(text);
    let cpu = match text.lines().find_map(|line| line.strip_prefix("# cpu: ")) {
        None | Some("x86-64") => Cpu::X86_64,
        Some("x86-64-v3") => Cpu::X86_64V3,
        Some(other) => panic!("there is no cpu `{other}`"),
    };
    let [(optimized, remarks), (fully, _), (saturated, _)] =
        [passes, whole, Level::saturating_passes()].map(|passes| observe(&original, passes, cpu));
    let mut faults = Vec::new();
    let mut subject = None;
    for line in text.lines().map(str::trim) {
        if let Some((_, rest)) = line.split_once("function @").filter(|_| line.ends_with('{')) {
            let is_named =
                |f: &&Function| rest.split('(').next() == Some(&optimized.symbols[f.symbol].name);
            subject = optimized.functions.iter().find(is_named);
        } else if let Some((check, wanted)) =
            line.strip_prefix("#! ").and_then(|line| line.split_once(": "))
        {
            let name = subject.map(|function| &optimized.symbols[function.symbol].name);
            faults.extend(match check {
                "remark" => check_remark(&remarks, name, wanted),
                _ => check_text(&optimized, subject, check, wanted),
            });
        }
    }
    for function in
        original.functions.iter().filter(|f| original.symbols[f.symbol].linkage == Linkage::Export)
    {
        faults.extend(compare_runs(&original, [&optimized, &fully, &saturated], function));
    }
    faults
}

/// The module after the passes, and each remark with the name of its function.
fn observe(module: &Module, passes: Vec<&'static Pass>, cpu: Cpu) -> (Module, Vec<[String; 2]>) {
    let (mut module, mut remarks) = (module.clone(), Vec::new());
    let mut options = Options::default();
    (options.passes, options.cpu, options.verify_each) = (Some(passes), cpu, true);
    let mut observer = |run: &PassRun| {
        for remark in run.remarks {
            let encloses = |function: &&Function| function.pos <= remark.places[0];
            // Copies have the position of their original, and come after it.
            let owner = run.functions.iter().rev().filter(encloses).max_by_key(|it| it.pos);
            let name = &run.module.symbols[owner.unwrap_or(&run.functions[0]).symbol].name;
            remarks.push([name.clone(), format!("{}: {}", run.pass.name, remark.text)]);
        }
    };
    optimize_observed(&mut module, &options, &mut observer).unwrap();
    (module, remarks)
}

fn check_remark(remarks: &[[String; 2]], subject: Option<&String>, wanted: &str) -> Option<String> {
    let own = remarks.iter().filter(|[name, _]| subject.is_none_or(|subject| subject == name));
    let texts: Vec<&String> = own.map(|[_, text]| text).collect();
    let holds = texts.iter().any(|text| text.contains(wanted));
    (!holds).then(|| format!("`remark: {wanted}` fails on {subject:?}, which has {texts:#?}"))
}

/// `check` is `has`, `lacks`, `order` or a count, after `loop` if it is about the loops alone.
fn check_text(
    module: &Module,
    subject: Option<&Function>,
    check: &str,
    wanted: &str,
) -> Option<String> {
    let whole = subject.map_or_else(|| print(module), |function| print_function(module, function));
    let (check, text) = match check.strip_prefix("loop ") {
        Some(check) => (check, loop_text(subject.expect("the function is still there"), &whole)),
        None => (check, whole.split_once('\n').unwrap().1.into()),
    };
    let holds = match check {
        "has" => text.contains(wanted),
        "lacks" => !text.contains(wanted),
        "order" => wanted
            .split(" < ")
            .try_fold(&text[..], |rest, next| Some(rest.split_once(next)?.1))
            .is_some(),
        count => text.matches(wanted).count() == count.parse().expect("a known check"),
    };
    (!holds).then(|| format!("`{check}: {wanted}` fails on\n{whole}"))
}

/// The printed blocks that lie in loops. Blocks are printed in reverse postorder.
fn loop_text(function: &Function, printed: &str) -> String {
    let cfg = Cfg::new(function);
    let loops = Loops::new(&cfg, &Dominators::new(&cfg));
    let blocks = printed.split("\nb").skip(1).zip(cfg.order());
    blocks.filter(|&(_, &block)| loops.depth(block) > 0).map(|(text, _)| text).collect()
}

/// A run that traps before optimization proves nothing, since a trap may be removed.
fn compare_runs(original: &Module, optimized: [&Module; 3], function: &Function) -> Option<String> {
    let name = &original.symbols[function.symbol].name;
    let mut random = Rng::with_seed(1);
    let callers: Vec<String> =
        (0..RUNS).map(|run| caller(run, name, function, &mut random)).collect();
    let with_callers = |module: &Module| {
        let text = print(module);
        let is_declared = text.contains("function @printf");
        let printf = if is_declared { "" } else { "import function @printf(ptr, ...) -> i32\n" };
        read(&format!("{text}{printf}{}{}", buffer(), callers.concat()))
    };
    let (mut original, mut optimized) = (with_callers(original), optimized.map(with_callers));
    let mut finished = 0;
    for (index, main) in callers.iter().enumerate() {
        let run = |module: &mut Module| {
            let own = module.functions[module.functions.len() - RUNS + index].symbol;
            let name = std::mem::replace(&mut module.symbols[own].name, "main".into());
            let outcome = interpret(module);
            module.symbols[own].name = name;
            outcome
        };
        let (expected, outcome) = run(&mut original);
        finished += usize::from(outcome.error.is_none());
        for (output, end) in optimized.iter_mut().filter(|_| outcome.error.is_none()).map(run) {
            if output != expected || end.status != outcome.status {
                return Some(format!(
                    "@{name} printed {output:?} instead of {expected:?}: {:?}\n{main}",
                    end.error
                ));
            }
        }
    }
    (finished == 0).then(|| format!("no run of @{name} came to its end"))
}

/// The memory that the functions are given, and a function that prints it.
fn buffer() -> String {
    let size = 8 * BUFFER_WORDS;
    let byte = |index| if index % 8 == 0 { format!("\\x{:02x}", index % 23) } else { "\\0".into() };
    let bytes: String = (0..size).map(byte).collect();
    format!(
        "variable @test.buffer size {size} align 8 = \"{bytes}\"
        constant @test.format = \"%lx \\0\"
        function @test.show() {{
        a:
          jump b
        b:
          offset = phi i64 [a: 0], [b: next]
          address = ptradd @test.buffer, offset
          word = load i64 address
          call i32 @printf(ptr @test.format, i64 word)
          next = add i64 offset, 8
          more = slt i64 next, {size}
          branch more, b, c
        c:
          return
        }}\n"
    )
}

/// A would-be `main` that calls the function, and prints its result and the buffer.
fn caller(run: usize, name: &str, function: &Function, random: &mut Rng) -> String {
    let argument = |param: &mplc_ir::Param| match param.ty() {
        Type::I1 => format!("i1 {}", random.pick(&[true, false])),
        Type::Ptr => format!("ptr {}", random.pick(&["@test.buffer", "second"])),
        ty if ty.is_float() => {
            format!("{ty} {}", random.pick(&["0.0", "-0.0", "1.5", "nan", "-inf"]))
        }
        ty => format!("{ty} {}", random.pick(&[0, 1, 1, 2, 3, 7, 8, 13, -1, -7])),
    };
    let args = function.signature.params.iter().map(argument).collect::<Vec<_>>().join(", ");
    let mut text =
        format!("export function @test.{run}() -> i32 {{\nb:\nsecond = ptradd @test.buffer, 8\n");
    text += &match function.signature.results[..] {
        [] => format!("call @{name}({args})\n"),
        [ty] => format!("r = call {ty} @{name}({args})\n{}", show(ty)),
        _ => panic!("an exported test function has at most one result"),
    };
    text + "call @test.show()\nreturn 0\n}\n"
}

fn show(ty: Type) -> String {
    let widen = match ty {
        Type::I64 => "bits = or i64 r, 0".into(),
        Type::F64 => {
            "known = feq f64 r, r\nsame = select f64 known, r, nan\nbits = bitcast f64 same to i64"
                .into()
        }
        _ => format!("bits = zext {ty} r to i64"),
    };
    format!("{widen}\ncall i32 @printf(ptr @test.format, i64 bits)\n")
}
