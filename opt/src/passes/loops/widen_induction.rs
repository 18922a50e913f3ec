//! Induction variable widening: makes a 32-bit variable of a loop 64 bits wide, so that it need not
//! be extended in every iteration.
//!
//! ```text
//! i: i32 = 0; do { a[sext i] = 0; i += 1 } while i < n
//! w: i64 = 0; do { a[w] = 0; w += 1 } while w < sext n
//! ```
//!
//! The variable is a *web*: a header phi, with the phis and the additions of constants that flow
//! into it. So it may advance on some paths only. The additions must not wrap, by the hints `!nsw`
//! and `!nuw`, or for a basic induction variable by range analysis or its exit test. Any other value
//! is extended where it enters the web, provided that this happens less often than the extensions
//! that go. Each narrow value becomes a truncation of its wide one.

use mplc_ir::analysis::Loop;
use mplc_ir::{Block, Function, Hints, Inst, Op, Substitution, Table, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{
    Comparison, FlowAnalyses, InductionVariable, KnownBits, Users, block_frequencies, def_blocks,
    loop_predecessor, value_ranges,
};
use crate::context::Context;
use crate::utils::insert_before_terminator;

/// How many operations may lie between a variable and an extension that it spares.
const LONGEST_INDEX: usize = 3;
/// Bounds on the values of a web, and on the operands of each of its phis.
const LARGEST_WEB: usize = 32;
const WIDEST_PHI: usize = 16;
/// The assumed trip count of a loop.
const LOOP_WEIGHT: f64 = 8.0;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() || !flow.loops().iter().any(|(_, found)| may_gain(function, found)) {
        return false;
    }
    let mut pass = Widener {
        facts: value_ranges(function, &flow).facts,
        users: Users::new(function),
        def_blocks: def_blocks(function),
        frequencies: block_frequencies(function, &flow, LOOP_WEIGHT),
        flow: &flow,
        safe_steps: FxHashSet::default(),
        naturals: FxHashSet::default(),
        taken: FxHashSet::default(),
    };
    flow.loops().iter().for_each(|(_, found)| pass.study_counters(function, found));
    let mut webs = Vec::new();
    for (_, found) in flow.loops().iter() {
        for &phi in function.phis(found.header).iter().filter(|&&phi| function[phi].ty == Type::I32)
        {
            let choices = [Op::SExt, Op::ZExt].into_iter().filter(|_| !pass.taken.contains(&phi));
            let mut choices = choices.map(|extension| pass.web_of(function, phi, extension));
            if let Some(web) = choices.find(|web| pass.pays(function, web)) {
                pass.taken.extend(&web.members);
                webs.push(web);
            }
        }
    }
    let mut substitution = Substitution::default();
    webs.iter().for_each(|web| pass.widen(function, web, &mut substitution));
    substitution.apply(function)
}

/// A quick test: whether the loop has a 32-bit variable, and extends a phi or a result of arithmetic.
fn may_gain(function: &Function, found: &Loop) -> bool {
    let extends = |&value: &Value| {
        let inst = &function[value];
        matches!(inst.op, Op::SExt | Op::ZExt)
            && function[inst.args[0]].ty == Type::I32
            && matches!(function[inst.args[0]].op, Op::Phi | Op::Add | Op::Sub | Op::Mul | Op::Shl)
    };
    function.phis(found.header).iter().any(|&phi| function[phi].ty == Type::I32)
        && found.blocks.iter().flat_map(|&block| &function.blocks[block]).any(extends)
}

struct Widener<'a> {
    flow: &'a FlowAnalyses,
    facts: Table<Value, KnownBits>,
    users: Users,
    def_blocks: Table<Value, Option<Block>>,
    frequencies: Table<Block, f64>,
    /// The additions that are proved not to wrap, each with the extension for which that holds.
    safe_steps: FxHashSet<(Value, Op)>,
    /// The induction variables that rise from a number that is not negative.
    naturals: FxHashSet<Value>,
    /// The members of the webs that have been chosen.
    taken: FxHashSet<Value>,
}

/// The values of one variable, and the extension that they are to get.
struct Web {
    members: Vec<Value>,
    extension: Op,
}

impl Widener<'_> {
    /// Finds what holds of the basic induction variables of a loop, with or without hints.
    fn study_counters(&mut self, function: &Function, found: &Loop) {
        let (&[latch], any) = (&found.latches[..], KnownBits::any(Type::I32)) else { return };
        let phis = function.phis(found.header).iter().filter(|&&phi| function[phi].ty == Type::I32);
        let counters = phis.filter_map(|&phi| InductionVariable::new(function, phi, latch));
        for InductionVariable { phi, init, next, step, no_signed_wrap, .. } in counters {
            if !function[next].args.contains(&phi) {
                continue;
            }
            let (before, after) = (self.facts[phi], self.facts[next]);
            // A sum that may wrap has the whole range of its type, which includes the end it leaves.
            let avoids_end = if step > 0 { after.min > any.min } else { after.max < any.max };
            let is_bounded = before.max + step <= any.max && before.min + step >= any.min;
            if no_signed_wrap || is_bounded || (avoids_end && step.abs() == 1) {
                self.safe_steps.insert((next, Op::SExt));
                self.naturals
                    .extend([phi, next].iter().filter(|_| step > 0 && self.facts[init].min >= 0));
            }
            // A counter that goes on only while it is below something is never the greatest number.
            let test = Comparison::on_edge(function, latch, found.header);
            let is_below = test.is_some_and(|test| test.op == Op::ULt && test.left == next);
            if step == 1 && is_below && self.facts[init].unsigned_max() < Type::I32.mask() {
                self.safe_steps.insert((next, Op::ZExt));
            }
        }
    }

    /// `value` as another plus a constant, if that sum commutes with the extension.
    fn as_step(&self, function: &Function, value: Value, extension: Op) -> Option<(Value, i64)> {
        let (inst, hints) = (&function[value], function.hints(value));
        let constant = |operand| function.as_constant(operand).map(|bits| inst.ty.signed(bits));
        let (operand, constant, sign) = match (inst.op, &inst.args[..]) {
            (Op::Add, &[a, b]) if constant(a).is_some() => (b, constant(a)?, 1),
            (Op::Add, &[a, b]) => (a, constant(b)?, 1),
            (Op::Sub, &[a, b]) => (a, constant(b)?, -1),
            _ => return None,
        };
        let is_promised = match extension {
            Op::SExt => hints.no_signed_wrap,
            _ => hints.no_unsigned_wrap && constant >= 0,
        };
        (is_promised || self.safe_steps.contains(&(value, extension)))
            .then_some((operand, sign * constant))
    }

    /// The phi and what flows into it. The operand of each addition is a member too.
    fn web_of(&self, function: &Function, phi: Value, extension: Op) -> Web {
        let (mut members, mut next) = (vec![phi], 0);
        while let Some(&member) = members.get(next) {
            next += 1;
            for &arg in function[member]
                .args
                .iter()
                .filter(|_| function[member].op == Op::Phi)
                .take(WIDEST_PHI)
            {
                let operand = |&sum: &Value| Some(self.as_step(function, sum, extension)?.0);
                let chain: Vec<Value> =
                    std::iter::successors(Some(arg), operand).take(LARGEST_WEB).collect();
                let source = &function[chain[chain.len() - 1]];
                if source.op == Op::Phi
                    && source.args.len() <= WIDEST_PHI
                    && members.len() + chain.len() <= LARGEST_WEB
                    && !chain.iter().any(|link| self.taken.contains(link))
                {
                    let new: Vec<Value> =
                        chain.into_iter().filter(|it| !members.contains(it)).collect();
                    members.extend(new);
                }
            }
        }
        Web { members, extension }
    }

    fn frequency(&self, value: Value) -> f64 {
        self.def_blocks[value].map_or(0.0, |block| self.frequencies[block])
    }

    /// Whether the extensions that go run more often than those that come.
    fn pays(&self, function: &Function, web: &Web) -> bool {
        let spared: f64 =
            web.members.iter().map(|&it| self.spared(function, web, it, LONGEST_INDEX)).sum();
        let entering = web.members.iter().flat_map(|&member| function[member].incoming());
        let is_extended = |&(_, arg): &(Block, Value)| {
            function[arg].op != Op::Const && !web.members.contains(&arg)
        };
        spared > entering.filter(is_extended).map(|(from, _)| self.frequencies[from]).sum()
    }

    /// How often `narrow` is extended, alone or in an index that `reduce-strength` can then widen.
    fn spared(&self, function: &Function, web: &Web, narrow: Value, reach: usize) -> f64 {
        let by_user = |&user: &Value| {
            let is_exact = web.extension == Op::SExt && function.hints(user).no_signed_wrap;
            match self.is_extension(function, web, user) {
                true => self.frequency(user),
                false
                    if is_exact
                        && reach > 0
                        && self.is_counter(web)
                        && !web.members.contains(&user) =>
                {
                    self.spared(function, web, user, reach - 1)
                }
                false => 0.0,
            }
        };
        self.users.of(narrow).iter().take(LARGEST_WEB).map(by_user).sum()
    }

    /// Whether the web's first phi is a basic induction variable.
    fn is_counter(&self, web: &Web) -> bool {
        let mut users = self.users.of(web.members[0]).iter();
        users.any(|&user| self.safe_steps.contains(&(user, web.extension)))
    }

    /// Whether `user` extends its operand to what the web's extension would give.
    fn is_extension(&self, function: &Function, web: &Web, user: Value) -> bool {
        let is_natural = |narrow: Value| {
            self.naturals.contains(&narrow) || self.facts.get(narrow).is_some_and(|it| it.min >= 0)
        };
        let inst = &function[user];
        inst.ty == Type::I64
            && matches!(inst.op, Op::SExt | Op::ZExt)
            && (inst.op == web.extension || is_natural(inst.args[0]))
    }

    fn widen(&self, function: &mut Function, web: &Web, substitution: &mut Substitution) {
        let add_twin = |&member: &Value| (member, function.add(function[member].clone()));
        let twins: FxHashMap<Value, Value> = web.members.iter().map(add_twin).collect();
        // Scalar evolution must still see that the narrow values keep their sign.
        let mut hints = Hints::default();
        hints.no_signed_wrap = web.extension == Op::SExt;
        for &member in &web.members {
            let (wide, Inst { ty, pos, .. }) = (twins[&member], function[member].clone());
            let block = self.def_blocks[member].expect("a member is placed");
            let index = function.blocks[block].iter().take_while(|&&it| it != member).count();
            let truncation = Inst::new(Op::Trunc, ty, &[wide], pos);
            let narrow = if let Some((operand, step)) =
                self.as_step(function, member, web.extension)
            {
                let step = function.constant(Type::I64, step as u64);
                function[wide] = Inst::new(Op::Add, Type::I64, &[twins[&operand], step], pos);
                function.set_hints(wide, hints);
                function[member] = truncation;
                member
            } else {
                let mut phi = function[member].clone();
                for (arg, &from) in phi.args.iter_mut().zip(&function[member].blocks().to_vec()) {
                    *arg = twins
                        .get(arg)
                        .copied()
                        .unwrap_or_else(|| extend(function, web, *arg, from));
                }
                function[wide] = Inst { ty: Type::I64, ..phi };
                let (narrow, after_phis) = (function.add(truncation), function.phis(block).len());
                function.blocks[block].insert(after_phis, narrow);
                substitution.replace(member, narrow);
                narrow
            };
            function.set_hints(narrow, hints);
            function.blocks[block].insert(index, wide);
            for &user in self.users.of(member) {
                if self.is_extension(function, web, user) {
                    substitution.replace(user, wide);
                } else if self.is_counter(web) {
                    self.widen_test(function, web, user, [member, wide]);
                }
            }
        }
    }

    /// Widens `user` if it compares `narrow` with a value from before its loop.
    fn widen_test(
        &self,
        function: &mut Function,
        web: &Web,
        user: Value,
        [narrow, wide]: [Value; 2],
    ) -> Option<()> {
        // Sign extension keeps the unsigned order as well as the signed one.
        let keeps_order = match function[user].op {
            Op::SLt | Op::SLe => web.extension == Op::SExt,
            op => matches!(op, Op::Eq | Op::Ne | Op::ULt | Op::ULe),
        };
        let side =
            function[user].args.iter().position(|&arg| arg == narrow).filter(|_| keeps_order)?;
        let (loops, other) = (self.flow.loops(), function[user].args[1 - side]);
        let entry =
            loop_predecessor(self.flow, &loops[loops.innermost(self.def_blocks[narrow]?)?])?;
        let dominates = |def_block: Block| self.flow.dominators().dominates(def_block, entry);
        self.def_blocks.get(other)?.is_none_or(dominates).then(|| {
            function[user].args[1 - side] = extend(function, web, other, entry);
            function[user].args[side] = wide;
        })
    }
}

/// Extends a value at the end of `block`.
fn extend(function: &mut Function, web: &Web, value: Value, block: Block) -> Value {
    let Some(bits) = function.as_constant(value) else {
        let pos = function[function.terminator(block)].pos;
        return insert_before_terminator(
            function,
            block,
            Inst::new(web.extension, Type::I64, &[value], pos),
        );
    };
    function.constant(
        Type::I64,
        if web.extension == Op::SExt { Type::I32.signed(bits) as u64 } else { bits },
    )
}
