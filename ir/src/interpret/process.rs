//! The life of a program, as the loader and C's start-up code would conduct it: lay out the
//! symbols, run the initializer and `main`, and on a normal exit the handlers and the finalizer.

use super::argument::Argument;
use super::decode::decode;
use super::machine::{Callee, Machine};
use super::memory::{Kind, Memory};
use super::{Fault, Flow, Host, Outcome, Stop, libc};
use crate::{Attribute, Diagnostic, Linkage, Module, Pos, Span, Symbol, SymbolKind, Table, Type};

/// How many callers a run-time error shows.
const SHOWN_CALLERS: usize = 8;

pub fn run(module: &Module, host: Host) -> Outcome {
    let args = host.args.clone();
    let (mut memory, mut libc) = (Memory::new(), libc::State::new(host));
    let mut callees: Table<Symbol, Callee> =
        module.symbols.iter().map(|(_, declaration)| Callee::of_import(declaration)).collect();
    let addresses = match load(module, &callees, &mut memory, &mut libc) {
        Ok(addresses) => addresses,
        Err(stop) => return outcome(stop, 0, std::iter::empty()),
    };
    for function in &module.functions {
        callees[function.symbol] = Callee::Defined(Box::new(decode(function, &addresses)));
    }

    let mut machine = Machine::new(module, &callees, memory, libc);
    machine.libc.exit_handlers.extend(module.finalizer.map(|symbol| addresses[symbol]));
    let mut stop =
        start(&mut machine, module, &addresses, &args).map_or_else(|stop| stop, Stop::Exit);
    while let Stop::Exit(status) = stop
        && let Some(handler) = machine.libc.exit_handlers.pop()
    {
        stop = machine.invoke(handler, &[]).err().unwrap_or(Stop::Exit(status));
    }
    // Native code would lose its buffered output in a crash, but that output helps to find why.
    if !matches!(stop, Stop::Quit(_))
        && let Err(closed) = machine.libc.files.flush_all()
        && matches!(stop, Stop::Exit(_))
    {
        stop = closed;
    }
    outcome(stop, machine.executed, machine.backtrace())
}

/// Makes an object of each symbol, and returns their addresses.
fn load(
    module: &Module,
    callees: &Table<Symbol, Callee>,
    memory: &mut Memory,
    libc: &mut libc::State,
) -> Flow<Table<Symbol, u64>> {
    libc.set_up(memory)?;
    let mut addresses = Table::default();
    for (symbol, declaration) in module.symbols.iter() {
        let is_import = declaration.linkage == Linkage::Import;
        let may_be_null = is_import && module.attributes(symbol).has(Attribute::Weak);
        addresses.push(match &declaration.kind {
            SymbolKind::Function(_)
                if may_be_null && matches!(callees[symbol], Callee::Missing) =>
            {
                0
            }
            SymbolKind::Function(_) => memory.reserve(Kind::Function(symbol), 0)?,
            SymbolKind::Data(_) if is_import => match libc.variable(&declaration.name, memory)? {
                Some(address) => address,
                None if may_be_null => 0,
                None => memory.reserve(Kind::Unserved, 0)?,
            },
            SymbolKind::Data(data) => memory.reserve(Kind::Variable, data.size)?,
        });
    }
    for (symbol, declaration) in module.symbols.iter() {
        let SymbolKind::Data(data) = &declaration.kind else { continue };
        memory.write(addresses[symbol], &data.bytes)?;
        for &(offset, target) in &data.pointers {
            let pointer = addresses[target].wrapping_add_signed(data.addend(offset));
            memory.store(addresses[symbol] + offset, Type::Ptr, pointer)?;
        }
        if !data.writable && declaration.linkage != Linkage::Import {
            memory.protect(addresses[symbol]);
        }
    }
    Ok(addresses)
}

/// Runs the initializer and `main`, and returns the exit status.
fn start(
    machine: &mut Machine,
    module: &Module,
    addresses: &Table<Symbol, u64>,
    args: &[Vec<u8>],
) -> Flow<u8> {
    let main = module.main();
    let main = main.ok_or_else(|| Fault::Unsupported.because("the program exports no `main`"))?;
    let argv = machine.memory.reserve(Kind::Variable, 8 * (args.len() as u64 + 1))?;
    for (index, arg) in (0..).zip(args) {
        let text = machine.memory.add_text(Kind::Variable, arg)?;
        machine.memory.store(argv + 8 * index, Type::Ptr, text)?;
    }
    if let Some(initializer) = module.initializer {
        machine.invoke(addresses[initializer], &[])?;
    }
    let argc = args.len() as u64;
    let no_environment = argv + 8 * argc;
    let args = [(Type::I32, argc), (Type::Ptr, argv), (Type::Ptr, no_environment)];
    Ok(machine.invoke(addresses[main], &args.map(|(ty, bits)| Argument::scalar(ty, bits)))? as u8)
}

fn outcome(stop: Stop, executed: u64, backtrace: impl Iterator<Item = Pos>) -> Outcome {
    let (fault, message) = match stop {
        Stop::Exit(status) | Stop::Quit(status) => {
            return Outcome { status, executed, error: None };
        }
        Stop::Fault(fault, message) => (fault, message),
    };
    let mut spans: Vec<Span> =
        backtrace.filter(|&pos| pos != Pos::NONE).map(|pos| Span::within(pos, 0..0)).collect();
    spans.dedup();
    let mut error = Diagnostic::new(spans.first().copied().unwrap_or_default(), message);
    for &span in spans.iter().skip(1).take(SHOWN_CALLERS) {
        error = error.with_note(Some(span), "called from here");
    }
    Outcome { status: fault as u8, executed, error: Some(error) }
}
