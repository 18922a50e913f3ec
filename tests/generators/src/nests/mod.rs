//! Makes random loop nests over arrays, for the passes that reorder trips.
//!
//! A kernel indexes three arrays by sums of its counters, from a small pool of such sums so that
//! references meet. It is called with several sizes, with arrays that are apart or overlap, and with
//! a bound that its checks pass or fail. No index leaves its buffer, and no NaN's bits are shown.
//!
//! Few such nests are worth reordering, so many kernels follow a `textbook` pattern instead. A fault
//! in a run-time check shows only at its very edge, so `edges` can call a kernel many times over.

mod edges;
mod frame;
mod statements;
mod textbook;
mod values;

use fastrand::Rng;

use crate::ir::script::{Scribe, Script};

type Type = &'static str;

const INTEGERS: [Type; 4] = ["i64", "i32", "i16", "i8"];
/// No counter exceeds this, and rows are at most this long.
const SIDE: i64 = 37;
/// Room in items before and after the matrix, for whatever else an index adds.
const MARGIN: i64 = 4 * SIDE + 20;
const ITEMS: i64 = (SIDE + 2) * SIDE + 2 * MARGIN;

/// One term of an index: the depth of a counter, and its factor.
type Term = (usize, &'static str);

struct Writer {
    script: Script,
    item: Type,
    counter: Type,
    /// The length of a row: a constant or the parameter `pitch`.
    pitch: &'static str,
    depth: usize,
    deepest: usize,
    /// Whether to stay close to what numeric code does, which most passes need.
    is_tame: bool,
    /// Whether the innermost loop tends to pick the row.
    walks_columns: bool,
    /// The arrays and indices that have been used.
    places: Vec<(&'static str, Vec<Term>)>,
    /// The indices of `a`, `b` and `c`, if the kernel follows a textbook pattern.
    pattern: Option<[Vec<Term>; 3]>,
}

/// A kernel and a few calls of it, which the interpreter has time for.
pub fn program(seed: u64) -> String {
    let mut writer = Writer::with_kernel(Rng::with_seed(seed));
    writer.main();
    writer.script.text
}

/// A kernel and many calls of it, which only native code has time for.
pub fn kernel_with_many_calls(seed: u64) -> String {
    let mut writer = Writer::with_kernel(Rng::with_seed(seed.swap_bytes() ^ 1));
    writer.main_with_many_calls();
    writer.script.text
}

impl Scribe for Writer {
    fn script(&mut self) -> &mut Script {
        &mut self.script
    }
}

impl Writer {
    fn with_kernel(mut random: Rng) -> Self {
        let mut writer = Self {
            item: random.choice(["f64", "f64", "f32", "i64", "i32", "i32", "i16", "i8"]).unwrap(),
            counter: random.choice(["i32", "i64"]).unwrap(),
            pitch: random.choice(["37", "pitch", "pitch"]).unwrap(),
            deepest: random.choice([1, 1, 1, 1, 2, 2, 2, 2, 2, 3]).unwrap(),
            is_tame: random.u8(..3) > 0,
            walks_columns: random.bool(),
            depth: 0,
            places: Vec::new(),
            pattern: None,
            script: Script::new(random),
        };
        if writer.deepest > 1 && writer.is_tame {
            writer.pattern = Some(writer.textbook_pattern());
        }
        writer.helpers();
        writer.kernel();
        writer
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.script.random.u32(..count) == 0
    }

    /// Whether to do something that few passes can handle.
    fn goes_wild(&mut self) -> bool {
        self.one_in(if self.is_tame { 40 } else { 6 })
    }

    fn is_float(&self) -> bool {
        self.item.starts_with('f')
    }

    fn size(&self) -> i64 {
        self.item[1..].parse::<i64>().unwrap() / 8
    }

    fn convert(&mut self, value: String, from: Type, to: Type) -> String {
        let bits = |ty: Type| ty[1..].parse::<u32>().unwrap();
        let op = match (from.starts_with('f'), to.starts_with('f')) {
            _ if from == to => return value,
            (true, true) => "ftof",
            (true, false) => "ftoi",
            (false, true) => "itof",
            _ if bits(from) > bits(to) => "trunc",
            _ => self.pick(&["sext", "zext"]),
        };
        self.value(format!("{op} {from} {value} to {to}"))
    }
}
