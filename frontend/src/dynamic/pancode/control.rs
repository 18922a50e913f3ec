//! The commands that call functions, lowered to branches and loops.

use mplc_ir::{Op, Type, Value};

use super::symbol::Symbol;
use super::{LAZY, Pancode};
use crate::dynamic::{Constant, Flow, Machine, Operand, Tag};

impl Pancode {
    pub(super) fn control(&self, machine: &mut Machine, symbol: Symbol) -> Flow {
        let function_count = match symbol.glyph {
            'i' | 'w' => 2,
            '↗' => symbol.numbers[1].unwrap_or(2),
            _ => 1,
        };
        let message = format!("`{}` needs a function", symbol.glyph);
        let mut functions = machine.pop_many(function_count)?;
        for function in &mut functions {
            *function = machine.require_tag(*function, Tag::CODE, &message)?;
        }
        machine.using(&functions, |machine, first| {
            let call = |machine: &mut Machine, index: usize| {
                self.call(machine, machine.state.held[first + index])
            };
            match symbol.glyph {
                'i' => {
                    let truthy = pop_truth(machine)?;
                    machine.fork(truthy, |machine| call(machine, 0), |machine| call(machine, 1))
                }
                'w' | 'W' => machine.repeat(|machine, exits| {
                    call(machine, 0)?;
                    let truthy = pop_truth(machine)?;
                    exits.push(machine.split(truthy));
                    (1..function_count).try_for_each(|index| call(machine, index))
                }),
                '⍳' => {
                    let limit = pop_limit(machine)?;
                    count_up(machine, limit, |machine| call(machine, 0))
                }
                '⍸' => self.accumulate(machine, first),
                'D' | 'K' | '↗' => set_aside(machine, symbol, function_count, call),
                _ => call(machine, 0),
            }
        })
    }

    fn call(&self, machine: &mut Machine, function: Operand) -> Flow {
        match function.known(Tag::CODE) {
            Some(code) if machine.can_run_in_place(code) => self.run_function(machine, code),
            _ => machine.call_unknown(function).map(drop),
        }
    }

    /// Runs `code` in place, and tells the library so if the program can ask what is running.
    pub(super) fn run_function(&self, machine: &mut Machine, code: Constant) -> Flow {
        if !self.uses_frames {
            return machine.run_terms(code);
        }
        let boxed = machine.boxed(Operand::Known(code));
        machine.call_library("Value enterFrame", &boxed, &[]);
        machine.run_terms(code)?;
        machine.call_library("leaveFrame", &[], &[]);
        Ok(())
    }

    /// `function` is the index of its function among the held operands.
    fn accumulate(&self, machine: &mut Machine, function: usize) -> Flow {
        let limit = pop_limit(machine)?;
        let infinity = machine.real(f64::INFINITY);
        let is_endless = match machine.builder.function.as_constant(limit) {
            Some(_) => machine.constant(Type::I1, (limit == infinity).into()),
            None => machine.builder.binary(Op::FEq, limit, infinity),
        };
        let lazily = |machine: &mut Machine| {
            let function = machine.share(machine.state.held[function]);
            machine.push(function);
            machine.run("makeLazy", 2, &[LAZY.into()])
        };
        let eagerly = |machine: &mut Machine| {
            machine.run("LIST emptyObject push", 0, &[Tag::LIST.into()])?;
            let record = machine.pop::<1>()?;
            let record = machine.holding(&record, |machine, record| {
                let note_top = |machine: &mut Machine| {
                    machine.pick(0)?;
                    machine.push(machine.state.held[record]);
                    machine.run("appendToList", 2, &[Tag::LIST.into()])?;
                    [machine.state.held[record]] = machine.pop()?;
                    Ok(())
                };
                note_top(machine)?;
                count_up(machine, limit, |machine| {
                    self.call(machine, machine.state.held[function])?;
                    note_top(machine)
                })
            })?;
            machine.drop_top(1)?;
            machine.push(record[0]);
            Ok(())
        };
        machine.fork(is_endless, lazily, eagerly)
    }
}

/// `D`, `K` and `↗`, which each keep some values aside while they call.
fn set_aside(
    machine: &mut Machine,
    symbol: Symbol,
    function_count: usize,
    call: impl Fn(&mut Machine, usize) -> Flow,
) -> Flow {
    let values = machine.pop_many(symbol.count(1))?;
    let values = machine.holding(&values, |machine, first| {
        (0..function_count).try_for_each(|index| {
            for value in (first..first + values.len()).filter(|_| symbol.glyph != 'D') {
                let copy = machine.share(machine.state.held[value]);
                machine.push(copy);
            }
            call(machine, index)
        })
    })?;
    for value in values {
        if symbol.glyph == '↗' { machine.release(value) } else { machine.push(value) }
    }
    Ok(())
}

/// Takes a value, and gives whether it is anything but the number zero.
pub(super) fn pop_truth(machine: &mut Machine) -> Flow<Value> {
    let [operand] = machine.pop()?;
    if let Some(Constant { bits, .. }) = operand.known(Tag::REAL) {
        return Ok(machine.constant(Type::I1, (f64::from_bits(bits) != 0.0).into()));
    }
    // A comparison has just chosen between two numbers, so its own truth will do.
    if let Operand::Unknown { bits, .. } = operand
        && let function = &machine.builder.function
        && let (Op::Select, &[holds, if_true, if_false]) =
            (function[bits].op, &*function[bits].args)
        && operand.types().only() == Some(Tag::REAL)
        && function.as_constant(if_true) == Some((-1.0_f64).to_bits())
        && function.as_constant(if_false) == Some(0)
    {
        return Ok(holds);
    }
    let mut is_zero = machine.has_tag(operand, Tag::REAL);
    if operand.types().has(Tag::REAL) {
        let (real, zero) = (machine.bits_of(operand, Type::F64), machine.real(0.0));
        let equals_zero = machine.builder.binary(Op::FEq, real, zero);
        is_zero = machine.both(is_zero, equals_zero);
    }
    machine.release(operand);
    Ok(machine.not(is_zero))
}

fn pop_limit(machine: &mut Machine) -> Flow<Value> {
    let [limit] = machine.pop()?;
    let limit = machine.require_tag(limit, Tag::REAL, "the count of a loop must be a number")?;
    Ok(machine.bits_of(limit, Type::F64))
}

/// Pushes each whole number from zero that is below `limit`, and runs `body` after it.
fn count_up(machine: &mut Machine, limit: Value, body: impl Fn(&mut Machine) -> Flow) -> Flow {
    let zero = machine.real(0.0);
    let zero = machine.typed(Tag::REAL, zero);
    machine.using(&[zero], |machine, counter| {
        machine.repeat(|machine, exits| {
            let count = machine.bits_of(machine.state.held[counter], Type::F64);
            let below = machine.builder.binary(Op::FLt, count, limit);
            exits.push(machine.split(below));
            machine.push_typed(Tag::REAL, count);
            body(machine)?;
            let one = machine.real(1.0);
            let next = machine.builder.binary(Op::FAdd, count, one);
            machine.state.held[counter] = machine.typed(Tag::REAL, next);
            Ok(())
        })
    })
}
