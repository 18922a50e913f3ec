//! The vectorizer's cost model: chooses the vectorization factor and the interleave count, and
//! decides whether vectors pay.
//!
//! The vectorization factor, `lanes`, is how many of the widest values fit in a vector register.
//! The interleave count, `copies`, is 4, 2 or 1, as registers and code size allow.
//!
//! Costs are rough counts of micro-operations, of which a core runs about four in a cycle. A chain
//! of loop-carried scalars bounds the speed of both versions by its latency. An inner loop is
//! assumed to run [`INNER_TRIP_COUNT`] times.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Inst, Op, Type, Value};

use crate::nest::{LoopWorklist, Nest, Outcome, ROOT, Uniformities, Uniformity, ensure};
use crate::target::{Cpu, latency, scalar_cost, vector_cost};

const INNER_TRIP_COUNT: usize = 16;
/// The least speed, in percent of the scalar loop's, that repays the checks and a second loop.
const WORTHWHILE: usize = 130;
/// How many vectors may stay in registers across iterations.
const ACCUMULATORS: usize = 8;
/// Interleaving stops where an iteration of the vector loop costs this much.
const LARGEST_ITERATION: usize = 40;
/// Fewer iterations are left to the scalar loop.
const MIN_TRIP_COUNT: usize = 8;

/// A way to vectorize a loop.
pub struct VectorPlan {
    pub nest: Nest,
    pub uniformities: Uniformities,
    /// The vectorization factor.
    pub lanes: usize,
    /// The interleave count.
    pub copies: usize,
    /// The expected speed, in percent of the scalar loop's.
    pub speed: usize,
}

impl VectorPlan {
    /// Plans to vectorize an innermost loop, or an outer loop if that beats vectorizing inside it.
    pub fn new(worklist: &mut LoopWorklist, id: LoopId) -> Outcome<Self> {
        let mut nest = Nest::new(worklist, id)?;
        if worklist.is_innermost(id) {
            nest.if_convert(worklist)?;
        }
        let uniformities = Uniformities::in_lanes(&nest)?;
        let lanes =
            lanes(worklist.function, &nest, &uniformities, worklist.context.cpu).ok_or(NO_GAIN)?;
        let mut plan = Self { nest, uniformities, lanes, copies: 1, speed: 0 };
        plan.estimate(worklist);
        if worklist.is_innermost(id) {
            plan.nest.require_in_lanes(worklist, &(lanes as i64).into())?;
            plan.nest.require_groups(worklist, &(lanes as i64).into())?;
        } else {
            let window = (lanes * plan.copies) as i64;
            plan.nest.require_independent(worklist, &window.into(), |_, _| true)?;
        }
        ensure(plan.nest.memory_reductions.is_empty(), "every iteration writes the same item")?;
        ensure(plan.speed >= WORTHWHILE, NO_GAIN)?;
        plan.nest.require_trip_count(MIN_TRIP_COUNT.max(lanes + 1))?;
        for level in &plan.nest.levels[1..] {
            let rival = Self::new(worklist, worklist.loop_at(level.header));
            // The inner loop walks memory in order, which is worth a third more speed unless it
            // has to take its vectors apart.
            let thirds = |rival: &Self| if rival.has_serial_part() { 3 } else { 4 };
            let inner_wins = rival.is_ok_and(|rival| thirds(&rival) * rival.speed > 3 * plan.speed);
            ensure(!inner_wins, NO_GAIN)?;
        }
        Ok(plan)
    }

    fn has_serial_part(&self) -> bool {
        self.nest.carried(ROOT).any(|phi| self.uniformities.of(phi) == Some(Uniformity::Serial))
    }

    /// Sets `speed` and `copies`.
    fn estimate(&mut self, worklist: &LoopWorklist) {
        let (nest, function, cpu) = (&self.nest, &*worklist.function, worklist.context.cpu);
        // Unrolling hides most of the scalar loop's own induction variable and test.
        let (mut scalar, mut vector, mut chain_latency) = (0, 1, 0);
        let mut accumulators = vec![0; nest.levels.len()];
        for (value, body) in nest.values() {
            let Some(uniformity) = self.uniformities.of(value) else { continue };
            let (inst, weight) =
                (nest.inst(value), INNER_TRIP_COUNT.pow(u32::from(body.level != ROOT)));
            let from = function[inst.args[0]].ty;
            let own = match uniformity {
                Uniformity::Uniform => scalar_cost(inst),
                // Two loads and a shuffle, or a shuffle and a store.
                Uniformity::Vector
                    if nest.reference(value).is_some_and(|it| it.skips_items_in(ROOT)) =>
                {
                    let is_narrow = matches!(inst.ty, Type::I8 | Type::I16);
                    let shuffle = if is_narrow { 7 } else { 1 } + 2 * (cpu.vector_bytes() / 32);
                    shuffle + 1 + usize::from(inst.op == Op::Load)
                }
                Uniformity::Vector => vector_cost(function, inst, from, cpu, self.lanes),
                _ => self.lanes * scalar_cost(inst),
            };
            let is_induction =
                |arg: &&Value| nest.affine(**arg).is_some_and(|expr| expr.moves_in(ROOT));
            scalar += weight * (scalar_cost(inst) + data(inst).iter().filter(is_induction).count());
            vector += weight * (own + self.conversion_cost(inst, uniformity));
            chain_latency += if uniformity == Uniformity::Serial { 4 * latency(inst) } else { 0 };
            accumulators[body.level] +=
                usize::from(inst.op == Op::Phi && uniformity == Uniformity::Vector);
        }
        // Both times are for `lanes` iterations, and neither can beat the chain of serial values.
        let scalar_time = self.lanes * scalar.max(chain_latency);
        let vector_time = vector.max(self.lanes * chain_latency);
        self.speed = 100 * scalar_time / vector_time;
        let held = accumulators.into_iter().max().unwrap_or(0);
        // An inner loop's recurrence needs other copies to hide its latency, so allow it more code.
        let is_small = |copies| match nest.levels.len() {
            1 => copies * vector <= LARGEST_ITERATION,
            _ => copies * vector <= 3 * LARGEST_ITERATION * INNER_TRIP_COUNT,
        };
        let backedge_count = nest.levels[ROOT].max_backedge_count.as_constant();
        let trip_count = backedge_count.map_or(usize::MAX, |count| count as usize + 1);
        let fits = |&copies: &usize| {
            copies * held <= ACCUMULATORS
                && is_small(copies)
                && copies * self.lanes <= trip_count.min(64)
        };
        self.copies = [4, 2].into_iter().find(fits).unwrap_or(1);
    }

    /// The cost of packing an instruction's scalar operands, or extracting its vector operands.
    fn conversion_cost(&self, inst: &Inst, uniformity: Uniformity) -> usize {
        let is_vector = uniformity == Uniformity::Vector;
        // Integers move between two register files, and conditions also change to or from masks.
        let per_lane = |arg: Value| match self.nest.inst(arg).ty {
            Type::I1 => 4,
            ty => 1 + usize::from(!ty.is_float()),
        };
        let cost = |&arg: &Value| match (is_vector, self.uniformities.of(arg)) {
            (true, Some(Uniformity::Scalars)) if self.nest.inst(arg).op == Op::Load => {
                self.lanes - 1
            }
            (true, Some(Uniformity::Scalars)) => self.lanes * per_lane(arg),
            (true, None) if self.uniformities.varies(&self.nest, arg) => 2,
            (false, Some(Uniformity::Vector)) => self.lanes * per_lane(arg),
            _ => 0,
        };
        // A vector load or store takes its address as a scalar.
        let operands = if is_vector { data(inst) } else { &inst.args[..] };
        operands.iter().map(cost).sum()
    }
}

const NO_GAIN: &str = "vectors would not make it faster";

/// The vectorization factor: how many of the widest vectorized values fit in a register.
fn lanes(function: &Function, nest: &Nest, uniformities: &Uniformities, cpu: Cpu) -> Option<usize> {
    let vectors =
        nest.values().filter(|&(value, _)| uniformities.of(value) == Some(Uniformity::Vector));
    let types = vectors.flat_map(|(value, _)| {
        let inst = nest.inst(value);
        data(inst).iter().map(|&arg| function[arg].ty).chain([inst.ty])
    });
    let widest = types.map(|ty| ty.bytes() as usize).max()?;
    Some(cpu.vector_bytes() / widest)
}

/// The operands that are not the address.
fn data(inst: &Inst) -> &[Value] {
    &inst.args[usize::from(matches!(inst.op, Op::Load | Op::Store))..]
}
