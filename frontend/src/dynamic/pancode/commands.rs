//! What each command does to the stack, and to what is known of the types on it.

use super::symbol::Symbol;
use super::{LAZY, Pancode, SLIP};
use crate::dynamic::{Constant, Flow, Machine, Operand, Tag, Types};

impl Pancode {
    pub(super) fn command(&self, machine: &mut Machine, name: Constant) -> Flow {
        let text = machine.constants[name].text.clone();
        let symbol = Symbol::new(&text);
        if symbol.is_outside_subset() {
            return machine.refuse(&format!("the command `{text}`"));
        }
        let count = symbol.count(1);
        let constant = match symbol.glyph {
            '¼' => Constant::real(0.25),
            '½' => Constant::real(0.5),
            '¾' => Constant::real(0.75),
            'ī' => machine.constants.add(Tag::CODE, Vec::new(), 0),
            ':' => return (0..count).try_for_each(|_| machine.pick(count - 1)),
            '%' => return machine.drop_top(count),
            '@' => return machine.roll(count),
            'ø' => return machine.pick(count),
            '}' => return machine.collect_list(),
            '↲' | '↳' => return self.variable(machine, symbol),
            '📝' => return self.eval(machine, symbol),
            'i' | 'w' | 'W' | '⍳' | '⍸' | '$' | 'D' | 'K' | '↗' => {
                return self.control(machine, symbol);
            }
            _ => return self.compute(machine, symbol, &text),
        };
        machine.push_constant(constant);
        Ok(())
    }

    fn variable(&self, machine: &mut Machine, symbol: Symbol) -> Flow {
        let Some(name) = machine.top(1)?[0].known(Tag::NAME) else {
            return run_anything(machine, symbol);
        };
        machine.drop_top(1)?;
        if symbol.glyph == '↳' {
            let value = machine.load(name)?;
            machine.push(value);
            return Ok(());
        }
        let [value] = machine.pop()?;
        machine.store(name, value);
        if self.assignments.as_ref().is_some_and(|counts| counts.get(&name) == Some(&1)) {
            machine.settle(name, value);
        }
        Ok(())
    }

    fn eval(&self, machine: &mut Machine, symbol: Symbol) -> Flow {
        let top = machine.top(1)?[0];
        match top {
            Operand::Known(term) if machine.can_run_in_place(term) => {
                machine.drop_top(1)?;
                machine.evaluate(term)
            }
            _ => run_anything(machine, symbol),
        }
    }

    /// The commands that are left to the library, with the number of their inputs and the types of
    /// their outputs.
    fn compute(&self, machine: &mut Machine, symbol: Symbol, text: &str) -> Flow {
        let [real, string, list, code] =
            [Tag::REAL, Tag::STRING, Tag::LIST, Tag::CODE].map(Types::from);
        let (inputs, output) = match symbol.glyph {
            '¨' | 'ė' | '⌿' | '/' => return run_anything(machine, symbol),
            'n' | '◁' | '⧏' if machine.top(2)?[0].types().has(LAZY) => {
                return run_anything(machine, symbol);
            }
            '.' => return machine.run(&symbol.words(), 1, &[]),
            '😱' => (1, Types::NONE),
            ',' => (0, real | Tag::UNSET),
            '📜' | '📖' => (0, string | Tag::UNSET),
            's' => (0, code),
            '●' | '○' => (2, code),
            '#' | '🦥' => (1, real),
            'p' => (1, string),
            '⍋' => (1, list),
            'ɹ' | '🍴' => (1, machine.top(1)?[0].types() & (string | list)),
            '🪞' => (1, list | code | SLIP),
            'n' => (2, self.any),
            '⁋' => (2, string),
            '⊇' | '◁' | '⧏' | '∷' => (2, list),
            _ => {
                return match self.arithmetic(machine, symbol) {
                    Some(flow) => flow,
                    None => machine.fail(&format!("`{text}` is not a command")),
                };
            }
        };
        machine.run(&symbol.words(), inputs, &[output])
    }
}

pub(super) fn run_anything(machine: &mut Machine, symbol: Symbol) -> Flow {
    machine.run_anything(&symbol.words(), &[]).map(drop)
}
