//! Expressions of every type. They share subtrees, and read variables, counters and memory.

use super::script::Scribe;
use super::{INTEGERS, Type, VARIABLES, Writer};

fn is_float(ty: &str) -> bool {
    ty.starts_with('f')
}

fn width(ty: &str) -> u32 {
    ty[1..].parse().unwrap()
}

impl Writer {
    pub(super) fn any_type(&mut self) -> Type {
        if self.below(6) == 0 { self.pick(&["f64", "f32"]) } else { self.pick(&INTEGERS) }
    }

    pub(super) fn constant(&mut self, ty: Type) -> String {
        if is_float(ty) {
            let choices =
                ["0.0", "-0.0", "1.0", "-1.0", "2.0", "-2.5", "0.1", "1e10", "inf", "nan"];
            return self.pick(&choices).into();
        }
        let unused = 64 - width(ty);
        let number = match self.below(12) {
            0 => self.script.random.i64(..),
            1 => (1i64 << self.script.random.u32(..width(ty))).wrapping_sub(self.pick(&[0, 1])),
            2 => self.pick(&[i64::MIN, i64::MAX]) >> unused,
            3 => self.script.random.i64(..).rem_euclid(width(ty).into()),
            _ => self.pick(&[0, 0, 1, 1, -1, 2, 3, 4, 7, 8, 10, 31, 64, 127, -128, -5]),
        };
        (number << unused >> unused).to_string()
    }

    pub(super) fn convert(&mut self, value: String, from: Type, to: Type) -> String {
        let op = match (is_float(from), is_float(to)) {
            _ if from == to => return value,
            (true, true) => "ftof",
            (false, false) if width(from) > width(to) => "trunc",
            (false, false) => self.pick(&["sext", "zext"]),
            _ if width(from).min(width(to)) < 32 => {
                let between = self.convert(value, from, "i32");
                return self.convert(between, "i32", to);
            }
            (true, false) => "ftoi",
            (false, true) => "itof",
        };
        self.value(format!("{op} {from} {value} to {to}"))
    }

    pub(super) fn without_nan(&mut self, value: String, ty: Type) -> String {
        if !is_float(ty) {
            return value;
        }
        let is_number = self.value(format!("feq {ty} {value}, {value}"));
        self.value(format!("select {ty} {is_number}, {value}, 7.0"))
    }

    /// An `i64` that depends on every bit of the values.
    pub(super) fn hash(&mut self, values: Vec<(String, Type)>) -> String {
        values.into_iter().fold("1".into(), |hash, (value, mut ty)| {
            let mut bits = self.without_nan(value, ty);
            if is_float(ty) {
                let whole = if ty == "f32" { "i32" } else { "i64" };
                (bits, ty) = (self.value(format!("bitcast {ty} {bits} to {whole}")), whole);
            }
            let (wide, scaled) =
                (self.convert(bits, ty, "i64"), self.value(format!("mul i64 {hash}, 37")));
            self.value(format!("add i64 {scaled}, {wide}"))
        })
    }

    pub(super) fn variable(&mut self) -> (String, Type) {
        let index = self.script.random.usize(..VARIABLES.len());
        (format!("s.v{index}"), VARIABLES[index])
    }

    fn counter(&mut self) -> Option<(String, Type)> {
        let (slot, ty) = self.script.random.choice(&self.counters)?.clone();
        Some((self.value(format!("load {ty} {slot}")), ty))
    }

    /// At least 64 bytes follow it in its object.
    pub(super) fn address(&mut self) -> String {
        let mut base = self.pick(&["array", "array", "heap", "@global", "given"]).to_string();
        if self.below(20) == 0 {
            base = "@table".into();
        }
        if self.is_like_c && self.below(6) == 0 {
            base = self.object_for_c();
        }
        if self.below(12) == 0 {
            let condition = self.condition(0);
            base = self.value(format!("select ptr {condition}, {base}, given"));
        }
        if let Some((counter, ty)) = self.counter().filter(|_| self.below(3) > 0) {
            let [offset, scale] = [self.below(3), self.pick(&[4, 8, 8, 12])];
            let index = self.value(format!("add {ty} {counter}, {offset}"));
            let index = self.convert(index, ty, "i64");
            let bytes = self.value(format!("mul i64 {index}, {scale}"));
            base = self.value(format!("ptradd {base}, {bytes}"));
        } else if self.below(4) == 0 {
            let (index, shift) = (self.expression("i64", 0), self.below(4));
            let index = self.value(format!("and i64 {index}, 7"));
            let bytes = self.value(format!("shl i64 {index}, {shift}"));
            base = self.value(format!("ptradd {base}, {bytes}"));
        }
        let offset = self.pick(&[0, 0, 1, 4, 6, 8, 8, 16]);
        self.value(format!("ptradd {base}, {offset}"))
    }

    pub(super) fn expression(&mut self, ty: Type, depth: usize) -> String {
        let (value, from) = match self.below(if depth == 0 { 8 } else { 24 }) {
            0 | 1 => return self.constant(ty),
            2 => self.counter().unwrap_or(("x".into(), "i64")),
            3 | 4 if !self.values.is_empty() => {
                self.script.random.choice(&self.values).unwrap().clone()
            }
            3..=7 => {
                let (slot, from) = self.variable();
                (self.value(format!("load {from} {slot}")), from)
            }
            8..=10 => {
                let address = self.address();
                (self.value(format!("load {ty} {address}")), ty)
            }
            11 => (self.condition(depth - 1), "i1"),
            12 => {
                let (test, [a, b]) =
                    (self.condition(0), [(); 2].map(|()| self.expression(ty, depth - 1)));
                (self.value(format!("select {ty} {test}, {a}, {b}")), ty)
            }
            21.. if !is_float(ty) => (self.steps_with_constants(ty), ty),
            choice => {
                let from = if choice < 15 { self.any_type() } else { ty };
                (self.operation(from, depth - 1), from)
            }
        };
        if self.below(2) == 0 {
            self.values.push((value.clone(), from));
        }
        self.convert(value, from, ty)
    }

    fn operation(&mut self, ty: Type, depth: usize) -> String {
        const FLOAT: &[&str] =
            &["fadd", "fadd", "fsub", "fmul", "fmul", "fdiv", "fneg", "fabs", "fsqrt"];
        const WHOLE: &[&str] = &[
            "add", "add", "add", "add", "sub", "sub", "mul", "mul", "and", "and", "or", "xor",
            "shl", "shl", "lshr", "ashr", "rotl", "smulh", "umulh", "sdiv", "srem", "udiv", "urem",
            "neg", "not", "count", "mask",
        ];
        let (op, a) =
            (self.pick(if is_float(ty) { FLOAT } else { WHOLE }), self.expression(ty, depth));
        match op {
            "neg" | "not" | "fneg" | "fabs" | "fsqrt" => self.value(format!("{op} {ty} {a}")),
            "count" => {
                let op = self.pick(&["clz", "ctz", "popcount"]);
                self.value(format!("{op} {ty} {a}"))
            }
            "mask" => self.masked(ty, &a),
            "sdiv" | "srem" | "udiv" | "urem" => self.division(op, ty, &a, depth),
            _ => {
                let b = self.expression(ty, depth);
                self.value(format!("{op} {ty} {a}, {b}"))
            }
        }
    }

    /// The masks that have instructions of their own.
    fn masked(&mut self, ty: Type, value: &str) -> String {
        let mask = match self.below(3) {
            0 => format!("neg {ty} {value}"),
            1 => format!("add {ty} {value}, -1"),
            _ => {
                let count = self.expression(ty, 0);
                format!("sub {ty} {}, 1", self.value(format!("shl {ty} 1, {count}")))
            }
        };
        let mask = self.value(mask);
        self.value(format!("and {ty} {value}, {mask}"))
    }

    /// Rules merge such steps, and their guards turn on the constants.
    fn steps_with_constants(&mut self, ty: Type) -> String {
        const OPS: &[&str] =
            &["add", "mul", "and", "or", "xor", "shl", "shl", "lshr", "ashr", "rotl"];
        let ((slot, from), mut op) = (self.variable(), self.pick(OPS));
        let loaded = self.value(format!("load {from} {slot}"));
        let mut value = self.convert(loaded, from, ty);
        for _ in 0..2 + self.below(2) {
            let is_shift = op.contains("sh") || op == "rotl";
            let operand =
                if is_shift { self.below(width(ty).into()).to_string() } else { self.constant(ty) };
            value = self.value(format!("{op} {ty} {value}, {operand}"));
            op = if self.below(3) == 0 { self.pick(OPS) } else { op };
        }
        value
    }

    /// The divisor is a constant, is made safe, or is tested first.
    fn division(&mut self, op: &str, ty: Type, dividend: &str, depth: usize) -> String {
        let divide =
            |this: &mut Self, divisor: &str| this.value(format!("{op} {ty} {dividend}, {divisor}"));
        let constant = self.constant(ty);
        if self.below(2) == 0 && constant != "0" && constant != "-1" {
            return divide(self, &constant);
        }
        let divisor = self.expression(ty, depth);
        if self.below(3) == 0 {
            let is_positive = self.value(format!("slt {ty} 0, {divisor}"));
            return self.guarded(&is_positive, ty, "0", |this| divide(this, &divisor));
        }
        let small = self.value(format!("and {ty} {divisor}, 15"));
        let divisor = self.value(format!("add {ty} {small}, 1"));
        let (first, twin) = (divide(self, &divisor), self.pick(&["sdiv", "srem", "udiv", "urem"]));
        // One instruction gives a quotient and its remainder.
        let second = self.value(format!("{twin} {ty} {dividend}, {divisor}"));
        self.value(format!("add {ty} {first}, {second}"))
    }

    pub(super) fn condition(&mut self, depth: usize) -> String {
        let ty = self.any_type();
        let mut operands = [(); 2].map(|()| self.expression(ty, depth));
        // Only equal operands tell a strict comparison from the other.
        if !is_float(ty) && self.below(3) == 0 {
            operands = operands.map(|operand| self.value(format!("and {ty} {operand}, 1")));
        }
        let [a, b] = operands;
        let op = if is_float(ty) {
            self.pick(&["feq", "fne", "flt", "fle"])
        } else {
            self.pick(&["eq", "ne", "slt", "slt", "sle", "ult", "ule"])
        };
        let first = self.value(format!("{op} {ty} {a}, {b}"));
        match self.below(8) {
            0 | 4 => self.value(format!("not i1 {first}")),
            1 if depth > 0 => {
                let (op, second) = (self.pick(&["and", "or", "xor"]), self.condition(depth - 1));
                self.value(format!("{op} i1 {first}, {second}"))
            }
            2 | 3 if depth > 0 => {
                let otherwise = self.pick(&["true", "false"]);
                self.guarded(&first, "i1", otherwise, |this| this.condition(depth - 1))
            }
            _ => first,
        }
    }

    /// A value that is computed only if `test` holds.
    pub(super) fn guarded(
        &mut self,
        test: &str,
        ty: Type,
        otherwise: &str,
        compute: impl FnOnce(&mut Self) -> String,
    ) -> String {
        let [short, long, done, join] = [(); 4].map(|()| self.name());
        self.line(format!("branch {test}, {long}, {short}\n{short}:\njump {join}\n{long}:"));
        let (visible, second) = (self.values.len(), compute(self));
        self.values.truncate(visible);
        self.line(format!("jump {done}\n{done}:\njump {join}\n{join}:"));
        self.value(format!("phi {ty} [{short}: {otherwise}], [{done}: {second}]"))
    }
}
