//! Loops whose counters start, end or wrap near the edges of their type keep their meaning.

use fastrand::Rng;
use mplc_opt::Level;
use mplc_test_support::{Pick, interpret, read};

use crate::after;

const EDGES: [i32; 6] = [i32::MIN, i32::MAX, 0, 0, 40, -40];
const TESTS: [&str; 6] = ["slt", "slt", "sle", "ult", "ule", "ne"];

/// A comparison of `value` with `other`, either way round.
fn comparison(random: &mut Rng, value: &str, other: &str) -> String {
    let (left, right) = random.pick(&[(value, other), (other, value)]);
    format!("{} i32 {left}, {right}", random.pick(&TESTS))
}

/// The loop sums what range analysis and widening reason about. A second count ends it in any
/// case, unless `is_bare`.
fn program(seed: u64, is_bare: bool) -> String {
    let mut random = Rng::with_seed(seed);
    let edge = random.pick(&EDGES);
    let [first, limit, probe] =
        [(); 3].map(|()| edge.wrapping_add(random.i32(-45..45)).to_string());
    let (start, end) = (random.pick(&["first", &first]), random.pick(&["limit", &limit]));
    let (step, tested) = (random.pick(&[1, 1, -1, -1, 2, -3]), random.pick(&["i", "next"]));
    let test = random.u64(..);
    let [goes_on, starts] =
        [tested, start].map(|value| comparison(&mut Rng::with_seed(test), value, end));
    let guard = random.pick(&[&starts, "eq i32 0, 0"]);
    let other = random.pick(&[end, &probe]);
    let question = comparison(&mut random, "i", other);
    let fuel = if is_bare {
        ""
    } else {
        "spent = add i64 trips, 1\nalive = slt i64 spent, 200\nbranch alive, latch, out\nlatch:"
    };
    let (latch, trips) = if is_bare { ("body", "0") } else { ("latch", "spent") };
    let early = if is_bare { "" } else { ", [body: total]" };
    format!(
        "import function @printf(ptr, ...) -> i32
        constant @format = \"%ld\\0\"
        export function @f(i32 first, i32 limit) -> i64 {{
        entry:
          enters = {guard}
          branch enters, body, out
        body:
          i = phi i32 [entry: {start}], [{latch}: next]
          sum = phi i64 [entry: 0], [{latch}: total]
          trips = phi i64 [entry: 0], [{latch}: {trips}]
          wide = sext i32 i to i64
          answer = {question}
          term = select i64 answer, wide, 7
          total = add i64 sum, term
          {fuel}
          next = add i32 i, {step}
          more = {goes_on}
          branch more, body, out
        out:
          r = phi i64 [entry: 1], [{latch}: total]{early}
          return r
        }}
        export function @main() -> i32 {{
        entry:
          f = load ptr @hidden
          r = call i64 f(i32 {first}, i32 {limit})
          call i32 @printf(ptr @format, i64 r)
          return 0
        }}
        variable @hidden size 8 align 8 pointers [0: @f]"
    )
}

#[test]
fn counters_at_the_edges_keep_their_meaning() {
    let passes = Level::O2.passes();
    let check = |text: &str| {
        let module = read(text);
        let (expected, outcome) = interpret(&module);
        assert_eq!(outcome.error, None);
        assert_eq!(interpret(&after(&module, &passes).unwrap()).0, expected, "{text}");
        outcome.executed
    };
    for seed in 0..2000 {
        // A loop that ended by itself can do without the second count, and so can be unrolled.
        if check(&program(seed, false)) < 2000 {
            check(&program(seed, true));
        }
    }
}
