//! Induction variable widening: makes a 32-bit induction variable 64 bits wide, so that it need not
//! be extended in every iteration.
//!
//! ```text
//! i: i32 = 0; do { a[sext i] = 0; i += 1 } while i < n
//! w: i64 = 0; do { a[w] = 0; w += 1 } while w < sext n
//! ```
//!
//! The narrow variable must never wrap, by the hints `!nsw` and `!nuw`, by range analysis or by its
//! exit test. It becomes a truncation of the wide one, and its comparisons with values from before
//! the loop are widened too, so that usually no narrow use is left.

use mplc_ir::analysis::Loop;
use mplc_ir::{Block, Function, Hints, Inst, Op, Substitution, Table, Type, Value};

use crate::analysis::{
    Comparison, FlowAnalyses, InductionVariable, KnownBits, Users, def_blocks, loop_predecessor,
    value_ranges,
};
use crate::context::Context;
use crate::utils::insert_before_terminator;

/// How many operations may lie between an induction variable and an extension that it spares.
const LONGEST_INDEX: usize = 3;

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
    let mut plans = Vec::new();
    for (_, found) in flow.loops().iter() {
        let Some(entry) = loop_predecessor(&flow, found) else { continue };
        for &phi in function.phis(found.header).iter().filter(|&&phi| function[phi].ty == Type::I32)
        {
            let induction = InductionVariable::new(function, phi, found.latches[0]);
            let plan = induction.and_then(|induction| pass.plan(function, found, induction));
            plans.extend(plan.map(|plan| (plan, [entry, found.header, found.latches[0]])));
        }
    }
    plans.into_iter().for_each(|(plan, blocks)| pass.widen(function, plan, blocks));
    pass.substitution.apply(function)
}

struct Widener<'a> {
    flow: &'a FlowAnalyses,
    facts: Table<Value, KnownBits>,
    users: Users,
    def_blocks: Table<Value, Option<Block>>,
    substitution: Substitution,
}

/// An induction variable that does not wrap, and the extension for which that holds.
#[derive(Clone, Copy)]
struct Plan {
    induction: InductionVariable,
    extension: Op,
}

impl Widener<'_> {
    /// How to widen the induction variable, if that spares an extension.
    fn plan(
        &self,
        function: &Function,
        found: &Loop,
        induction: InductionVariable,
    ) -> Option<Plan> {
        let pays = |plan: &Plan| {
            let spares = |narrow| self.spares_extension(function, *plan, narrow, LONGEST_INDEX);
            spares(induction.phi) || spares(induction.next)
        };
        let signed = self.stays_signed(induction).then_some(Op::SExt);
        let unsigned = self.stays_unsigned(function, found, induction).then_some(Op::ZExt);
        signed.into_iter().chain(unsigned).map(|extension| Plan { induction, extension }).find(pays)
    }

    /// Whether `narrow` is extended, or is part of an index that `reduce-strength` can then widen.
    fn spares_extension(
        &self,
        function: &Function,
        plan: Plan,
        narrow: Value,
        reach: usize,
    ) -> bool {
        self.users.of(narrow).iter().any(|&user| {
            let is_exact = plan.extension == Op::SExt && function.hints(user).no_signed_wrap;
            self.is_extension(function, plan, user)
                || (is_exact && reach > 0 && self.spares_extension(function, plan, user, reach - 1))
        })
    }

    /// Whether `user` extends its operand to what the plan's extension would give.
    fn is_extension(&self, function: &Function, plan: Plan, user: Value) -> bool {
        let (inst, InductionVariable { init, step, .. }) = (&function[user], plan.induction);
        let is_natural = |narrow: Value| {
            let rises_from_zero =
                plan.extension == Op::SExt && step > 0 && self.facts[init].min >= 0;
            rises_from_zero || self.facts[narrow].min >= 0
        };
        inst.ty == Type::I64
            && matches!(inst.op, Op::SExt | Op::ZExt)
            && (inst.op == plan.extension || is_natural(inst.args[0]))
    }

    fn stays_signed(&self, induction: InductionVariable) -> bool {
        let (InductionVariable { phi, next, step, .. }, any) =
            (induction, KnownBits::any(Type::I32));
        // A sum that may wrap has the whole range of its type, which includes the end it leaves.
        let never_wraps = match step > 0 {
            true => self.facts[next].min > any.min,
            false => self.facts[next].max < any.max,
        };
        let is_bounded =
            self.facts[phi].max + step <= any.max && self.facts[phi].min + step >= any.min;
        induction.no_signed_wrap || (never_wraps && (step.abs() == 1 || is_bounded))
    }

    /// A counter that goes on only while it is below something never holds the greatest number, so
    /// adding 1 to it cannot wrap.
    fn stays_unsigned(
        &self,
        function: &Function,
        found: &Loop,
        induction: InductionVariable,
    ) -> bool {
        let is_below = |test: Comparison| test.op == Op::ULt && test.left == induction.next;
        induction.no_unsigned_wrap
            || (induction.step == 1
                && self.facts[induction.init].unsigned_max() < Type::I32.mask()
                && Comparison::on_edge(function, found.latches[0], found.header)
                    .is_some_and(is_below))
    }

    fn widen(&mut self, function: &mut Function, plan: Plan, [entry, header, latch]: [Block; 3]) {
        let InductionVariable { phi, init, next, step, .. } = plan.induction;
        let (ty, pos) = (function[phi].ty, function[phi].pos);
        let extend = |function: &mut Function, value| {
            insert_before_terminator(
                function,
                entry,
                Inst::new(plan.extension, Type::I64, &[value], pos),
            )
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
        // Scalar evolution must still see that the narrow values keep their sign.
        let mut hints = Hints::default();
        hints.no_signed_wrap = plan.extension == Op::SExt;
        [narrow, next, wide_next].into_iter().for_each(|value| function.set_hints(value, hints));
        for (old, new) in [(phi, wide), (next, wide_next)] {
            for &user in self.users.of(old) {
                // Sign extension keeps the unsigned order as well as the signed one.
                let keeps_order = match function[user].op {
                    Op::SLt | Op::SLe => plan.extension == Op::SExt,
                    op => matches!(op, Op::Eq | Op::Ne | Op::ULt | Op::ULe),
                };
                if self.is_extension(function, plan, user) {
                    self.substitution.replace(user, new);
                } else if keeps_order
                    && let Some(side) = function[user].args.iter().position(|&arg| arg == old)
                    && self.is_available(function[user].args[1 - side], entry)
                {
                    function[user].args[1 - side] = extend(function, function[user].args[1 - side]);
                    function[user].args[side] = new;
                }
            }
        }
    }

    /// Whether the value is defined by the end of `block`.
    fn is_available(&self, value: Value, block: Block) -> bool {
        let dominates = |def_block: Block| self.flow.dominators().dominates(def_block, block);
        self.def_blocks.get(value).is_some_and(|def_block| def_block.is_none_or(dominates))
    }
}
