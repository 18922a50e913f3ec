//! Rewrites a module so that it means the same when each operation is read by LLVM's rules.
//!
//! ```text
//! q = sdiv i32 a, b    becomes    call @guard(b == 0 or (a == MIN and b == -1))
//!                                 q = sdiv i32 a, b
//! ```
//!
//! Nothing is added where a constant operand shows that it is not needed. The result has no
//! unreachable block, `neg`, `not`, `splat` or `blend`.

use std::sync::Arc;

use mplc_ir::arithmetic::from_real;
use mplc_ir::{
    Block, Detail, Function, Inst, Linkage, Module, Op, Pos, Signature, Symbol, SymbolKind, Type,
    Value,
};

/// LLVM returns further floats in x87 registers, which change the bits of some NaNs.
const FLOAT_RESULTS: usize = 2;

pub struct Explicit {
    pub module: Module,
    /// A local function without a body, for the printer to define: it raises SIGFPE if its `i1`
    /// is true. There is none unless a division needs it.
    pub guard: Option<Symbol>,
}

pub fn make_explicit(module: &Module) -> Explicit {
    let mut explicit = Explicit { module: module.clone(), guard: None };
    for declaration in explicit.module.symbols.entries_mut() {
        if let SymbolKind::Function(signature) = &mut declaration.kind {
            carry_floats_as_bits(signature);
        }
    }
    let mut functions = std::mem::take(&mut explicit.module.functions);
    for function in &mut functions {
        function.remove_unreachable_blocks();
        carry_floats_as_bits(&mut function.signature);
        for block in function.blocks.handles() {
            let mut rewriter = Rewriter { explicit: &mut explicit, function, block };
            for value in std::mem::take(&mut rewriter.function.blocks[block]) {
                rewriter.rewrite(value);
                rewriter.function.blocks[block].push(value);
            }
        }
    }
    explicit.module.functions = functions;
    explicit
}

fn carry_floats_as_bits(signature: &mut Arc<Signature>) {
    if signature.results.len() > FLOAT_RESULTS {
        let floats = Arc::make_mut(signature).results.iter_mut().filter(|ty| ty.is_float());
        for ty in floats.skip(FLOAT_RESULTS) {
            *ty = if *ty == Type::F32 { Type::I32 } else { Type::I64 };
        }
    }
}

/// Appends to a block what must come before an instruction, and changes the instruction to suit.
struct Rewriter<'a> {
    explicit: &'a mut Explicit,
    function: &'a mut Function,
    block: Block,
}

impl Rewriter<'_> {
    fn rewrite(&mut self, value: Value) {
        let mut inst = self.function[value].clone();
        let ty = inst.ty;
        match inst.op {
            Op::Neg => {
                inst.op = Op::Sub;
                inst.args.insert(0, self.function.constant(ty, 0));
            }
            Op::Not => {
                inst.op = Op::Xor;
                inst.args.push(self.function.constant(ty, u64::MAX));
            }
            Op::Shl | Op::LShr | Op::AShr => inst.args[1] = self.count(ty, inst.args[1]),
            Op::SDiv | Op::SRem | Op::UDiv | Op::URem => self.guard_division(&inst),
            Op::Splat => {
                inst.op = Op::Pack;
                inst.args.resize(ty.lanes() as usize, inst.args[0]);
            }
            Op::Blend => inst = self.blend(ty, inst.args[0], [inst.args[1], inst.args[2]]),
            Op::FloatToInt => inst = self.float_to_int(inst),
            Op::Call => {
                if let Detail::Signature(signature) = &mut inst.detail {
                    carry_floats_as_bits(signature);
                }
            }
            Op::Result => inst = self.result(inst),
            Op::Return => {
                for (index, arg) in inst.args.iter_mut().enumerate() {
                    let carrier = self.function.signature.results[index];
                    if carrier != self.function[*arg].ty {
                        *arg = self.add(Op::Bitcast, carrier, &[*arg]);
                    }
                }
            }
            _ => {}
        }
        self.function[value] = inst;
    }

    fn add(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.function.append(self.block, Inst::new(op, ty, args, Pos::NONE))
    }

    fn equals(&mut self, value: Value, bits: u64) -> Value {
        let constant = self.function.constant(self.function[value].ty, bits);
        self.add(Op::Eq, Type::I1, &[value, constant])
    }

    /// A shift count modulo the width.
    fn count(&mut self, ty: Type, count: Value) -> Value {
        let mask = u64::from(ty.bits() - 1);
        if let Some(bits) = self.function.as_constant(count) {
            return self.function.constant(ty, bits & mask);
        }
        let mask = self.function.constant(ty, mask);
        self.add(Op::And, ty, &[count, mask])
    }

    fn guard_division(&mut self, division: &Inst) {
        let (ty, dividend, divisor) = (division.ty, division.args[0], division.args[1]);
        let signed = matches!(division.op, Op::SDiv | Op::SRem);
        let is_safe = |bits| bits != 0 && !(signed && bits == ty.mask());
        if self.function.as_constant(divisor).is_some_and(is_safe) {
            return;
        }
        let mut traps = self.equals(divisor, 0);
        if signed {
            let halves = [self.equals(dividend, ty.sign_bit()), self.equals(divisor, ty.mask())];
            let overflows = self.add(Op::And, Type::I1, &halves);
            traps = self.add(Op::Or, Type::I1, &[traps, overflows]);
        }
        let signature = Arc::new(Signature::new([Type::I1], []));
        let Explicit { module, guard } = self.explicit;
        let guard = *guard.get_or_insert_with(|| {
            module.declare_function("guard_division", Linkage::Local, signature.clone())
        });
        let args = [self.function.symbol_address(guard), traps];
        let call = self.add(Op::Call, Type::Void, &args);
        self.function[call].detail = Detail::Signature(signature);
    }

    /// `b ^ ((a ^ b) & mask)`, on integers.
    fn blend(&mut self, ty: Type, mask: Value, arms: [Value; 2]) -> Inst {
        let bits = ty.lane_mask_type();
        let [a, b] =
            arms.map(|arm| if ty == bits { arm } else { self.add(Op::Bitcast, bits, &[arm]) });
        let differing = self.add(Op::Xor, bits, &[a, b]);
        let chosen = self.add(Op::And, bits, &[differing, mask]);
        let blended = Inst::new(Op::Xor, bits, &[b, chosen], Pos::NONE);
        if ty == bits {
            return blended;
        }
        Inst::new(Op::Bitcast, ty, &[self.function.append(self.block, blended)], Pos::NONE)
    }

    /// Out of range LLVM's conversion gives poison, which a select that passes it over ignores. A
    /// blend would not, so such lanes become the least integer before they are converted.
    fn float_to_int(&mut self, conversion: Inst) -> Inst {
        let (ty, float) = (conversion.ty, conversion.args[0]);
        let (from, limit) = (self.function[float].ty, ty.sign_bit() as f64);
        let [above, lowest] =
            [limit, -limit].map(|it| self.function.constant(from, from_real(from, it)));
        let magnitude = self.add(Op::FAbs, from, &[float]);
        let fits = self.add(Op::FLt, from.comparison_type(), &[magnitude, above]);
        if ty.is_vector() {
            let in_range = self.blend(from, fits, [float, lowest]);
            let in_range = self.function.append(self.block, in_range);
            return Inst::new(Op::FloatToInt, ty, &[in_range], Pos::NONE);
        }
        let converted = self.function.append(self.block, conversion);
        let least = self.function.constant(ty, ty.sign_bit());
        Inst::new(Op::Select, ty, &[fits, converted, least], Pos::NONE)
    }

    /// Its call comes earlier in the block, and so already has the new signature.
    fn result(&mut self, result: Inst) -> Inst {
        let signature = self.function[result.args[0]].signature();
        let (Some(signature), &Detail::Index(index)) = (signature, &result.detail) else {
            unreachable!("a result has a call and an index")
        };
        let (carrier, ty) = (signature.results[index], result.ty);
        if carrier == ty {
            return result;
        }
        let bits = self.function.append(self.block, Inst { ty: carrier, ..result });
        Inst::new(Op::Bitcast, ty, &[bits], Pos::NONE)
    }
}
