//! Runs the steps of one call, up to the next call or the return. This is the interpreter's inner
//! loop, written so that most steps cost a single dispatch.

use smallvec::SmallVec;

use super::decode::{Call, Code, Edge, Register, Step};
use super::memory::Memory;
use super::{Fault, Flow};
use crate::Op;
use crate::Type::{I32, I64};
use crate::arithmetic::evaluate;

pub struct Frame<'m> {
    pub code: &'m Code<'m>,
    /// The next step, brought up to date whenever the frame stops.
    pub next: usize,
    /// Where its registers start.
    pub base: usize,
    /// How many stack objects the frames below it own.
    pub objects_below: usize,
    /// How many there are with its own, apart from what it allocates as it runs.
    pub fixed_objects: usize,
    /// The size of this frame and of those below it.
    pub stack_bytes: u64,
}

/// Why a frame stops.
pub enum Transfer<'m> {
    Call(&'m Call<'m>),
    Return(&'m [Register]),
}

impl<'m> Frame<'m> {
    /// Goes on with the frame's own `registers`, and adds to the count of `executed` instructions.
    pub fn run(
        &mut self,
        registers: &mut [u64],
        memory: &mut Memory,
        executed: &mut u64,
    ) -> Flow<Transfer<'m>> {
        let (code, mut next, mut count) = (self.code, self.next, *executed);
        let mut run = || loop {
            let get = |register: Register| registers[register as usize];
            macro_rules! binary {
                ($op:ident, $ty:expr, $result:expr, $a:expr, $b:expr) => {
                    registers[$result as usize] =
                        evaluate(Op::$op, $ty, $ty, &[get($a), get($b)]).unwrap_or(0)
                };
            }
            macro_rules! follow {
                ($edge:expr) => {{
                    let edge = &code.edges[$edge as usize];
                    cross(edge, registers);
                    (next, count) = (edge.target, count + u64::from(edge.phis));
                }};
            }
            (next, count) = (next + 1, count + 1);
            match code.steps[next - 1] {
                Step::Add64([result, a, b]) => binary!(Add, I64, result, a, b),
                Step::Add32([result, a, b]) => binary!(Add, I32, result, a, b),
                Step::Sub64([result, a, b]) => binary!(Sub, I64, result, a, b),
                Step::Mul64([result, a, b]) => binary!(Mul, I64, result, a, b),
                Step::Equal([result, a, b]) => binary!(Eq, I64, result, a, b),
                Step::Less64([result, a, b]) => binary!(SLt, I64, result, a, b),
                Step::Less32([result, a, b]) => binary!(SLt, I32, result, a, b),
                Step::Arithmetic { result, op, from, to, args: [a, b, c] } => {
                    let bits = evaluate(op, from, to, &[get(a), get(b), get(c)]);
                    let cause =
                        || if get(b) == 0 { "division by zero" } else { "division overflows" };
                    registers[result as usize] =
                        bits.ok_or_else(|| Fault::Division.because(cause()))?;
                }
                Step::Move(result, source) => registers[result as usize] = get(source),
                Step::Load(result, ty, from) => {
                    registers[result as usize] = memory.load(get(from), ty)?
                }
                Step::Store(ty, to, value) => memory.store(get(to), ty, get(value))?,
                Step::Copy([to, from, size]) => memory.copy(get(to), get(from), get(size))?,
                Step::Fill([to, byte, size]) => {
                    memory.bytes_mut(get(to), get(size))?.fill(get(byte) as u8)
                }
                Step::Vector(ref step) => step.run(registers, memory)?,
                Step::Jump(edge) => follow!(edge),
                Step::Branch(condition, yes, _) if get(condition) != 0 => follow!(yes),
                Step::Branch(_, _, no) => follow!(no),
                Step::Switch(index, ref edges) => {
                    follow!(edges[(get(index) as usize).min(edges.len() - 1)])
                }
                Step::Call(ref call) => return Ok(Transfer::Call(call)),
                Step::Return(ref results) => return Ok(Transfer::Return(results)),
                Step::Trap => return Err(Fault::Trap.because("the program reached a trap")),
            }
        };
        let transfer = run();
        (self.next, *executed) = (next, count);
        transfer
    }
}

/// Gives the phis at the end of `edge` their values.
#[inline(always)]
fn cross(edge: &Edge, registers: &mut [u64]) {
    if edge.tangled {
        return cross_tangled(edge, registers);
    }
    for &(phi, source) in &edge.moves {
        registers[phi as usize] = registers[source as usize];
    }
}

fn cross_tangled(edge: &Edge, registers: &mut [u64]) {
    let values: SmallVec<[u64; 16]> =
        edge.moves.iter().map(|&(_, source)| registers[source as usize]).collect();
    for (&(phi, _), value) in edge.moves.iter().zip(values) {
        registers[phi as usize] = value;
    }
}
