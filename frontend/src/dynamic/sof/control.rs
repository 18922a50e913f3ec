//! Calls, and the operators that call: `if`, `ifelse`, `while`, `dowhile` and `switch`.

use mplc_ir::{Op, Type, Value};

use super::{FUNCTION, Sof, library};
use crate::dynamic::{Constant, Flow, Machine, Operand, Path, Tag, reached};

impl Sof {
    /// `.`
    pub(super) fn call_top(&self, machine: &mut Machine) -> Flow {
        let callee = machine.pop::<1>()?;
        machine.using(&callee, call_held)
    }

    /// `if` and `ifelse`, whose condition comes second.
    pub(super) fn choose(&self, machine: &mut Machine, has_else: bool) -> Flow {
        let mut arms = machine.pop_many(2 + usize::from(has_else))?;
        let condition = truth_of(machine, arms.remove(1))?;
        machine.using(&arms, |machine, first| {
            let otherwise = |machine: &mut Machine| match has_else {
                true => call_held(machine, first + 1),
                false => Ok(()),
            };
            machine.fork(condition, |machine| call_held(machine, first), otherwise)
        })
    }

    /// `while`, or with `body_first`, `dowhile`.
    pub(super) fn repeat(&self, machine: &mut Machine, body_first: bool) -> Flow {
        let body_and_test = machine.pop::<2>()?;
        machine.using(&body_and_test, |machine, body| {
            machine.repeat(|machine, exits| {
                if body_first {
                    call_held(machine, body)?;
                }
                call_held(machine, body + 1)?;
                let [condition] = machine.pop()?;
                let condition = truth_of(machine, condition)?;
                exits.push(machine.split(condition));
                if body_first { Ok(()) } else { call_held(machine, body) }
            })
        })
    }

    /// A chain of branches if the label and the cases are in sight, and else the library's loop.
    pub(super) fn switch(&self, machine: &mut Machine) -> Flow {
        let above = machine.visible().iter().rev().position(|it| it.types().has(Tag::NAME));
        match above.filter(|&count| count % 2 == 1 && self.label_depth(machine) == Some(count)) {
            Some(count) => {
                let cases = machine.pop_many(count)?;
                machine.using(&cases, |machine, first| self.try_cases(machine, first, count / 2))
            }
            None => {
                let returning = machine.run_anything("runSwitch", &[Type::I32])?[0];
                pass_on_return(machine, returning)
            }
        }
    }

    /// Tries the first `count` held pairs from the last. The default is held after all of them.
    fn try_cases(&self, machine: &mut Machine, first: usize, count: usize) -> Flow {
        let default = machine.state.held.len() - 1;
        let mut finished = Vec::new();
        for body in (0..count).rev().map(|index| first + 2 * index) {
            let tried = call_held(machine, body + 1).and_then(|()| {
                let [condition] = machine.pop()?;
                let condition = truth_of(machine, condition)?;
                Ok(machine.split(condition))
            });
            let Some(otherwise) = reached(tried)? else { return machine.join(finished) };
            finished.extend(self.run_case(machine, body)?);
            machine.resume(otherwise);
        }
        finished.extend(self.run_case(machine, default)?);
        machine.join(finished)
    }

    /// Calls a body, and then drops everything down to the label.
    fn run_case(&self, machine: &mut Machine, body: usize) -> Flow<Option<Path>> {
        let flow = call_held(machine, body).and_then(|()| match self.label_depth(machine) {
            Some(depth) => machine.drop_top(depth + 1),
            None => machine.flush_all().and_then(|()| machine.run("dropThroughLabel", 0, &[])),
        });
        Ok(reached(flow)?.map(|()| machine.path()))
    }

    fn label_depth(&self, machine: &Machine) -> Option<usize> {
        machine.visible().iter().rev().position(|&it| it == Operand::Known(self.label))
    }
}

fn truth_of(machine: &mut Machine, condition: Operand) -> Flow<Value> {
    let condition =
        machine.require_tag(condition, Tag::BOOLEAN, "a condition must be a Boolean")?;
    Ok(machine.bits_of(condition, Type::I1))
}

/// Calls the held operand at `index`.
fn call_held(machine: &mut Machine, index: usize) -> Flow {
    let callee = machine.state.held[index];
    match callee {
        Operand::Known(name) if name.tag == Tag::NAME => {
            let value = look_up(machine, name)?;
            machine.push(value);
            return Ok(());
        }
        Operand::Known(block) if block.tag == Tag::CODE && machine.can_run_in_place(block) => {
            return machine.run_terms(block);
        }
        Operand::Known(function) if function.tag == FUNCTION => {
            let (block, count) =
                (machine.constants[function].items[0], machine.constants[function].extra);
            if machine.try_function_in_place(block, count as usize)? {
                return Ok(());
            }
        }
        _ => {}
    }
    let returning = machine.call_unknown(callee)?;
    if callee.types().has(Tag::CODE) { pass_on_return(machine, returning) } else { Ok(()) }
}

/// A `return` in a block that the library ran also leaves the function that this code is part of.
fn pass_on_return(machine: &mut Machine, returning: Value) -> Flow {
    let zero = machine.constant(Type::I32, 0);
    let goes_on = machine.builder.binary(Op::Eq, returning, zero);
    machine.fork(goes_on, |_| Ok(()), |machine| machine.return_from_function(None))
}

/// The value of `name`, after a run-time check that it has one.
pub(super) fn look_up(machine: &mut Machine, name: Constant) -> Flow<Operand> {
    let value = machine.load(name)?;
    let text = &machine.constants[name].text;
    let message = match library::is_outside_subset(text) {
        true => format!("`{text}` is not defined; SOF's own is outside the supported subset"),
        false => format!("`{text}` is not defined"),
    };
    let is_unset = machine.has_tag(value, Tag::UNSET);
    let is_set = machine.not(is_unset);
    machine.require(is_set, &message)?;
    Ok(machine.narrowed(value, value.types() - Tag::UNSET))
}
