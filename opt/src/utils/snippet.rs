//! Takes values apart by their bytes and puts them together again, as memory would.
//!
//! A pass that replaces a load by a value that was stored needs this whenever the two differ in
//! type or in size. Bytes are in little-endian order, and constants are folded at once.
//!
//! ```text
//! store i64 p, x;  y = load f32 p+4    =>    y = bitcast (trunc (lshr x, 32))
//! ```

use mplc_ir::{Function, Inst, Op, Pos, Type, Value, arithmetic};
use smallvec::SmallVec;

/// The integer type of that many bytes, rounded down to a power of two and at most eight.
pub fn integer_of(bytes: u64) -> Type {
    [Type::I8, Type::I16, Type::I32, Type::I64][bytes.ilog2().min(3) as usize]
}

/// New instructions, which the caller puts in a block.
pub struct Snippet<'a> {
    pub function: &'a mut Function,
    pub insts: Vec<Value>,
    pos: Pos,
}

impl<'a> Snippet<'a> {
    pub fn new(function: &'a mut Function, pos: Pos) -> Self {
        Self { function, insts: Vec::new(), pos }
    }

    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let constant = |&arg: &Value| self.function.as_constant(arg);
        let constants: Option<SmallVec<[u64; 2]>> = args.iter().map(constant).collect();
        if let Some(constants) = constants.filter(|_| op.effect() == mplc_ir::Effect::Pure)
            && let Some(bits) = arithmetic::evaluate(op, self.function[args[0]].ty, ty, &constants)
        {
            return self.function.constant(ty, bits);
        }
        let value = self.function.add(Inst::new(op, ty, args, self.pos));
        self.insts.push(value);
        value
    }

    /// `op` on a value and a constant, where 0 leaves the value as it is.
    pub fn offset_by(&mut self, op: Op, value: Value, amount: u64) -> Value {
        if amount == 0 {
            return value;
        }
        let ty = self.function[value].ty;
        let amount = self.function.constant(if op == Op::PtrAdd { Type::I64 } else { ty }, amount);
        self.emit(op, ty, &[value, amount])
    }

    /// A scalar's low bytes as the type `to`. If that is wider, the other bytes are zero.
    pub fn reinterpret(&mut self, mut value: Value, to: Type) -> Value {
        while self.function[value].ty != to {
            let from = self.function[value].ty;
            let (op, ty) = match () {
                () if from == Type::Ptr => (Op::PtrToInt, Type::I64),
                () if from.is_float() => (Op::Bitcast, integer_of(from.bytes())),
                () if from.bytes() > to.bytes() => (Op::Trunc, integer_of(to.bytes())),
                () if from.bytes() < to.bytes() => (Op::ZExt, integer_of(to.bytes())),
                () if to == Type::Ptr => (Op::IntToPtr, to),
                () => (Op::Bitcast, to),
            };
            value = self.emit(op, ty, &[value]);
        }
        value
    }

    /// The bytes of a scalar that would be read as the type `to` at `offset` from its start. Bytes
    /// outside the scalar are zero.
    pub fn bytes_at(&mut self, value: Value, offset: i64, to: Type) -> Value {
        if offset == 0 {
            return self.reinterpret(value, to);
        }
        let (op, shifted) =
            if offset > 0 { (Op::LShr, self.function[value].ty) } else { (Op::Shl, to) };
        let integer = self.reinterpret(value, integer_of(shifted.bytes()));
        let moved = self.offset_by(op, integer, 8 * offset.unsigned_abs());
        self.reinterpret(moved, to)
    }

    /// The scalar `old`, with `part` written at `offset` from its start. What sticks out is lost.
    pub fn overwrite(&mut self, old: Value, offset: i64, part: Value) -> Value {
        let ty = self.function[old].ty;
        let (integer, ones) = (integer_of(ty.bytes()), self.function[part].ty.mask());
        let covered = if offset >= 0 { ones << (8 * offset) } else { ones >> (8 * -offset) };
        let kept = [self.reinterpret(old, integer), self.function.constant(integer, !covered)];
        let halves = [self.emit(Op::And, integer, &kept), self.bytes_at(part, -offset, integer)];
        let merged = self.emit(Op::Or, integer, &halves);
        self.reinterpret(merged, ty)
    }
}
