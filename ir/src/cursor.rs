//! Writes new code into a function that is already complete.

use crate::{Block, Function, Inst, Op, Pos, Type, Value};

/// The end of a block that has no terminator yet, where new instructions go.
///
/// ```
/// use mplc_ir::{Cursor, Op};
///
/// let mut sources = mplc_ir::Sources::default();
/// let file = sources.add("f.ssa", "export function @f(i32 x) -> i32 {\nb0:\n return x\n}");
/// let mut module = mplc_ir::parse(&sources, file).unwrap();
/// let function = &mut module.functions[0];
/// let (x, entry) = (function.params()[0], function.entry());
/// let mut cursor = Cursor::reopen(function, entry);
/// let doubled = cursor.with_constant(Op::Shl, x, 1);
/// cursor.ret(&[doubled]);
/// assert!(mplc_ir::print(&module).contains("v1 = shl i32 v0, 1"));
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Cursor<'a> {
    /// The function that is being changed.
    pub function: &'a mut Function,
    /// The block that instructions are appended to.
    pub block: Block,
    /// The source position that they get.
    pub pos: Pos,
}

impl<'a> Cursor<'a> {
    /// Stands at the end of `block`.
    pub fn new(function: &'a mut Function, block: Block, pos: Pos) -> Self {
        Self { function, block, pos }
    }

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

    /// Appends an instruction as it is.
    pub fn append(&mut self, inst: Inst) -> Value {
        self.function.append(self.block, inst)
    }

    /// Appends an instruction that needs no detail.
    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.append(Inst::new(op, ty, args, self.pos))
    }

    /// A comparison, or an operation whose result has the type of `a`.
    pub fn binary(&mut self, op: Op, a: Value, b: Value) -> Value {
        let ty = self.function[a].ty;
        self.emit(op, if op.is_comparison() { ty.comparison_type() } else { ty }, &[a, b])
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

    /// `a` if the condition holds, else `b`.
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

    /// Appends a store.
    pub fn store(&mut self, address: Value, value: Value) {
        self.emit(Op::Store, Type::Void, &[address, value]);
    }

    /// Ends the block with a jump.
    pub fn jump(&mut self, target: Block) {
        self.append(Inst::terminator(Op::Jump, &[], &[target], self.pos));
    }

    /// Ends the block with a two-way branch.
    pub fn branch(&mut self, condition: Value, if_true: Block, if_false: Block) {
        self.append(Inst::terminator(Op::Branch, &[condition], &[if_true, if_false], self.pos));
    }

    /// Ends the block by returning `results`.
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
