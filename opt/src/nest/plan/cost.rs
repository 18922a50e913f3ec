//! Whether vectors pay for a nest, and how many lanes and copies it gets.
//!
//! Costs are rough counts of micro-operations, of which a core runs about four in a cycle. An inner
//! loop counts as [`INNER_TRIPS`] trips.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Inst, Op, Type, Value};

use crate::nest::{LoopWorklist, Nest, Outcome, ROOT, Uniformities, Uniformity, ensure};
use crate::target::{Cpu, latency, scalar_cost, vector_cost};

const INNER_TRIPS: usize = 16;
/// The least speed-up, in percent, that is worth the conditions and a second loop.
const WORTHWHILE: usize = 130;
/// How many vectors may stay in registers across trips.
const ACCUMULATORS: usize = 8;
/// Copies stop where a trip of the vector loop costs this much.
const LARGEST_TRIP: usize = 40;
/// Fewer trips are left to the scalar loop.
const MIN_TRIP_COUNT: usize = 8;

/// A way to vectorize a loop.
pub struct VectorPlan {
    pub nest: Nest,
    pub uniformities: Uniformities,
    pub lanes: usize,
    pub copies: usize,
    /// The expected speed, in percent of the scalar loop's.
    pub speed: usize,
}

impl VectorPlan {
    /// The plan for an innermost loop, or for the loop around some if that beats theirs.
    pub fn new(worklist: &mut LoopWorklist, id: LoopId) -> Outcome<Self> {
        let mut nest = Nest::new(worklist, id)?;
        if worklist.is_innermost(id) {
            nest.flatten(worklist)?;
        }
        let uniformities = Uniformities::in_lanes(&nest)?;
        let lanes =
            lanes(worklist.function, &nest, &uniformities, worklist.context.cpu).ok_or(NO_GAIN)?;
        let mut plan = Self { nest, uniformities, lanes, copies: 1, speed: 0 };
        plan.estimate(worklist);
        if worklist.is_innermost(id) {
            plan.nest.require_in_lanes(worklist, &(lanes as i64).into())?;
        } else {
            plan.nest.require_independent(
                worklist,
                &((lanes * plan.copies) as i64).into(),
                |_, _| true,
            )?;
        }
        ensure(plan.nest.cells.is_empty(), "every trip writes the same item")?;
        ensure(plan.speed >= WORTHWHILE, NO_GAIN)?;
        plan.nest.require_trip_count(MIN_TRIP_COUNT.max(lanes + 1))?;
        for level in &plan.nest.levels[1..] {
            let rival = Self::new(worklist, worklist.loop_at(level.header));
            // The inner loop walks memory in order, which counts for it unless it has to take its
            // vectors apart.
            let bonus = |rival: &Self| if rival.has_serial_part() { 3 } else { 4 };
            ensure(
                !rival.is_ok_and(|rival| bonus(&rival) * rival.speed > 3 * plan.speed),
                NO_GAIN,
            )?;
        }
        Ok(plan)
    }

    fn has_serial_part(&self) -> bool {
        self.nest.carried(ROOT).any(|phi| self.uniformities.of(phi) == Some(Uniformity::Serial))
    }

    fn estimate(&mut self, worklist: &LoopWorklist) {
        let (nest, function, cpu) = (&self.nest, &*worklist.function, worklist.context.cpu);
        // Unrolling hides most of the scalar loop's own counter and test.
        let (mut scalar, mut vector, mut waiting) = (0, 1, 0);
        let mut accumulators = vec![0; nest.levels.len()];
        for (value, body) in nest.values() {
            let Some(shape) = self.uniformities.of(value) else { continue };
            let (inst, weight) = (nest.inst(value), INNER_TRIPS.pow(u32::from(body.level != ROOT)));
            let from = function[inst.args[0]].ty;
            let own = match shape {
                Uniformity::Uniform => scalar_cost(inst),
                Uniformity::Vector => vector_cost(function, inst, from, cpu, self.lanes),
                _ => self.lanes * scalar_cost(inst),
            };
            let counts = |arg: &&Value| nest.affine(**arg).is_some_and(|form| form.moves_in(ROOT));
            scalar += weight * (scalar_cost(inst) + data(inst).iter().filter(counts).count());
            vector += weight * (own + self.crossing(inst, shape));
            waiting += if shape == Uniformity::Serial { 4 * latency(inst) } else { 0 };
            accumulators[body.level] +=
                usize::from(inst.op == Op::Phi && shape == Uniformity::Vector);
        }
        self.speed = 100 * self.lanes * scalar.max(waiting) / vector.max(self.lanes * waiting);
        let held = accumulators.into_iter().max().unwrap_or(0);
        // An inner loop that waits on its last trip needs other work meanwhile, whatever its size.
        let is_small = |copies| match nest.levels.len() {
            1 => copies * vector <= LARGEST_TRIP,
            _ => copies * vector <= 3 * LARGEST_TRIP * INNER_TRIPS,
        };
        let trips =
            nest.levels[ROOT].last.as_constant().map_or(usize::MAX, |last| last as usize + 1);
        let fits = |&copies: &usize| {
            copies * held <= ACCUMULATORS
                && is_small(copies)
                && copies * self.lanes <= trips.min(64)
        };
        self.copies = [4, 2].into_iter().find(fits).unwrap_or(1);
    }

    /// What it costs to bring the operands of an instruction into its shape.
    fn crossing(&self, inst: &Inst, shape: Uniformity) -> usize {
        let is_memory = matches!(inst.op, Op::Load | Op::Store);
        // Integers cross between two kinds of register, and conditions change their form too.
        let per_lane = |arg: Value| match self.nest.inst(arg).ty {
            Type::I1 => 4,
            ty => 1 + usize::from(!ty.is_float()),
        };
        let cost = |&arg: &Value| match (shape == Uniformity::Vector, self.uniformities.of(arg)) {
            (true, Some(Uniformity::Scalars)) if self.nest.inst(arg).op == Op::Load => {
                self.lanes - 1
            }
            (true, Some(Uniformity::Scalars)) => self.lanes * per_lane(arg),
            (true, None) if self.uniformities.varies(&self.nest, arg) => 2,
            (false, Some(Uniformity::Vector)) => self.lanes * per_lane(arg),
            _ => 0,
        };
        inst.args[usize::from(is_memory && shape == Uniformity::Vector)..].iter().map(cost).sum()
    }
}

const NO_GAIN: &str = "vectors would not make it faster";

/// As many lanes as the widest value in a vector leaves room for.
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
