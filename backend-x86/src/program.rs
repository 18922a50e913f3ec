//! Runs the stages over a module, and holds the result until it is written out.

use mplc_ir::{Data, Diagnostic, Function, Linkage, Module, Sources, Span, Symbol, SymbolKind};

use crate::allocate::allocate;
use crate::emit::Allocated;
use crate::frame::{FRAME_LIMIT, Frame};
use crate::layout::Layout;
use crate::mir::Constant;
use crate::section::Section;
use crate::select::select;
use crate::symbols::Symbols;
use crate::x86::Code;
use crate::{Options, elf, listing};

/// The most bytes of global data. Code reaches it by 32-bit distances, which must also span the
/// code itself and whatever is linked beside it.
const DATA_LIMIT: u64 = 1792 << 20;

/// A compiled function.
#[derive(Debug)]
pub(crate) struct Routine {
    pub symbol: Symbol,
    pub code: Code,
    pub constants: Vec<Constant>,
    /// With debug information: each offset at which another source line starts, and its name.
    pub lines: Vec<(usize, String)>,
}

/// A piece of global data that the module defines.
#[derive(Debug)]
pub(crate) struct Global {
    pub symbol: Symbol,
    pub section: Section,
    pub data: Data,
}

/// A compiled module.
#[derive(Debug)]
pub struct Program {
    pub(crate) symbols: Symbols,
    pub(crate) routines: Vec<Routine>,
    pub(crate) globals: Vec<Global>,
    /// The functions to run at start and at exit, each with the section that lists it.
    pub(crate) hooks: Vec<(Section, Symbol)>,
}

impl Program {
    /// A relocatable ELF object, which links into a position-independent executable or a shared
    /// library.
    pub fn object(&self) -> Vec<u8> {
        elf::write(self)
    }

    /// The same program as Intel-syntax text for the GNU assembler.
    pub fn assembly(&self) -> String {
        listing::write(self)
    }
}

/// Compiles a module, which must pass the IR's verifier.
///
/// # Errors
///
/// If a stack frame or the global data is too large, or an imported or exported symbol has the
/// name of a section.
pub fn compile(
    module: &Module,
    sources: &Sources,
    options: &Options,
) -> Result<Program, Diagnostic> {
    let symbols = Symbols::new(module);
    if let Some((_, entry)) =
        symbols.entries.iter().find(|(_, entry)| Section::is_name(&entry.name))
    {
        let message =
            format!("`{}` names a section, so it cannot be imported or exported", entry.name);
        return Err(Diagnostic::new(Span::default(), message));
    }
    let globals = globals(module)?;
    let compile_one = |function| compile_function(function, &symbols, sources, options);
    let routines = module.functions.iter().map(compile_one).collect::<Result<_, _>>()?;
    let hooks =
        [(Section::Initializers, module.initializer), (Section::Finalizers, module.finalizer)];
    let hooks = hooks.into_iter().filter_map(|(section, hook)| Some((section, hook?))).collect();
    Ok(Program { symbols, routines, globals, hooks })
}

fn compile_function(
    function: &Function,
    symbols: &Symbols,
    sources: &Sources,
    options: &Options,
) -> Result<Routine, Diagnostic> {
    let layout = Layout::new(function, symbols);
    let selected = select(function, &layout, symbols, options.cpu);
    let allocation = allocate(&selected, &layout, options.verify);
    let Some(frame) = Frame::new(function, &selected, &allocation) else {
        let (name, limit) = (symbols.name(function.symbol), FRAME_LIMIT >> 20);
        let message =
            format!("the stack frame of `{name}` is larger than the limit of {limit} MiB");
        return Err(Diagnostic::new(Span { start: function.pos, end: function.pos }, message));
    };
    let (layout, allocation, frame) = (&layout, &allocation, &frame);
    let code = Allocated { function, layout, code: &selected, allocation, frame }.emit();
    let lines = if options.debug_info { source_lines(&code, sources) } else { Vec::new() };
    Ok(Routine { symbol: function.symbol, code, constants: selected.constants, lines })
}

fn source_lines(code: &Code, sources: &Sources) -> Vec<(usize, String)> {
    let locate = |&(offset, origin): &(usize, crate::x86::Origin)| {
        let location = sources.locate(origin.pos)?;
        Some((offset, format!("{}:{}", location.file.name(), location.line)))
    };
    let mut lines: Vec<_> = code.origins.iter().filter_map(locate).collect();
    lines.dedup_by(|later, earlier| later.1 == earlier.1);
    lines
}

fn globals(module: &Module) -> Result<Vec<Global>, Diagnostic> {
    let mut globals = Vec::new();
    let mut total = 0_u64;
    for (symbol, declared) in module.symbols.iter().filter(|(_, d)| d.linkage != Linkage::Import) {
        let SymbolKind::Data(data) = &declared.kind else { continue };
        total = total.saturating_add(data.size).saturating_add(data.align.into());
        if total > DATA_LIMIT {
            let (name, limit) = (&declared.name, DATA_LIMIT >> 20);
            let message =
                format!("with `{name}`, global data is larger than the limit of {limit} MiB");
            return Err(Diagnostic::new(Span::default(), message));
        }
        // Even empty data gets an address of its own.
        let data = Data { size: data.size.max(1), ..data.clone() };
        globals.push(Global { symbol, section: Section::of(&data), data });
    }
    Ok(globals)
}
