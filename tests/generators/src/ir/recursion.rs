//! A recursive function that steps its parameters by constants, and is steered by two others that
//! it mostly hands on as they are: a mode and a callee.

use super::Writer;
use super::script::Scribe;

/// What the recursion may be given to call.
const CALLEES: &str = "function @twice(i64 x) -> i64 {
entry:
  y = add i64 x, x
  return y
}
function @flip(i64 x) -> i64 {
entry:
  y = xor i64 x, 85
  return y
}
";

impl Writer {
    /// Writes `@climb`, at times with a twin. Each call lowers `n`, and moves `p` by at most 8.
    pub(super) fn recursive_function(&mut self) {
        self.script.text += CALLEES;
        let start = self.script.text.len();
        self.climbing_function();
        if self.below(4) == 0 {
            // The two call each other, and may differ in one operation.
            let original = self.script.text.split_off(start);
            let twin = original.replacen("@climb", "@twin", 1);
            self.script.text += &twin.replacen(
                "mul i64",
                self.script.random.choice(["mul i64", "or i64"]).unwrap(),
                1,
            );
            self.script.text += &original.replacen("call i64 @climb", "call i64 @twin", 1);
        }
    }

    fn climbing_function(&mut self) {
        let base = self.pick(&["n", "k", "mode"]);
        self.line(format!(
            "function @climb(i64 n, i64 k, ptr p, i64 mode, ptr callee) -> i64 {{\n\
             own = slot size 16 align 8\nentry:\n\
             done = sle i64 n, 0\nbranch done, base, step\nbase:\nreturn {base}\nstep:"
        ));
        let mut total = match self.below(4) {
            0 => self.value("load i64 p".into()),
            // A slot that stays in memory rules out most of the passes, and lets others in.
            1 => {
                self.line("store i64 own, k\nside = and i64 k, 8\nplace = ptradd own, side".into());
                self.line("store i64 place, n".into());
                self.value("load i64 own".into())
            }
            _ => self.value("mul i64 n, k".into()),
        };
        let is_pure = self.below(2) == 0;
        if self.below(4) == 0 {
            return self.climbs_in_a_loop(&total, is_pure);
        }
        for _ in 0..self.pick(&[1, 1, 2, 2, 3]) {
            total =
                if self.below(4) == 0 { self.optional_climb(&total) } else { self.climb(&total) };
            match self.below(6) {
                0 if !is_pure => self.line(format!("store i64 p, {total}")),
                1 | 2 if !is_pure => total = self.value(format!("call i64 callee(i64 {total})")),
                3 => total = self.value(format!("srem i64 {total}, mode")),
                _ => {}
            }
        }
        self.line(format!("return {total}\n}}"));
    }

    /// Ends the function with a loop over the next few values below `n`.
    fn climbs_in_a_loop(&mut self, start: &str, is_pure: bool) {
        let (reach, op) = (self.pick(&[2, 3]), self.pick(&["add", "sub", "xor"]));
        let effect = if is_pure { "" } else { "store i64 p, total\n" };
        self.line(format!(
            "jump body\nbody:\ni = phi i64 [step: 1], [body: next]\n\
             sum = phi i64 [step: {start}], [body: total]\nrest = sub i64 n, i\n\
             part = call i64 @climb(i64 rest, i64 k, ptr p, i64 mode, ptr callee)\n\
             scaled = mul i64 sum, 5\ntotal = {op} i64 scaled, part\n{effect}next = add i64 i, 1\n\
             more = sle i64 next, {reach}\nbranch more, body, end\nend:\nreturn total\n}}"
        ));
    }

    fn climb(&mut self, total: &str) -> String {
        let [down, aside, along] =
            [self.pick(&[1, 1, 2]), self.pick(&[0, 0, 1, -1]), self.pick(&[0, 8])];
        let n = self.value(format!("sub i64 n, {down}"));
        let stepped = self.value(format!("add i64 k, {aside}"));
        let k = self.pick(&[&stepped[..], &stepped, &stepped, &stepped, &stepped, "n", "1", total]);
        let p = self.value(format!("ptradd p, {along}"));
        let toggled = self.value("xor i64 mode, 1".into());
        let mode = if self.below(8) == 0 { &toggled } else { "mode" };
        let result = self
            .value(format!("call i64 @climb(i64 {n}, i64 {k}, ptr {p}, i64 {mode}, ptr callee)"));
        match self.pick(&["add", "sub", "xor", "sub", "mul", ""]) {
            "" => result,
            op => self.value(format!("{op} i64 {result}, {total}")),
        }
    }

    fn optional_climb(&mut self, total: &str) -> String {
        let [before, arm, join] = [(); 3].map(|()| self.name());
        let subject = self.pick(&["n", "k", "mode", total]);
        let bit = self.value(format!("and i64 {subject}, 1"));
        let is_even = self.value(format!("eq i64 {bit}, 0"));
        self.line(format!("jump {before}\n{before}:\nbranch {is_even}, {arm}, {join}\n{arm}:"));
        let deeper = self.climb(total);
        self.line(format!("jump {join}\n{join}:"));
        self.value(format!("phi i64 [{before}: {total}], [{arm}: {deeper}]"))
    }

    /// Calls with different constants, so that none can simply move into the function.
    pub(super) fn calls_of_recursive_function(&mut self) {
        for (mode, callee) in [(self.pick(&[2, 7]), "twice"), (self.pick(&[3, 1000]), "flip")] {
            let (n, k) = (self.below(7), self.constant("i64"));
            let result = self.value(format!(
                "call i64 @climb(i64 {n}, i64 {k}, ptr @global, i64 {mode}, ptr @{callee})"
            ));
            self.line(format!("call i32 @printf(ptr @format, i64 {result})"));
        }
    }
}
