//! A pass: a name, and code that changes a function or a whole module.

use std::fmt;
use std::panic::RefUnwindSafe;

use mplc_ir::{Diagnostic, Function, Module};

use crate::context::Context;
use crate::trace::Remarker;

type FunctionClosure = dyn Fn(&mut Function, &Context) -> bool + Sync + RefUnwindSafe;
type ModuleClosure = dyn Fn(&mut Module) -> Result<bool, Diagnostic> + Sync + RefUnwindSafe;

/// What a pass works on, and its code.
#[derive(Clone, Copy)]
pub enum Code {
    Function(fn(&mut Function, &Context) -> bool),
    Module(fn(&mut Module) -> bool),
    ModuleWithRemarks(fn(&mut Module, Remarker) -> bool),
    OutsideFunction(&'static FunctionClosure),
    OutsideModule(&'static ModuleClosure),
}

/// A pass of the optimizer: a built-in one, or one of your own.
///
/// A pass gets IR that the verifier accepts, without unreachable blocks, and tells whether it
/// changed anything. What a pass of your own leaves is always verified. Unreachable blocks are
/// removed for it first.
///
/// ```
/// use mplc_ir::{Function, Op};
/// use mplc_opt::{Context, Options, Pass, optimize};
///
/// /// `x * 2` becomes `x + x`.
/// fn double_by_adding(function: &mut Function, _: &Context) -> bool {
///     let is_doubling = |&value: &_| {
///         let inst: &mplc_ir::Inst = &function[value];
///         inst.op == Op::Mul && function.as_constant(inst.args[1]) == Some(2)
///     };
///     let doublings: Vec<_> = function.placed().filter(is_doubling).collect();
///     for &value in &doublings {
///         let inst = &mut function[value];
///         (inst.op, inst.args[1]) = (Op::Add, inst.args[0]);
///     }
///     !doublings.is_empty()
/// }
///
/// let mut sources = mplc_ir::Sources::default();
/// let text = "export function @f(i64 x) -> i64 {\nb0:\n y = mul i64 x, 2\n return y\n}";
/// let file = sources.add("f.ssa", text);
/// let mut module = mplc_ir::parse(&sources, file).unwrap();
/// let mut options = Options::default();
/// options.passes = Some(vec![Pass::on_functions("double", "Adds to double", double_by_adding)]);
/// optimize(&mut module, &options)?;
/// assert!(mplc_ir::print(&module).contains("add i64 v0, v0"));
/// # Ok::<(), mplc_opt::Error>(())
/// ```
pub struct Pass {
    /// Its name on the command line.
    pub name: &'static str,
    /// The manual's line about it.
    pub summary: &'static str,
    pub(super) aliases: &'static [&'static str],
    pub(super) group: &'static str,
    pub(super) code: Code,
    pub(super) is_follow_up: bool,
}

impl Pass {
    /// A pass of your own that runs on one function at a time, callees before callers, and perhaps
    /// on several threads. It lives for as long as the process, so make it once.
    pub fn on_functions(
        name: &str,
        summary: &str,
        run: impl Fn(&mut Function, &Context) -> bool + Sync + RefUnwindSafe + 'static,
    ) -> &'static Self {
        Self::outside(name, summary, Code::OutsideFunction(Box::leak(Box::new(run))))
    }

    /// A pass of your own that runs on the whole module. It can also fail, which ends the
    /// optimization with its diagnostic in an [`Error`](crate::Error).
    pub fn on_module(
        name: &str,
        summary: &str,
        run: impl Fn(&mut Module) -> Result<bool, Diagnostic> + Sync + RefUnwindSafe + 'static,
    ) -> &'static Self {
        Self::outside(name, summary, Code::OutsideModule(Box::leak(Box::new(run))))
    }

    fn outside(name: &str, summary: &str, code: Code) -> &'static Self {
        let [name, summary] = [name, summary].map(|text| &*String::from(text).leak());
        let group = "Your own";
        Box::leak(Box::new(Self { name, summary, aliases: &[], group, code, is_follow_up: false }))
    }

    /// The same pass as an entry of a pipeline that cleans up after another: it runs only where the
    /// last pass before it that is no follow-up has changed something. Like a pass of your own, it
    /// is never freed.
    pub fn follow_up(&self) -> &'static Self {
        Box::leak(Box::new(Self { is_follow_up: true, ..*self }))
    }

    /// Whether this is a [follow-up](Pass::follow_up).
    pub fn is_follow_up(&self) -> bool {
        self.is_follow_up
    }

    /// The names that textbooks and other compilers have for it. [`Pass::named`] knows them too.
    pub fn aliases(&self) -> &'static [&'static str] {
        self.aliases
    }

    /// The heading that it is listed under.
    pub fn group(&self) -> &'static str {
        self.group
    }

    /// Whether it works on the whole module, and not on one function at a time.
    pub fn is_module_pass(&self) -> bool {
        !matches!(self.code, Code::Function(_) | Code::OutsideFunction(_))
    }

    /// Whether it is one of [`Pass::all`].
    pub fn is_built_in(&self) -> bool {
        !matches!(self.code, Code::OutsideFunction(_) | Code::OutsideModule(_))
    }
}

/// Passes are equal if their names are, so a follow-up equals its pass.
impl PartialEq for Pass {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// The name as a pipeline spells it, with `+` before a follow-up.
impl fmt::Display for Pass {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", if self.is_follow_up { "+" } else { "" }, self.name)
    }
}

impl fmt::Debug for Pass {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
