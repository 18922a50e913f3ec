//! Every operation at every width, on edge values, against the IR's definition of arithmetic.
//!
//! Each operand comes as a constant, from memory, and in a register with junk above its width.
//! A truth value is also branched on and selected by. All the functions go into one program.

use mplc_backend_x86::Cpu;
use mplc_ir::arithmetic::{evaluate, from_real, to_real};
use mplc_ir::{Builder, Data, Effect, Linkage, Module, Op, Signature, Type, Typing, Value};

use crate::support::{Folder, run_in, try_build};

const DRIVER: &str = r#"
#include <setjmp.h>
#include <signal.h>
extern uint64_t (*const functions[])(uint64_t, uint64_t, uint64_t, uint64_t *);
static sigjmp_buf trapped;
static void on_trap(int signal) { siglongjmp(trapped, 1); }
int main(void) {
  sigaction(SIGFPE, &(struct sigaction){.sa_handler = on_trap, .sa_flags = SA_NODEFER}, 0);
  FILE *calls = fopen("calls", "rb");
  for (uint64_t call[4]; fread(call, 8, 4, calls) == 4;) {
    if (sigsetjmp(trapped, 0)) puts("trap");
    else printf("%lx\n", functions[call[0]](call[1], call[2], call[3], call + 1));
  }
}"#;

const INTEGERS: [Type; 4] = [Type::I8, Type::I16, Type::I32, Type::I64];
const FLOATS: [Type; 2] = [Type::F32, Type::F64];
const JUNK: u64 = 0xa5c3_96e1_7b2d_f04e;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Source {
    Register,
    Memory,
    Constant(u64),
}

/// What is done with the result before it is returned. None changes its bits.
#[derive(Clone, Copy, Debug)]
enum Consumer {
    Widen,
    Branch,
    Select(Type),
}

#[derive(Clone, Debug)]
struct Case {
    op: Op,
    operands: Vec<(Type, Source)>,
    result: Type,
    consumer: Consumer,
}

pub fn edge_values(ty: Type) -> Vec<u64> {
    let mut values: Vec<u64> = if ty.is_float() {
        let reals = [
            0.0,
            -0.0,
            1.0,
            -1.5,
            1e-40,
            2147483648.0,
            -2147483649.0,
            1e19,
            f64::INFINITY,
            f64::NAN,
        ];
        reals.map(|real| from_real(ty, real)).to_vec()
    } else {
        let (width, least) = (u64::from(ty.bits()), ty.sign_bit());
        let small = [0, 1, 2, 3, 9, 32, 127, 128, 255, 0xffff, width - 1, width, width + 1];
        let large = [0x7fff_ffff, 0x8000_0000, 0xffff_ffff, least, least - 1, !0, !6, !128, JUNK];
        small.into_iter().chain(large).map(|bits| bits & ty.mask()).collect()
    };
    values.sort_unstable();
    values.dedup();
    values
}

pub fn conversions(op: Op) -> Vec<(Type, Type)> {
    let is_long = |ty: Type| ty.is_int() && ty.bits() >= 32;
    let allows = |&(from, to): &(Type, Type)| match op {
        Op::ZExt | Op::SExt => from.is_int() && to.is_int() && from.bits() < to.bits(),
        Op::Trunc => from.is_int() && to.is_int() && from.bits() > to.bits(),
        Op::IntToFloat => is_long(from) && to.is_float(),
        Op::FloatToInt => from.is_float() && is_long(to),
        Op::FloatToFloat => from.is_float() && to.is_float() && from != to,
        Op::Bitcast => {
            from.bits() == to.bits()
                && (from.is_float() && to.is_int() || from.is_int() && to.is_float())
        }
        Op::PtrToInt => (from, to) == (Type::Ptr, Type::I64),
        _ => (from, to) == (Type::I64, Type::Ptr),
    };
    Type::SCALARS
        .into_iter()
        .flat_map(|from| Type::SCALARS.map(|to| (from, to)))
        .filter(allows)
        .collect()
}

/// The operand and result types that `op` can have.
fn typings(op: Op) -> Vec<(Vec<Type>, Type)> {
    let with = |extra: Type| [&INTEGERS[..], &[extra]].concat();
    let (types, arity) = match (op.info().typing, op) {
        (Typing::Conversion, _) => {
            return conversions(op).into_iter().map(|(a, b)| (vec![a], b)).collect();
        }
        (_, Op::Select) => return Type::SCALARS.map(|ty| (vec![Type::I1, ty, ty], ty)).to_vec(),
        _ if op.needs_vectors() => return Vec::new(),
        (_, Op::PtrAdd) => return vec![(vec![Type::Ptr, Type::I64], Type::Ptr)],
        (Typing::IntUnary, _) => (INTEGERS.to_vec(), 1),
        (Typing::IntBinary, _) => (INTEGERS.to_vec(), 2),
        (Typing::BitUnary, _) => (with(Type::I1), 1),
        (Typing::BitBinary, _) => (with(Type::I1), 2),
        (Typing::IntCompare, _) => (with(Type::Ptr), 2),
        (Typing::FloatUnary, _) => (FLOATS.to_vec(), 1),
        (Typing::FloatBinary | Typing::FloatCompare, _) => (FLOATS.to_vec(), 2),
        _ => panic!("no test knows how to type `{}`", op.name()),
    };
    types
        .into_iter()
        .map(|ty| (vec![ty; arity], if op.is_comparison() { Type::I1 } else { ty }))
        .collect()
}

/// All operands from one kind of source, and then each in turn from another.
fn sourcings(types: &[Type]) -> Vec<Vec<(Type, Source)>> {
    let all =
        |source: fn(Type) -> Source| types.iter().map(|&ty| (ty, source(ty))).collect::<Vec<_>>();
    let mut found = vec![all(|_| Source::Register), all(|_| Source::Memory)];
    found.push(all(|ty| Source::Constant(edge_values(ty)[1])));
    for (position, &ty) in types.iter().enumerate() {
        for source in edge_values(ty).into_iter().map(Source::Constant).chain([Source::Memory]) {
            found.push(all(|_| Source::Register));
            found.last_mut().unwrap()[position].1 = source;
        }
    }
    found
}

fn cases(op: Op) -> Vec<Case> {
    let mut cases = Vec::new();
    for (types, result) in typings(op) {
        let mut consumers = vec![Consumer::Widen];
        if result == Type::I1 {
            consumers.extend([Consumer::Branch, Consumer::Select(Type::I64)]);
            consumers.push(Consumer::Select(if types[0] == Type::F32 {
                Type::F32
            } else {
                Type::F64
            }));
        }
        for operands in sourcings(&types) {
            cases.extend(consumers.iter().map(|&consumer| Case {
                op,
                operands: operands.clone(),
                result,
                consumer,
            }));
        }
    }
    cases
}

fn integer_of_width(ty: Type) -> Type {
    if ty == Type::F32 { Type::I32 } else { Type::I64 }
}

fn narrow(builder: &mut Builder, bits: Value, ty: Type) -> Value {
    match ty {
        Type::I64 => bits,
        Type::Ptr => builder.emit(Op::IntToPtr, ty, &[bits]),
        Type::F32 | Type::F64 => {
            let bits = narrow(builder, bits, integer_of_width(ty));
            builder.emit(Op::Bitcast, ty, &[bits])
        }
        _ => builder.emit(Op::Trunc, ty, &[bits]),
    }
}

fn widen(builder: &mut Builder, value: Value) -> Value {
    match builder.function[value].ty {
        Type::I64 => value,
        Type::Ptr => builder.emit(Op::PtrToInt, Type::I64, &[value]),
        ty @ (Type::F32 | Type::F64) => {
            let bits = builder.emit(Op::Bitcast, integer_of_width(ty), &[value]);
            widen(builder, bits)
        }
        _ => builder.emit(Op::ZExt, Type::I64, &[value]),
    }
}

impl Case {
    fn define(&self, builder: &mut Builder) {
        let params = builder.function.params().to_vec();
        let operand = |(position, &(ty, source)): (usize, &(Type, Source))| match source {
            Source::Constant(bits) => builder.function.constant(ty, bits),
            Source::Memory if ty != Type::I1 => {
                let address = builder.offset(params[3], 8 * position as u64);
                builder.emit(Op::Load, ty, &[address])
            }
            _ => narrow(builder, params[position], ty),
        };
        let operands: Vec<Value> = self.operands.iter().enumerate().map(operand).collect();
        let mut result = builder.emit(self.op, self.result, &operands);
        match self.consumer {
            Consumer::Widen => {}
            Consumer::Select(ty) => {
                let [one, zero] = [1, 0].map(|bits| builder.function.constant(ty, bits));
                result = builder.emit(Op::Select, ty, &[result, one, zero]);
            }
            Consumer::Branch => {
                let [if_true, if_false] = [(); 2].map(|()| builder.function.add_block());
                builder.branch(result, if_true, if_false);
                builder.block = if_true;
                let one = builder.function.constant(Type::I64, 1);
                builder.ret(&[one]);
                (builder.block, result) = (if_false, builder.function.constant(Type::I64, 0));
            }
        }
        let result = widen(builder, result);
        builder.ret(&[result]);
    }

    /// Every combination of edge values for the operands that are not constants.
    fn inputs(&self) -> Vec<Vec<u64>> {
        self.operands.iter().fold(vec![Vec::new()], |inputs, &(ty, source)| {
            let values =
                if let Source::Constant(bits) = source { vec![bits] } else { edge_values(ty) };
            inputs
                .iter()
                .flat_map(|input| values.iter().map(move |&v| [input, &[v][..]].concat()))
                .collect()
        })
    }

    /// Which NaN an operation computes is unspecified.
    fn agrees(&self, input: &[u64], actual: Option<u64>) -> bool {
        let expected = evaluate(self.op, self.operands[0].0, self.result, input);
        let keeps_bits = matches!(self.op, Op::FNeg | Op::FAbs | Op::Bitcast | Op::Select);
        let is_nan = |bits: Option<u64>| {
            self.result.is_float() && to_real(self.result, bits.unwrap()).is_nan()
        };
        actual == expected || (!keeps_bits && is_nan(actual) && is_nan(expected))
    }
}

/// Runs each case on each of its inputs.
fn check(cases: &[Case], inputs: impl Fn(&Case) -> Vec<Vec<u64>>, cpu: Cpu) {
    let mut module = Module::default();
    let mut table = Data::zeroed(8 * cases.len() as u64, 8);
    let mut calls = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        let signature = Signature::new([Type::I64, Type::I64, Type::I64, Type::Ptr], [Type::I64]);
        let symbol = module.declare_function(format!("case{index}"), Linkage::Local, signature);
        let mut builder = Builder::new(module.new_function(symbol));
        case.define(&mut builder);
        module.functions.push(builder.function);
        table.pointers.push((8 * index as u64, symbol));
        for input in inputs(case) {
            let junked =
                input.iter().zip(&case.operands).map(|(bits, (ty, _))| bits | JUNK & !ty.mask());
            let words = [index as u64].into_iter().chain(junked).chain([0; 2]).take(4);
            calls.extend(words.flat_map(u64::to_le_bytes));
        }
    }
    module.declare_data("functions", Linkage::Export, table);
    let folder = Folder::new();
    folder.write("calls", calls);
    let output = run_in(&folder, &try_build(&module, cpu).unwrap(), DRIVER);
    let mut results = output.lines().map(|line| u64::from_str_radix(line, 16).ok());
    for (index, case) in cases.iter().enumerate() {
        for input in inputs(case) {
            let actual = results.next().unwrap();
            assert!(
                case.agrees(&input, actual),
                "case{index} {case:x?} on {input:x?} gave {actual:x?}"
            );
        }
    }
}

#[test]
fn every_operation_agrees_with_its_definition() {
    let ops = Op::ALL.iter().filter(|op| matches!(op.effect(), Effect::Pure | Effect::Traps));
    check(&ops.flat_map(|&op| cases(op)).collect::<Vec<_>>(), Case::inputs, Cpu::X86_64);
}

#[test]
fn the_instructions_of_the_native_processor_agree_too() {
    let differs = |case: &Case| {
        matches!(case.op, Op::Shl | Op::LShr | Op::AShr | Op::Rotl | Op::UMulHigh)
            || matches!(case.op, Op::Clz | Op::Ctz | Op::Popcount)
            || case.result.is_float()
            || case.operands[0].0.is_float()
    };
    let ops = Op::ALL.iter().filter(|op| op.effect() == Effect::Pure);
    let cases: Vec<_> = ops.flat_map(|&op| cases(op)).filter(differs).collect();
    check(&cases, Case::inputs, Cpu::native());
}

#[test]
fn division_agrees_on_every_pair_of_bytes() {
    let operands = vec![(Type::I8, Source::Register); 2];
    let case =
        |op| Case { op, operands: operands.clone(), result: Type::I8, consumer: Consumer::Widen };
    let pairs = |_: &Case| (0..1 << 16).map(|pair| vec![pair >> 8, pair & 0xff]).collect();
    check(&[Op::SDiv, Op::SRem, Op::UDiv, Op::URem].map(case), pairs, Cpu::X86_64);
}
