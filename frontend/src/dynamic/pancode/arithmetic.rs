//! Arithmetic, comparison and logic. On numbers they are plain instructions; lists, strings and
//! other counts of operands are left to the library.

use mplc_ir::{Op, Type, Value};

use super::control::pop_truth;
use super::symbol::Symbol;
use super::{FLAG, Pancode};
use crate::dynamic::{Flow, Machine, Operand, Tag, Types};

const UNARY: &str = "_Aa⌋⌉√¬";
const COMPARISONS: &str = "=≠<>≤≥≡≢";
/// The commands with binary extension, without and with a neutral value.
const FOLDS: &str = "-÷";
const FOLDS_WITH_NEUTRAL: &str = "+×*⩒⩑∧∨⊕⌈⌊⋄⩚⩛△";

impl Pancode {
    /// Gives `None` if `symbol` is none of these commands.
    pub(super) fn arithmetic(&self, machine: &mut Machine, symbol: Symbol) -> Option<Flow> {
        let (glyph, count) = (symbol.glyph, symbol.count(2));
        Some(match glyph {
            '🜀' | '⌙' => pop_truth(machine).map(|truthy| {
                let [if_true, if_false] = if glyph == '🜀' { [1.0, 0.0] } else { [0.0, -1.0] };
                push_choice(machine, truthy, if_true, if_false);
            }),
            '|' => self.binary(machine, symbol),
            _ if UNARY.contains(glyph) => self.unary(machine, symbol),
            _ if FOLDS_WITH_NEUTRAL.contains(glyph) && count > 0 => {
                self.unless_flag(machine, symbol)
            }
            _ if [COMPARISONS, FOLDS, FOLDS_WITH_NEUTRAL].iter().any(|it| it.contains(glyph)) => {
                self.fold(machine, symbol)
            }
            _ => return None,
        })
    }

    /// With `⚐` on top, the command takes only that.
    fn unless_flag(&self, machine: &mut Machine, symbol: Symbol) -> Flow {
        let top = machine.top(1)?[0];
        let is_flag = machine.has_tag(top, FLAG);
        let neutral = if symbol.glyph == '⋄' { Tag::STRING } else { Tag::REAL };
        let with_flag = |machine: &mut Machine| machine.run(&symbol.words(), 1, &[neutral.into()]);
        machine.fork(is_flag, with_flag, |machine| self.fold(machine, symbol))
    }

    fn fold(&self, machine: &mut Machine, symbol: Symbol) -> Flow {
        match (symbol.count(2), symbol.glyph) {
            (2, '⩚') => logic(machine, Op::And),
            (2, '⩛') => logic(machine, Op::Or),
            (2, '△') => logic(machine, Op::Xor),
            (2, _) => self.binary(machine, symbol),
            (1, _) => machine.run(&symbol.words(), 1, &[self.any]),
            (count, _) => in_library(machine, symbol, count),
        }
    }

    fn unary(&self, machine: &mut Machine, symbol: Symbol) -> Flow {
        let op = match symbol.glyph {
            '_' => Op::FNeg,
            'A' => Op::FAbs,
            '√' => Op::FSqrt,
            _ => return self.on_numbers::<1>(machine, symbol),
        };
        let fast = |machine: &mut Machine, [a]: [Value; 1]| {
            let result = machine.builder.emit(op, Type::F64, &[a]);
            machine.push_typed(Tag::REAL, result);
            Ok(())
        };
        machine.when_tagged([Tag::REAL], fast, |machine| in_library(machine, symbol, 1))
    }

    fn binary(&self, machine: &mut Machine, symbol: Symbol) -> Flow {
        let (op, swapped) = match symbol.glyph {
            '+' => (Op::FAdd, false),
            '-' => (Op::FSub, false),
            '×' => (Op::FMul, false),
            '÷' => (Op::FDiv, false),
            '=' | '≡' => (Op::FEq, false),
            '≠' | '≢' => (Op::FNe, false),
            '<' | '>' => (Op::FLt, symbol.glyph == '>'),
            '≤' | '≥' => (Op::FLe, symbol.glyph == '≥'),
            '⋄' => return in_library(machine, symbol, 2),
            _ => return self.on_numbers::<2>(machine, symbol),
        };
        let fast = |machine: &mut Machine, [a, b]: [Value; 2]| {
            let (a, b) = if swapped { (b, a) } else { (a, b) };
            match machine.builder.binary(op, a, b) {
                holds if op.is_comparison() => push_choice(machine, holds, -1.0, 0.0),
                result => machine.push_typed(Tag::REAL, result),
            }
            Ok(())
        };
        machine.when_tagged([Tag::REAL; 2], fast, |machine| in_library(machine, symbol, 2))
    }

    /// A command whose form for numbers is a function of the library, on unboxed operands.
    fn on_numbers<const N: usize>(&self, machine: &mut Machine, symbol: Symbol) -> Flow {
        let fast = |machine: &mut Machine, reals: [Value; N]| {
            let words = format!("{} onNumbers", u32::from(symbol.glyph));
            let result = machine.call_library(&words, &reals, &[Type::F64])[0];
            machine.push_typed(Tag::REAL, result);
            Ok(())
        };
        machine.when_tagged([Tag::REAL; N], fast, |machine| in_library(machine, symbol, N))
    }
}

fn logic(machine: &mut Machine, op: Op) -> Flow {
    let (b, a) = (pop_truth(machine)?, pop_truth(machine)?);
    let holds = machine.builder.binary(op, a, b);
    push_choice(machine, holds, -1.0, 0.0);
    Ok(())
}

fn push_choice(machine: &mut Machine, condition: Value, if_true: f64, if_false: f64) {
    let (if_true, if_false) = (machine.real(if_true), machine.real(if_false));
    let result = machine.select(condition, if_true, if_false);
    machine.push_typed(Tag::REAL, result);
}

/// Runs the general form of a command. Unless an operand is a list, the result is a scalar.
fn in_library(machine: &mut Machine, symbol: Symbol, count: usize) -> Flow {
    let operands = machine.top(count)?.iter().map(|&operand| Operand::types(operand));
    let types = operands.fold(Types::NONE, |all, types| all | types);
    let result = match symbol.glyph {
        '≡' | '≢' | '⩚' | '⩛' | '△' => Tag::REAL.into(),
        '⋄' => types & Tag::LIST | Tag::STRING,
        '⌈' | '⌊' => types & Types::of(&[Tag::LIST, Tag::STRING]) | Tag::REAL,
        _ => types & Tag::LIST | Tag::REAL,
    };
    machine.run(&symbol.words(), count, &[result])
}
