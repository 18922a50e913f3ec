//! Code on vectors of every type: expressions, and loops that carry many across branches and calls.

use mplc_ir::Type as Shape;

use super::Writer;
use super::script::Scribe;

const WHOLE: &[&str] = &[
    "add", "add", "sub", "mul", "smulh", "umulh", "and", "or", "xor", "shl", "lshr", "ashr",
    "rotl", "neg", "not", "popcount",
];
const FLOAT: &[&str] = &["fadd", "fsub", "fmul", "fdiv", "fneg", "fabs", "fsqrt"];

/// The vectors that an expression may use.
type Known = [(String, Shape)];

impl Writer {
    /// Carries up to 20 vectors, which is more than there are registers, through a few rounds.
    pub(super) fn vector_statement(&mut self) {
        let count = self.pick(&[1, 1, 2, 3, 5, 20]);
        let (mut ty, mut carried, mut first) = (self.pick(Shape::VECTORS), Vec::new(), Vec::new());
        for _ in 0..count {
            ty = if self.below(3) == 0 { self.pick(Shape::VECTORS) } else { ty };
            first.push(self.vector(ty, 0, &[]));
            carried.push((self.name(), ty));
        }
        let [before, head, body, extra, latch, exit] = [(); 6].map(|()| self.name());
        let visible = self.values.clone();
        self.line(format!("jump {before}\n{before}:\njump {head}\n{body}:"));
        let depth = if count < 5 { 2 } else { 1 };
        let next: Vec<_> =
            carried.iter().map(|&(_, ty)| self.vector(ty, depth, &carried)).collect();
        let condition = self.condition(0);
        self.line(format!("branch {condition}, {extra}, {latch}\n{extra}:"));
        self.effect();
        self.line(format!("jump {latch}\n{latch}:\njump {head}\n{head}:"));
        self.values = visible;
        for (((name, ty), first), next) in carried.iter().zip(first).zip(next) {
            self.line(format!("{name} = phi {ty} [{before}: {first}], [{latch}: {next}]"));
        }
        let rounds = self.pick(&[2, 3, 40]);
        self.line(format!(
            "{head}.fuel = phi i32 [{before}: {rounds}], [{latch}: {head}.left]\n\
             {head}.left = sub i32 {head}.fuel, 1\n{head}.done = eq i32 {head}.left, 0\n\
             branch {head}.done, {exit}, {body}\n{exit}:"
        ));
        self.show_vectors(carried);
    }

    /// Stores some of each whole, and prints a lane of each.
    fn show_vectors(&mut self, vectors: Vec<(String, Shape)>) {
        let mut lanes = Vec::new();
        for (vector, ty) in vectors {
            lanes.push((self.any_lane(&vector, ty), ty.lane().name()));
            if self.below(3) > 0 {
                let (vector, address) = (self.without_nans(vector, ty), self.address());
                self.line(format!("store {ty} {address}, {vector}"));
            }
        }
        let hash = self.hash(lanes);
        self.line(format!("call i32 @printf(ptr @format, i64 {hash})"));
    }

    fn any_lane(&mut self, vector: &str, ty: Shape) -> String {
        let index = self.below(ty.lanes().into());
        self.value(format!("extract {ty} {vector}, {index}"))
    }

    fn without_nans(&mut self, vector: String, ty: Shape) -> String {
        if !ty.lane().is_float() {
            return vector;
        }
        let is_number = self.value(format!("feq {ty} {vector}, {vector}"));
        self.value(format!("blend {ty} {is_number}, {vector}, 7.0"))
    }

    fn vector(&mut self, ty: Shape, depth: usize, known: &Known) -> String {
        let lane = ty.lane().name();
        let alike =
            self.script.random.choice(known.iter().filter(|it| it.1 == ty).collect::<Vec<_>>());
        let inst = match (if depth == 0 { self.below(8) } else { 6 + self.below(14) }, alike) {
            (0..=3, Some((name, _))) => return name.clone(),
            (0 | 4, _) => return self.constant(lane),
            (1..=3 | 5, _) => format!("load {ty} {}", self.address()),
            (6, _) => format!("splat {ty} {}", self.expression(lane, 0)),
            (7, _) => format!("pack {ty} {}", self.lanes(ty, depth, known).join(", ")),
            (8 | 9, _) => return self.converted(ty, depth - 1, known),
            (10 | 11, _) => self.blend(ty, depth - 1, known),
            _ => {
                let op = self.pick(if ty.lane().is_float() { FLOAT } else { WHOLE });
                let is_unary = matches!(op, "neg" | "not" | "popcount" | "fneg" | "fabs" | "fsqrt");
                let operands =
                    (0..2 - usize::from(is_unary)).map(|_| self.vector(ty, depth - 1, known));
                format!("{op} {ty} {}", operands.collect::<Vec<_>>().join(", "))
            }
        };
        self.value(inst)
    }

    /// Constants, lanes of another vector, or a few scalars in any order.
    fn lanes(&mut self, ty: Shape, depth: usize, known: &Known) -> Vec<String> {
        let (lane, all) = (ty.lane().name(), 0..ty.lanes());
        if depth > 0 && self.below(2) == 0 {
            let kin: Vec<_> = Shape::VECTORS.iter().filter(|it| it.lane() == ty.lane()).collect();
            let from = *self.pick(&kin);
            let source = self.vector(from, depth - 1, known);
            return all.map(|_| self.any_lane(&source, from)).collect();
        }
        let is_known = self.below(2) == 0;
        let few =
            [(); 3].map(|()| if is_known { self.constant(lane) } else { self.expression(lane, 0) });
        all.map(|_| few[self.script.random.usize(..few.len())].clone()).collect()
    }

    fn converted(&mut self, to: Shape, depth: usize, known: &Known) -> String {
        let is_convertible = |from: &&Shape| {
            let (same_kind, narrower) =
                (from.lane().is_float() == to.lane().is_float(), from.bits().min(to.bits()));
            from.lanes() == to.lanes() && (same_kind || narrower >= 32)
        };
        let kin: Vec<_> = Shape::VECTORS.iter().filter(is_convertible).collect();
        let from = *self.pick(&kin);
        let mut source = self.vector(from, depth, known);
        let op = match (from.lane().is_float(), to.lane().is_float()) {
            _ if from == to => return source,
            (true, true) => "ftof",
            (false, false) if from.bits() > to.bits() => "trunc",
            (false, false) => self.pick(&["sext", "zext"]),
            _ if from.bits() == to.bits() && self.below(2) == 0 => {
                source = self.without_nans(source, from);
                "bitcast"
            }
            (true, false) => "ftoi",
            (false, true) => "itof",
        };
        self.value(format!("{op} {from} {source} to {to}"))
    }

    /// Only integers get a mask that may cut through a lane, which would show the bits of a NaN.
    fn blend(&mut self, ty: Shape, depth: usize, known: &Known) -> String {
        let [a, b, other] = [(); 3].map(|()| self.vector(ty, depth, known));
        let op = match ty.lane().is_float() {
            true => self.pick(&["feq", "fne", "flt", "flt", "fle"]),
            false => self.pick(&["eq", "ne", "slt", "sle", "ult", "ule", "xor"]),
        };
        let mask = self.value(format!("{op} {ty} {a}, {b}"));
        let (first, second) = self.pick(&[(&a, &b), (&b, &a), (&other, &a)]);
        format!("blend {ty} {mask}, {first}, {second}")
    }
}
