//! Makes random loop nests over arrays, for the passes that reorder trips.
//!
//! A kernel indexes three arrays by sums of its counters, from a small pool of such sums so that
//! references meet. It is called with several sizes, with arrays that are apart or overlap, and with
//! a bound that its checks pass or fail. No index leaves its buffer, and no NaN's bits are shown.

mod frame;
mod statements;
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
}

pub fn program(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut writer = Writer {
        item: random.choice(["f64", "f64", "f32", "i64", "i32", "i32", "i16", "i8"]).unwrap(),
        counter: random.choice(["i32", "i64"]).unwrap(),
        pitch: random.choice(["37", "pitch"]).unwrap(),
        deepest: random.choice([1, 1, 1, 2, 2, 2, 2, 3]).unwrap(),
        is_tame: random.u8(..3) > 0,
        walks_columns: random.bool(),
        depth: 0,
        places: Vec::new(),
        script: Script::new(random),
    };
    writer.helpers();
    writer.kernel();
    writer.main();
    writer.script.text
}

impl Scribe for Writer {
    fn script(&mut self) -> &mut Script {
        &mut self.script
    }
}

impl Writer {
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
