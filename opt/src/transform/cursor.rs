//! Writes new code into a function that is already complete.

use mplc_ir::{Block, Function, Inst, Op, Pos, Type, Value};

/// The end of a block that has no terminator yet.
pub struct Cursor<'a> {
    pub function: &'a mut Function,
    pub block: Block,
    pub pos: Pos,
}

impl<'a> Cursor<'a> {
    /// Starts a block that nothing goes to yet.
    pub fn in_new_block(function: &'a mut Function, pos: Pos) -> Self {
        Self { block: function.add_block(), function, pos }
    }

    /// Takes the terminator off `block`. The phis of its targets are left as they are.
    pub fn reopen(function: &'a mut Function, block: Block) -> Self {
        let last = function.blocks[block].pop().expect("a complete block ends in a terminator");
        Self { pos: function[last].pos, function, block }
    }

    /// Moves the instructions of `block` from `index` on to a new block, which is also returned.
    pub fn cut(function: &'a mut Function, block: Block, index: usize) -> (Self, Block) {
        let mut rest = function.blocks[block].split_off(index);
        let pos = function[rest[0]].pos;
        // A `result` stays in the block of its call.
        let results: Vec<Value> =
            rest.iter().copied().filter(|&value| function[value].op == Op::Result).collect();
        for result in results {
            if !rest.contains(&function[result].args[0]) {
                rest.retain(|&value| value != result);
                function.blocks[block].push(result);
            }
        }
        let after = function.blocks.push(rest);
        for target in function.distinct_successors(after) {
            function.rename_predecessor(target, block, after);
        }
        (Self { function, block, pos }, after)
    }

    pub fn append(&mut self, inst: Inst) -> Value {
        self.function.append(self.block, inst)
    }

    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.append(Inst::new(op, ty, args, self.pos))
    }

    /// A comparison, or an operation whose result has the type of `a`.
    pub fn binary(&mut self, op: Op, a: Value, b: Value) -> Value {
        let ty = if op.is_comparison() { Type::I1 } else { self.function[a].ty };
        self.emit(op, ty, &[a, b])
    }

    /// The same, with a constant as the second operand.
    pub fn with_constant(&mut self, op: Op, a: Value, bits: u64) -> Value {
        let b = self.constant_like(a, bits);
        self.binary(op, a, b)
    }

    /// A constant of the type of `model`.
    pub fn constant_like(&mut self, model: Value, bits: u64) -> Value {
        self.function.constant(self.function[model].ty, bits)
    }

    pub fn select(&mut self, condition: Value, a: Value, b: Value) -> Value {
        self.emit(Op::Select, self.function[a].ty, &[condition, a, b])
    }

    /// An integer cut down to `ty`, or widened to it by `extension`.
    pub fn resize(&mut self, extension: Op, value: Value, ty: Type) -> Value {
        match self.function[value].ty {
            from if from == ty => value,
            from if from.bits() > ty.bits() => self.emit(Op::Trunc, ty, &[value]),
            _ => self.emit(extension, ty, &[value]),
        }
    }

    pub fn store(&mut self, address: Value, value: Value) {
        self.emit(Op::Store, Type::Void, &[address, value]);
    }

    pub fn jump(&mut self, target: Block) {
        self.append(Inst::terminator(Op::Jump, &[], &[target], self.pos));
    }

    pub fn branch(&mut self, condition: Value, if_true: Block, if_false: Block) {
        self.append(Inst::terminator(Op::Branch, &[condition], &[if_true, if_false], self.pos));
    }

    pub fn ret(&mut self, results: &[Value]) {
        self.append(Inst::terminator(Op::Return, results, &[], self.pos));
    }

    /// Goes to `otherwise` unless the condition holds, and carries on in a new block.
    pub fn require(&mut self, condition: Value, otherwise: Block) {
        let next = self.function.add_block();
        self.branch(condition, next, otherwise);
        self.block = next;
    }
}
