//! The types of values and the signatures of functions.
//!
//! Integers have a width and no sign: the operation says how to read them. A constant of any type
//! is a `u64` whose bits above the type's width are zero.

use std::fmt;

/// The type of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Type {
    /// No value: the type of stores, terminators and calls without a result.
    Void,
    /// A truth value. It is never loaded or stored; memory holds it as an `i8`.
    I1,
    /// An 8-bit integer.
    I8,
    /// A 16-bit integer.
    I16,
    /// A 32-bit integer.
    I32,
    /// A 64-bit integer.
    I64,
    /// An IEEE 754 single.
    F32,
    /// An IEEE 754 double.
    F64,
    /// A 64-bit address.
    Ptr,
    /// The results of a call that has several. Only [`Op::Result`](crate::Op::Result) reads it.
    Tuple,
}

impl Type {
    /// The types that a parameter, a constant or a phi can have.
    pub const SCALARS: [Type; 8] =
        [Self::I1, Self::I8, Self::I16, Self::I32, Self::I64, Self::F32, Self::F64, Self::Ptr];

    /// The width in bits.
    #[inline]
    pub fn bits(self) -> u32 {
        match self {
            Self::Void | Self::Tuple => 0,
            Self::I1 => 1,
            Self::I8 => 8,
            Self::I16 => 16,
            Self::I32 | Self::F32 => 32,
            Self::I64 | Self::F64 | Self::Ptr => 64,
        }
    }

    /// The size in memory.
    #[inline]
    pub fn bytes(self) -> u64 {
        self.bits().div_ceil(8).into()
    }

    /// Whether this is an integer type, `i1` included.
    #[inline]
    pub fn is_int(self) -> bool {
        matches!(self, Self::I1 | Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// Whether this is `f32` or `f64`.
    #[inline]
    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// The constant with every bit of this type set.
    #[inline]
    pub fn mask(self) -> u64 {
        u64::MAX.checked_shr(64 - self.bits()).unwrap_or(0)
    }

    /// The constant with only the top bit set: the least signed integer.
    #[inline]
    pub fn sign_bit(self) -> u64 {
        self.mask() ^ (self.mask() >> 1)
    }

    /// Reads a constant of this type as a two's complement number.
    #[inline]
    pub fn signed(self, bits: u64) -> i64 {
        (bits ^ self.sign_bit()).wrapping_sub(self.sign_bit()) as i64
    }

    /// The name in IR text.
    pub fn name(self) -> &'static str {
        match self {
            Self::Void => "void",
            Self::I1 => "i1",
            Self::I8 => "i8",
            Self::I16 => "i16",
            Self::I32 => "i32",
            Self::I64 => "i64",
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::Ptr => "ptr",
            Self::Tuple => "tuple",
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// How one argument is passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Param {
    /// In the next free register of its class, or else on the stack. Bits above the type's width
    /// are unspecified, so a front end widens what C expects to be widened.
    Scalar(Type),
    /// This many bytes, copied into the stack arguments as C passes a large struct. The caller
    /// gives a `ptr` to the original and the callee gets a `ptr` to its own copy.
    Bytes(u32),
}

impl Param {
    /// The type of the argument and of the parameter's value.
    pub fn ty(self) -> Type {
        match self {
            Self::Scalar(ty) => ty,
            Self::Bytes(_) => Type::Ptr,
        }
    }
}

/// What a function takes and gives, under the System V calling convention.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    /// The fixed parameters.
    pub params: Vec<Param>,
    /// The results, at most [`Signature::MAX_RESULTS`]. The first two integers and the first two
    /// floats come back in the registers that C uses for a small struct.
    pub results: Vec<Type>,
    /// Whether a call may pass further scalars. Only an imported function can be variadic.
    pub variadic: bool,
}

impl Signature {
    /// The most results that a function can have; all of them travel in registers.
    pub const MAX_RESULTS: usize = 6;

    /// A signature with scalar parameters only.
    pub fn new(
        params: impl IntoIterator<Item = Type>,
        results: impl IntoIterator<Item = Type>,
    ) -> Self {
        Self {
            params: params.into_iter().map(Param::Scalar).collect(),
            results: results.into_iter().collect(),
            variadic: false,
        }
    }

    /// The type of a call instruction with this signature.
    pub fn call_type(&self) -> Type {
        match self.results[..] {
            [] => Type::Void,
            [only] => only,
            _ => Type::Tuple,
        }
    }
}
