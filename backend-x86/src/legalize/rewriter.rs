//! The walk that both vector legalizations share: it rebuilds each block, and lets the caller
//! replace each vector instruction by a sequence of others.

use mplc_ir::{Detail, Function, Inst, Op, Pos, Type, Value};

/// The block being rebuilt.
pub struct Rewriter<'a> {
    pub function: &'a mut Function,
    pub placed: Vec<Value>,
    pos: Pos,
}

/// Rebuilds each block. `rewrite` is called for each instruction that reads or makes a vector, with
/// the widest such type. It must place the instruction or its replacement.
pub fn rewrite_vectors(
    function: &mut Function,
    mut rewrite: impl FnMut(&mut Rewriter, Value, Type),
) {
    let mut rewriter = Rewriter { function, placed: Vec::new(), pos: Pos::NONE };
    for block in rewriter.function.blocks.handles() {
        for value in std::mem::take(&mut rewriter.function.blocks[block]) {
            rewriter.pos = rewriter.function[value].pos;
            match rewriter.function.vector_type(value) {
                Some(ty) => rewrite(&mut rewriter, value, ty),
                None => rewriter.placed.push(value),
            }
        }
        rewriter.function.blocks[block] = std::mem::take(&mut rewriter.placed);
    }
}

impl Rewriter<'_> {
    pub fn inst(&self, op: Op, ty: Type, args: &[Value]) -> Inst {
        Inst::new(op, ty, args, self.pos)
    }

    pub fn place(&mut self, inst: Inst) -> Value {
        let value = self.function.add(inst);
        self.placed.push(value);
        value
    }

    /// Places `inst` as the new definition of `value`, so that the users of `value` need no change.
    pub fn define(&mut self, value: Value, inst: Inst) {
        self.function[value] = inst;
        self.placed.push(value);
    }

    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.place(self.inst(op, ty, args))
    }

    /// Emits `a <op> bits`, with the constant in every lane.
    pub fn with_constant(&mut self, op: Op, a: Value, bits: u64) -> Value {
        let ty = self.function[a].ty;
        let constant = self.function.constant(ty, bits);
        self.emit(op, ty, &[a, constant])
    }

    /// One lane of `vector`. A constant, a `splat` or a `pack` gives it directly, and anything else
    /// needs an `extract`.
    pub fn lane(&mut self, vector: Value, index: u32) -> Value {
        let inst = &self.function[vector];
        let (ty, index) = (inst.ty.lane(), index as usize);
        match (inst.op, &inst.detail) {
            (_, &Detail::Bits(bits)) => self.function.constant(ty, bits),
            (Op::Splat, _) => inst.args[0],
            (Op::Pack, _) => inst.args[index],
            _ => self.place(self.inst(Op::Extract, ty, &[vector]).with(Detail::Index(index))),
        }
    }
}
