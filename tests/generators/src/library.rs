//! Makes MPL programs that work on the library's containers, and does the same to Rust's.
//!
//! An operation is a line of MPL beside its meaning in Rust. Both take a number `x`, which is never
//! negative. A program runs a few operations at a time in loops, and prints its containers after each.

use std::collections::{BTreeMap, BinaryHeap, VecDeque};
use std::fmt::{Display, Write};

use fastrand::Rng;

use crate::Oracle;
use crate::mpl::IMPORTS;

const MODULES: [&str; 10] = [
    "Array",
    "Deque",
    "HashTable",
    "Owner",
    "PriorityQueue",
    "String",
    "Variant",
    "algorithm",
    "control",
    "parse",
];

/// The Rust side of every variable that a program may have.
#[derive(Default)]
struct Model {
    /// What operations add their answers to.
    sum: i32,
    numbers: Vec<i32>,
    words: Vec<String>,
    text: String,
    table: BTreeMap<i32, i32>,
    counts: BTreeMap<String, i32>,
    deque: VecDeque<i32>,
    heap: BinaryHeap<i32>,
    owned: Option<String>,
    boxes: Vec<i32>,
    /// The Variant's number, unless it has its String.
    either: (i32, Option<String>),
}

impl Model {
    fn note(&mut self, answer: i32) {
        self.sum = self.sum.wrapping_mul(3).wrapping_add(answer);
    }
}

const NOTE: &str = "sum: 0 dynamic;\nnote: [answer: new; sum 3 * answer + !sum];\n";

type Operation = (&'static str, fn(&mut Model, i32));

struct Container {
    declaration: &'static str,
    /// The first one adds to it.
    operations: &'static [Operation],
    /// MPL that prints it, and what that prints.
    show: (&'static str, fn(&Model) -> String),
}

fn size(length: usize) -> i32 {
    length as i32
}

/// An ordinal, as `x size mod` gives it.
fn ordinal(x: i32, length: usize) -> Option<usize> {
    (x as usize).checked_rem(length)
}

fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    format!("({})", items.join(" "))
}

const NUMBERS: Container = Container {
    declaration: "numbers: Int32 Array;",
    operations: &[
        ("x @numbers.append", |m, x| m.numbers.push(x)),
        ("x x numbers.size 1 + mod @numbers.insert", |m, x| {
            m.numbers.insert(x as usize % (m.numbers.len() + 1), x)
        }),
        ("numbers.size 0 > [x numbers.size mod @numbers.erase] when", |m, x| {
            _ = ordinal(x, m.numbers.len()).map(|at| m.numbers.swap_remove(at));
        }),
        ("numbers.size 0 > [numbers.last note @numbers.popBack] when", |m, _| {
            m.numbers.pop().into_iter().for_each(|last| m.note(last));
        }),
        ("numbers.size 40 < [numbers @numbers.append] when", |m, _| {
            if m.numbers.len() < 40 {
                m.numbers.extend_from_within(..);
            }
        }),
        ("[7 mod x 7 mod =] @numbers.eraseIf", |m, x| m.numbers.retain(|item| item % 7 != x % 7)),
        ("x 50 mod @numbers.resize", |m, x| m.numbers.resize(x as usize % 50, 0)),
        ("@numbers [item:; item x xor @item set] each", |m, x| {
            m.numbers.iter_mut().for_each(|item| *item ^= x)
        }),
        ("@numbers reverse", |m, _| m.numbers.reverse()),
        ("@numbers [>] sort", |m, _| m.numbers.sort_by(|a, b| b.cmp(a))),
        ("@numbers sort numbers x lowerBound note", |m, x| {
            m.numbers.sort();
            m.note(size(m.numbers.partition_point(|&item| item < x)));
        }),
        ("numbers [x >] findIndex note", |m, x| {
            m.note(m.numbers.iter().position(|&item| item > x).map_or(-1, size))
        }),
        ("numbers numbers.size 2 / tail [note] each", |m, _| {
            let tail = m.numbers[m.numbers.len().div_ceil(2)..].to_vec();
            tail.into_iter().for_each(|item| m.note(item));
        }),
    ],
    show: ("numbers print", |m| listed(&m.numbers)),
};

const WORDS: Container = Container {
    declaration: "words: String Array;",
    operations: &[
        ("(\"w\" x) assembleString @words.pushBack", |m, x| m.words.push(format!("w{x}"))),
        ("x toString 0 @words.insert", |m, x| m.words.insert(0, x.to_string())),
        ("words.size 0 > [x words.size mod @words.erase] when", |m, x| {
            _ = ordinal(x, m.words.len()).map(|at| m.words.swap_remove(at));
        }),
        ("words.size 0 > [x x words.size mod @words.at.cat] when", |m, x| {
            _ = ordinal(x, m.words.len()).map(|at| m.words[at] += &x.to_string());
        }),
        ("[.size 3 mod x 3 mod =] @words.eraseIf", |m, x| {
            m.words.retain(|word| size(word.len()) % 3 != x % 3)
        }),
        ("@words sort", |m, _| m.words.sort()),
        ("words new [.size note] each", |m, _| {
            m.words.clone().iter().for_each(|word| m.note(size(word.len())))
        }),
    ],
    show: ("words print", |m| listed(&m.words)),
};

const TEXT: Container = Container {
    declaration: "text: String;",
    operations: &[
        ("(x \",\") @text.catMany", |m, x| m.text += &format!("{x},")),
        ("0 x - @text.cat", |m, x| m.text += &(-x).to_string()),
        ("x toString text.find note", |m, x| m.note(m.text.find(&x.to_string()).map_or(-1, size))),
        ("text text.size 2 / head toString @text set", |m, _| m.text.truncate(m.text.len() / 2)),
        ("text x toString < [1] [2] if note", |m, x| {
            m.note(if m.text < x.to_string() { 1 } else { 2 })
        }),
        ("text \",\" split [Int32 parseNumber drop note] each", |m, _| {
            m.text.clone().split(',').for_each(|part| m.note(part.parse().unwrap_or(0)));
        }),
    ],
    show: ("text print", |m| m.text.clone()),
};

const TABLE: Container = Container {
    declaration: "table: Int32 Int32 HashTable;",
    operations: &[
        ("x sum new @table.insert", |m, x| _ = m.table.insert(x, m.sum)),
        ("x @table.erase", |m, x| _ = m.table.remove(&x)),
        ("x 1 + @table.erase", |m, x| _ = m.table.remove(&(x + 1))),
        ("x table.find [note] [drop] if", |m, x| {
            m.table.get(&x).copied().into_iter().for_each(|value| m.note(value))
        }),
        ("x 2 / @table.obtain dup x xor swap set", |m, x| *m.table.entry(x / 2).or_default() ^= x),
        ("x 11 mod 0 = [@table.clear] when", |m, x| m.table.retain(|_, _| x % 11 != 0)),
    ],
    // The order of a table's entries is its own affair.
    show: (
        "[keys: Int32 Array; table.keys @keys.appendAll @keys sort keys print keys [table.get print] each] call",
        |m| listed(m.table.keys()) + &m.table.values().map(i32::to_string).collect::<String>(),
    ),
};

const COUNTS: Container = Container {
    declaration: "counts: String Int32 HashTable;",
    operations: &[
        ("[count: x toString @counts.obtain; count 1 + @count set] call", |m, x| {
            *m.counts.entry(x.to_string()).or_default() += 1
        }),
        ("x 1 + toString @counts.erase", |m, x| _ = m.counts.remove(&(x + 1).to_string())),
        ("x 2 / toString counts.contains? [x note] when", |m, x| {
            if m.counts.contains_key(&(x / 2).to_string()) {
                m.note(x);
            }
        }),
    ],
    show: ("(counts.size \" \" 0 dynamic counts.values [+] each) printList", |m| {
        format!("{} {}", m.counts.len(), m.counts.values().sum::<i32>())
    }),
};

const DEQUE: Container = Container {
    declaration: "deque: Int32 Deque;",
    operations: &[
        ("x @deque.pushBack", |m, x| m.deque.push_back(x)),
        ("x @deque.pushFront", |m, x| m.deque.push_front(x)),
        ("deque.size 0 > [deque.front note @deque.popFront] when", |m, _| {
            m.deque.pop_front().into_iter().for_each(|item| m.note(item));
        }),
        ("deque.size 0 > [deque.back note @deque.popBack] when", |m, _| {
            m.deque.pop_back().into_iter().for_each(|item| m.note(item));
        }),
        ("deque.size 0 > [x deque.size mod deque.at note] when", |m, x| {
            ordinal(x, m.deque.len()).into_iter().for_each(|at| m.note(m.deque[at]));
        }),
    ],
    show: ("deque print", |m| listed(&m.deque)),
};

const HEAP: Container = Container {
    declaration: "heap: Int32 PriorityQueue;",
    operations: &[
        ("x @heap.push", |m, x| m.heap.push(x)),
        ("sum new @heap.push", |m, _| m.heap.push(m.sum)),
        ("heap.empty [heap.top note @heap.pop] unless", |m, _| {
            m.heap.pop().into_iter().for_each(|top| m.note(top))
        }),
    ],
    show: ("heap.size print", |m| m.heap.len().to_string()),
};

const OWNERS: Container = Container {
    declaration: "owned: String Owner; boxes: Int32 Owner Array;",
    operations: &[
        ("x new owner @boxes.pushBack", |m, x| m.boxes.push(x)),
        ("boxes.size 0 > [x boxes.size mod @boxes.erase] when", |m, x| {
            _ = ordinal(x, m.boxes.len()).map(|at| m.boxes.swap_remove(at));
        }),
        ("owned.valid? [x @owned.get.cat] [x toString @owned.init] if", |m, x| {
            *m.owned.get_or_insert_default() += &x.to_string();
        }),
        ("x toString owner @owned set", |m, x| m.owned = Some(x.to_string())),
        ("owned.valid? [owned.get.size note] when @owned.clear", |m, _| {
            m.owned.take().into_iter().for_each(|text| m.note(size(text.len())));
        }),
    ],
    show: ("owned.valid? [owned.get print] when boxes [.get print] each", |m| {
        m.owned.iter().cloned().chain(m.boxes.iter().map(i32::to_string)).collect()
    }),
};

const EITHER: Container = Container {
    declaration: "either: (Int32 String) Variant;",
    operations: &[
        ("x toString 1 @either.assign", |m, x| m.either = (0, Some(x.to_string()))),
        ("x 0 @either.assign", |m, x| m.either = (x, None)),
        ("(0 [note] 1 [.size note]) either.visit", |m, _| {
            m.note(m.either.1.as_ref().map_or(m.either.0, |text| size(text.len())))
        }),
    ],
    show: ("(0 [print] 1 [\"s\" print print]) either.visit", |m| {
        m.either.1.as_ref().map_or(m.either.0.to_string(), |text| format!("s{text}"))
    }),
};

const CONTAINERS: [&Container; 10] =
    [&NUMBERS, &NUMBERS, &WORDS, &TEXT, &TABLE, &COUNTS, &DEQUE, &HEAP, &OWNERS, &EITHER];

/// The text of a seed's program, and where its right output comes from.
pub fn program(seed: u64) -> (String, Oracle) {
    let mut random = Rng::with_seed(seed);
    // Successive seeds go round the containers, so that even a few programs have them all.
    let mut containers = vec![CONTAINERS[seed as usize % CONTAINERS.len()]];
    containers.extend(
        random.choice(CONTAINERS).filter(|other| other.declaration != containers[0].declaration),
    );
    let mut text: String = MODULES.map(|module| format!("\"{module}\" use\n")).concat();
    write!(text, "{IMPORTS}{{}} () {{}} [\nzero: () \"\" printf;\n{NOTE}").unwrap();
    containers.iter().for_each(|container| writeln!(text, "{}", container.declaration).unwrap());
    let shows: Vec<&str> = containers.iter().map(|container| container.show.0).collect();
    writeln!(text, "show: [{} \" \" print sum print LF print];", shows.join(" \" \" print "))
        .unwrap();
    let (mut model, mut output) = (Model::default(), String::new());
    for round in 0..3 {
        let mut operations = Vec::new();
        for container in &containers {
            let fills = round == 0 || random.u8(..3) == 0;
            operations.extend(fills.then_some(container.operations[0]));
            operations.extend(random.choice(container.operations));
        }
        text += &random_loop(&mut random, &operations, &mut model);
        text += "show\n";
        containers.iter().for_each(|container| output += &((container.show.1)(&model) + " "));
        writeln!(output, "{}", model.sum).unwrap();
    }
    (text + "] \"main\" exportFunction\n", Oracle::Model(output))
}

/// Writes a loop around the operations, and runs it on the model.
fn random_loop(random: &mut Rng, operations: &[Operation], model: &mut Model) -> String {
    let (factor, start) = (random.i32(1..1000), random.i32(0..1000));
    let modulus = random.choice([7, 61, 1009]).unwrap();
    // A known count has the evaluator run the loop, on containers that it partly knows.
    let is_known = random.u8(..6) == 0;
    let count = if is_known { 2 } else { random.i32(1..70) };
    let periods: Vec<i32> =
        operations.iter().map(|_| random.choice([1, 1, 2, 3]).unwrap()).collect();
    for x in (0..count).map(|i| (i * factor + start) % modulus) {
        let due = operations.iter().zip(&periods).filter(|&(_, period)| x % period == 0);
        due.for_each(|((_, meaning), _)| meaning(model, x));
    }
    let hidden = if is_known { "" } else { " zero +" };
    let mut text = format!(
        "{count}{hidden} [\n  number: i {factor} * {start} + {modulus} mod;\n  x: [number new];\n"
    );
    for ((line, _), period) in operations.iter().zip(periods) {
        match period {
            1 => writeln!(text, "  {line}").unwrap(),
            _ => writeln!(text, "  x {period} mod 0 = [{line}] when").unwrap(),
        }
    }
    text + "] times\n"
}
