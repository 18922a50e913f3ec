//! A value on the abstract stack, and the code that tests, unboxes, copies and drops it.
//!
//! An operand owns one reference to its object, if it has one. Constants are immortal and need no
//! counting.

use mplc_ir::{Op, Type, Value};

use super::{Constant, Machine, Tag, Types};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Known(Constant),
    /// `bits` has the type that [`representation`] gives for `types`.
    Unknown {
        types: Types,
        tag: Value,
        bits: Value,
    },
}

impl Operand {
    pub fn types(self) -> Types {
        match self {
            Operand::Known(constant) => constant.tag.into(),
            Operand::Unknown { types, .. } => types,
        }
    }

    /// The constant, if it is one with this tag.
    pub fn known(self, tag: Tag) -> Option<Constant> {
        match self {
            Operand::Known(constant) if constant.tag == tag => Some(constant),
            _ => None,
        }
    }
}

/// How the library returns a value: its bits, and its tag padded to the same width.
pub const BITS: [Type; 2] = [Type::I64; 2];

/// A certain Real or Boolean is unboxed; anything else is 64 bits that only its tag explains.
pub fn representation(types: Types) -> Type {
    match types.only() {
        Some(Tag::REAL) => Type::F64,
        Some(Tag::BOOLEAN) => Type::I1,
        _ => Type::I64,
    }
}

impl Machine<'_> {
    pub fn constant(&mut self, ty: Type, bits: u64) -> Value {
        self.builder.function.constant(ty, bits)
    }

    pub fn real(&mut self, real: f64) -> Value {
        self.constant(Type::F64, real.to_bits())
    }

    /// The operand of one tag whose unboxed value is `bits`.
    pub fn typed(&mut self, tag: Tag, bits: Value) -> Operand {
        Operand::Unknown { types: tag.into(), tag: self.constant(Type::I32, tag.0.into()), bits }
    }

    /// The operand with this tag and these bits, which is known to have one of `types`.
    pub fn with_types(&mut self, types: Types, tag: Value, bits: Value) -> Operand {
        let bits = self.convert(bits, representation(types));
        match types.only() {
            Some(only) => self.typed(only, bits),
            None => Operand::Unknown { types, tag, bits },
        }
    }

    /// The operand for a value that the library has returned as [`BITS`].
    pub fn received(&mut self, types: Types, results: &[Value]) -> Operand {
        let tag = self.builder.emit(Op::Trunc, Type::I32, &[results[1]]);
        self.with_types(types, tag, results[0])
    }

    /// `operand`, now that a test has shown it to have one of `types`.
    pub fn narrowed(&mut self, operand: Operand, types: Types) -> Operand {
        match operand {
            Operand::Unknown { types: all, tag, bits } => self.with_types(all & types, tag, bits),
            known => known,
        }
    }

    pub fn tag_of(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Known(constant) => self.constant(Type::I32, constant.tag.0.into()),
            Operand::Unknown { tag, .. } => tag,
        }
    }

    /// The bits of `operand` as a value of type `ty`.
    pub fn bits_of(&mut self, operand: Operand, ty: Type) -> Value {
        match operand {
            Operand::Unknown { bits, .. } => self.convert(bits, ty),
            Operand::Known(constant) if constant.object().is_none() => {
                self.constant(ty, constant.bits)
            }
            Operand::Known(constant) => {
                let symbol = self.output.let_escape(constant, &self.constants);
                let address = self.builder.function.symbol_address(symbol);
                let bits = self.builder.emit(Op::PtrToInt, Type::I64, &[address]);
                self.convert(bits, ty)
            }
        }
    }

    /// The tag and the bits, as the library takes them.
    pub fn boxed(&mut self, operand: Operand) -> [Value; 2] {
        [self.bits_of(operand, Type::I64), self.tag_of(operand)]
    }

    fn convert(&mut self, bits: Value, to: Type) -> Value {
        let (op, ty) = match (self.builder.function[bits].ty, to) {
            (from, _) if from == to => return bits,
            (Type::I1, _) => (Op::ZExt, Type::I64),
            (Type::F64, _) => (Op::Bitcast, Type::I64),
            (_, Type::I1) => (Op::Trunc, to),
            _ => (Op::Bitcast, to),
        };
        let step = self.builder.emit(op, ty, &[bits]);
        self.convert(step, to)
    }

    /// Whether `operand` has `tag`; a constant if its types decide that.
    pub fn has_tag(&mut self, operand: Operand, tag: Tag) -> Value {
        match operand {
            Operand::Unknown { types, tag: own, .. }
                if types.has(tag) && types.only().is_none() =>
            {
                let wanted = self.constant(Type::I32, tag.0.into());
                self.builder.binary(Op::Eq, own, wanted)
            }
            _ => self.constant(Type::I1, operand.types().has(tag).into()),
        }
    }

    /// `a and b`, without an instruction if either is a constant.
    pub fn both(&mut self, a: Value, b: Value) -> Value {
        let function = &self.builder.function;
        match (function.as_constant(a), function.as_constant(b)) {
            (Some(0), _) | (_, Some(1)) => a,
            (Some(_), _) | (_, Some(_)) => b,
            _ => self.builder.binary(Op::And, a, b),
        }
    }

    pub fn not(&mut self, condition: Value) -> Value {
        match self.builder.function.as_constant(condition) {
            Some(bits) => self.constant(Type::I1, !bits),
            None => self.builder.emit(Op::Not, Type::I1, &[condition]),
        }
    }

    /// A second reference to `operand`.
    pub fn share(&mut self, operand: Operand) -> Operand {
        self.count_reference("retainBits", operand);
        operand
    }

    pub fn release(&mut self, operand: Operand) {
        self.count_reference("releaseBits", operand);
    }

    fn count_reference(&mut self, word: &str, operand: Operand) {
        if matches!(operand, Operand::Unknown { types, .. } if types & Types::COUNTED != Types::NONE)
        {
            let boxed = self.boxed(operand);
            self.call_library(word, &boxed, &[]);
        }
    }
}
