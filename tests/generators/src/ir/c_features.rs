//! What the IR has for the sake of C: variadic bodies, dynamic stack memory, lifetimes, atomics,
//! `f80`, vectors in signatures, addends, and attributes of symbols.

use mplc_ir::runtime::Intrinsic;

use super::script::Scribe;
use super::{INTEGERS, Type, Writer};

/// How many slots a function has that are only ever used between marks of their lifetime.
pub(super) const SCOPED_SLOTS: usize = 2;

/// `$` stands for the attributes of a local function. The weak symbols are the same in every
/// program, since many programs are linked together.
const DEFINITIONS: &str = r#"import function @vprintf(ptr, ptr) -> i32
import weak function @absent(i64) -> i64
import weak variable @absent_data size 8
import weak function @labs(i64) -> i64
export weak variable @shared size 256 align 8 = "another object may replace this"
thread_local variable @own size 256 align 8 = "each thread has a copy"
constant @places size 24 align 8 = "\x18\0\0\0\0\0\0\0\xf8\xff\xff\xff\xff\xff\xff\xff\x05" pointers [0: @global], [8: @global], [16: @table]
export weak function @replaceable(ptr p, i64 x) -> i64 {
entry:
  old = load i64 p
  store i64 p, x
  return old
}
$function @say(i64 salt, ptr format, ...) -> i64 {
  list = slot size 24 align 8
entry:
  call @mplc.va_start(ptr list)
  count = call i32 @vprintf(ptr format, ptr list)
  with_end = add i32 count, 1 !nsw
  wide = sext i32 with_end to i64
  sum = add i64 wide, salt
  return sum
}
$function @next_integer(ptr list) -> i64 {
entry:
  offset = load i32 list
  is_saved = ult i32 offset, 48
  branch is_saved, saved, stacked
saved:
  area.field = ptradd list, 16
  area = load ptr area.field
  wide = zext i32 offset to i64
  register = ptradd area, wide
  later = add i32 offset, 8
  store i32 list, later
  jump end
stacked:
  field = ptradd list, 8
  word = load ptr field
  next = ptradd word, 8
  store ptr field, next
  jump end
end:
  place = phi ptr [saved: register], [stacked: word]
  value = load i64 place
  return value
}
$function @fold(i64 count, ...) -> i64 {
  list = slot size 24 align 8
entry:
  call @mplc.va_start(ptr list)
  jump body
body:
  left = phi i64 [entry: count], [body: less]
  hash = phi i64 [entry: 0], [body: mixed]
  value = call i64 @next_integer(ptr list)
  scaled = mul i64 hash, 31
  mixed = add i64 scaled, value
  less = sub i64 left, 1
  more = slt i64 0, less
  branch more, body, end
end:
  return mixed
}
$function @scratch(i64 size, i64 x) -> i64 {
entry:
  memory = call ptr @mplc.stack.allocate(i64 size)
  fill memory, 1, size
  store i64 memory, x
  place = ptradd memory, 3
  value = load i64 place
  return value
}
"#;

impl Writer {
    pub(super) fn definitions_for_c(&mut self) {
        let mut module = mplc_ir::Module::default();
        Intrinsic::all().for_each(|intrinsic| _ = intrinsic.declare(&mut module));
        let imports = mplc_ir::print(&module);
        imports.lines().skip(1).for_each(|line| self.line(line.into()));
        for (index, part) in DEFINITIONS.split('$').enumerate() {
            let attributes = if index > 0 { self.function_attributes() } else { "" };
            self.script.text.extend([attributes, part]);
        }
    }

    pub(super) fn function_attributes(&mut self) -> &'static str {
        self.pick(&["", "", "", "", "", "noinline ", "alwaysinline ", "inlinehint ", "cold "])
    }

    pub(super) fn statement_for_c(&mut self) {
        match self.below(12) {
            0 | 1 => self.variadic_call(),
            2 | 3 => self.dynamic_memory(),
            4 | 5 => self.scoped_slots(0),
            6 | 7 => self.atomic(),
            8 => self.x87_statement(),
            9 => self.call_with_wide_values(),
            _ => self.weak_symbol(),
        }
    }

    /// Another object for `address`: thread-local, weak, or reached through data with an addend.
    pub(super) fn object_for_c(&mut self) -> String {
        let (offset, correction) = match self.below(5) {
            0 | 1 => return "@own".into(),
            2 => return "@shared".into(),
            _ => self.pick(&[(0, -24), (8, 8), (16, -5)]),
        };
        let place = self.value(format!("ptradd @places, {offset}"));
        let pointer = self.value(format!("load ptr {place}"));
        self.value(format!("ptradd {pointer}, {correction}"))
    }

    fn show(&mut self, values: Vec<(String, Type)>) {
        let hash = self.hash(values);
        self.line(format!("call i32 @printf(ptr @format, i64 {hash})"));
    }

    /// Adds a declaration above the function that is being written.
    fn declare(&mut self, text: String) {
        self.script.text.insert_str(0, &text);
    }

    fn variadic_call(&mut self) {
        let (count, mut args, mut format) =
            (self.pick(&[1, 2, 6, 9, 20]), String::new(), String::new());
        let (prints, mut integers) = (self.below(2) == 0, 0);
        for index in 0..count {
            let (ty, conversion) = match self.below(5) {
                0 | 1 if index > 0 => ("f64", "%a "),
                2 if index > 0 && prints => ("f80", "%La "),
                _ => ("i64", "%lx "),
            };
            let value = self.showable(ty);
            args += &format!(", {ty} {value}");
            format += conversion;
            integers += usize::from(ty == "i64");
        }
        let name = self.name();
        let result = if prints {
            self.declare(format!("constant @{name} = \"{format}\\n\\0\"\n"));
            self.value(format!("call i64 @say(i64 x, ptr @{name}{args})"))
        } else {
            self.value(format!("call i64 @fold(i64 {integers}{args})"))
        };
        self.line(format!("store i64 s.v4, {result}"));
    }

    /// A value that is no NaN.
    fn showable(&mut self, ty: Type) -> String {
        if ty == "f80" {
            return self.x87_leaf(false);
        }
        let value = self.expression(ty, 0);
        self.without_nan(value, ty)
    }

    /// Memory that is freed by a restore, by a small callee's return, or by this function's.
    fn dynamic_memory(&mut self) {
        let size = match self.expression("i64", 0) {
            _ if self.below(4) == 0 => "24".into(),
            any => {
                let small = self.value(format!("and i64 {any}, 31"));
                self.value(format!("add i64 {small}, 16"))
            }
        };
        if self.below(3) == 0 {
            let result = self.value(format!("call i64 @scratch(i64 {size}, i64 y)"));
            return self.line(format!("store i64 s.v0, {result}"));
        }
        let is_restored = self.below(4) > 0 || !self.counters.is_empty();
        let mark = is_restored.then(|| self.value("call ptr @mplc.stack.save()".into()));
        let memory = self.value(format!("call ptr @mplc.stack.allocate(i64 {size})"));
        let word = self.use_briefly(&memory, &size, |this| match this.below(3) {
            0 => this.dynamic_memory(),
            _ => this.effect(),
        });
        if let Some(mark) = mark {
            self.line(format!("call @mplc.stack.restore(ptr {mark})"));
        }
        self.show(vec![(word, "i64")]);
    }

    fn scoped_slots(&mut self, index: usize) {
        let slot = format!("scoped{index}");
        self.line(format!("call @mplc.lifetime.start(ptr {slot})"));
        let word = self.use_briefly(&slot, "16", |this| match this.below(3) {
            0 if index + 1 < SCOPED_SLOTS => this.scoped_slots(index + 1),
            1 => this.line(format!("call i64 @replaceable(ptr {slot}, i64 x)")),
            _ => this.effect(),
        });
        self.line(format!("call @mplc.lifetime.end(ptr {slot})"));
        self.show(vec![(word, "i64")]);
    }

    /// Fills `memory` of at least 16 bytes, and reads a word of it after something else is done.
    fn use_briefly(&mut self, memory: &str, size: &str, between: impl FnOnce(&mut Self)) -> String {
        let (source, stored) = (self.address(), self.expression("i64", 0));
        self.line(format!("copy {memory}, {source}, {size}\nstore i64 {memory}, {stored}"));
        between(self);
        let offset = self.pick(&[0, 0, 4, 8]);
        let place = self.value(format!("ptradd {memory}, {offset}"));
        self.value(format!("load i64 {place}"))
    }

    fn atomic(&mut self) {
        let (ty, base) = (self.pick(&INTEGERS), self.pick(&["array", "heap", "@global", "s.v2"]));
        let offset = if base == "s.v2" { 0 } else { 8 * self.below(3) };
        let (address, operand) =
            (self.value(format!("ptradd {base}, {offset}")), self.expression(ty, 1));
        let before = self.value(format!("load {ty} {address}"));
        let name = self.pick(&["exchange", "add", "compare_exchange"]);
        let expected = match name {
            "compare_exchange" => format!(", {ty} {}", self.pick(&[&*before, "0"])),
            _ => String::new(),
        };
        let old = self.value(format!(
            "call {ty} @mplc.atomic.{name}.{ty}(ptr {address}{expected}, {ty} {operand})"
        ));
        if self.below(4) == 0 {
            self.line("call @mplc.fence()".into());
        }
        let after = self.value(format!("load {ty} {address}"));
        self.show(vec![(old, ty), (after, ty)]);
    }

    fn x87_leaf(&mut self, may_be_nan: bool) -> String {
        let ty = self.pick(&["i64", "f64"]);
        if self.below(4) == 0 {
            let (bits, exponent) =
                (self.expression("i64", 0), self.pick(&[1, 0x3fff, 0xc03e, 0x7ffe]));
            let significand = self.value(format!("or i64 {bits}, {}", i64::MIN));
            return self.value(format!("pack f80 {significand}, {exponent}"));
        }
        let value = if may_be_nan { self.expression(ty, 0) } else { self.showable(ty) };
        self.value(format!("call f80 @mplc.f80.from.{ty}({ty} {value})"))
    }

    fn x87_expression(&mut self, depth: u64) -> String {
        if depth == 0 {
            return self.x87_leaf(true);
        }
        let (a, b) = (self.x87_expression(depth - 1), self.x87_leaf(true));
        if self.below(4) == 0 {
            self.effect();
        }
        let name = self.pick(&["add", "sub", "mul", "div"]);
        self.value(format!("call f80 @mplc.f80.{name}(f80 {a}, f80 {b})"))
    }

    fn x87_statement(&mut self) {
        let depth = self.below(4);
        let (real, other) = (self.x87_expression(depth), self.x87_leaf(true));
        let order = self.value(format!("call i32 @mplc.f80.compare(f80 {real}, f80 {other})"));
        let converted = ["i64", "f64", "f32"]
            .map(|ty| (self.value(format!("call {ty} @mplc.f80.to.{ty}(f80 {real})")), ty));
        self.show([(order, "i32")].into_iter().chain(converted).collect());
    }

    /// Calls a new function that returns some of its parameters, of which there may be more than
    /// registers.
    fn call_with_wide_values(&mut self) {
        const TYPES: [Type; 8] = ["f80", "i8x16", "i32x4", "i64x2", "f32x4", "f64x2", "f64", "i64"];
        let types: Vec<Type> = (0..self.pick(&[1, 3, 6, 16])).map(|_| self.pick(&TYPES)).collect();
        let mut returned: Vec<usize> =
            (0..1 + self.below(4)).map(|_| self.script.random.usize(..types.len())).collect();
        let mut on_x87_stack = 0..2;
        returned.retain(|&index| types[index] != "f80" || on_x87_stack.next().is_some());

        let list = |items: &mut dyn Iterator<Item = String>| items.collect::<Vec<_>>().join(", ");
        let params =
            list(&mut types.iter().enumerate().map(|(index, ty)| format!("{ty} p{index}")));
        let results = list(&mut returned.iter().map(|&index| types[index].into()));
        let values = list(&mut returned.iter().map(|index| format!("p{index}")));
        let (name, attributes) = (self.name(), self.function_attributes());
        self.declare(format!(
            "{attributes}function @{name}({params}) -> ({results}) {{\nentry:\nreturn {values}\n}}\n"
        ));
        let args = list(&mut types.iter().map(|&ty| match ty.contains('x') {
            true => {
                let address = self.address();
                format!("{ty} {}", self.value(format!("load {ty} {address}")))
            }
            false => format!("{ty} {}", self.showable(ty)),
        }));
        let call = self.value(format!("call ({results}) @{name}({args})"));
        let mut lanes = Vec::new();
        for (position, ty) in returned.iter().map(|&index| types[index]).enumerate() {
            let result = match returned.len() {
                1 => call.clone(),
                _ => self.value(format!("result {ty} {call}, {position}")),
            };
            lanes.push(match ty.split_once('x') {
                Some((lane, _)) => (self.value(format!("extract {ty} {result}, 1")), lane),
                None if ty == "f80" => (self.value(format!("extract f80 {result}, 0")), "i64"),
                None => (result, ty),
            });
        }
        self.show(lanes);
    }

    /// An import is used only if its address is not null.
    fn weak_symbol(&mut self) {
        let (symbol, operand) = (
            self.pick(&["@absent", "@labs", "@absent_data", "@replaceable"]),
            self.expression("i32", 0),
        );
        let operand = self.convert(operand, "i32", "i64");
        let inst = match symbol {
            "@replaceable" => format!("call i64 {symbol}(ptr {}, i64 {operand})", self.address()),
            "@absent_data" => format!("load i64 {symbol}"),
            _ => format!("call i64 {symbol}(i64 {operand})"),
        };
        let is_there = self.value(format!("ne ptr {symbol}, null"));
        let result = self.guarded(&is_there, "i64", "-1", |this| this.value(inst));
        self.show(vec![(result, "i64")]);
    }
}
