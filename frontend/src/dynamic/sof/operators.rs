//! SOF's operators. On Integers, Decimals and Booleans they are plain instructions.

use mplc_ir::{Op, Type, Value};

use super::control::look_up;
use super::{FUNCTION, Sof, library};
use crate::dynamic::{Constant, Flow, Machine, Tag, Types};

impl Sof {
    pub(super) fn operator(&self, machine: &mut Machine, keyword: &str) -> Flow {
        let [string, boolean] = [Tag::STRING, Tag::BOOLEAN].map(Types::from);
        match keyword {
            "." => self.call_top(machine),
            ":" => self.call_top(machine).and_then(|()| self.call_top(machine)),
            "if" | "ifelse" => self.choose(machine, keyword == "ifelse"),
            "while" | "dowhile" => self.repeat(machine, keyword == "dowhile"),
            "switch" => self.switch(machine),
            "return" => {
                machine.pop().and_then(|[result]| machine.return_from_function(Some(result)))
            }
            "return:0" => machine.return_from_function(None),
            "function" => make_function(machine),
            "def" | "globaldef" | "dexport" => self.define(machine, keyword != "def"),
            "export" => machine.run("popName _:;", 1, &[]),
            "use" => self.use_module(machine),
            "dup" => machine.pick(0),
            "over" => machine.pick(1),
            "swap" => machine.roll(1),
            "rot" => machine.roll(2),
            "pop" => machine.drop_top(1),
            "+" | "-" | "*" | "/" | "%" | "<<" | ">>" => self.arithmetic(machine, keyword),
            "<" | "<=" | ">" | ">=" | "=" | "/=" => compare(machine, keyword),
            "and" => logic(machine, Op::And),
            "or" => logic(machine, Op::Or),
            "xor" => logic(machine, Op::Xor),
            "not" => {
                machine.push_constant(Constant { tag: Tag::BOOLEAN, bits: 1 });
                logic(machine, Op::Xor)
            }
            "cat" => machine.run("concatenate", 2, &[string]),
            "assert" if machine.top(1)?[0].types() & boolean == Types::NONE => machine.drop_top(1),
            "assert" => machine.run("assertTop", 1, &[]),
            "describe" | "describes" => Ok(()),
            "write" => machine.run("writeTop", 1, &[]),
            "writeln" => machine.run("writeTop newLine", 1, &[]),
            "input" => machine.run("inputWord", 0, &[string]),
            "inputln" => machine.run("inputLine", 0, &[string]),
            "]" => machine.collect_list(),
            ";" => self.method(machine),
            _ => library::run_native(machine, keyword)
                .unwrap_or_else(|| machine.refuse(&format!("the operator `{keyword}`"))),
        }
    }

    fn define(&self, machine: &mut Machine, globally: bool) -> Flow {
        let Some(name) = machine.top(1)?[0].known(Tag::NAME) else {
            self.defines_label.set(true);
            let words = if globally { "TRUE defineTop" } else { "FALSE defineTop" };
            return machine.run_anything(words, &[]).map(drop);
        };
        self.defines_label.set(self.defines_label.get() || name == self.label);
        let [value, _] = machine.pop()?;
        if globally {
            machine.store_global(name, value)
        } else {
            machine.store(name, value)
        }
        if self.definitions.as_ref().is_some_and(|counts| counts.get(&name) == Some(&1))
            && !library::is_native(&machine.constants[name].text)
        {
            machine.settle(name, value);
        }
        Ok(())
    }

    fn use_module(&self, machine: &mut Machine) -> Flow {
        let [module] = machine.pop()?;
        match module.known(Tag::STRING).map(|name| machine.constants[name].text.clone()) {
            Some(name) if name == "math" => {
                self.define_library(machine, library::MATH);
                Ok(())
            }
            Some(name) => machine.refuse(&format!("the module {name:?}")),
            None => machine.refuse("`use` of anything but a literal"),
        }
    }

    fn method(&self, machine: &mut Machine) -> Flow {
        let Some(name) = machine.top(1)?[0].known(Tag::NAME) else {
            machine.flush_all()?;
            return machine.run("callMethod", 0, &[]);
        };
        machine.drop_top(1)?;
        let list = Tag::LIST.into();
        match &*machine.constants[name].text.clone() {
            "length" => machine.run("listLength", 1, &[list, Tag::INTEGER.into()]),
            "idx" => machine.run("listItem", 2, &[list, machine.language.any()]),
            "push" => machine.run("listPush", 2, &[list, list]),
            other => machine.refuse(&format!("the method `{other}`")),
        }
    }

    /// With an identifier on the left, the result is bound to it instead of being pushed.
    fn arithmetic(&self, machine: &mut Machine, keyword: &str) -> Flow {
        let left = machine.top(2)?[0];
        if let Some(name) = left.known(Tag::NAME) {
            let [_, right] = machine.pop()?;
            let value = look_up(machine, name)?;
            machine.state.stack.extend([value, right]);
            calculate(machine, keyword)?;
            let [result] = machine.pop()?;
            machine.store(name, result);
            return Ok(());
        }
        let is_name = match self.names_escape {
            true => machine.has_tag(left, Tag::NAME),
            false => machine.constant(Type::I1, 0),
        };
        let words = format!("«{keyword}» updateInPlace");
        let update = |machine: &mut Machine| machine.run_anything(&words, &[]).map(drop);
        machine.fork(is_name, update, |machine| calculate(machine, keyword))
    }
}

fn make_function(machine: &mut Machine) -> Flow {
    let operands = machine.top(2)?;
    match (operands[0].known(Tag::CODE), operands[1].known(Tag::INTEGER)) {
        (Some(block), Some(count)) if count.bits <= i32::MAX as u64 => {
            machine.drop_top(2)?;
            let function = machine.constants.wrap(FUNCTION, block, count.bits as i64);
            machine.push_constant(function);
            Ok(())
        }
        _ => machine.run("makeFunction", 2, &[FUNCTION.into()]),
    }
}

/// Lowers an operator on two numbers: `on_integers` if both are Integers, `on_decimals` if one is a
/// Decimal and the type of the other is certain, and otherwise `general`.
fn on_numbers(
    machine: &mut Machine,
    on_integers: impl FnOnce(&mut Machine, [Value; 2]) -> Flow,
    on_decimals: Option<impl FnOnce(&mut Machine, [Value; 2]) -> Flow>,
    general: impl FnOnce(&mut Machine) -> Flow,
) -> Flow {
    machine.when_tagged([Tag::INTEGER; 2], on_integers, |machine| {
        let Some(on_decimals) = on_decimals else { return general(machine) };
        let operands = machine.top(2)?;
        let tags = [0, 1]
            .map(|it| if operands[it].types().has(Tag::REAL) { Tag::REAL } else { Tag::INTEGER });
        let converted = |machine: &mut Machine, values: [Value; 2]| {
            let reals = values.map(|value| match machine.builder.function[value].ty {
                Type::F64 => value,
                _ => machine.builder.emit(Op::IntToFloat, Type::F64, &[value]),
            });
            on_decimals(machine, reals)
        };
        if tags.contains(&Tag::REAL) {
            machine.when_tagged(tags, converted, general)
        } else {
            general(machine)
        }
    })
}

fn calculate(machine: &mut Machine, keyword: &str) -> Flow {
    let (whole, real) = match keyword {
        "+" => (Op::Add, Some(Op::FAdd)),
        "-" => (Op::Sub, Some(Op::FSub)),
        "*" => (Op::Mul, Some(Op::FMul)),
        "/" => (Op::SDiv, Some(Op::FDiv)),
        "%" => (Op::SRem, None),
        "<<" => (Op::Shl, None),
        _ => (Op::AShr, None),
    };
    let on_integers = |machine: &mut Machine, [a, b]: [Value; 2]| {
        let result = match whole {
            Op::SDiv | Op::SRem => divide(machine, whole, a, b)?,
            _ => machine.builder.binary(whole, a, b),
        };
        machine.push_typed(Tag::INTEGER, result);
        Ok(())
    };
    let on_decimals = real.map(|op| {
        move |machine: &mut Machine, [a, b]: [Value; 2]| {
            if op == Op::FDiv {
                require_divisor(machine, Op::FNe, b)?;
            }
            let result = machine.builder.binary(op, a, b);
            machine.push_typed(Tag::REAL, result);
            Ok(())
        }
    });
    // Two Integers never get here, so the result is a Decimal or a failure.
    let general = |machine: &mut Machine| {
        let operands = machine.top(2)?;
        let result = (operands[0].types() | operands[1].types()) & Tag::REAL;
        machine.run(&format!("«{keyword}» calculateTop"), 2, &[result])
    };
    on_numbers(machine, on_integers, on_decimals, general)
}

fn require_divisor(machine: &mut Machine, differs: Op, divisor: Value) -> Flow {
    let zero = machine.constant(machine.builder.function[divisor].ty, 0);
    let is_nonzero = machine.builder.binary(differs, divisor, zero);
    machine.require(is_nonzero, "division by zero")
}

/// The IR traps on the least integer divided by -1, where SOF wraps.
fn divide(machine: &mut Machine, op: Op, a: Value, b: Value) -> Flow<Value> {
    if machine.builder.function.as_constant(b).is_some_and(|bits| bits as i64 > 0) {
        return Ok(machine.builder.binary(op, a, b));
    }
    require_divisor(machine, Op::Ne, b)?;
    let [one, minus_one] = [1, u64::MAX].map(|bits| machine.constant(Type::I64, bits));
    let negates = machine.builder.binary(Op::Eq, b, minus_one);
    let negated = machine.builder.emit(Op::Neg, Type::I64, &[a]);
    let (a, b) = (machine.select(negates, negated, a), machine.select(negates, one, b));
    Ok(machine.builder.binary(op, a, b))
}

fn compare(machine: &mut Machine, keyword: &str) -> Flow {
    let (whole, real) = match keyword {
        "=" => (Op::Eq, None),
        "/=" => (Op::Ne, None),
        "<" | ">" => (Op::SLt, Some(Op::FLt)),
        _ => (Op::SLe, Some(Op::FLe)),
    };
    let by = |op| {
        move |machine: &mut Machine, [a, b]: [Value; 2]| {
            let (a, b) = if keyword.starts_with('>') { (b, a) } else { (a, b) };
            let holds = machine.builder.binary(op, a, b);
            machine.push_typed(Tag::BOOLEAN, holds);
            Ok(())
        }
    };
    let words = format!("«{keyword}» compareTop");
    on_numbers(machine, by(whole), real.map(by), |machine| {
        machine.run(&words, 2, &[Tag::BOOLEAN.into()])
    })
}

fn logic(machine: &mut Machine, op: Op) -> Flow {
    let on_booleans = |machine: &mut Machine, [a, b]: [Value; 2]| {
        let holds = machine.builder.binary(op, a, b);
        machine.push_typed(Tag::BOOLEAN, holds);
        Ok(())
    };
    machine
        .when_tagged([Tag::BOOLEAN; 2], on_booleans, |machine| machine.fail("expected a Boolean"))
}
