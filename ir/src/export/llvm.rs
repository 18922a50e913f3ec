//! Prints a module as LLVM IR.
//!
//! No instruction carries a promise that our IR does not make: there is no `nsw`, `inbounds`,
//! `mustprogress` or fast-math flag, and every access has `align 1`.

use std::collections::{BTreeSet, HashMap};

use crate::analysis::Cfg;
use crate::runtime::Intrinsic;
use crate::{
    Block, Data, Detail, Function, Handle, Inst, Linkage, Module, Op, Param, Signature, Symbol,
    SymbolKind, Table, Type, Typing, Value,
};

use super::data::{Piece, pieces};
use super::explicit::{Explicit, make_explicit, provide_pretended_write};
use super::{
    MAX_ZEROED_SLOT, commas, function_attributes, linkage_words, names, predicate, quoted,
    unplaced_operands, used_symbols, widens, x87_digits,
};

/// Takes no time, but keeps LLVM from moving other accesses across a volatile one.
const COMPILER_FENCE: &str = r#"fence syncscope("singlethread") seq_cst"#;

type Names = Table<Symbol, String>;

/// The module as LLVM IR text.
pub fn llvm(module: &Module) -> String {
    let mut explicit = make_explicit(module);
    let pretended_write = provide_pretended_write(&mut explicit.module);
    let explicit = &explicit;
    let module = &explicit.module;
    let names = &names::spell(module);
    let mut text = String::from("target triple = \"x86_64-pc-linux-gnu\"\n\n");
    for (symbol, declaration) in module.symbols.iter() {
        let (name, linkage) = (&names[symbol], linkage_words(module, symbol));
        match &declaration.kind {
            SymbolKind::Data(data) => {
                text +=
                    &format!("{name} = {linkage}{}\n", global(names, declaration.linkage, data));
            }
            _ if Intrinsic::of(declaration).is_some() => {}
            SymbolKind::Function(signature) if declaration.linkage == Linkage::Import => {
                let (results, params) = (passed_results(signature), params(signature, param));
                let attributes = spaced(function_attributes(module, symbol));
                text += &format!("declare {linkage}{results} {name}({params}){attributes}\n");
            }
            SymbolKind::Function(_) => {}
        }
    }
    for (list, hook) in [("ctors", module.initializer), ("dtors", module.finalizer)] {
        if let Some(hook) = hook {
            let (ty, name) = ("{ i32, ptr, ptr }", &names[hook]);
            let entry = format!("{ty} {{ i32 65535, ptr {name}, ptr null }}");
            text += &format!("@llvm.global_{list} = appending global [1 x {ty}] [{entry}]\n");
        }
    }
    let used = used_symbols(module);
    if !used.is_empty() {
        let members = commas(used.iter().map(|&symbol| format!("ptr {}", names[symbol])));
        let array = format!("[{} x ptr] [{members}]", used.len());
        text += &format!("@llvm.used = appending global {array}, section \"llvm.metadata\"\n");
    }
    let mut intrinsics = BTreeSet::new();
    for function in &module.functions {
        let (text, intrinsics) = (&mut text, &mut intrinsics);
        let edges = edge_counts(function);
        Printer { explicit, pretended_write, names, function, edges, text, intrinsics }.function();
    }
    text.extend(intrinsics.iter().map(|intrinsic| format!("\ndeclare {intrinsic}\n")));
    text
}

fn spaced(words: Vec<&str>) -> String {
    words.into_iter().flat_map(|word| [" ", word]).collect()
}

fn global(names: &Names, linkage: Linkage, data: &Data) -> String {
    let (kind, align) = (if data.writable { "global" } else { "constant" }, data.align);
    if linkage == Linkage::Import {
        return format!("{kind} [{} x i8], align {align}", data.size);
    }
    let member = |piece: &Piece| match *piece {
        Piece::Bytes(bytes) => (format!("[{} x i8]", bytes.len()), format!("c{}", quoted(bytes))),
        Piece::Zeros(count) => (format!("[{count} x i8]"), "zeroinitializer".into()),
        Piece::Pointer(target, 0) => ("ptr".into(), names[target].clone()),
        Piece::Pointer(target, addend) => {
            ("ptr".into(), format!("getelementptr (i8, ptr {}, i64 {addend})", names[target]))
        }
    };
    let members: Vec<(String, String)> = pieces(data).iter().map(member).collect();
    let mut contents = commas(members.iter().map(|(ty, value)| format!("{ty} {value}")));
    if members.len() > 1 {
        let types = commas(members.into_iter().map(|(ty, _)| ty));
        contents = format!("<{{ {types} }}> <{{ {contents} }}>");
    }
    format!("{kind} {contents}, align {align}")
}

fn scalar(ty: Type) -> &'static str {
    match ty {
        Type::F32 => "float",
        Type::F64 => "double",
        _ => ty.name(),
    }
}

/// The type with as many lanes as `shape`, each a `lane`.
fn shaped(shape: Type, lane: &str) -> String {
    if shape.is_vector() { format!("<{} x {lane}>", shape.lanes()) } else { lane.into() }
}

fn type_name(ty: Type) -> String {
    if ty == Type::F80 { "x86_fp80".into() } else { shaped(ty, scalar(ty.lane())) }
}

/// The constant with `lane` wherever `shape` has one.
fn repeated(shape: Type, lane_type: &str, lane: String) -> String {
    if shape.is_vector() { format!("splat ({lane_type} {lane})") } else { lane }
}

/// The alignment is what LLVM may assume of the original. The copy is aligned to 8 regardless.
fn param(param: Param) -> String {
    match param {
        Param::Scalar(Type::I1) => "i1 zeroext".into(),
        Param::Scalar(ty) => type_name(ty),
        Param::Bytes(size) => format!("ptr byval([{size} x i8]) align 1"),
    }
}

fn params(signature: &Signature, spell: fn(Param) -> String) -> String {
    let ellipsis = signature.variadic.then(|| "...".into());
    commas(signature.params.iter().copied().map(spell).chain(ellipsis))
}

fn results(signature: &Signature) -> String {
    match signature.call_type() {
        Type::Tuple => {
            format!("{{ {} }}", commas(signature.results.iter().map(|&ty| type_name(ty))))
        }
        ty => type_name(ty),
    }
}

/// The results as a definition or a call spells them. An `i1` travels as a byte that is 0 or 1.
fn passed_results(signature: &Signature) -> String {
    let extension = if signature.call_type() == Type::I1 { "zeroext " } else { "" };
    format!("{extension}{}", results(signature))
}

fn constant(ty: Type, bits: u64) -> String {
    match ty {
        Type::F80 => format!("0xK{}", x87_digits(bits)),
        _ if ty.is_vector() => repeated(ty, scalar(ty.lane()), constant(ty.lane(), bits)),
        Type::I1 => (bits != 0).to_string(),
        Type::Ptr if bits == 0 => "null".into(),
        Type::Ptr => format!("inttoptr (i64 {} to ptr)", bits as i64),
        Type::F64 => format!("0x{bits:016X}"),
        // LLVM writes a single as the equal double, and a conversion would change a NaN.
        Type::F32 => match f32::from_bits(bits as u32) {
            single if single.is_nan() => format!("bitcast (i32 {} to float)", bits as i32),
            single => constant(Type::F64, f64::from(single).to_bits()),
        },
        _ => ty.signed(bits).to_string(),
    }
}

fn conversion(op: Op, from: Type, to: Type) -> &'static str {
    match op {
        Op::IntToFloat => "sitofp",
        Op::FloatToInt => "fptosi",
        Op::FloatToFloat if widens(from, to) => "fpext",
        Op::FloatToFloat => "fptrunc",
        _ => op.name(),
    }
}

fn label(block: Block) -> String {
    format!("label %b{}", block.index())
}

/// How many edges go from one block to another. LLVM's phis have an operand for each.
fn edge_counts(function: &Function) -> HashMap<(Block, Block), usize> {
    let mut counts = HashMap::new();
    for from in function.live_blocks() {
        for &to in function.successors(from) {
            *counts.entry((from, to)).or_default() += 1;
        }
    }
    counts
}

struct Printer<'a> {
    explicit: &'a Explicit,
    pretended_write: Option<Symbol>,
    names: &'a Names,
    function: &'a Function,
    edges: HashMap<(Block, Block), usize>,
    text: &'a mut String,
    /// The declarations of those that the module calls.
    intrinsics: &'a mut BTreeSet<String>,
}

impl Printer<'_> {
    fn function(&mut self) {
        let (module, function) = (&self.explicit.module, self.function);
        let Function { symbol, ref signature, .. } = *function;
        let mut attributes = function_attributes(module, symbol);
        attributes.extend(self.explicit.stand_ins.map(|_| r#""no-builtins""#));
        let fixed =
            (!signature.params.is_empty()).then(|| self.arguments(signature, function.params()));
        *self.text += &format!(
            "\ndefine {}{} {}({}) nounwind uwtable{} {{\n",
            linkage_words(module, symbol),
            passed_results(signature),
            self.names[symbol],
            commas(fixed.into_iter().chain(signature.variadic.then(|| "...".into()))),
            spaced(attributes),
        );
        for &block in Cfg::new(function).order() {
            *self.text += &format!("b{}:\n", block.index());
            if block == function.entry() {
                unplaced_operands(function).into_iter().for_each(|value| self.slot(value));
            }
            for &value in &function.blocks[block] {
                let code = self.instruction(block, value);
                match function[value].ty {
                    Type::Void => self.line(code),
                    _ => self.line(format!("{} = {code}", self.operand(value))),
                }
                if Intrinsic::called_by(module, function, value) == Some(Intrinsic::StackAllocate) {
                    self.line(self.pretended_write(value));
                }
            }
        }
        *self.text += "}\n";
    }

    fn line(&mut self, line: String) {
        self.text.extend(["  ", &line, "\n"]);
    }

    fn slot(&mut self, address: Value) {
        let Some(slot) = self.function.as_slot(address) else { return };
        let (name, layout) = (self.operand(address), self.function.slots[slot]);
        self.line(format!("{name} = alloca [{} x i8], align {}", layout.size, layout.align));
        let start = if layout.size <= MAX_ZEROED_SLOT {
            let args = [format!("ptr {name}"), "i8 0".into(), format!("i64 {}", layout.size)];
            self.bulk_memory("memset.p0.i64", args.into())
        } else {
            self.pretended_write(address)
        };
        self.line(start);
    }

    fn pretended_write(&self, address: Value) -> String {
        let callee = self.pretended_write.expect("memory that is not zeroed brings it");
        let (callee, address) = (&self.names[callee], self.operand(address));
        format!("call void {callee}(ptr nocapture {address}) memory(argmem: write)")
    }

    fn operand(&self, value: Value) -> String {
        match self.function[value].detail {
            Detail::Bits(bits) => constant(self.function[value].ty, bits),
            Detail::Symbol(symbol) => self.names[symbol].clone(),
            _ => format!("%v{}", value.index()),
        }
    }

    fn typed(&self, value: Value) -> String {
        let inst = &self.function[value];
        let ty = inst.signature().map_or_else(|| type_name(inst.ty), |call| results(call));
        format!("{ty} {}", self.operand(value))
    }

    fn arguments(&self, signature: &Signature, args: &[Value]) -> String {
        commas(args.iter().enumerate().map(|(index, &arg)| match signature.params.get(index) {
            Some(&fixed) => format!("{} {}", param(fixed), self.operand(arg)),
            None => self.typed(arg),
        }))
    }

    /// The last line of the code for `value`, without its name. Earlier lines are printed.
    fn instruction(&mut self, block: Block, value: Value) -> String {
        let inst = &self.function[value];
        let (op, ty) = (inst.op, type_name(inst.ty));
        let args: Vec<String> = inst.args.iter().map(|&arg| self.typed(arg)).collect();
        if let Some(intrinsic) = Intrinsic::called_by(&self.explicit.module, self.function, value) {
            return self.own_intrinsic(value, intrinsic, &args[1..]);
        }
        let pair = || format!("{}, {}", args[0], self.operand(inst.args[1]));
        match (op, &inst.detail) {
            (Op::SMulHigh | Op::UMulHigh, _) => self.high_product(value),
            (Op::Rotl, _) => {
                self.overloaded("fshl", inst.ty, &[0, 0, 1].map(|at| args[at].clone()))
            }
            (Op::Clz | Op::Ctz, _) => {
                let (name, poison_for_zero) =
                    (if op == Op::Clz { "ctlz" } else { "cttz" }, "i1 false");
                self.overloaded(name, inst.ty, &[args[0].clone(), poison_for_zero.into()])
            }
            (Op::Popcount, _) => self.overloaded("ctpop", inst.ty, &args),
            (Op::FAbs, _) => self.overloaded("fabs", inst.ty, &args),
            (Op::FSqrt, _) => self.overloaded("sqrt", inst.ty, &args),
            (Op::Pack, _) => self.pack(value, &args),
            (Op::Extract, Detail::Index(lane)) => format!("extractelement {}, i32 {lane}", args[0]),
            (Op::FNeg | Op::Select, _) => format!("{} {}", op.name(), commas(args)),
            (Op::PtrAdd, _) => format!("getelementptr i8, {}", commas(args)),
            (Op::Load, _) => format!("load {ty}, {}, align 1", args[0]),
            (Op::Store, _) => format!("store {}, {}, align 1", args[1], args[0]),
            (Op::VolatileLoad, _) => {
                self.line(COMPILER_FENCE.into());
                let name = self.operand(value);
                self.line(format!("{name}.read = load volatile {ty}, {}, align 1", args[0]));
                self.line(COMPILER_FENCE.into());
                format!("freeze {ty} {name}.read")
            }
            (Op::VolatileStore, _) => {
                self.line(COMPILER_FENCE.into());
                self.line(format!("store volatile {}, {}, align 1", args[1], args[0]));
                COMPILER_FENCE.into()
            }
            (Op::Copy, _) => self.bulk_memory("memmove.p0.p0.i64", args),
            (Op::Fill, _) => self.bulk_memory("memset.p0.i64", args),
            (Op::Call, Detail::Signature(signature)) => self.call(signature, &inst.args),
            (Op::Result, Detail::Index(index)) => format!("extractvalue {}, {index}", args[0]),
            (Op::Phi, _) => self.phi(block, inst),
            (Op::Jump | Op::Branch, _) => {
                let targets = inst.blocks().iter().copied().map(label);
                format!("br {}", commas(args.into_iter().chain(targets)))
            }
            (Op::Switch, _) => self.switch(inst),
            (Op::Return, _) => self.ret(value, &args),
            (Op::Trap, _) => {
                let trap = self.intrinsic("void", "trap", &[]);
                self.line(trap);
                "unreachable".into()
            }
            _ => match op.info().typing {
                Typing::IntCompare => self.comparison(value, "icmp", pair()),
                Typing::FloatCompare => self.comparison(value, "fcmp", pair()),
                Typing::Conversion => {
                    let verb = conversion(op, self.function[inst.args[0]].ty, inst.ty);
                    format!("{verb} {} to {ty}", args[0])
                }
                Typing::IntBinary | Typing::BitBinary | Typing::FloatBinary => {
                    format!("{} {}", op.name(), pair())
                }
                _ => unreachable!("`{}` has no form in LLVM", op.name()),
            },
        }
    }

    fn own_intrinsic(&mut self, value: Value, intrinsic: Intrinsic, args: &[String]) -> String {
        let operands = args.join(", ");
        match intrinsic {
            Intrinsic::VaStart => self.intrinsic("void", "va_start.p0", args),
            Intrinsic::StackAllocate => format!("alloca i8, {operands}, align 16"),
            Intrinsic::StackSave => self.intrinsic("ptr", "stacksave.p0", args),
            Intrinsic::StackRestore => self.intrinsic("void", "stackrestore.p0", args),
            Intrinsic::AtomicExchange(_) => format!("atomicrmw xchg {operands} seq_cst"),
            Intrinsic::AtomicAdd(_) => format!("atomicrmw add {operands} seq_cst"),
            Intrinsic::AtomicCompareExchange(ty) => {
                let name = self.operand(value);
                self.line(format!("{name}.pair = cmpxchg {operands} seq_cst seq_cst"));
                format!("extractvalue {{ {ty}, i1 }} {name}.pair, 0")
            }
            Intrinsic::Fence => "fence seq_cst".into(),
            _ => unreachable!("an explicit module does not call `{}`", intrinsic.name()),
        }
    }

    fn comparison(&mut self, value: Value, verb: &str, operands: String) -> String {
        let (&Inst { op, ty, .. }, name) = (&self.function[value], self.operand(value));
        let code = format!("{verb} {} {operands}", predicate(op));
        if !ty.is_vector() {
            return code;
        }
        self.line(format!("{name}.bits = {code}"));
        format!("sext {} {name}.bits to {}", shaped(ty, "i1"), type_name(ty))
    }

    fn pack(&mut self, value: Value, lanes: &[String]) -> String {
        let (name, ty) = (self.operand(value), type_name(self.function[value].ty));
        let mut code = format!("insertelement {ty} poison, {}, i32 0", lanes[0]);
        for (index, lane) in lanes.iter().enumerate().skip(1) {
            self.line(format!("{name}.{index} = {code}"));
            code = format!("insertelement {ty} {name}.{index}, {lane}, i32 {index}");
        }
        code
    }

    /// A call of an intrinsic that has a version for each type.
    fn overloaded(&mut self, name: &str, ty: Type, args: &[String]) -> String {
        let lanes = if ty.is_vector() { format!("v{}", ty.lanes()) } else { String::new() };
        self.intrinsic(&type_name(ty), &format!("{name}.{lanes}{}", ty.lane()), args)
    }

    /// A call of `llvm.NAME`. Each argument is a type and an operand.
    fn intrinsic(&mut self, result: &str, name: &str, args: &[String]) -> String {
        let type_of = |arg: &String| {
            let end = if arg.starts_with('<') { '>' } else { ' ' };
            Some(arg[..=arg.find(end)?].trim_end().into())
        };
        let types = commas(args.iter().filter_map(type_of));
        self.intrinsics.insert(format!("{result} @llvm.{name}({types})"));
        format!("call {result} @llvm.{name}({})", args.join(", "))
    }

    fn bulk_memory(&mut self, name: &str, mut args: Vec<String>) -> String {
        let not_volatile = "i1 false";
        args.push(not_volatile.into());
        self.intrinsic("void", name, &args)
    }

    fn high_product(&mut self, value: Value) -> String {
        let (inst, name) = (&self.function[value], self.operand(value));
        let wide_lane = format!("i{}", 2 * inst.ty.bits());
        let (wide, bits) = (
            shaped(inst.ty, &wide_lane),
            repeated(inst.ty, &wide_lane, inst.ty.bits().to_string()),
        );
        let extend = if inst.op == Op::SMulHigh { "sext" } else { "zext" };
        for (index, &arg) in inst.args.iter().enumerate() {
            self.line(format!("{name}.{index} = {extend} {} to {wide}", self.typed(arg)));
        }
        self.line(format!("{name}.product = mul {wide} {name}.0, {name}.1"));
        self.line(format!("{name}.high = lshr {wide} {name}.product, {bits}"));
        format!("trunc {wide} {name}.high to {}", type_name(inst.ty))
    }

    fn call(&self, signature: &Signature, args: &[Value]) -> String {
        let mut ty = passed_results(signature);
        if signature.variadic {
            // Only a fixed parameter of ours can be `bytes N`, but in LLVM a further one can.
            let callee = self.function.as_symbol(args[0]);
            let own = callee.and_then(|callee| self.explicit.module.signature(callee));
            let own = own.filter(|own| own.variadic && signature.params.starts_with(&own.params));
            let written = own.map_or(signature, |own| own);
            ty += &format!(" ({})", params(written, |param| type_name(param.ty())));
        }
        format!("call {ty} {}({})", self.operand(args[0]), self.arguments(signature, &args[1..]))
    }

    fn phi(&self, block: Block, phi: &Inst) -> String {
        let operands = phi.incoming().flat_map(|(from, value)| {
            let operand = format!("[{}, %b{}]", self.operand(value), from.index());
            std::iter::repeat_n(operand, self.edges[&(from, block)])
        });
        format!("phi {} {}", type_name(phi.ty), commas(operands))
    }

    fn switch(&self, switch: &Inst) -> String {
        let (&default, targets) = switch.blocks().split_last().expect("a switch has a target");
        let ty = self.function[switch.args[0]].ty;
        let case = |(index, &target)| format!("    {ty} {index}, {}\n", label(target));
        let cases: String = targets.iter().enumerate().map(case).collect();
        format!("switch {}, {} [\n{cases}  ]", self.typed(switch.args[0]), label(default))
    }

    fn ret(&mut self, value: Value, args: &[String]) -> String {
        let ty = results(&self.function.signature);
        if args.len() < 2 {
            return format!("ret {}", args.first().unwrap_or(&ty));
        }
        let mut tuple = String::from("poison");
        for (index, arg) in args.iter().enumerate() {
            let next = format!("{}.{index}", self.operand(value));
            self.line(format!("{next} = insertvalue {ty} {tuple}, {arg}, {index}"));
            tuple = next;
        }
        format!("ret {ty} {tuple}")
    }
}
