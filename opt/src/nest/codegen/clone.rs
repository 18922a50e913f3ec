//! Writes the code of a nest anew, for one or several trips of the root at once.
//!
//! Each body becomes one block, which holds its instructions for the first copy, then those for the
//! second, and so on. A copy is one trip, or a vector of trips. Inner loops get new 64-bit counters,
//! from which all affine values follow.

use mplc_ir::{Block, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::Polynomial;
use crate::nest::codegen::expander::{Expander, NewLoop};
use crate::nest::{End, Nest, ROOT, Uniformities, Uniformity};

/// Which trips of a level a replica runs.
#[derive(Clone)]
pub enum Course {
    /// All, in a new loop.
    Whole,
    /// Those from the first number up to the second, in a new loop.
    Part(Polynomial, Polynomial),
    /// The one with this number, which a loop further out counts.
    One(Polynomial),
}

pub struct ClonedNest<'r, 'a> {
    pub(in crate::nest) expander: &'r mut Expander<'a>,
    pub(in crate::nest) nest: &'r Nest,
    pub(in crate::nest) uniformities: &'r Uniformities,
    pub(in crate::nest) lanes: usize,
    copies: usize,
    /// For each level. That of the root is the number of its first trip here.
    courses: Vec<Course>,
    loops: Vec<Option<NewLoop>>,
    /// What each instruction became for a trip, or for a copy if it is a vector.
    pub(in crate::nest) made: FxHashMap<(Value, usize), Value>,
    /// Lanes and vectors that were made from each other in a block.
    pub(in crate::nest) converted: FxHashMap<(Value, usize, Type, Block), Value>,
    /// What the cells hold, as far as the current body shows.
    held: FxHashMap<&'r Polynomial, Value>,
    /// The headers of the new inner loops.
    pub headers: Vec<Block>,
}

impl<'r, 'a> ClonedNest<'r, 'a> {
    /// Prepares to write the nest for the trip `trip` of the root.
    pub fn new(
        expander: &'r mut Expander<'a>,
        nest: &'r Nest,
        uniformities: &'r Uniformities,
        trip: Value,
    ) -> Self {
        let (made, converted, held, headers) = Default::default();
        let mut courses = vec![Course::Whole; nest.levels.len()];
        courses[ROOT] = Course::One(trip.into());
        let loops = vec![None; nest.levels.len()];
        let (lanes, copies) = (1, 1);
        Self {
            expander,
            nest,
            uniformities,
            lanes,
            copies,
            courses,
            loops,
            made,
            converted,
            held,
            headers,
        }
    }

    /// Makes it that trip and the next ones, in so many copies of so many lanes.
    pub(in crate::nest) fn widened(self, lanes: usize, copies: usize) -> Self {
        Self { lanes, copies, ..self }
    }

    pub fn set_course(&mut self, level: usize, course: Course) {
        self.courses[level] = course;
    }

    /// Writes the code from the current block on. The root's carried phis must be made already.
    pub fn write(&mut self) {
        let (nest, pos) = (self.nest, self.expander.pos);
        let mut blocks = vec![self.expander.current];
        blocks.resize_with(nest.bodies.len(), || self.expander.function.add_block());
        let block_of = |original: Block| blocks[nest.owners[&original]];
        let mut phis = Vec::new();
        for (index, body) in nest.bodies.iter().enumerate() {
            self.expander.current = blocks[index];
            let level = &nest.levels[body.level];
            if index > 0 && nest.owners[&level.header] == index {
                self.open_level(body.level, block_of(level.entry));
            }
            let is_phi = |&&value: &&Value| nest.inst(value).op == Op::Phi;
            let (joins, rest) = body.values.split_at(body.values.iter().take_while(is_phi).count());
            for &phi in joins.iter().filter(|_| index > 0) {
                phis.extend(self.make_phis(phi));
            }
            self.write_copies(rest, index + 1 == nest.bodies.len());
            self.expander.pos = pos;
            match body.end {
                End::Jump(target) => self.expander.jump(block_of(target)),
                End::Fork(test, targets) => {
                    let test = self.scalar(test, 0);
                    self.expander.branch(test, targets.map(block_of));
                }
                End::Latch if body.level == ROOT => {}
                End::Latch => self.close_level(body.level, block_of(level.exit)),
            }
        }
        for (phi, index, new) in phis {
            for (from, operand) in nest.inst(phi).incoming() {
                self.expander.current = block_of(from);
                let ty = self.expander.function[new].ty;
                let operand = match ty.is_vector() {
                    true => self.vector_as(operand, index, ty),
                    false => self.scalar(operand, index),
                };
                self.expander.function[new].add_incoming(block_of(from), operand);
            }
        }
        self.expander.current = block_of(nest.levels[ROOT].latch);
    }

    fn open_level(&mut self, level: usize, entry: Block) {
        let start = match &self.courses[level] {
            Course::Whole => &Polynomial::default(),
            Course::Part(start, _) => start,
            Course::One(_) => return,
        };
        self.loops[level] = Some(self.expander.count_from(entry, start));
        self.headers.push(self.expander.current);
    }

    fn close_level(&mut self, level: usize, exit: Block) {
        let Some(open) = self.loops[level] else { return self.expander.jump(exit) };
        let end = match &self.courses[level] {
            Course::Part(_, end) => end.clone(),
            _ => self.on_trip(&self.nest.levels[level].backedge_count, 0) + 1,
        };
        // Remarks about the new loop go to the place of the old one.
        let function = &self.expander.function;
        let pos = function[function.terminator(self.nest.levels[level].latch)].pos;
        let outer = std::mem::replace(&mut self.expander.pos, pos);
        self.expander.count_to(open, 1, &end, exit);
        self.expander.pos = outer;
    }

    /// Makes what a phi becomes, without operands so far, and returns each with its index.
    fn make_phis(&mut self, phi: Value) -> Vec<(Value, usize, Value)> {
        let ty = self.nest.inst(phi).ty;
        let (count, ty) = match self.uniformities.of(phi) {
            None => (0, ty),
            Some(Uniformity::Uniform) => (1, ty),
            Some(Uniformity::Vector) => (self.copies, self.vector_type(ty)),
            Some(_) => (self.copies * self.lanes, ty),
        };
        let make = |index| {
            let new = self.expander.phi(ty, []);
            self.made.insert((phi, index), new);
            (phi, index, new)
        };
        (0..count).map(make).collect()
    }

    fn write_copies(&mut self, values: &[Value], is_last: bool) {
        let (uniformities, lanes) = (self.uniformities, self.lanes);
        // Without vectors nothing is put off, so that loads and stores keep their order.
        let waits =
            |value: &&Value| lanes > 1 && uniformities.of(**value) == Some(Uniformity::Serial);
        self.held.clear();
        for copy in 0..self.copies {
            let trips = copy * lanes..(copy + 1) * lanes;
            for &value in values.iter().filter(|value| !waits(value)) {
                self.expander.pos = self.nest.inst(value).pos;
                match uniformities.of(value) {
                    Some(Uniformity::Vector) => self.write_vector(value, copy),
                    Some(Uniformity::Uniform) if copy == 0 => self.write_scalar(value, 0),
                    None | Some(Uniformity::Uniform) => {}
                    Some(_) => trips.clone().for_each(|trip| self.write_scalar(value, trip)),
                }
            }
            for trip in trips.filter(|_| is_last) {
                values.iter().filter(waits).for_each(|&value| self.write_scalar(value, trip));
                for phi in self
                    .nest
                    .carried(ROOT)
                    .filter(|&p| uniformities.of(p) == Some(Uniformity::Serial))
                {
                    let next = self.scalar(self.nest.operands_of_phi(phi)[1], trip);
                    self.made.insert((phi, trip + 1), next);
                }
            }
        }
    }

    fn write_scalar(&mut self, value: Value, trip: usize) {
        let (nest, mut inst) = (self.nest, self.nest.inst(value).clone());
        inst.args.iter_mut().for_each(|arg| *arg = self.scalar(*arg, trip));
        let address = nest.reference(value).and_then(|reference| reference.address.as_ref());
        let cell = address.filter(|_| nest.cells.contains(&value) && self.copies > 1);
        if let (Op::Store, Some(cell)) = (inst.op, cell) {
            self.held.insert(cell, inst.args[1]);
            if trip + 1 < self.copies {
                return;
            }
        }
        let is_fixed = self.uniformities.of(value) == Some(Uniformity::Uniform)
            && nest.bodies.len() == 1
            && address.is_some_and(Polynomial::is_invariant);
        let new = match cell.and_then(|cell| self.held.get(cell)) {
            Some(&content) if inst.op == Op::Load => content,
            _ if is_fixed => self.expander.place(self.expander.prologue, inst),
            _ => self.expander.place(self.expander.current, inst),
        };
        self.made.insert((value, trip), new);
    }

    /// What an operand is on one of the trips.
    pub(in crate::nest) fn scalar(&mut self, value: Value, trip: usize) -> Value {
        match (self.uniformities.of(value), self.nest.affine(value)) {
            (Some(Uniformity::Uniform), _) => self.made[&(value, 0)],
            (Some(Uniformity::Vector), _) => self.lane(value, trip),
            (Some(_), _) => self.made[&(value, trip)],
            (None, Some(form)) if self.nest.contains(value) => {
                self.expander.value(&self.on_trip(form, trip), self.nest.inst(value).ty)
            }
            (None, _) => value,
        }
    }

    /// Puts the new counters for the trip numbers.
    fn on_trip(&self, form: &Polynomial, trip: usize) -> Polynomial {
        form.levels().fold(form.clone(), |form, level| {
            let number = match (&self.courses[level], self.loops[level]) {
                (Course::One(first), _) if level == ROOT => first.clone() + trip as i64,
                (Course::One(number), _) => number.clone(),
                (_, open) => open.expect("a loop's header comes before its values").counter.into(),
            };
            form.at(level, &number)
        })
    }
}
