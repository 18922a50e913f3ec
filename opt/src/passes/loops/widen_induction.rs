//! Induction variable widening: makes a 32-bit induction variable 64 bits wide, so that it need not
//! be extended in every iteration.
//!
//! ```text
//! i: i32 = 0; do { a[sext i] = 0; i += 1 } while i < n
//! w: i64 = 0; do { a[w] = 0; w += 1 } while w < sext n
//! ```
//!
//! Range analysis must show that the narrow variable never wraps. It becomes a truncation of the
//! wide one, and its comparisons with values from before the loop are widened too, so that usually
//! no narrow use is left.

use mplc_ir::{Block, Function, Inst, Op, Substitution, Table, Type, Value};

use crate::analysis::{
    FlowAnalyses, InductionVariable, KnownBits, Users, def_blocks, loop_predecessor, value_ranges,
};
use crate::context::Context;
use crate::utils::insert_before_terminator;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    let extends = |value: Value| matches!(function[value].op, Op::SExt | Op::ZExt);
    if !flow.has_cycle() || !function.placed().any(extends) {
        return false;
    }
    let mut pass = Widener {
        facts: value_ranges(function, &flow).facts,
        users: Users::new(function),
        def_blocks: def_blocks(function),
        substitution: Substitution::default(),
        flow: &flow,
    };
    for (_, found) in flow.loops().iter() {
        let Some(entry) = loop_predecessor(&flow, found) else { continue };
        for phi in function.phis(found.header).to_vec() {
            if let Some(induction) = InductionVariable::new(function, phi, found.latches[0])
                && pass.pays(function, induction)
            {
                pass.widen(function, induction, [entry, found.header, found.latches[0]]);
            }
        }
    }
    pass.substitution.apply(function)
}

struct Widener<'a> {
    flow: &'a FlowAnalyses,
    facts: Table<Value, KnownBits>,
    users: Users,
    def_blocks: Table<Value, Option<Block>>,
    substitution: Substitution,
}

impl Widener<'_> {
    /// Whether `user` is the 64-bit signed value of its operand `narrow`.
    fn is_extension(&self, function: &Function, user: Value, narrow: Value) -> bool {
        let inst = &function[user];
        inst.ty == Type::I64
            && (inst.op == Op::SExt || (inst.op == Op::ZExt && self.facts[narrow].min >= 0))
    }

    /// Whether the induction variable is extended somewhere, and is known not to wrap.
    fn pays(
        &self,
        function: &Function,
        InductionVariable { phi, next, step, .. }: InductionVariable,
    ) -> bool {
        let ty = function[phi].ty;
        let is_extended = |narrow| {
            self.users.of(narrow).iter().any(|&user| self.is_extension(function, user, narrow))
        };
        // A sum that may wrap has the whole range of its type, which includes the end it leaves.
        let never_wraps = || match step > 0 {
            true => self.facts[next].min > KnownBits::any(ty).min,
            false => self.facts[next].max < KnownBits::any(ty).max,
        };
        let is_bounded = || {
            let (phi, any) = (self.facts[phi], KnownBits::any(ty));
            step.abs() == 1
                || (phi.max.saturating_add(step) <= any.max
                    && phi.min.saturating_add(step) >= any.min)
        };
        ty == Type::I32 && (is_extended(phi) || is_extended(next)) && never_wraps() && is_bounded()
    }

    fn widen(
        &mut self,
        function: &mut Function,
        induction: InductionVariable,
        [entry, header, latch]: [Block; 3],
    ) {
        let InductionVariable { phi, init, next, step } = induction;
        let (ty, pos) = (function[phi].ty, function[phi].pos);
        let extend = |function: &mut Function, value| {
            insert_before_terminator(function, entry, Inst::new(Op::SExt, Type::I64, &[value], pos))
        };
        let first = extend(function, init);
        let wide = function.add(Inst::phi(Type::I64, [(entry, first)], pos));
        let step = function.constant(Type::I64, step as u64);
        let wide_next =
            function.add(Inst::new(Op::Add, Type::I64, &[wide, step], function[next].pos));
        function[wide].add_incoming(latch, wide_next);
        let narrow = function.add(Inst::new(Op::Trunc, ty, &[wide], pos));
        let phi_count = function.phis(header).len();
        function.blocks[header].insert(phi_count, narrow);
        function.blocks[header].insert(0, wide);
        self.substitution.replace(phi, narrow);
        let def_block =
            &mut function.blocks[self.def_blocks[next].expect("the increment is placed")];
        def_block.insert(def_block.iter().take_while(|&&value| value != next).count(), wide_next);
        function[next] = Inst::new(Op::Trunc, ty, &[wide_next], function[next].pos);
        for (old, new) in [(phi, wide), (next, wide_next)] {
            for &user in self.users.of(old) {
                let is_early = |value: Value| {
                    let def_block = self.def_blocks.get(value);
                    def_block.is_some_and(|def_block| {
                        def_block.is_none_or(|def_block| {
                            self.flow.dominators().dominates(def_block, entry)
                        })
                    })
                };
                let is_comparison = matches!(
                    function[user].op,
                    Op::Eq | Op::Ne | Op::SLt | Op::SLe | Op::ULt | Op::ULe
                );
                if self.is_extension(function, user, old) {
                    self.substitution.replace(user, new);
                } else if is_comparison
                    && let Some(side) = function[user].args.iter().position(|&arg| arg == old)
                    && is_early(function[user].args[1 - side])
                {
                    // Sign extension keeps the unsigned order as well as the signed one.
                    function[user].args[1 - side] = extend(function, function[user].args[1 - side]);
                    function[user].args[side] = new;
                }
            }
        }
    }
}
