//! The operation table: each operation's name, typing rule and effect.
//!
//! The printer, the parser, the verifier and the passes all read this one table, so they cannot
//! disagree about an operation.

/// What an operation may do besides giving a value, which decides how freely it can be moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Sits in no block and is available everywhere in its function.
    Unplaced,
    /// Depends on its operands alone and can run anywhere that they are available.
    Pure,
    /// Like `Pure`, but may trap: it can be shared or removed, and never run speculatively.
    Traps,
    /// Gets its meaning from where it sits.
    Pinned,
    /// Reads memory.
    Reads,
    /// May write memory.
    Writes,
    /// Ends a block.
    Terminates,
}

/// How an operation's operand and result types relate. `T` is one type throughout a rule.
///
/// All but `Special` also hold for vectors, lane by lane, except for division. Comparing vectors
/// gives integer lanes of the same width, each all ones or all zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Typing {
    /// `(T) -> T` for an integer of 8 bits or more.
    IntUnary,
    /// `(T, T) -> T` for an integer of 8 bits or more.
    IntBinary,
    /// `(T) -> T` for any integer, `i1` included.
    BitUnary,
    /// `(T, T) -> T` for any integer, `i1` included.
    BitBinary,
    /// `(T, T) -> i1` for a pointer or an integer of 8 bits or more.
    IntCompare,
    /// `(T) -> T` for a float.
    FloatUnary,
    /// `(T, T) -> T` for a float.
    FloatBinary,
    /// `(T, T) -> i1` for a float.
    FloatCompare,
    /// One operand, and a result of another type.
    Conversion,
    /// A rule of its own, given in the operation's description.
    Special,
}

/// One row of the operation table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct OpInfo {
    /// The name in IR text and in rewrite rules.
    pub name: &'static str,
    /// The typing rule.
    pub typing: Typing,
    /// The effect.
    pub effect: Effect,
}

macro_rules! operations {
    ($($(#[$doc:meta])* $op:ident $name:literal $typing:ident $effect:ident;)*) => {
        /// An operation. [`arithmetic`](crate::arithmetic) defines the pure and trapping ones.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Op {
            $($(#[$doc])* $op,)*
        }

        impl Op {
            /// Every operation.
            pub const ALL: &[Op] = &[$(Op::$op,)*];
        }

        const TABLE: &[OpInfo] =
            &[$(OpInfo { name: $name, typing: Typing::$typing, effect: Effect::$effect },)*];
    };
}

operations! {
    /// A constant.
    Const "const" Special Unplaced;
    /// A parameter of the function.
    Param "param" Special Unplaced;
    /// The address of a function or of global data.
    Symbol "symbol" Special Unplaced;
    /// The address of a stack slot, which lasts until the function returns.
    Slot "slot" Special Unplaced;

    /// Wrapping addition.
    Add "add" IntBinary Pure;
    /// Wrapping subtraction.
    Sub "sub" IntBinary Pure;
    /// The low half of the product.
    Mul "mul" IntBinary Pure;
    /// The high half of the signed product.
    SMulHigh "smulh" IntBinary Pure;
    /// The high half of the unsigned product.
    UMulHigh "umulh" IntBinary Pure;
    /// Signed division, toward zero. Traps on zero, and on the least integer divided by -1.
    SDiv "sdiv" IntBinary Traps;
    /// Unsigned division. Traps on zero.
    UDiv "udiv" IntBinary Traps;
    /// The remainder of `sdiv`, which traps in the same cases.
    SRem "srem" IntBinary Traps;
    /// The remainder of `udiv`. Traps on zero.
    URem "urem" IntBinary Traps;
    /// Wrapping negation.
    Neg "neg" IntUnary Pure;
    /// Bitwise and.
    And "and" BitBinary Pure;
    /// Bitwise or.
    Or "or" BitBinary Pure;
    /// Bitwise exclusive or.
    Xor "xor" BitBinary Pure;
    /// Bitwise complement.
    Not "not" BitUnary Pure;
    /// Left shift. Every shift takes its count modulo the width.
    Shl "shl" IntBinary Pure;
    /// Right shift that brings in zeros.
    LShr "lshr" IntBinary Pure;
    /// Right shift that copies the sign bit.
    AShr "ashr" IntBinary Pure;
    /// Left rotation.
    Rotl "rotl" IntBinary Pure;
    /// The number of zeros above the highest one; for zero, the width.
    Clz "clz" IntUnary Pure;
    /// The number of zeros below the lowest one; for zero, the width.
    Ctz "ctz" IntUnary Pure;
    /// The number of ones.
    Popcount "popcount" IntUnary Pure;

    /// Equal.
    Eq "eq" IntCompare Pure;
    /// Not equal.
    Ne "ne" IntCompare Pure;
    /// Signed less than. There is no "greater": swap the operands.
    SLt "slt" IntCompare Pure;
    /// Signed less than or equal.
    SLe "sle" IntCompare Pure;
    /// Unsigned less than.
    ULt "ult" IntCompare Pure;
    /// Unsigned less than or equal.
    ULe "ule" IntCompare Pure;

    /// IEEE addition.
    FAdd "fadd" FloatBinary Pure;
    /// IEEE subtraction.
    FSub "fsub" FloatBinary Pure;
    /// IEEE multiplication.
    FMul "fmul" FloatBinary Pure;
    /// IEEE division.
    FDiv "fdiv" FloatBinary Pure;
    /// Flips the sign bit.
    FNeg "fneg" FloatUnary Pure;
    /// Clears the sign bit.
    FAbs "fabs" FloatUnary Pure;
    /// IEEE square root.
    FSqrt "fsqrt" FloatUnary Pure;
    /// Equal; false if either operand is NaN.
    FEq "feq" FloatCompare Pure;
    /// Not equal; true if either operand is NaN.
    FNe "fne" FloatCompare Pure;
    /// Less than; false if either operand is NaN.
    FLt "flt" FloatCompare Pure;
    /// Less than or equal; false if either operand is NaN.
    FLe "fle" FloatCompare Pure;

    /// An integer to a wider one, with zeros.
    ZExt "zext" Conversion Pure;
    /// An integer to a wider one, with copies of its sign bit.
    SExt "sext" Conversion Pure;
    /// An integer to a narrower one, keeping the low bits.
    Trunc "trunc" Conversion Pure;
    /// A signed `i32` or `i64` to the nearest float.
    IntToFloat "itof" Conversion Pure;
    /// A float to a signed `i32` or `i64`, toward zero. NaN and values out of range give the
    /// least integer, as on x86-64.
    FloatToInt "ftoi" Conversion Pure;
    /// One float type to the other.
    FloatToFloat "ftof" Conversion Pure;
    /// The same bits as another type: `i32` and `f32`, or `i64` and `f64`.
    Bitcast "bitcast" Conversion Pure;
    /// A `ptr` to an `i64`. From then on any `inttoptr` may point into the same object.
    PtrToInt "ptrtoint" Conversion Pure;
    /// An `i64` to a `ptr`.
    IntToPtr "inttoptr" Conversion Pure;

    /// `(i1, T, T) -> T`: the second operand if the first is true, else the third.
    Select "select" Special Pure;
    /// `(ptr, i64) -> ptr`: adds a byte offset. The result may only be used to reach the object
    /// that the first operand points into.
    PtrAdd "ptradd" Special Pure;

    /// A vector with its one operand in every lane.
    Splat "splat" Special Pure;
    /// A vector with one operand for each lane.
    Pack "pack" Special Pure;
    /// One lane of a vector.
    Extract "extract" Special Pure;
    /// `(mask, T, T) -> T` for a vector: the bits of the second operand where the first has ones,
    /// else those of the third.
    Blend "blend" Special Pure;

    /// `(ptr) -> T`: reads memory, at any alignment.
    Load "load" Special Reads;
    /// `(ptr, T)`: writes memory, at any alignment.
    Store "store" Special Writes;
    /// `(to: ptr, from: ptr, size: i64)`: copies bytes; the ranges may overlap.
    Copy "copy" Special Writes;
    /// `(to: ptr, byte: i8, size: i64)`: sets bytes.
    Fill "fill" Special Writes;
    /// `(callee: ptr, arguments...)`: calls a function. The call is direct if the callee is a
    /// `symbol`.
    Call "call" Special Writes;
    /// `(tuple) -> T`: one result of a call that has several. It sits in the block of its call.
    Result "result" Special Pinned;
    /// The operand paired with the block that control came from. Phis open their block, have one
    /// operand for each distinct predecessor, and all read their operands at once.
    Phi "phi" Special Pinned;

    /// Goes to the only target.
    Jump "jump" Special Terminates;
    /// `(i1)`: goes to the first target if true, else to the second.
    Branch "branch" Special Terminates;
    /// `(i32 or i64)`: goes to the target of that unsigned index, or to the last target if there
    /// is no such.
    Switch "switch" Special Terminates;
    /// Returns its operands.
    Return "return" Special Terminates;
    /// Stops the program abnormally. It also follows a call that never returns.
    Trap "trap" Special Terminates;

    /// A `load` of a scalar that something outside the program may watch or change. It happens
    /// just once, and no other access to memory that others can reach moves across it.
    VolatileLoad "volatile_load" Special Writes;
    /// A `store` of a scalar, with the same promises as `volatile_load`.
    VolatileStore "volatile_store" Special Writes;
}

impl Op {
    /// This operation's row of the table.
    #[inline]
    pub fn info(self) -> &'static OpInfo {
        &TABLE[self as usize]
    }

    /// The name in IR text.
    pub fn name(self) -> &'static str {
        self.info().name
    }

    /// The operation of that name.
    pub fn from_name(name: &str) -> Option<Op> {
        Self::ALL.iter().copied().find(|op| op.name() == name)
    }

    /// What the operation may do besides giving a value.
    #[inline]
    pub fn effect(self) -> Effect {
        self.info().effect
    }

    /// Whether the operation compares two operands and gives an `i1`, or a mask for vectors.
    pub fn is_comparison(self) -> bool {
        matches!(self.info().typing, Typing::IntCompare | Typing::FloatCompare)
    }

    /// Whether the operation has no meaning for scalars alone.
    pub fn needs_vectors(self) -> bool {
        matches!(self, Op::Splat | Op::Pack | Op::Extract | Op::Blend)
    }

    /// Whether swapping the two operands keeps the result. Which NaN a float operation gives is
    /// unspecified, so addition and multiplication count.
    pub fn is_commutative(self) -> bool {
        use Op::*;
        matches!(
            self,
            Add | Mul | SMulHigh | UMulHigh | And | Or | Xor | Eq | Ne | FAdd | FMul | FEq | FNe
        )
    }
}
