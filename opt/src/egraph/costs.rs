//! What an operation costs, to the passes that choose among equal terms.
//!
//! The unit is a quarter of a simple instruction. Saturation reshapes whole expressions, so its
//! costs follow the number of instructions: no single operation but a division costs as much as two.

use mplc_ir::{Diagnostic, Effect, Op, SourceFile, Span, Type};

use crate::target::Cpu;

/// The largest cost in a file, so that no sum overflows.
const LARGEST: u32 = 1_000_000;

/// The costs of operations. The default is the built-in ones.
#[derive(Clone, Debug, Default)]
pub struct Costs {
    /// Later entries take precedence.
    replaced: Vec<(Op, Option<Type>, u32)>,
    loop_weight: Option<u32>,
}

impl Costs {
    /// Reads lines such as `mul 12`, `mul.i64 20` and `loop 10`, which replace built-in costs.
    pub fn parse(file: &SourceFile) -> Result<Self, Diagnostic> {
        let (mut costs, mut start) = (Self::default(), 0);
        for line in file.text().split_inclusive('\n') {
            let entry = line.split('#').next().unwrap_or_default().trim_end();
            let indent = entry.len() - entry.trim_start().len();
            let span = Span::within(file.start(), start + indent..start + entry.len());
            costs.add(entry).map_err(|message| Diagnostic::new(span, message))?;
            start += line.len();
        }
        Ok(costs)
    }

    fn add(&mut self, entry: &str) -> Result<(), String> {
        let (name, number) = match entry.split_whitespace().collect::<Vec<_>>()[..] {
            [] => return Ok(()),
            [name, number] => (name, number),
            _ => return Err("expected an operation and its cost, as in `mul 12`".into()),
        };
        let cost = number.parse::<u32>().ok().filter(|&cost| cost <= LARGEST);
        let cost = cost.ok_or(format!("a cost is a whole number from 0 to {LARGEST}"))?;
        if name == "loop" {
            self.loop_weight = Some(cost.max(1));
            return Ok(());
        }
        let (name, suffix) = name.split_once('.').map_or((name, None), |(a, b)| (a, Some(b)));
        let has_cost = |op: &Op| {
            matches!(op.effect(), Effect::Pure | Effect::Traps) || matches!(op, Op::Phi | Op::Const)
        };
        let op = Op::from_name(name).filter(has_cost);
        let op = op.ok_or(format!("`{name}` is no operation that an e-graph can hold"))?;
        let scalar = |name| {
            let found = Type::SCALARS.into_iter().find(|ty| ty.name() == name);
            found.ok_or(format!("`{name}` is no scalar type"))
        };
        self.replaced.push((op, suffix.map(scalar).transpose()?, cost));
        Ok(())
    }

    /// The cost that a file has given to an operation with a result of type `ty`.
    pub(crate) fn replacement(&self, op: Op, ty: Type) -> Option<u32> {
        let fits =
            |entry: &&(Op, Option<Type>, u32)| entry.0 == op && entry.1.is_none_or(|it| it == ty);
        self.replaced.iter().rfind(fits).map(|entry| entry.2)
    }

    /// How many times as often as the code around it the body of a loop is taken to run.
    pub(crate) fn loop_weight(&self) -> f64 {
        self.loop_weight.unwrap_or(8).into()
    }

    /// The cost for saturation. `constant` is the value of a `const`, or of a constant operand.
    pub(crate) fn of(&self, op: Op, ty: Type, constant: Option<u64>, cpu: Cpu) -> u32 {
        let is_baseline = cpu == Cpu::X86_64;
        let is_immediate = constant.is_some_and(|bits| i32::try_from(ty.signed(bits)).is_ok());
        self.replacement(op, ty).unwrap_or(match op {
            Op::Const if is_immediate || ty.is_float() => 0,
            Op::Const | Op::Trunc | Op::PtrToInt | Op::IntToPtr => 1,
            // These often fold into an addressing mode or a load.
            Op::PtrAdd if constant.is_some() => 1,
            Op::PtrAdd => 2,
            Op::Shl if constant.is_some_and(|count| count <= 3) => 3,
            // Before BMI2, a count has to be moved to `cl`.
            Op::Shl | Op::LShr | Op::AShr | Op::Rotl if constant.is_none() && is_baseline => 6,
            Op::Clz | Op::Ctz if is_baseline => 12,
            Op::Popcount if is_baseline => 48,
            Op::Select if ty.is_float() => 16,
            Op::Select | Op::SMulHigh | Op::UMulHigh => 7,
            Op::Mul | Op::FAdd | Op::FSub | Op::FMul => 6,
            Op::FDiv | Op::FSqrt => 40,
            Op::SDiv | Op::UDiv | Op::SRem | Op::URem => 80,
            _ => 4,
        })
    }
}
