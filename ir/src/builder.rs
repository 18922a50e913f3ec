//! Appends instructions to a function, one block at a time.
//!
//! The builder emits exactly what it is asked for; folding is the optimizer's job.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{Block, Cursor, Detail, Function, Inst, Op, Pos, Signature, Type, Value};

/// A function under construction, and the point where the next instruction goes.
#[derive(Debug)]
pub struct Builder {
    /// The function so far.
    pub function: Function,
    /// The block that instructions are appended to.
    pub block: Block,
    /// The source position that they get.
    pub pos: Pos,
}

impl Builder {
    /// Starts at the entry block of `function`.
    pub fn new(function: Function) -> Self {
        Self { block: function.entry(), pos: function.pos, function }
    }

    /// Appends an instruction that needs no detail.
    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.cursor().emit(op, ty, args)
    }

    /// Appends a comparison, or an operation whose result has the type of `a`.
    pub fn binary(&mut self, op: Op, a: Value, b: Value) -> Value {
        self.cursor().binary(op, a, b)
    }

    /// The address `offset` bytes after `base`.
    pub fn offset(&mut self, base: Value, offset: u64) -> Value {
        if offset == 0 {
            return base;
        }
        let offset = self.function.constant(Type::I64, offset);
        self.binary(Op::PtrAdd, base, offset)
    }

    /// Appends a store.
    pub fn store(&mut self, address: Value, value: Value) {
        self.cursor().store(address, value);
    }

    /// Appends a call and returns its results.
    pub fn call(
        &mut self,
        callee: Value,
        signature: &Arc<Signature>,
        args: &[Value],
    ) -> SmallVec<[Value; 4]> {
        let mut inst = Inst::new(Op::Call, signature.call_type(), &[callee], self.pos);
        inst.args.extend_from_slice(args);
        let call =
            self.function.append(self.block, inst.with(Detail::Signature(signature.clone())));
        if let [_] = signature.results[..] {
            return SmallVec::from_slice(&[call]);
        }
        let result = |(index, &ty): (usize, &Type)| {
            let inst = Inst::new(Op::Result, ty, &[call], self.pos).with(Detail::Index(index));
            self.function.append(self.block, inst)
        };
        signature.results.iter().enumerate().map(result).collect()
    }

    /// Appends a phi. The block must hold only phis so far.
    pub fn phi(&mut self, ty: Type, incoming: &[(Block, Value)]) -> Value {
        self.function.append(self.block, Inst::phi(ty, incoming.iter().copied(), self.pos))
    }

    /// Ends the block with a jump.
    pub fn jump(&mut self, target: Block) {
        self.cursor().jump(target);
    }

    /// Ends the block with a two-way branch.
    pub fn branch(&mut self, condition: Value, if_true: Block, if_false: Block) {
        self.cursor().branch(condition, if_true, if_false);
    }

    /// Ends the block by returning `results`.
    pub fn ret(&mut self, results: &[Value]) {
        self.cursor().ret(results);
    }

    /// Ends the block with a trap.
    pub fn trap(&mut self) {
        self.function.append(self.block, Inst::terminator(Op::Trap, &[], &[], self.pos));
    }

    fn cursor(&mut self) -> Cursor<'_> {
        Cursor::new(&mut self.function, self.block, self.pos)
    }
}
