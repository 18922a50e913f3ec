//! Prints one function as MLIR. Phis become block arguments, and constants open the entry block.

use std::collections::HashMap;

use crate::analysis::Cfg;
use crate::runtime::Intrinsic;
use crate::{Block, Detail, Function, Handle, Inst, Linkage, Op, Signature, Type, Typing, Value};

use super::{
    INTERNAL, Symbols, attribute_list, declared_results, direct_callee, params, passing,
    passthrough, results, shaped, type_name,
};
use crate::export::{
    MAX_ZEROED_SLOT, commas, function_attributes, linkage_words, predicate, unplaced_operands,
    widens, x87_digits,
};

/// Takes no time, but keeps other accesses from moving across a volatile one.
const COMPILER_FENCE: &str = r#"llvm.fence syncscope("singlethread") seq_cst"#;
const NOT_VOLATILE: &str = "<{isVolatile = false}>";

pub fn print(symbols: &Symbols, function: &Function) -> String {
    let mut passed: HashMap<_, Vec<Value>> = HashMap::new();
    for block in function.live_blocks() {
        for (from, value) in function.phis(block).iter().flat_map(|&phi| function[phi].incoming()) {
            passed.entry((from, block)).or_default().push(value);
        }
    }
    let mut printer = Printer { symbols, function, passed, text: String::new() };
    printer.function();
    printer.text
}

fn name(value: Value) -> String {
    format!("%v{}", value.index())
}

fn names(values: &[Value]) -> String {
    commas(values.iter().copied().map(name))
}

/// A constant of a numeric type.
fn number(ty: Type, bits: u64) -> String {
    if ty == Type::F80 {
        return format!("arith.constant 0x{} : f80", x87_digits(bits));
    }
    let lane =
        if ty.lane().is_float() { format!("0x{bits:X}") } else { ty.signed(bits).to_string() };
    let all = if ty.is_vector() { format!("dense<{lane}>") } else { lane };
    format!("arith.constant {all} : {}", type_name(ty))
}

/// The operation that differs from `op` only in its name.
fn spelling(op: Op, from: Type, to: Type) -> &'static str {
    match op {
        Op::Add => "arith.addi",
        Op::Sub => "arith.subi",
        Op::Mul => "arith.muli",
        Op::SMulHigh => "arith.mulsi_extended",
        Op::UMulHigh => "arith.mului_extended",
        Op::SDiv => "arith.divsi",
        Op::UDiv => "arith.divui",
        Op::SRem => "arith.remsi",
        Op::URem => "arith.remui",
        Op::And => "arith.andi",
        Op::Or => "arith.ori",
        Op::Xor => "arith.xori",
        Op::Shl => "arith.shli",
        Op::LShr => "arith.shrui",
        Op::AShr => "arith.shrsi",
        Op::Clz => "math.ctlz",
        Op::Ctz => "math.cttz",
        Op::Popcount => "math.ctpop",
        Op::FAdd => "arith.addf",
        Op::FSub => "arith.subf",
        Op::FMul => "arith.mulf",
        Op::FDiv => "arith.divf",
        Op::FNeg => "arith.negf",
        Op::FAbs => "math.absf",
        Op::FSqrt => "math.sqrt",
        Op::ZExt => "arith.extui",
        Op::SExt => "arith.extsi",
        Op::Trunc => "arith.trunci",
        Op::IntToFloat => "arith.sitofp",
        Op::FloatToInt => "arith.fptosi",
        Op::FloatToFloat if widens(from, to) => "arith.extf",
        Op::FloatToFloat => "arith.truncf",
        Op::Bitcast => "arith.bitcast",
        Op::PtrToInt => "llvm.ptrtoint",
        Op::IntToPtr => "llvm.inttoptr",
        Op::Select => "arith.select",
        _ => unreachable!("`{}` has no form in MLIR", op.name()),
    }
}

struct Printer<'a> {
    symbols: &'a Symbols<'a>,
    function: &'a Function,
    /// The block arguments on each edge that has any.
    passed: HashMap<(Block, Block), Vec<Value>>,
    text: String,
}

impl Printer<'_> {
    fn function(&mut self) {
        let function = self.function;
        self.heading();
        unplaced_operands(function).into_iter().for_each(|value| self.define(value));
        for &block in Cfg::new(function).order() {
            let phis = function.phis(block);
            if block != function.entry() {
                let arguments = self.arguments(phis);
                let arguments = if phis.is_empty() { arguments } else { format!("({arguments})") };
                self.text += &format!("^b{}{arguments}:\n", block.index());
            }
            for &value in &function.blocks[block][phis.len()..] {
                let code = self.instruction(block, value);
                let name = name(value);
                self.line(match function[value] {
                    Inst { ty: Type::Void, .. } => code,
                    Inst { op: Op::SMulHigh | Op::UMulHigh, .. } => {
                        format!("{name}.low, {name} = {code}")
                    }
                    _ => format!("{name} = {code}"),
                });
                if self.intrinsic_called_by(value) == Some(Intrinsic::StackAllocate) {
                    self.pretend_to_write(&name);
                }
            }
        }
        self.text += "}\n";
    }

    fn heading(&mut self) {
        let Function { symbol, signature, .. } = self.function;
        let is_local = self.symbols.module.symbols[*symbol].linkage == Linkage::Local;
        let is_plain = self.symbols.plain[*symbol];
        let keywords = match (is_plain, is_local) {
            (true, true) => "func.func private ".into(),
            (true, false) => "func.func ".into(),
            (false, _) => format!("llvm.func {}", linkage_words(self.symbols.module, *symbol)),
        };
        let mut for_llvm = function_attributes(self.symbols.module, *symbol);
        for_llvm.extend(self.symbols.is_freestanding.then_some("no-builtins"));
        let internal = (is_plain && is_local).then(|| INTERNAL.to_owned());
        let attributes = attribute_list(internal.into_iter().chain(passthrough(&for_llvm)));
        let params = self.function.params().iter().zip(&signature.params);
        let params = params.map(|(&value, &param)| self.arguments(&[value]) + &passing(param));
        self.text += &format!(
            "\n{keywords}{}({}){}{attributes} {{\n",
            self.symbols.names[*symbol],
            commas(params.chain(signature.variadic.then(|| "...".into()))),
            declared_results(signature),
        );
    }

    fn line(&mut self, line: String) {
        self.text.extend(["  ", &line, "\n"]);
    }

    fn ty(&self, value: Value) -> String {
        let inst = &self.function[value];
        inst.signature().and_then(|call| results(call)).unwrap_or_else(|| type_name(inst.ty))
    }

    fn types(&self, values: &[Value]) -> String {
        commas(values.iter().map(|&value| self.ty(value)))
    }

    fn arguments(&self, values: &[Value]) -> String {
        commas(values.iter().map(|&value| format!("{}: {}", name(value), self.ty(value))))
    }

    /// Defines a constant or an address.
    fn define(&mut self, value: Value) {
        let (name, ty) = (name(value), self.function[value].ty);
        let code = match self.function[value].detail {
            Detail::Bits(0) if ty == Type::Ptr => "llvm.mlir.zero : !llvm.ptr".into(),
            Detail::Bits(bits) if ty == Type::Ptr => {
                self.line(format!("{name}.bits = arith.constant {} : i64", bits as i64));
                format!("llvm.inttoptr {name}.bits : i64 to !llvm.ptr")
            }
            Detail::Bits(bits) if ty == Type::I1 => format!("arith.constant {}", bits != 0),
            Detail::Bits(bits) => number(ty, bits),
            Detail::Symbol(symbol) if self.symbols.plain[symbol] => return,
            Detail::Symbol(symbol)
                if Intrinsic::of(&self.symbols.module.symbols[symbol]).is_none() =>
            {
                self.symbols.address(symbol)
            }
            Detail::Slot(slot) => {
                let layout = self.function.slots[slot];
                return self.slot(&name, layout.size, layout.align);
            }
            _ => return,
        };
        self.line(format!("{name} = {code}"));
    }

    fn slot(&mut self, name: &str, size: u64, align: u32) {
        self.line(format!("{name}.size = arith.constant {size} : i64"));
        let alloca = format!("llvm.alloca {name}.size x i8 {{alignment = {align} : i64}}");
        self.line(format!("{name} = {alloca} : (i64) -> !llvm.ptr"));
        if size <= MAX_ZEROED_SLOT {
            self.line(format!("{name}.zero = arith.constant 0 : i8"));
            let fill = format!(r#""llvm.intr.memset"({name}, {name}.zero, {name}.size)"#);
            self.line(format!("{fill} {NOT_VOLATILE} : (!llvm.ptr, i8, i64) -> ()"));
        } else {
            self.pretend_to_write(name);
        }
    }

    fn pretend_to_write(&mut self, address: &str) {
        let callee = self.symbols.pretended_write.expect("memory that is not zeroed brings it");
        let callee = &self.symbols.names[callee];
        self.line(format!("llvm.call {callee}({address}) : (!llvm.ptr) -> ()"));
    }

    fn intrinsic_called_by(&self, value: Value) -> Option<Intrinsic> {
        Intrinsic::called_by(self.symbols.module, self.function, value)
    }

    fn intrinsic(&mut self, value: Value, intrinsic: Intrinsic) -> String {
        let args = names(&self.function[value].args[1..]);
        let update = |verb, ty| format!("llvm.atomicrmw {verb} {args} seq_cst : !llvm.ptr, {ty}");
        match intrinsic {
            Intrinsic::VaStart => format!("llvm.intr.vastart {args} : !llvm.ptr"),
            Intrinsic::StackAllocate => {
                format!("llvm.alloca {args} x i8 {{alignment = 16 : i64}} : (i64) -> !llvm.ptr")
            }
            Intrinsic::StackSave => "llvm.intr.stacksave : !llvm.ptr".into(),
            Intrinsic::StackRestore => format!("llvm.intr.stackrestore {args} : !llvm.ptr"),
            Intrinsic::AtomicExchange(ty) => update("xchg", ty),
            Intrinsic::AtomicAdd(ty) => update("add", ty),
            Intrinsic::AtomicCompareExchange(ty) => {
                let pair = format!("{}.pair", name(value));
                self.line(format!(
                    "{pair} = llvm.cmpxchg {args} seq_cst seq_cst : !llvm.ptr, {ty}"
                ));
                format!("llvm.extractvalue {pair}[0] : !llvm.struct<({ty}, i1)>")
            }
            Intrinsic::Fence => "llvm.fence seq_cst".into(),
            _ => unreachable!("an explicit module does not call `{}`", intrinsic.name()),
        }
    }

    /// The last line of the code for `value`, without its name. Earlier lines are printed.
    fn instruction(&mut self, block: Block, value: Value) -> String {
        if let Some(intrinsic) = self.intrinsic_called_by(value) {
            return self.intrinsic(value, intrinsic);
        }
        let inst = &self.function[value];
        let verb = || spelling(inst.op, self.function[inst.args[0]].ty, inst.ty);
        let (op, ty, args) = (inst.op, type_name(inst.ty), names(&inst.args));
        let arg = |index: usize| name(inst.args[index]);
        let arg_type = |index: usize| self.ty(inst.args[index]);
        let targets = || commas(inst.blocks().iter().map(|&to| self.target(block, to)));
        match (op, &inst.detail) {
            (Op::Rotl, _) => {
                format!("llvm.intr.fshl({}, {args}) : ({ty}, {ty}, {ty}) -> {ty}", arg(0))
            }
            (Op::PtrAdd, _) => {
                format!("llvm.getelementptr {}[{}] : ({ty}, i64) -> {ty}, i8", arg(0), arg(1))
            }
            (Op::Load, _) => {
                format!("llvm.load {args} {{alignment = 1 : i64}} : !llvm.ptr -> {ty}")
            }
            (Op::Store, _) => {
                let store = format!("llvm.store {}, {} {{alignment = 1 : i64}}", arg(1), arg(0));
                format!("{store} : {}, !llvm.ptr", arg_type(1))
            }
            (Op::VolatileLoad, _) => {
                self.line(COMPILER_FENCE.into());
                let load = format!("llvm.load volatile {args} {{alignment = 1 : i64}}");
                self.line(format!("{}.read = {load} : !llvm.ptr -> {ty}", name(value)));
                self.line(COMPILER_FENCE.into());
                format!("llvm.freeze {}.read : {ty}", name(value))
            }
            (Op::VolatileStore, _) => {
                let store = format!("llvm.store volatile {}, {}", arg(1), arg(0));
                let store = format!("{store} {{alignment = 1 : i64}} : {}, !llvm.ptr", arg_type(1));
                self.line(COMPILER_FENCE.into());
                self.line(store);
                COMPILER_FENCE.into()
            }
            (Op::Copy | Op::Fill, _) => {
                let intrinsic = if op == Op::Copy { "memmove" } else { "memset" };
                let types = self.types(&inst.args);
                format!(r#""llvm.intr.{intrinsic}"({args}) {NOT_VOLATILE} : ({types}) -> ()"#)
            }
            (Op::Call, Detail::Signature(signature)) => self.call(inst, signature),
            (Op::Result, Detail::Index(index)) => {
                format!("llvm.extractvalue {args}[{index}] : {}", arg_type(0))
            }
            (Op::Jump, _) => format!("cf.br {}", targets()),
            (Op::Branch, _) => format!("cf.cond_br {args}, {}", targets()),
            (Op::Switch, _) => self.switch(block, inst),
            (Op::Return, _) => self.ret(value),
            (Op::Trap, _) => {
                self.line(r#""llvm.intr.trap"() : () -> ()"#.into());
                "llvm.unreachable".into()
            }
            (Op::Pack, _) => self.pack(value),
            (Op::Extract, &Detail::Index(lane)) => {
                let (vector, subscript) = (arg_type(0), self.lane_index(value, lane));
                format!("llvm.extractelement {args}{subscript} : {vector}")
            }
            _ if op.is_comparison() => self.comparison(value),
            _ if op.info().typing == Typing::Conversion => {
                format!("{} {args} : {} to {ty}", verb(), arg_type(0))
            }
            _ => format!("{} {args} : {ty}", verb()),
        }
    }

    fn comparison(&mut self, value: Value) -> String {
        let inst = &self.function[value];
        let (predicate, args, from) =
            (predicate(inst.op), names(&inst.args), self.ty(inst.args[0]));
        let code = match inst.op.info().typing {
            Typing::FloatCompare => format!("arith.cmpf {predicate}, {args} : {from}"),
            _ if self.function[inst.args[0]].ty == Type::Ptr => {
                format!(r#"llvm.icmp "{predicate}" {args} : {from}"#)
            }
            _ => format!("arith.cmpi {predicate}, {args} : {from}"),
        };
        if !inst.ty.is_vector() {
            return code;
        }
        let (name, bits) = (name(value), shaped(inst.ty, Type::I1));
        self.line(format!("{name}.bits = {code}"));
        format!("arith.extsi {name}.bits : {bits} to {}", self.ty(value))
    }

    /// Defines the number of a lane for the code of `value`, and returns it as a subscript.
    fn lane_index(&mut self, value: Value, lane: usize) -> String {
        let index = format!("{}.lane{lane}", name(value));
        self.line(format!("{index} = {}", number(Type::I32, lane as u64)));
        format!("[{index} : i32]")
    }

    fn pack(&mut self, value: Value) -> String {
        let (vector, ty) = (name(value), self.ty(value));
        let mut code = format!("llvm.mlir.poison : {ty}");
        for (index, &lane) in self.function[value].args.iter().enumerate() {
            self.line(format!("{vector}.{index} = {code}"));
            let subscript = self.lane_index(value, index);
            code = format!("llvm.insertelement {}, {vector}.{index}{subscript} : {ty}", name(lane));
        }
        code
    }

    fn call(&self, call: &Inst, signature: &Signature) -> String {
        let (symbols, args, result) = (self.symbols, &call.args[1..], results(signature));
        let (dialect, callee, pointer) = match direct_callee(symbols.module, self.function, call) {
            Some(to) if symbols.plain[to] => ("func", symbols.names[to].clone(), ""),
            Some(to) => ("llvm", symbols.names[to].clone(), ""),
            None => ("llvm", name(call.args[0]), "!llvm.ptr, "),
        };
        let mut text = format!("{dialect}.call {callee}({})", names(args));
        if signature.variadic {
            let result = result.as_deref().unwrap_or("void");
            text += &format!(" vararg(!llvm.func<{result} ({})>)", params(signature));
        }
        format!("{text} : {pointer}({}) -> {}", self.types(args), result.as_deref().unwrap_or("()"))
    }

    fn target(&self, from: Block, to: Block) -> String {
        match self.passed.get(&(from, to)) {
            Some(values) => format!("^b{}({} : {})", to.index(), names(values), self.types(values)),
            None => format!("^b{}", to.index()),
        }
    }

    fn switch(&self, block: Block, switch: &Inst) -> String {
        let (&default, targets) = switch.blocks().split_last().expect("a switch has a target");
        let case = |(index, &to)| format!(",\n    {index}: {}", self.target(block, to));
        let cases: String = targets.iter().enumerate().map(case).collect();
        let (index, default) = (switch.args[0], self.target(block, default));
        let ty = self.ty(index);
        format!("cf.switch {} : {ty}, [\n    default: {default}{cases}\n  ]", name(index))
    }

    fn ret(&mut self, value: Value) -> String {
        let dialect = if self.symbols.plain[self.function.symbol] { "func" } else { "llvm" };
        let Some(ty) = results(&self.function.signature) else {
            return format!("{dialect}.return");
        };
        let (args, tuple) = (&self.function[value].args, name(value));
        if let [only] = args[..] {
            return format!("{dialect}.return {} : {ty}", name(only));
        }
        self.line(format!("{tuple}.0 = llvm.mlir.poison : {ty}"));
        for (index, &arg) in args.iter().enumerate() {
            let insert = format!("llvm.insertvalue {}, {tuple}.{index}[{index}]", name(arg));
            self.line(format!("{tuple}.{} = {insert} : {ty}", index + 1));
        }
        format!("llvm.return {tuple}.{} : {ty}", args.len())
    }
}
