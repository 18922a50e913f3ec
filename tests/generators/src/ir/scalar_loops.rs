//! Loops that sum polynomials, divide, count bits, filter, guard what may trap, or make tests that
//! never change.

use super::script::Scribe;
use super::{INTEGERS, Type, Writer};

/// A loop whose phis have been written, and whose body comes next.
struct Open {
    body: String,
    /// The block that the body must end in.
    latch: String,
    /// Each phi, and the name that its next value must get.
    carried: Vec<(String, String)>,
}

impl Writer {
    pub(super) fn scalar_loop(&mut self) {
        let results = match self.below(8) {
            0 | 1 => self.polynomial_loop(),
            2 | 3 => self.division_loop(),
            4 => self.bit_loop(),
            5 => self.filter_loop(),
            6 => self.guarded_loop(),
            _ => self.switched_loop(),
        };
        let hash = self.hash(results);
        self.line(format!("call i32 @printf(ptr @format, i64 {hash})"));
    }

    fn open_loop(&mut self, starts: &[(String, Type)]) -> Open {
        let [entry, body, latch] = [(); 3].map(|()| self.name());
        self.line(format!("jump {entry}\n{entry}:\njump {body}\n{body}:"));
        let mut carry = |(start, ty): &(String, Type)| {
            let next = self.name();
            (self.value(format!("phi {ty} [{entry}: {start}], [{latch}: {next}]")), next)
        };
        Open { carried: starts.iter().map(&mut carry).collect(), body, latch }
    }

    fn close_loop(&mut self, Open { body, latch, .. }: &Open, test: String) {
        self.line(format!("jump {latch}\n{latch}:"));
        let (goes_on, exit) = (self.value(test), self.name());
        self.line(format!("branch {goes_on}, {body}, {exit}\n{exit}:"));
    }

    /// Closes a loop whose first phi counts from zero, after at most sixteen trips.
    fn close_short_loop(&mut self, open: &Open, ty: Type, limit: &str) {
        let ((counter, next), limit) =
            (&open.carried[0], self.value(format!("and {ty} {limit}, 15")));
        self.line(format!("{next} = add {ty} {counter}, 1"));
        self.close_loop(open, format!("sle {ty} {next}, {limit}"));
    }

    /// A number that the optimizer cannot know, most of the time.
    fn unknown(&mut self, ty: Type) -> String {
        let (address, salt) = (self.address(), self.expression(ty, 0));
        let loaded = self.value(format!("load {ty} {address}"));
        self.value(format!("xor {ty} {loaded}, {salt}"))
    }

    /// A number in `0..32`, of which the optimizer sometimes knows the range.
    fn small(&mut self, ty: Type) -> String {
        let any = self.unknown(ty);
        if self.below(2) == 0 {
            return self.value(format!("and {ty} {any}, 31"));
        }
        let low = self.value(format!("urem {ty} {any}, 31"));
        let hidden = self.value(format!("add {ty} {low}, {any}"));
        let twice = self.value(format!("add {ty} {hidden}, {any}"));
        let double = self.value(format!("shl {ty} {any}, 1"));
        self.value(format!("sub {ty} {twice}, {double}"))
    }

    fn polynomial_loop(&mut self) -> Vec<(String, Type)> {
        let ty = self.pick(&["i64", "i64", "i32", "i16", "i8", "i8"]);
        // An `i8` with an odd step may wrap, since it comes to every value in the end.
        let wraps = ty == "i8";
        let (steps, ops): (&[i32], &[&str]) = match wraps {
            true => (&[1, -1, 3, -5], &["ne", "slt", "ult"]),
            false => (&[1, 1, -1, 2, -3, 4], &["slt", "sle", "sle", "ult", "ule"]),
        };
        let (step, op) = (self.pick(steps), self.pick(ops));
        let base = if op.starts_with('u') { self.pick(&[8, -48]) } else { self.pick(&[0, -20]) };
        let [first, limit] = [(); 2].map(|()| {
            let number = if wraps { self.unknown(ty) } else { self.small(ty) };
            self.value(format!("add {ty} {number}, {base}"))
        });
        let [a, b, factor] = [(); 3].map(|()| self.expression(ty, 0));
        let open = self.open_loop(&[(first, ty), (a, ty), (b, ty)]);
        let (counter, next) = &open.carried[0];
        self.line(format!("{next} = add {ty} {counter}, {step}"));
        let mut terms = vec![counter.clone(), next.clone(), factor];
        for (sum, total) in &open.carried[1..] {
            for _ in 0..self.below(3) {
                let [x, y] = [(); 2].map(|()| self.script.random.choice(&terms).unwrap().clone());
                let op = self.pick(&["mul", "mul", "mul", "add", "sub", "shl"]);
                terms.push(self.value(format!("{op} {ty} {x}, {y}")));
            }
            let op = self.pick(&["add", "add", "sub"]);
            self.line(format!("{total} = {op} {ty} {sum}, {}", terms[terms.len() - 1]));
            terms.push(self.pick(&[sum, total]).clone());
        }
        let tested = self.pick(&[counter, next]);
        let (left, right) = if step > 0 { (tested, &limit) } else { (&limit, tested) };
        self.close_loop(&open, format!("{op} {ty} {left}, {right}"));
        terms.into_iter().filter(|_| self.below(4) > 0).map(|term| (term, ty)).collect()
    }

    /// The dividends lie around the edges of what a float holds, and of their type.
    fn division_loop(&mut self) -> Vec<(String, Type)> {
        let ty = self.pick(&["i64", "i32"]);
        let [limit, start, fixed] = [(); 3].map(|()| self.unknown(ty));
        let edge: i64 = self.pick(&[0, 0, 1 << 53, -1 << 53, 1 << 52, i64::MIN, 1 << 31, 1 << 54]);
        let edge = if ty == "i32" { i64::from(edge as i32) } else { edge };
        let [narrow, narrower] = [(); 2].map(|()| self.pick(&[0, 11, 29, 30, 60, 62]));
        let start = self.value(format!("ashr {ty} {start}, {narrow}"));
        let start = self.value(format!("add {ty} {start}, {edge}"));
        let fixed = self.value(format!("ashr {ty} {fixed}, {narrower}"));
        let invariant = self.harmless_divisor(&fixed, ty);
        let open = self.open_loop(&[("0".into(), ty), ("0".into(), ty)]);
        let ((counter, _), (hash, mixed)) = (&open.carried[0], &open.carried[1]);
        let varying = self.value(format!("add {ty} {fixed}, {counter}"));
        let varying = self.harmless_divisor(&varying, ty);
        let (divisor, offset) =
            (self.pick(&[&invariant, &varying]), self.pick(&[counter, counter, hash]));
        let dividend = self.value(format!("sub {ty} {start}, {offset}"));
        let mut all = hash.clone();
        for _ in 0..1 + self.below(3) {
            let op = self.pick(&["sdiv", "srem", "udiv", "urem"]);
            let result = self.value(format!("{op} {ty} {dividend}, {divisor}"));
            let scaled = self.value(format!("mul {ty} {all}, 37"));
            all = self.value(format!("add {ty} {scaled}, {result}"));
        }
        self.line(format!("{mixed} = add {ty} {all}, 1"));
        self.close_short_loop(&open, ty, &limit);
        vec![(mixed.clone(), ty)]
    }

    /// Has an invariant division or load that would trap, half of the time, but for the test before it.
    fn guarded_loop(&mut self) -> Vec<(String, Type)> {
        let (ty, mask) = (self.pick(&["i64", "i32"]), self.pick(&[1, 2, 4]));
        let ([limit, dividend, any], address) =
            ([(); 3].map(|()| self.unknown(ty)), self.address());
        let divisor = self.value(format!("and {ty} {any}, {mask}"));
        let is_safe = self.value(format!("ne {ty} {divisor}, 0"));
        let pointer = self.value(format!("select ptr {is_safe}, {address}, null"));
        let open = self.open_loop(&[("0".into(), ty), ("1".into(), ty)]);
        let ((counter, _), (sum, total), body) = (&open.carried[0], &open.carried[1], &open.body);
        // The test varies, so that the loop cannot be unswitched.
        let common = self.value(format!("and {ty} {divisor}, {counter}"));
        let (test, [arm, join]) =
            (self.value(format!("ne {ty} {common}, 0")), [(); 2].map(|()| self.name()));
        self.line(format!("branch {test}, {arm}, {join}\n{arm}:"));
        let guarded = match self.pick(&["sdiv", "udiv", "srem", "urem", "load"]) {
            "load" => self.value(format!("load {ty} {pointer}")),
            op => self.value(format!("{op} {ty} {dividend}, {divisor}")),
        };
        let more = self.value(format!("add {ty} {sum}, {guarded}"));
        self.line(format!(
            "jump {join}\n{join}:\n{total} = phi {ty} [{body}: {sum}], [{arm}: {more}]"
        ));
        self.close_short_loop(&open, ty, &limit);
        vec![(total.clone(), ty)]
    }

    /// The number itself, unless it is 0 or -1.
    fn harmless_divisor(&mut self, number: &str, ty: Type) -> String {
        let above = self.value(format!("add {ty} {number}, 1"));
        let (may_trap, other) = (self.value(format!("ule {ty} {above}, 1")), self.pick(&[1, 2, 3]));
        self.value(format!("select {ty} {may_trap}, {other}, {number}"))
    }

    /// Takes a number apart, while it counts the trips and sums the bits.
    fn bit_loop(&mut self) -> Vec<(String, Type)> {
        let (ty, sum_type) = (self.pick(&INTEGERS), self.pick(&INTEGERS));
        let (step, test) = self.pick(&[
            ("and", "ne # X, 0"),
            ("and", "slt # 0, X"),
            ("lshr # X, 1", "ne # X, 0"),
            ("lshr # X, 1", "ult # 1, X"),
            ("lshr # X, 1", "even"),
            ("ashr # X, 1", "sle # 1, X"),
            ("ashr # X, 1", "even"),
            ("sdiv # X, 2", "ne # X, 0"),
            ("sdiv # X, 2", "sle # 2, X"),
        ]);
        let (any, shift) = (self.unknown(ty), self.pick(&[0, 0, 3, 7, 62]));
        let mut start = self.value(format!("ashr {ty} {any}, {shift}"));
        if test == "even" {
            start = self.value(format!("or {ty} {start}, 64"));
        }
        let open = self.open_loop(&[(start, ty), ("3".into(), sum_type), ("5".into(), sum_type)]);
        let [(x, next), (trips, more_trips), (sum, total)] = &open.carried[..] else {
            unreachable!()
        };
        let fill = |pattern: &str, x: &str| pattern.replace('#', ty).replace('X', x);
        let (less, bit) =
            (self.value(format!("sub {ty} {x}, 1")), self.pick(&["and # X, 1", "srem # X, 2"]));
        let step = if step == "and" { format!("and {ty} {less}, {x}") } else { fill(step, x) };
        let low = self.value(fill(bit, x));
        let low = self.convert(low, ty, sum_type);
        self.line(format!(
            "{next} = {step}\n{more_trips} = add {sum_type} {trips}, 1\n{total} = add {sum_type} {sum}, {low}"
        ));
        let tested = self.pick(&[x, next, next]);
        let test = match test {
            "even" => format!("eq {ty} {}, 0", self.value(fill(bit, tested))),
            _ => fill(test, tested),
        };
        self.close_loop(&open, test);
        let last = self.pick(&[
            (tested, ty),
            (tested, ty),
            (total, sum_type),
            (total, sum_type),
            (sum, sum_type),
            (x, ty),
        ]);
        vec![(self.pick(&[trips, more_trips]).clone(), sum_type), (last.0.clone(), last.1)]
    }

    /// Moves some of the first bytes at one address to another, which may overlap them.
    fn filter_loop(&mut self) -> Vec<(String, Type)> {
        let ([source, target], limit) = ([(); 2].map(|()| self.address()), self.unknown("i64"));
        let (pivot, op) = (self.expression("i8", 0), self.pick(&["slt", "ult", "ne"]));
        let open = self.open_loop(&[("0".into(), "i64"), ("0".into(), "i64")]);
        let ((counter, _), (kept, more_kept)) = (&open.carried[0], &open.carried[1]);
        let [arm, join, from, to, item, other, test, next] = [(); 8].map(|()| self.name());
        let ([yes, no], body) = (self.pick(&[[&arm, &join], [&join, &arm]]), &open.body);
        self.line(format!(
            "{from} = ptradd {source}, {counter}\n{item} = load i8 {from}\n\
             {test} = {op} i8 {item}, {pivot}\nbranch {test}, {yes}, {no}\n\
             {arm}:\n{to} = ptradd {target}, {kept}\n{other} = load i8 {to}\n\
             store i8 {from}, {other}\nstore i8 {to}, {item}\n{next} = add i64 {kept}, 1\n\
             jump {join}\n{join}:\n{more_kept} = phi i64 [{body}: {kept}], [{arm}: {next}]"
        ));
        self.close_short_loop(&open, "i64", &limit);
        vec![(more_kept.clone(), "i64"), (self.value(format!("load i64 {target}")), "i64")]
    }

    fn switched_loop(&mut self) -> Vec<(String, Type)> {
        let ty = self.pick(&INTEGERS);
        let ([limit, start], address) = ([(); 2].map(|()| self.unknown(ty)), self.address());
        let conditions = [(); 2].map(|()| self.condition(0));
        let open = self.open_loop(&[("0".into(), ty), (start, ty)]);
        let ((counter, _), (state, next)) = (&open.carried[0], &open.carried[1]);
        let mut value = state.clone();
        for _ in 0..1 + self.below(3) {
            let [before, arm, join] = [(); 3].map(|()| self.name());
            let (condition, op) =
                (&conditions[self.script.random.usize(..2)], self.pick(&["mul", "xor"]));
            let [yes, no] = self.pick(&[[&arm, &join], [&join, &arm]]);
            self.line(format!("jump {before}\n{before}:\nbranch {condition}, {yes}, {no}\n{arm}:"));
            let changed = self.value(format!("{op} {ty} {value}, {counter}"));
            self.line(format!("store {ty} {address}, {changed}\njump {join}\n{join}:"));
            value = self.value(format!("phi {ty} [{before}: {value}], [{arm}: {changed}]"));
        }
        self.line(format!("{next} = add {ty} {value}, 3"));
        self.close_short_loop(&open, ty, &limit);
        vec![(state.clone(), ty), (value, ty)]
    }
}
