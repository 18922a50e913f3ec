//! Intrinsics: imported functions that the back end and the interpreter supply themselves.
//!
//! They stand for what is too rare to deserve an operation. To a pass they are ordinary calls, so
//! none needs to know them in order to be right. An intrinsic is only ever called directly.

use crate::Type::{F32, F64, F80, I8, I16, I32, I64, Ptr};
use crate::{Attribute, Declaration, Function, Linkage, Module, Signature, Symbol, Type, Value};

/// A function with a reserved name, which starts with `mplc.`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    /// Makes the 24 bytes at its operand a System V `va_list` of the caller's further arguments.
    VaStart,
    /// Stack memory of a given size, aligned to 16, which lasts until the caller returns.
    StackAllocate,
    /// A mark for `StackRestore`.
    StackSave,
    /// Frees what the caller has allocated on the stack since it took the mark.
    StackRestore,
    /// The slot comes into use, with unspecified contents. Leaving the call out is always right.
    LifetimeStart,
    /// The slot is not accessed again before a `LifetimeStart`. This too can be left out.
    LifetimeEnd,
    /// `(address, new) -> old`. Each atomic intrinsic is sequentially consistent.
    AtomicExchange(Type),
    /// `(address, addend) -> old`.
    AtomicAdd(Type),
    /// `(address, expected, new) -> old`, which stores only if `old` equals `expected`.
    AtomicCompareExchange(Type),
    /// Orders all memory accesses before it against all those after it.
    Fence,
    /// x87 addition.
    F80Add,
    /// x87 subtraction.
    F80Sub,
    /// x87 multiplication.
    F80Mul,
    /// x87 division.
    F80Div,
    /// Gives 1 for equal, 2 for greater, 4 for less, and 8 if either operand is NaN.
    F80Compare,
    /// Converts an `f64` or a signed `i64`, exactly.
    F80From(Type),
    /// Converts to the nearest `f32` or `f64`, or to an `i64` as `ftoi` does.
    F80To(Type),
}

impl Intrinsic {
    /// Every intrinsic.
    pub fn all() -> impl Iterator<Item = Self> {
        use Intrinsic::*;
        let frame = [VaStart, StackAllocate, StackSave, StackRestore, LifetimeStart, LifetimeEnd];
        let atomics = [AtomicExchange, AtomicAdd, AtomicCompareExchange];
        let atomics = atomics.into_iter().flat_map(|atomic| [I8, I16, I32, I64].map(atomic));
        let others = [Fence, F80Add, F80Sub, F80Mul, F80Div, F80Compare];
        let conversions = [F64, I64].map(F80From).into_iter().chain([F32, F64, I64].map(F80To));
        frame.into_iter().chain(atomics).chain(others).chain(conversions)
    }

    /// The name of the import.
    pub fn name(self) -> String {
        let (stem, ty) = match self {
            Self::VaStart => ("va_start", None),
            Self::StackAllocate => ("stack.allocate", None),
            Self::StackSave => ("stack.save", None),
            Self::StackRestore => ("stack.restore", None),
            Self::LifetimeStart => ("lifetime.start", None),
            Self::LifetimeEnd => ("lifetime.end", None),
            Self::AtomicExchange(ty) => ("atomic.exchange", Some(ty)),
            Self::AtomicAdd(ty) => ("atomic.add", Some(ty)),
            Self::AtomicCompareExchange(ty) => ("atomic.compare_exchange", Some(ty)),
            Self::Fence => ("fence", None),
            Self::F80Add => ("f80.add", None),
            Self::F80Sub => ("f80.sub", None),
            Self::F80Mul => ("f80.mul", None),
            Self::F80Div => ("f80.div", None),
            Self::F80Compare => ("f80.compare", None),
            Self::F80From(ty) => ("f80.from", Some(ty)),
            Self::F80To(ty) => ("f80.to", Some(ty)),
        };
        ty.map_or_else(|| format!("mplc.{stem}"), |ty| format!("mplc.{stem}.{ty}"))
    }

    /// The signature that the import must have.
    pub fn signature(self) -> Signature {
        match self {
            Self::VaStart | Self::StackRestore | Self::LifetimeStart | Self::LifetimeEnd => {
                Signature::new([Ptr], [])
            }
            Self::StackAllocate => Signature::new([I64], [Ptr]),
            Self::StackSave => Signature::new([], [Ptr]),
            Self::AtomicExchange(ty) | Self::AtomicAdd(ty) => Signature::new([Ptr, ty], [ty]),
            Self::AtomicCompareExchange(ty) => Signature::new([Ptr, ty, ty], [ty]),
            Self::Fence => Signature::default(),
            Self::F80Add | Self::F80Sub | Self::F80Mul | Self::F80Div => {
                Signature::new([F80, F80], [F80])
            }
            Self::F80Compare => Signature::new([F80, F80], [I32]),
            Self::F80From(ty) => Signature::new([ty], [F80]),
            Self::F80To(ty) => Signature::new([F80], [ty]),
        }
    }

    /// Whether it acts on the frame of its caller, which therefore cannot be inlined.
    pub fn needs_own_frame(self) -> bool {
        matches!(self, Self::VaStart | Self::StackAllocate | Self::StackSave | Self::StackRestore)
    }

    /// Adds the import to a module that lacks it.
    pub fn declare(self, module: &mut Module) -> Symbol {
        let signature = self.signature();
        let is_arithmetic =
            signature.results == [F80] || signature.params.iter().any(|param| param.ty() == F80);
        let symbol = module.declare_function(self.name(), Linkage::Import, signature);
        if is_arithmetic {
            module.attributes_mut(symbol).insert(Attribute::WillReturn);
            module.attributes_mut(symbol).insert(Attribute::ReadNone);
        }
        symbol
    }

    /// The intrinsic that a declaration imports, if it does.
    pub fn of(declaration: &Declaration) -> Option<Self> {
        if declaration.linkage != Linkage::Import || !declaration.name.starts_with("mplc.") {
            return None;
        }
        static NAMES: std::sync::LazyLock<Vec<(String, Intrinsic)>> =
            std::sync::LazyLock::new(|| Intrinsic::all().map(|it| (it.name(), it)).collect());
        NAMES.iter().find(|(name, _)| *name == declaration.name).map(|&(_, intrinsic)| intrinsic)
    }

    /// The intrinsic that the instruction `call` calls, if it does.
    pub fn called_by(module: &Module, function: &Function, call: Value) -> Option<Self> {
        Self::of(&module.symbols[function.direct_callee(call)?])
    }
}
