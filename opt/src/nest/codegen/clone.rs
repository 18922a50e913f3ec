//! Writes the code of a nest anew, for one or several trips of the root at once.
//!
//! Each body becomes one block, which holds its instructions for the first copy, then those for the
//! second, and so on. A copy is one trip, or a vector of trips. Inner loops get new 64-bit counters,
//! from which all affine values follow.

use mplc_ir::{Block, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::Polynomial;
use crate::nest::codegen::expander::{NewLoop, Writer};
use crate::nest::{End, Nest, ROOT, Shape, Shapes};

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

pub struct Replica<'r, 'a> {
    pub(in crate::nest) writer: &'r mut Writer<'a>,
    pub(in crate::nest) nest: &'r Nest,
    pub(in crate::nest) shapes: &'r Shapes,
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

impl<'r, 'a> Replica<'r, 'a> {
    /// Prepares to write the nest for the trip `trip` of the root.
    pub fn new(
        writer: &'r mut Writer<'a>,
        nest: &'r Nest,
        shapes: &'r Shapes,
        trip: Value,
    ) -> Self {
        let (made, converted, held, headers) = Default::default();
        let mut courses = vec![Course::Whole; nest.levels.len()];
        courses[ROOT] = Course::One(trip.into());
        let loops = vec![None; nest.levels.len()];
        let (lanes, copies) = (1, 1);
        Self { writer, nest, shapes, lanes, copies, courses, loops, made, converted, held, headers }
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
        let (nest, pos) = (self.nest, self.writer.pos);
        let mut blocks = vec![self.writer.current];
        blocks.resize_with(nest.bodies.len(), || self.writer.function.add_block());
        let block_of = |original: Block| blocks[nest.owners[&original]];
        let mut phis = Vec::new();
        for (index, body) in nest.bodies.iter().enumerate() {
            self.writer.current = blocks[index];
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
            self.writer.pos = pos;
            match body.end {
                End::Jump(target) => self.writer.jump(block_of(target)),
                End::Fork(test, targets) => {
                    let test = self.scalar(test, 0);
                    self.writer.branch(test, targets.map(block_of));
                }
                End::Latch if body.level == ROOT => {}
                End::Latch => self.close_level(body.level, block_of(level.exit)),
            }
        }
        for (phi, index, new) in phis {
            for (from, operand) in nest.inst(phi).incoming() {
                self.writer.current = block_of(from);
                let ty = self.writer.function[new].ty;
                let operand = match ty.is_vector() {
                    true => self.vector_as(operand, index, ty),
                    false => self.scalar(operand, index),
                };
                self.writer.function[new].add_incoming(block_of(from), operand);
            }
        }
        self.writer.current = block_of(nest.levels[ROOT].latch);
    }

    fn open_level(&mut self, level: usize, entry: Block) {
        let start = match &self.courses[level] {
            Course::Whole => &Polynomial::default(),
            Course::Part(start, _) => start,
            Course::One(_) => return,
        };
        self.loops[level] = Some(self.writer.count_from(entry, start));
        self.headers.push(self.writer.current);
    }

    fn close_level(&mut self, level: usize, exit: Block) {
        let Some(open) = self.loops[level] else { return self.writer.jump(exit) };
        let end = match &self.courses[level] {
            Course::Part(_, end) => end.clone(),
            _ => self.on_trip(&self.nest.levels[level].passes, 0) + 1,
        };
        // Remarks about the new loop go to the place of the old one.
        let function = &self.writer.function;
        let pos = function[function.terminator(self.nest.levels[level].latch)].pos;
        let outer = std::mem::replace(&mut self.writer.pos, pos);
        self.writer.count_to(open, 1, &end, exit);
        self.writer.pos = outer;
    }

    /// Makes what a phi becomes, without operands so far, and returns each with its index.
    fn make_phis(&mut self, phi: Value) -> Vec<(Value, usize, Value)> {
        let ty = self.nest.inst(phi).ty;
        let (count, ty) = match self.shapes.of(phi) {
            None => (0, ty),
            Some(Shape::Uniform) => (1, ty),
            Some(Shape::Vector) => (self.copies, self.vector_type(ty)),
            Some(_) => (self.copies * self.lanes, ty),
        };
        let make = |index| {
            let new = self.writer.phi(ty, []);
            self.made.insert((phi, index), new);
            (phi, index, new)
        };
        (0..count).map(make).collect()
    }

    fn write_copies(&mut self, values: &[Value], is_last: bool) {
        let (shapes, lanes) = (self.shapes, self.lanes);
        // Without vectors nothing is put off, so that loads and stores keep their order.
        let waits = |value: &&Value| lanes > 1 && shapes.of(**value) == Some(Shape::Serial);
        self.held.clear();
        for copy in 0..self.copies {
            let trips = copy * lanes..(copy + 1) * lanes;
            for &value in values.iter().filter(|value| !waits(value)) {
                self.writer.pos = self.nest.inst(value).pos;
                match shapes.of(value) {
                    Some(Shape::Vector) => self.write_vector(value, copy),
                    Some(Shape::Uniform) if copy == 0 => self.write_scalar(value, 0),
                    None | Some(Shape::Uniform) => {}
                    Some(_) => trips.clone().for_each(|trip| self.write_scalar(value, trip)),
                }
            }
            for trip in trips.filter(|_| is_last) {
                values.iter().filter(waits).for_each(|&value| self.write_scalar(value, trip));
                for phi in self.nest.carried(ROOT).filter(|&p| shapes.of(p) == Some(Shape::Serial))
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
        let is_fixed = self.shapes.of(value) == Some(Shape::Uniform)
            && nest.bodies.len() == 1
            && address.is_some_and(Polynomial::is_invariant);
        let new = match cell.and_then(|cell| self.held.get(cell)) {
            Some(&content) if inst.op == Op::Load => content,
            _ if is_fixed => self.writer.place(self.writer.prologue, inst),
            _ => self.writer.place(self.writer.current, inst),
        };
        self.made.insert((value, trip), new);
    }

    /// What an operand is on one of the trips.
    pub(in crate::nest) fn scalar(&mut self, value: Value, trip: usize) -> Value {
        match (self.shapes.of(value), self.nest.affine(value)) {
            (Some(Shape::Uniform), _) => self.made[&(value, 0)],
            (Some(Shape::Vector), _) => self.lane(value, trip),
            (Some(_), _) => self.made[&(value, trip)],
            (None, Some(form)) if self.nest.contains(value) => {
                self.writer.value(&self.on_trip(form, trip), self.nest.inst(value).ty)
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
